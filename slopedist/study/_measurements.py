"""The table of site measurements: its header, its units and its rows."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.store._schema import UNITS, VARIABLES
from slopedist.study._section import PROPERTIES
from slopedist.site._spreadsheet import Sheet, decimal_marks, is_blank, number, sheets
from slopedist.study._table import nearest

_NAMES = {
    "x": ["x", "xcoordinate", "xcoord"],
    "y": ["y", "ycoordinate", "ycoord", "elevation", "level"],
    "depth": ["depth"],
    "cohesion": ["cohesion", "undrainedshearstrength", "cu", "su", "c"],
    "friction_angle": ["frictionangle", "phi", "\N{GREEK SMALL LETTER PHI}"],
    "unit_weight": ["unitweight", "gamma", "\N{GREEK SMALL LETTER GAMMA}"],
}
"""What a column may be called, the most exact first, without case, spaces or punctuation."""

_TOTALS = {"total", "totals", "sum", "mean", "average", "median", "min", "max", "std", "stdev", "count"}

_PSF, _PCF = 0.04788025898, 0.1570874638
_SIZES = {
    "length": {
        "m": 1,
        "metres": 1,
        "meters": 1,
        "maod": 1,
        "masl": 1,
        "cm": 0.01,
        "mm": 0.001,
        "ft": 0.3048,
        "feet": 0.3048,
    },
    "stress": {
        "kpa": 1,
        "knm2": 1,
        "pa": 1e-3,
        "mpa": 1e3,
        "psf": _PSF,
        "lbft2": _PSF,
        "ksf": 1e3 * _PSF,
        "psi": 144 * _PSF,
    },
    "unit_weight": {"knm3": 1, "nm3": 1e-3, "pcf": _PCF, "lbft3": _PCF},
    "degree": {"": 1, "o": 1, "deg": 1, "degree": 1, "degrees": 1, "rad": 180 / math.pi},
}


class Measurements(NamedTuple):
    """One entry for each reading. A table without a column for x, y or depth has NaN there."""

    row: Array
    x: Array
    y: Array
    depth: Array
    property: Array  # its place in PROPERTIES
    value: Array


def read_measurements(path: Path, units: str, with_x: bool) -> tuple[Measurements, list[str]]:
    """The readings in the study's units, and warnings."""
    with located(file=str(path)):
        sheet, first, columns = _find_table(path, with_x)
        header, rows = (
            sheet.rows[first][1],
            [(n, row) for n, row in sheet.rows[first + 1 :] if _is_data(row)],
        )
        table = [(n, {name: row[i] if i < len(row) else "" for name, (i, _) in columns.items()}) for n, row in rows]
        for n, row in rows if sheet.is_text else ():
            spills = any(cell != "" for cell in row[len(header) :]) or (sheet.name == " " and len(row) != len(header))
            if spills and sum(map(_has_digits, row)) > 1:
                raise InputError(f"has {len(row)} cells where the header has {len(header)}; is the decimal mark also "
                                 "the separator, or a cell missing?", f"row {n}")  # fmt: skip
        given = {name: unit for name, (_, unit) in columns.items()}
        if table and not any(map(_has_digits, table[0][1].values())):  # units on a row of their own
            given = {name: unit or _bare(table[0][1][name]) for name, unit in given.items()}
        sizes = {name: _size(name, unit, units, header[columns[name][0]]) for name, unit in given.items()}
        marks = decimal_marks(cell for _, cells in table for cell in cells.values())
        marks = marks or (
            {"."} if sheet.name != ";" and not any("," in str(c) for _, r in table for c in r.values()) else set()
        )
        readings = [reading for n, cells in table for reading in _readings(n, cells, sizes, marks)]
        if not readings:
            raise InputError("there are no readings under the header")
    row, x, y, depth, kind, value = np.array(readings).T
    return Measurements(row.astype(int), x, y, depth, kind.astype(int), value), _near_misses(header, columns, path)


def _is_data(row: list[Any]) -> bool:
    """Not empty, a comment, or a line of totals. A spreadsheet's #REF! is no comment."""
    first = next((str(cell) for cell in row if cell != ""), "#")
    is_comment = first.startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?|#+\d+|#{3,}", first)
    return not is_comment and _bare(first) not in _TOTALS


def _has_digits(cell: Any) -> bool:
    """Whether a cell starts like a number."""
    return not isinstance(cell, str) or bool(re.match(r"[^\w(\[]*\d", cell))


