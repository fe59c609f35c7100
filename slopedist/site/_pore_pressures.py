"""Reading a section's table of pore pressures: three columns, as a seepage program or a spreadsheet writes them."""

import hashlib
import re
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.site.tables._cells import evident_decimal_marks, is_blank, read_cell, starts_like_a_number
from slopedist.site.tables._spreadsheet import Content, Line, Sheet, read_site_bytes, sheets, shifted_cells
from slopedist.site.tables._terms import spelling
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
            if columns := _columns(line, system):
                return _points(sheet, line, sheet.lines[number + 1 :], columns, system)
    raise InputError("no header row names x, y and the pore pressure, as u or pressure. A head is not converted")


def _columns(header: Line, system: str) -> dict[str, _Column] | None:
    """By their roles; None if this line is not the header."""
    names = [spelling(_UNIT.sub("", str(cell))) for cell in header.cells]
    places = {role: [i for i, name in enumerate(names) if name in known.split()] for role, known in _NAMES.items()}
    if not all(places.values()):
        return None
    columns = {}
    for role, found in places.items():
        if len(found) > 1:
            both = " and ".join(f'"{header.cells[place]}"' for place in found[:2])
            raise InputError(f"both {both} could be {role}; keep one", f"row {header.number}")
        columns[role] = _Column(found[0], _unit(header.cells[found[0]], role, system, header.number))
    return columns


def _unit(heading: Content, role: str, system: str, row: int) -> Unit:
    written = _UNIT.search(str(heading))
    if not written:
        return study_unit(_QUANTITIES[role], system)
    unit = UNITS.get(spelling(written[1]))
    if unit is None or unit.quantity != _QUANTITIES[role]:
        raise InputError(f'the unit of "{heading}" is not one of {_QUANTITIES[role]}', f"row {row}")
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
