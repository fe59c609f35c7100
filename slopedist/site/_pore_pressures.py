"""Reading a section's table of pore pressures: three columns, as a seepage program or a spreadsheet writes them."""

import hashlib
import re
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.site.tables._cells import evident_decimal_marks, is_blank, read_cell, starts_like_a_number
from slopedist.site.tables._spreadsheet import Line, Sheet, read_site_bytes, sheets, shifted_cells
from slopedist.site.tables._terms import is_unit, spelling
from slopedist.site.tables._units import UNITS, Unit, study_unit
from slopedist.study._pore_pressures import MOST_PORE_PRESSURES
from slopedist.study._section import Section
from slopedist.study._study import Study

_NAMES = {
    "x": "x xcoordinate xcoord distance chainage station offset",
    "y": "y ycoordinate ycoord z level elevation elev",
    "pressure": "u uw pwp pressure porepressure porewaterpressure waterpressure",
}
_QUANTITIES = {"x": "length", "y": "length", "pressure": "stress"}
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_FEWEST_POINTS = 3
_DIGEST_LENGTH = 16


class _Column(NamedTuple):
    place: int
    unit: Unit


def pore_pressure_points(study: Study) -> Array:
    """``(point, x or y or pressure)``, in the study's units and coordinates."""
    assert isinstance(study.model, Section)
    given = study.model.pore_pressures
    if not isinstance(given, str):
        return np.array(given)
    path = study._folder / given
    if not path.is_file():
        raise InputError(f"there is no file {path}", "model.pore_pressures", study._file)
    with located(file=str(path)):
        return _read(read_site_bytes(path), study.units)


def pore_pressure_digest(study: Study) -> str:
    """It changes with the points, but not with how they are written."""
    return hashlib.sha256(np.unique(pore_pressure_points(study), axis=0).tobytes()).hexdigest()[:_DIGEST_LENGTH]


def _read(data: bytes, system: str) -> Array:
    for sheet in sheets(data):
        for number, line in enumerate(sheet.lines):
            if places := _places(line):
                under = sheet.lines[number + 1 :]
                has_units_row = bool(under) and all(is_unit(str(under[0].cell(place))) for place in places.values())
                units_row = under[0] if has_units_row else None
                columns = {role: _Column(i, _unit(line, units_row, i, role, system)) for role, i in places.items()}
                return _points(sheet, line, under[has_units_row:], columns, system)
    raise InputError("no header row names x, y and the pore pressure, as u or pressure. A head is not converted")


def _places(header: Line) -> dict[str, int] | None:
    """The column of each role; None if this line is not the header."""
    names = [spelling(_UNIT.sub("", str(cell))) for cell in header.cells]
    places = {role: [i for i, name in enumerate(names) if name in known.split()] for role, known in _NAMES.items()}
    if not all(places.values()):
        return None
    for role, found in places.items():
        if len(found) > 1:
            both = " and ".join(f'"{header.cells[place]}"' for place in found[:2])
            raise InputError(f"both {both} could be {role}; keep one", f"row {header.number}")
    return {role: found[0] for role, found in places.items()}


def _unit(header: Line, units_row: Line | None, place: int, role: str, system: str) -> Unit:
    """That of one column, which stands in brackets after its name, or under it."""
    heading = str(header.cell(place))
    written = _UNIT.findall(heading)[:1] + ([str(units_row.cell(place))] if units_row else [])
    units = {UNITS.get(spelling(text)) for text in written} or {study_unit(_QUANTITIES[role], system)}
    if len(units) > 1:
        raise InputError(f'"{heading}" has another unit under it', f"row {header.number}")
    unit = units.pop()
    if unit is None or unit.quantity != _QUANTITIES[role]:
        raise InputError(f'the unit of "{heading}" is not one of {_QUANTITIES[role]}', f"row {header.number}")
    return unit


def _points(sheet: Sheet, header: Line, lines: list[Line], columns: dict[str, _Column], system: str) -> Array:
    lines = [line for line in lines if not all(map(is_blank, line.cells)) and not str(line.cell(0)).startswith("#")]
    if not _FEWEST_POINTS <= len(lines) <= MOST_PORE_PRESSURES:
        raise InputError(f"needs {_FEWEST_POINTS} to {MOST_PORE_PRESSURES:,} points, not {len(lines):,}")
    numbers = {line.cell(column.place) for line in lines for column in columns.values()}
    marks = evident_decimal_marks(filter(starts_like_a_number, numbers))
    if not marks and sheet.name != ";" and not any("," in str(number) for number in numbers):
        marks = {"."}

    points = np.empty((len(lines), len(columns)))
    for point, line in zip(points, lines, strict=True):
        if sheet.may_be_shifted(line, len(header.cells)):
            raise shifted_cells(line, len(header.cells))
        for axis, (role, column) in enumerate(columns.items()):
            wanted = study_unit(_QUANTITIES[role], system)
            cell = read_cell(line.cell(column.place), role, marks, unit=column.unit, wanted=wanted)
            if cell.problem:
                raise InputError(f"{role} {cell.cause}", f"row {line.number}")
            point[axis] = cell.value
    return points
