"""One row of a site table, as numbers in the study's units."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from slopedist.site.tables._cells import MISSING, Cell, Problem, is_blank, read_cell, starts_like_a_number
from slopedist.site.tables._columns import Column, Columns
from slopedist.site.tables._spreadsheet import Content, Line, Sheet
from slopedist.site.tables._units import study_unit
from slopedist.site.tables._vocabulary import HORIZONTAL, VERTICAL

_DITTO_MARKS = {'"', "''", "\N{DITTO MARK}", "ditto", "do."}
_LOWEST_COORDINATE = -9000  # as written; a void code under this is no real level, while -999 may be the seabed


class Reading(NamedTuple):
    """A cell of a measured column that is not blank. It may yet be unusable."""

    column: Column
    cell: Cell


@dataclass
class Row:
    """The readings that were made at one point, and what the table says of where that is."""

    number: int  # in the file
    columns: Columns  # of the header that governs it
    sounding: str  # empty if it has no name
    coordinates: dict[str, Cell]  # by role
    readings: list[Reading]
    carried: set[str] = field(default_factory=set)  # roles of coordinates that are blank here, and come from above


@dataclass(frozen=True)
class RowReader:
    """Reads the lines under one header."""

    sheet: Sheet
    columns: Columns
    system: str  # the study's system of units
    decimal_marks: Set[str]

    def read(self, line: Line) -> Row | None:
        """The row that a line holds, or None for a note."""
        sounding = self._sounding(line)
        if self._is_note(line, sounding):
            return None

        coordinates = {}
        for role, columns in self.columns.coordinates.items():
            ends = [self._read_cell(column, self._shown(line, column.index_in_row)) for column in columns]
            coordinates[role] = _coordinate(ends)
        readings = []
        for column in self.columns.measured:
            cell = self._read_cell(column, line.cell(column.index_in_row))
            if cell.problem != Problem.MISSING:
                readings.append(Reading(column, cell))
        return Row(line.number, self.columns, sounding, coordinates, readings)

    def _sounding(self, line: Line) -> str:
        if self.columns.sounding is None:
            return ""
        name = self._shown(line, self.columns.sounding)
        return "" if is_blank(name) else str(name)

    def _is_note(self, line: Line, sounding: str) -> bool:
        """A line without numbers is a note, unless it only names the sounding of the rows under it."""
        contents = [line.cell(column.index_in_row) for column in self.columns.measured]
        for columns in self.columns.coordinates.values():
            contents += [self._shown(line, column.index_in_row) for column in columns]
        if any(map(starts_like_a_number, contents)):
            return False
        only_names_a_sounding = sounding and all(map(is_blank, contents))
        return not only_names_a_sounding

    def _shown(self, line: Line, index: int) -> Content:
        """A name or a coordinate, which a merged cell may give. A ditto mark is a blank, to be filled from above."""
        content = self.sheet.merged.get((line.number, index), line.cell(index))
        return "" if content in _DITTO_MARKS else content

    def _read_cell(self, column: Column, content: Content) -> Cell:
        wanted = study_unit(column.unit.quantity, self.system)
        return read_cell(content, column.role, self.decimal_marks, unit=column.unit, wanted=wanted)


def _coordinate(ends: Sequence[Cell]) -> Cell:
    """The coordinate in one cell, or the middle of the interval between two."""
    given = [end for end in ends if end.problem != Problem.MISSING]
    for end in given:
        if end.problem:
            return end
        if end.void_code and float(end.void_code) < _LOWEST_COORDINATE:
            return Cell(math.nan, Problem.UNREADABLE, f"{end.void_code} is a code for no value")
    if len(given) == 2:
        top, bottom = given
        return Cell((top.value + bottom.value) / 2)
    return given[0] if given else MISSING


def carry_down(row: Row, above: Row) -> None:
    """Fill in, in place, what is written once for a whole sounding, as merged cells are when saved as text.

    Nothing is filled in if the row starts another sounding than that of the row ``above``.
    """
    shared = [role for role in row.coordinates if role in above.coordinates and _may_hold_for_a_sounding(role, row)]
    if any(_differs(role, row, above) for role in shared if role in HORIZONTAL):
        return
    if row.columns.sounding is None and not _is_further_down(row, above):
        return  # without names, only the depths show where the next sounding starts
    row.sounding = row.sounding or above.sounding
    for role in shared:
        if row.coordinates[role].problem == Problem.MISSING:
            row.coordinates[role] = above.coordinates[role]
            row.carried.add(role)


def _may_hold_for_a_sounding(role: str, row: Row) -> bool:
    """A level or a y may be the collar's or a northing, if a clearer column gives the reading's own height."""
    if role not in VERTICAL:
        return True
    clearer_roles = VERTICAL[: VERTICAL.index(role)]
    return any(clearer in row.coordinates for clearer in clearer_roles)


def _differs(role: str, row: Row, above: Row) -> bool:
    """Whether a row gives a coordinate of its own that is not that of the row above."""
    cell = row.coordinates[role]
    return not cell.problem and cell.value != above.coordinates[role].value


def _is_further_down(row: Row, above: Row) -> bool:
    """By the clearest of their heights. A row is taken to be further down if the one above has none."""
    role = next((role for role in VERTICAL if role in row.coordinates), None)
    if role is None or above.coordinates[role].problem:
        return True
    step = row.coordinates[role].value - above.coordinates[role].value
    return step > 0 if role == "depth" else step < 0
