"""The tables of keys in the manual. Each stands between two comments, and the rest of its page is written by hand."""

import re

import slopedist as sd
from docs.generate import markdown
from slopedist.driver._cluster_file import ClusterFile
from slopedist.study._keys import Key, keys_of
from slopedist.study._table import Table

_MARKED = re.compile(
    r"(?P<start><!-- generated keys: (?P<name>\w+) -->).*?(?P<end><!-- end of generated keys -->)", re.DOTALL
)


def with_key_tables(page: str) -> str:
    """The page, with each marked table written afresh from the fields of its class."""
    return _MARKED.sub(_filled, page)


def _filled(marked: re.Match[str]) -> str:
    table = ClusterFile if marked["name"] == "ClusterFile" else getattr(sd, marked["name"])
    return "\n\n".join([marked["start"], _key_table(table), marked["end"]])


def _key_table(table: type[Table]) -> str:
    keys = keys_of(table)
    columns = {
        "Key": [f"`{key.name}`" for key in keys],
        "Unit": [key.unit for key in keys],
        "Default": [_default(key) for key in keys],
        "Meaning": [markdown.prose(key.description) for key in keys],
    }
    if not any(columns["Unit"]):
        del columns["Unit"]
    return markdown.table(list(columns), zip(*columns.values(), strict=True))


def _default(key: Key) -> str:
    if key.required_in_file:
        return "required"
    if key.default_rule:
        return markdown.prose(key.default_rule)
    if key.default is None:
        return "none"
    if isinstance(key.default, bool):
        return str(key.default).lower()
    if isinstance(key.default, str):
        return f'`"{key.default}"`'
    return f"{key.default:,.10g}"
