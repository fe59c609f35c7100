"""Reading TOML files, as any editor saves them."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from slopedist._errors import InputError, located
from slopedist.study._study import Study
from slopedist.study._table import Table, plain

_T = TypeVar("_T", bound=Table)

_RIVALS = [
    {"std", "cov"},
    {"scale_of_fluctuation", "correlation_length"},
    {"variance", "terms"},
    {"circle", "search"},
    {"top", "polygon"},
]
"""Keys that exclude each other: an override of one drops the others."""


def load_study(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read a study file. ``overrides`` maps dotted keys, as in ``model.layers.0.cohesion.cov``, to values."""
    study = load_table(Study, path, overrides)
    study._file = os.fspath(path)
    return study


def load_table(table: type[_T], path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> _T:
    with located(file=os.fspath(path)):
        try:
            content = tomllib.loads(read_text(Path(path)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        for key, value in (overrides or {}).items():
            _override(content, key, value)
    try:
        return table.model_validate(content)
    except ValidationError as failure:
        raise plain(failure, os.fspath(path)) from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split ``key.path=value``. The value is TOML, or else a string."""
    key, equals, text = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected key.path=value, not {setting!r}", "--set")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), text


def read_text(path: Path) -> str:
    """The text in the encoding that its byte-order mark names, else in UTF-8, with plain line ends."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((name for mark, name in marks.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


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
