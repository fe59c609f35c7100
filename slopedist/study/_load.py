"""Reading TOML files, as any editor saves them, and overriding their values."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from slopedist._encoding import decode, read_bytes
from slopedist._errors import InputError, located
from slopedist.study._messages import as_input_error
from slopedist.study._study import Study
from slopedist.study._table import Table

_AnyTable = TypeVar("_AnyTable", bound=Table)

_EXCLUSIVE_KEYS = [
    {"std", "cov"},
    {"scale_of_fluctuation", "correlation_length"},
    {"variance", "terms"},
    {"circle", "polyline", "search"},
    {"top", "polygon"},
]
"""Keys that exclude each other: an override of one drops the others."""


def load_study(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, and check its keys and values. None of the code that it names is run.

    Parameters
    ----------
    path : str or path
        A TOML file, as ``slopedist init`` writes it. Paths in it are relative to its folder.
    overrides : dict, optional
        Values to set, in the study's units, by dotted keys such as ``model.layers.0.cohesion.cov``. The entries of
        a list are counted from 0. Setting one of two keys that exclude each other drops the other.

    Returns
    -------
    Study
        The study, ready for ``check`` or ``run``.

    Raises
    ------
    InputError
        If the file cannot be read, or a key or value is wrong. The message names the file, the key and the cause.

    Examples
    --------
    >>> import slopedist as sd
    >>> study = sd.load_study("slope.toml")
    >>> [layer.name for layer in study.model.layers]
    ['silty sand', 'firm clay']
    >>> shaken = sd.load_study("slope.toml", {"model.kh": 0.1})
    >>> shaken.model.kh
    0.1
    >>> sd.load_study("slope.toml", {"model.layers.0.cohesoin": 5})
    Traceback (most recent call last):
    slopedist._errors.InputError: slope.toml: model.layers.0.cohesoin: unknown key; did you mean "cohesion"?
    """
    study = load_table(Study, path, overrides)
    study._file = os.fspath(path)
    study._folder = Path(path).absolute().parent
    return study


def load_table(
    table: type[_AnyTable], path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None
) -> _AnyTable:
    """Read a TOML file whose top level is the given table."""
    file = os.fspath(path)
    with located(file=file):
        text = read_toml_text(Path(path))
        try:
            content = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
    return _validated(table, content, overrides or {}, file)


def read_toml_text(path: Path) -> str:
    """A file's text in any encoding, and without the no-break spaces that come with pasting."""
    return decode(read_bytes(path)).replace("\N{NO-BREAK SPACE}", " ")


def changed(study: Study, overrides: Mapping[str, Any]) -> Study:
    """The study with some values overridden."""
    content = study.model_dump(mode="json", exclude_none=True)
    function = getattr(study.model, "_function", None)
    if function:  # A function that was given as an object cannot always be found again by its name.
        content["model"]["callable"] = function
    new = _validated(Study, content, overrides, study._file)
    new._file = study._file
    new._folder = study._folder
    return new


def _validated(table: type[_AnyTable], content: dict[str, Any], overrides: Mapping[str, Any], file: str) -> _AnyTable:
    with located(file=file):
        for key, value in overrides.items():
            _override(content, key, copy.deepcopy(value))
    try:
        return table.model_validate(content)
    except ValidationError as failure:
        raise as_input_error(failure, file) from None


def _override(content: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in place, and add any tables that are missing on the way to it."""
    parts = key.split(".")
    container: Any = content
    for depth, part in enumerate(parts):
        container_key = ".".join(parts[:depth])
        index: str | int = part
        if isinstance(container, list):
            if not part.isdecimal() or int(part) >= len(container):
                raise InputError(f"{container_key} has entries 0 to {len(container) - 1}, not {part!r}", key)
            index = int(part)
        elif not isinstance(container, dict):
            raise InputError(f"{container_key} is {container!r}, not a table; set it whole", key)
        elif part not in container:
            _drop_excluded_keys(container, part)
            container[part] = {}
        if depth == len(parts) - 1:
            container[index] = value
        container = container[index]


def _drop_excluded_keys(table: dict[str, Any], new_key: str) -> None:
    for group in _EXCLUSIVE_KEYS:
        if new_key in group:
            for key in group:
                table.pop(key, None)


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split ``key.path=value``. The value is TOML, or else a string."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected key.path=value, not {setting!r}", "--set")
    return key.strip(), _toml_or_text(text)


def parse_values(setting: str) -> tuple[str, list[Any]]:
    """Split ``key.path=a,b,c``. The values are the items of a TOML array, or else strings."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected key.path=a,b,c, not {setting!r}", "--over")
    for array_text in (text, f"[{text}]"):  # The brackets may be left out.
        values = _toml_or_text(array_text)
        if isinstance(values, list):
            return key.strip(), values
    words = text.strip("[] ").split(",")
    return key.strip(), [_toml_or_text(word.strip()) for word in words]


def _toml_or_text(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
