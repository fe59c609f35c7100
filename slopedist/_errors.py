"""The two errors that slopedist raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A study, option or path that cannot be used. It reads as ``file: key: cause``.

    Parameters
    ----------
    cause : str
        What is wrong, and where possible what to do.
    key : str
        The dotted key at fault, such as ``model.layers.0.cohesion``. Empty if no key is.
    file : str
        The study file, table or store at fault. Empty for a study that was made in Python.

    Notes
    -----
    The three are also attributes. A study's class that is called with a bad value raises pydantic's
    ``ValidationError`` instead. Both are kinds of ``ValueError``.

    Examples
    --------
    >>> import slopedist as sd
    >>> try:
    ...     sd.load_study("slope.toml", {"stability.slices": 2})
    ... except sd.InputError as error:
    ...     print(error)
    ...     print(error.key)
    slope.toml: stability.slices: must be greater than or equal to 4, not 2
    stability.slices
    """

    def __init__(self, cause: str, key: str = "", file: str = "") -> None:
        super().__init__(cause, key, file)
        self.cause = cause
        self.key = key
        self.file = file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.cause) if part)


class RunError(RuntimeError):
    """A valid study that cannot be solved or go on, or a damaged store. What was computed before is kept.

    Examples
    --------
    This function has no value at the mean of its variable.

    >>> import numpy as np
    >>> import slopedist as sd
    >>> model = sd.Function(
    ...     callable=lambda x: np.where(x > 0, x, np.nan),
    ...     variables={"x": sd.Uncertain(distribution="normal", mean=-1, std=1)},
    ... )
    >>> try:
    ...     sd.check(sd.Study(model=model))
    ... except sd.RunError as error:
    ...     print(error)
    the model has no solution at the mean values...
    """


@contextmanager
def located(key: str = "", file: str = "") -> Iterator[None]:
    """Add the enclosing key and the file to an InputError raised by code that knows neither."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        full_key = ".".join(part for part in (key, error.key) if part)
        raise InputError(error.cause, full_key, file) from None
