"""A table of the positions of soundings, for files that do not hold their own."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from slopedist._errors import InputError
from slopedist.site.formats._sounding import Position
from slopedist.site.tables._cells import evident_decimal_marks, read_cell
from slopedist.site.tables._headings import read_heading
from slopedist.site.tables._spreadsheet import Line, read_site_bytes, sheets
from slopedist.site.tables._terms import words
from slopedist.site.tables._units import UNITS, study_unit
from slopedist.site.tables._vocabulary import MEASURED, by_word

_FILE_NAME = re.compile(r".*([ck]oord|position|location).*\.(csv|txt|xlsx)", re.IGNORECASE)
_LONGEST_PREAMBLE = 20  # rows that are searched for the header

# A heading may name its grid too, as "UTM32-E" does, so one such word in it is enough.
_MEANINGS = by_word(
    {
        "east": "e x east easting øst ost",
        "north": "n y north northing nord norr",
        "ground": "z elevation level ground gl height høyde hojd",
        "chainage": "chainage",
        "name": "id name sounding cpt borehole location point",
    }
)


def is_named_like_positions(path: Path) -> bool:
    return bool(_FILE_NAME.fullmatch(path.name))


def positions_beside(path: Path, system: str) -> dict[str, tuple[Position, Path]]:
    """By the soundings' names in lower case: their positions in any such table in the folder of a file."""
    found: dict[str, tuple[Position, Path]] = {}
    for table in sorted(filter(is_named_like_positions, path.parent.iterdir())):
        try:
            positions = read_positions(read_site_bytes(table), system)
        except InputError:
            continue  # Nobody named this file, and a sounding that stays without a position is reported.
        for name, position in positions.items():
            found.setdefault(name, (position, table))
    return found


def read_positions(data: bytes, system: str) -> dict[str, Position]:
    """By the soundings' names in lower case. Empty if this is another kind of table."""
    for sheet in sheets(data):
        for index, line in enumerate(sheet.lines[:_LONGEST_PREAMBLE]):
            if columns := _columns(line):
                return _positions(line, sheet.lines[index + 1 :], columns, system)
    return {}


def _columns(header: Line) -> dict[str, int]:
    """The index of each meaning's column, if this is the header of such a table."""
    columns: dict[str, int] = {}
    for index, cell in enumerate(header.cells):
        if read_heading(str(cell)).role in (*MEASURED, "depth"):
            return {}
        meanings = {_MEANINGS.get(word) for word in words(str(cell))}
        if meaning := next((meaning for meaning in (*Position._fields, "name") if meaning in meanings), None):
            columns.setdefault(meaning, index)
    is_complete = "name" in columns and ("chainage" in columns or {"east", "north"} <= columns.keys())
    return columns if is_complete else {}


def _positions(header: Line, lines: Sequence[Line], columns: dict[str, int], system: str) -> dict[str, Position]:
    numeric = {meaning: index for meaning, index in columns.items() if meaning != "name"}
    contents = [line.cell(index) for line in lines for index in numeric.values()]
    marks = evident_decimal_marks(contents) or {"," if any("," in str(cell) for cell in contents) else "."}

    def number(line: Line, meaning: str) -> float:
        if meaning not in numeric:
            return math.nan
        index = numeric[meaning]
        unit = read_heading(str(header.cell(index))).unit or study_unit("length", system)
        return read_cell(line.cell(index), "x", marks, unit=unit, wanted=UNITS["m"]).value

    positions = {}
    for line in lines:
        position = Position(*(number(line, meaning) for meaning in Position._fields))
        if position.is_known:
            positions[str(line.cell(columns["name"])).casefold()] = position
    return positions