def _readings(row: int, cells: dict[str, Any], sizes: dict[str, float], marks: set[str]) -> list[tuple[float, ...]]:
    measured = [name for name in PROPERTIES if not is_blank(cells.get(name, ""))]
    if not measured or not any(map(_has_digits, cells.values())):
        return []  # a note, a repeated header, or a point with nothing measured
    values = dict.fromkeys(("x", "y", "depth"), math.nan)
    for name in (*(name for name in values if name in cells), *measured):
        try:
            if is_blank(cells[name]):
                raise ValueError("is missing")
            values[name] = number(cells[name], marks) * sizes[name]
            if not math.isfinite(values[name]):
                raise ValueError("must be finite")
        except ValueError as error:
            raise InputError(f"{name} {error}", f"row {row}") from None
    return [(row, values["x"], values["y"], values["depth"], PROPERTIES.index(name), values[name]) for name in measured]


def _find_table(path: Path, with_x: bool) -> tuple[Sheet, int, dict[str, tuple[int, str]]]:
    found = []
    for sheet in sheets(path):
        for index, (n, row) in enumerate(sheet.rows[:200]):
            named = [(i, *name) for i, cell in enumerate(row) if (name := _column(cell))]
            names = {name for _, name, _, _ in named}
            if names & set(PROPERTIES) and names & {"y", "depth"} and ("x" in names or not with_x):
                found.append((sheet, index, _columns(named, n, with_x)))
                break
        if found and sheet.is_text:
            break
    if not found:
        raise InputError(f"no header row names {'x, ' * with_x}y (or depth) and one of {', '.join(PROPERTIES)}")
    if len(found) > 1:
        raise InputError(f'the sheets "{found[0][0].name}" and "{found[1][0].name}" both hold such a table; keep one')
    return found[0]


def _columns(named: list[tuple[int, str, int, str]], row: int, with_x: bool) -> dict[str, tuple[int, str]]:
    """The place and unit of each column that is needed."""
    columns = {}
    for name in _NAMES:
        rivals = sorted((rank, i, unit) for i, own, rank, unit in named if own == name)
        if len(rivals) > 1 and (rivals[0][0] or not rivals[1][0]):
            raise InputError(f"columns {rivals[0][1] + 1} and {rivals[1][1] + 1} could both be {name}", f"row {row}")
        if rivals and (name != "x" or with_x) and (name != "depth" or "y" not in columns):
            columns[name] = rivals[0][1:]
    return columns


def _bare(text: Any) -> str:
    return re.sub(r"[\W_]", "", str(text).casefold())


def _column(cell: Any) -> tuple[str, int, str] | None:
    """A heading's quantity, how exact its name is, and its unit."""
    bracketed = re.fullmatch(r"(.*?)[(\[](.*)[)\]]\W*", str(cell), re.DOTALL)
    label, unit = (_bare(bracketed[1]), _bare(bracketed[2])) if bracketed else (_bare(cell), "")
    for name, spellings in _NAMES.items():
        for rank, spelling in enumerate(spellings):
            rest = label.removeprefix(spelling).removeprefix("in")
            if label == spelling or (label.startswith(spelling) and rest and rest in _SIZES[VARIABLES[name].quantity]):
                return name, rank, unit or rest
    return None


def _size(name: str, unit: str, units: str, heading: str) -> float:
    """The factor from a column's unit to the study's."""
    quantity = VARIABLES[name].quantity
    own, sizes = UNITS[units].get(quantity, quantity), _SIZES[quantity]
    if unit and unit not in sizes:
        if not unit.isascii() and unit.encode("ascii", "ignore").decode() in ("", _bare(own).rstrip("23")):
            return 1.0  # a degree sign or an exponent, from a code page that we cannot know
        raise InputError(f"its unit is not known; give the values in {own}", f'column "{heading}"')
    return sizes[unit] / sizes[_bare(own)] if unit else 1.0


def _near_misses(header: list[Any], columns: dict[str, tuple[int, str]], path: Path) -> list[str]:
    absent, used = [name for name in PROPERTIES if name not in columns], {i for i, _ in columns.values()}
    hints = {
        cell: nearest(re.sub(r"[(\[].*", "", str(cell)).strip(), absent)
        for i, cell in enumerate(header)
        if i not in used
    }
    return [f'Column "{cell}" of {path.name} is not used; {hint}' for cell, hint in hints.items() if "mean" in hint]
