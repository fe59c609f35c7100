"""Writing a study as TOML, into the file that it was made from, so that the user's comments and layout stay."""

import re
import textwrap
import tomllib
from collections.abc import Mapping, MutableMapping, Sequence
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, InlineTable, Table

from slopedist._text import printable
from slopedist.study._study import Study

_COMMENT_WIDTH = 116
_LOST_HEADING = "# Comments from lines that were rewritten:"
_STRING_OR_COMMENT = re.compile(r'""".*?"""|\'\'\'.*?\'\'\'|"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#[^\n]*', re.DOTALL)


def study_text(study: Study, original: str) -> str:
    """``original``, with only those values changed in which the study differs; or, failing that, a new text."""
    with suppress(TOMLKitError, ValueError, TypeError, KeyError):
        document = tomlkit.parse(original)
        _update(document, _content(Study.model_validate(tomllib.loads(original))), _content(study))
        text = tomlkit.dumps(document)
        if Study.model_validate(tomllib.loads(text)) == study:
            return _with_comments_of(original, text)
    return _with_comments_of(original, _new_study_text(study))


def _with_comments_of(original: str, text: str) -> str:
    """Any comment that has gone with its line is put at the end."""
    kept = set(_comments(text))
    lost = [comment for comment in _comments(original) if comment not in kept]
    return "\n".join([text.rstrip(), "", _LOST_HEADING, *lost, ""]) if lost else text


def _comments(text: str) -> list[str]:
    return [token.rstrip() for token in _STRING_OR_COMMENT.findall(text) if token.startswith("#")]


def _new_study_text(study: Study) -> str:
    content = _content(study)
    tables = {name: content.pop(name) for name in list(content) if isinstance(content[name], dict)}
    layers = tables["model"].pop("layers", [])
    parts = [_assignments(content)]
    for name, table in tables.items():
        parts.append(f"[{name}]\n{_assignments(table)}")
        if name == "model":
            parts += [f"[[model.layers]]\n{_assignments(layer)}" for layer in layers]
    return "\n".join(filter(None, parts))


def as_comments(paragraphs: Sequence[str]) -> str:
    """Any text, as comments that it cannot break out of."""
    lines = []
    for paragraph in paragraphs:
        lines += textwrap.wrap(printable(paragraph), _COMMENT_WIDTH, subsequent_indent="  ")
    return "".join(f"# {line}\n" for line in lines)


def _content(study: Study) -> dict[str, Any]:
    """The values that differ from their defaults. A model that is not a section always names its kind."""
    content = study.model_dump(mode="json", exclude_defaults=True)
    if study.model.kind != "section":
        content["model"] = {"kind": study.model.kind} | content["model"]
    return content


def _update(table: MutableMapping[str, Any], old: Mapping[str, Any], new: Mapping[str, Any]) -> None:
    for key in old.keys() - new.keys():
        table.pop(key, None)
    for key, value in new.items():
        written = table.get(key)
        if value == old.get(key):
            continue
        # An inline table holds no comments, so it is written anew.
        if isinstance(value, dict) and isinstance(written, Mapping) and not isinstance(written, InlineTable):
            _update(table[key], old.get(key, {}), value)
        elif isinstance(written, AoT) and len(written) == len(value):
            for entry, old_entry, new_entry in zip(written, old[key], value, strict=True):
                _update(entry, old_entry, new_entry)
        elif key == "layers" and isinstance(written, list) and len(written) == len(value):
            for index, entry in enumerate(value):  # The comments between inline tables stay.
                if entry != old[key][index]:
                    written[index] = tomlkit.value(_inline(entry))
        elif key in table:
            table[key] = tomlkit.value(_inline(value))
        else:
            _add(table, key, tomlkit.value(_inline(value)))


def _add(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    """Comments at the end of a table are about the next one, so a new key goes before them."""
    body = table.value.body if isinstance(table, Table) else []
    trailing = []
    while body and body[-1][0] is None:
        trailing.append(body.pop())
    table[key] = value
    body.extend(reversed(trailing))


def _assignments(table: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_inline(value)}\n" for key, value in table.items())


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return str(tomlkit.item(value).as_string())
