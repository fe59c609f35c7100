"""The two errors that slopedist raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A study, option or path that cannot be used. Reads as ``file: key: cause``."""

    def __init__(self, cause: str, key: str = "", file: str = "") -> None:
        super().__init__(cause, key, file)
        self.cause, self.key, self.file = cause, key, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.cause) if part)


class RunError(RuntimeError):
    """A run that cannot go on, or a damaged store. What was computed before is kept."""


@contextmanager
def located(key: str = "", file: str = "") -> Iterator[None]:
    """Add the enclosing key and the file to an InputError raised by code that knows neither."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, ".".join(filter(None, (key, error.key))), file) from None
