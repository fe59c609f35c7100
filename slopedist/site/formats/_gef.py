"""The Dutch Geotechnical Exchange Format, for cone tests (GEF-CPT-Report)."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site.formats._sounding import (
    ConeRecord,
    Position,
    SiteFile,
    add_cone,
    as_number,
    as_numbers,
    malformed_warning,
    resultant_inclination,
)
from slopedist.site.tables._terms import words
from slopedist.site.tables._units import UNITS

_Header = Mapping[str, Sequence[str]]
"""By keyword: what follows the equals sign, each time that it occurs."""

_KEYWORD = re.compile(r"\s*#\s*(?P<keyword>\w+)\s*=?(?P<rest>.*)")
_BRACKETS = re.compile(r"\(.*\)")

# By the format's number for each quantity: our name for it, and the unit that the format prescribes.
_QUANTITIES = {
    1: ("length", "m"),
    2: ("qc", "mpa"),
    3: ("fs", "mpa"),
    4: ("friction ratio", ""),
    6: ("u2", "mpa"),
    8: ("inclination", ""),
    9: ("north-south", ""),
    10: ("east-west", ""),
    11: ("depth", "m"),
    13: ("qt", "mpa"),
    21: ("x-inclination", ""),
    22: ("y-inclination", ""),
}
_INCLINATION_PAIRS = (("north-south", "east-west"), ("x-inclination", "y-inclination"))

# The format's numbers for the entries of MEASUREMENTVAR.
_AREA_RATIO = 3
_PREDRILLED = 13

_HIGHEST_GROUND = 9000  # m; a level beyond this is a code for none


def is_gef(text: str) -> bool:
    return bool(re.search(r"^[ \t]*#\s*(GEFID|COLUMNINFO)\s*=", text, re.MULTILINE | re.IGNORECASE))


def read_gef(text: str, default_name: str) -> SiteFile:
    lines = text.split("\n")
    header, data_start = _header(lines)
    site = SiteFile()
    rows, records = _records(lines, data_start, header, site.warnings)
    columns = _columns(header, records, site.warnings)
    if "length" not in columns and "depth" in columns:
        columns["length"] = columns["depth"]
    if "length" not in columns or not columns.keys() & {"qc", "qt"}:
        raise InputError("this GEF file is no cone test: it has no columns for penetration length and cone resistance")
    _add_derived_columns(columns)

    variables = {as_number(_field(entry, 0)): as_number(_field(entry, 1)) for entry in header.get("MEASUREMENTVAR", ())}
    record = ConeRecord(
        name=_first(header, "TESTID").strip() or default_name,
        position=_position(header),
        row=np.array(rows, int),
        columns=columns,
        area_ratio=variables.get(_AREA_RATIO, math.nan),
        predrilled=variables.get(_PREDRILLED, 0.0),
    )
    add_cone(site, record)
    return site


def _header(lines: Sequence[str]) -> tuple[_Header, int]:
    """The header, and the index of the first line after it."""
    header: dict[str, list[str]] = {}
    for index, line in enumerate(lines):
        if match := _KEYWORD.match(line):
            keyword = match["keyword"].upper()
            if keyword == "EOH":
                return header, index + 1
            header.setdefault(keyword, []).append(match["rest"])
    raise InputError("this GEF file has no line #EOH= to end its header; it may be cut short")


def _first(header: _Header, keyword: str) -> str:
    return header[keyword][0] if keyword in header else ""


def _field(entry: str, index: int) -> str:
    fields = entry.split(",")
    return fields[index].strip() if index < len(fields) else ""


def _position(header: _Header) -> Position:
    """Each entry starts with the code of its system of coordinates."""
    plan = _first(header, "XYID")
    ground = as_number(_field(_first(header, "ZID"), 1))
    return Position(
        east=as_number(_field(plan, 1)),
        north=as_number(_field(plan, 2)),
        ground=ground if abs(ground) < _HIGHEST_GROUND else math.nan,
    )


def _records(
    lines: Sequence[str], start: int, header: _Header, warnings: list[str]
) -> tuple[list[int], list[list[str]]]:
    """The line and the cells of each whole record. Without a separator of columns, white space divides them."""
    column_separator = _first(header, "COLUMNSEPARATOR").strip() or None
    record_separator = _first(header, "RECORDSEPARATOR").strip() or "!"
    width = len(header.get("COLUMNINFO", ()))
    rows = []
    records = []
    malformed = []
    for number, line in enumerate(lines[start:], start + 1):
        for record in filter(str.strip, line.split(record_separator)):
            cells = record.split(column_separator)
            if len(cells) < width:
                malformed.append(number)
            else:
                rows.append(number)
                records.append(cells)
    if malformed:
        warnings.append(malformed_warning(malformed))
    return rows, records


def _columns(header: _Header, records: Sequence[Sequence[str]], warnings: list[str]) -> dict[str, Array]:
    """The quantities that are of use, in our units, with NaN for each column's void value."""
    voids = {as_number(_field(entry, 0)): as_number(_field(entry, 1)) for entry in header.get("COLUMNVOID", ())}
    columns: dict[str, Array] = {}
    for entry in header.get("COLUMNINFO", ()):
        number = as_number(_field(entry, 0))
        quantity = as_number(entry.rstrip(", \t").rpartition(",")[2])
        if quantity not in _QUANTITIES:
            continue
        if not 1 <= number <= len(header["COLUMNINFO"]):
            raise InputError(f"there is no column {_field(entry, 0):.20} among those described", "#COLUMNINFO")
        name, prescribed_unit = _QUANTITIES[int(quantity)]
        values = as_numbers([cells[int(number) - 1] for cells in records])
        values[values == voids.get(number)] = np.nan
        columns.setdefault(name, values * _size_of_unit(_field(entry, 1), prescribed_unit, name, warnings))
    return columns


def _size_of_unit(written: str, prescribed: str, name: str, warnings: list[str]) -> float:
    if not prescribed:
        return 1.0
    unit = UNITS.get("".join(words(_BRACKETS.sub("", written))))
    if unit and unit.quantity == UNITS[prescribed].quantity:
        return unit.size
    warnings.append(f'The unit of {name} is given as "{written:.20}", and is taken as {UNITS[prescribed].name}.')
    return UNITS[prescribed].size


def _add_derived_columns(columns: dict[str, Array]) -> None:
    """The inclination from its two parts, and the sleeve friction from its ratio, where the file lacks them."""
    for first, second in _INCLINATION_PAIRS:
        if first in columns and second in columns:
            columns.setdefault("inclination", resultant_inclination(columns[first], columns[second]))
    if "friction ratio" in columns and "qc" in columns:
        columns.setdefault("fs", columns["friction ratio"] / 100 * columns["qc"])
