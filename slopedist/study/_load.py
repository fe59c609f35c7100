"""Reading TOML files, as any editor saves them."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from slopedist._encoding import decode, read_bytes
from slopedist._errors import InputError, located
from slopedist.study._study import Study
from slopedist.study._table import Table, plain

_T = TypeVar("_T", bound=Table)

_RIVALS = [
    {"std", "cov"},
    {"scale_of_fluctuation", "correlation_length"},
    {"variance", "terms"},
    {"circle", "polyline", "search"},
    {"top", "polygon"},
]
"""Keys that exclude each other: an override of one drops the others."""


def load_study(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file. ``overrides`` maps dotted keys, as in ``model.layers.0.cohesion.cov``, to values."""
    study = load_table(Study, path, overrides)
    study._file, study._folder = os.fspath(path), Path(path).absolute().parent
    return study


def load_table(table: type[_T], path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> _T:
    with located(file=os.fspath(path)):
        try:
            content = tomllib.loads(decode(read_bytes(Path(path))).replace("\N{NO-BREAK SPACE}", " "))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
    return _validated(table, content, overrides or {}, os.fspath(path))


def _validated(table: type[_T], content: dict[str, Any], overrides: Mapping[str, Any], file: str) -> _T:
    with located(file=file):
        for key, value in overrides.items():
            _override(content, key, copy.deepcopy(value))
    try:
        return table.model_validate(content)
    except ValidationError as failure:
        raise plain(failure, file) from None


def changed(study: Study, overrides: Mapping[str, Any]) -> Study:
    """The study with some values overridden."""
    content = study.model_dump(mode="json", exclude_none=True)
    if function := getattr(study.model, "_function", None):
        content["model"]["callable"] = function
    new = _validated(Study, content, overrides, study._file)
    new._file, new._folder = study._file, study._folder
    return new


def parse_values(setting: str) -> tuple[str, list[Any]]:
    """Split ``key.path=a,b,c``. The values are the items of a TOML array, or else strings."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected key.path=a,b,c, not {setting!r}", "--over")
    whole, items = parse_setting(setting)[1], parse_setting(f"{key}=[{text}]")[1]
    words = [parse_setting(f"{key}={word.strip()}")[1] for word in text.strip("[] ").split(",")]
    return key.strip(), whole if isinstance(whole, list) else items if isinstance(items, list) else words


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split ``key.path=value``. The value is TOML, or else a string."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected key.path=value, not {setting!r}", "--set")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), text


def _override(content: dict[str, Any], key: str, value: Any) -> None:
    parts = key.split(".")
    node: Any = content
    for depth, part in enumerate(parts):
        place: str | int = part
        if isinstance(node, list):
            if not part.isdecimal() or int(part) >= len(node):
                raise InputError(f"{'.'.join(parts[:depth])} has entries 0 to {len(node) - 1}, not {part!r}", key)
            place = int(part)
        elif not isinstance(node, dict):
            raise InputError(f"{'.'.join(parts[:depth])} is {node!r}, not a table; set it whole", key)
        elif part not in node:
            for rival in next((keys for keys in _RIVALS if part in keys), ()):
                node.pop(rival, None)
            node[part] = {}
        if depth == len(parts) - 1:
            node[place] = value
        node = node[place]
