"""The rows of a site table, as numbers in the study's units. Nothing here knows the slope."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from slopedist._encoding import read_bytes
from slopedist._errors import InputError
from slopedist.site.tables._blocks import Block, Found, Line, find_blocks
from slopedist.site.tables._cells import MISSING, Cell, Fault, decimal_marks, is_blank, read_cell, starts_like_a_number
from slopedist.site.tables._columns import Column, Columns, choose_columns
from slopedist.site.tables._spreadsheet import Sheet
from slopedist.site.tables._units import study_unit
from slopedist.site.tables._vocabulary import HORIZONTAL, VERTICAL

_DITTO = {'"', "''", "\N{DITTO MARK}", "ditto", "do."}
_DISTURBED = {"remoulded", "remolded", "residual"}
_LOWEST_PLACE = -9000  # as written. A void code under this is no real level, while -999 may be the seabed.


class Reading(NamedTuple):
    column: Column
    cell: Cell


@dataclass
class Row:
    number: int
    columns: Columns
    sounding: str  # empty if it has no name
    places: dict[str, Cell]  # by role
    readings: list[Reading]
    carried: set[str] = field(default_factory=set)  # places that are blank here, and come from a row above


class SiteTable(NamedTuple):
    rows: list[Row]  # those with a reading
    headers: list[Columns]
    warnings: list[str]


def read_table(path: Path, system: str, with_x: bool) -> SiteTable:
    """Read a table into the units of ``system``. With ``with_x`` it must give horizontal positions."""
    return _parse(read_bytes(path), system, with_x)


@lru_cache(maxsize=1)
def _parse(data: bytes, system: str, with_x: bool) -> SiteTable:
    """The last table is kept, since a run asks for it twice: for its digest, and for its model.

    It is known by its bytes, because a file can change and keep its size and its time stamp.
    """
    found = find_blocks(data, with_x)
    marks = _marks(found)
    table = SiteTable([], [], list(found.warnings))
    named: dict[str, Row] = {}
    for block in found.blocks:
        columns = choose_columns(block, system, with_x, marks)
        table.headers.append(columns)
        table.warnings.extend(columns.warnings)
        if not columns.measured:
            table.warnings.append(f"The header in row {block.header.number} names no property; its rows are not read.")
            continue
        above = None
        for line in block.lines:
            _require_aligned(found.sheet, block, line)
            if row := _row(found.sheet, line, columns, system, marks):
                _carry_down(row, named.get(row.sounding) if row.sounding else above)
                above = named[row.sounding] = row
                if row.readings:
                    table.rows.append(row)
    if not table.rows:
        left = [column for header in table.headers for column in header.left if column.is_measurement]
        reasons = {f'"{column.text}" is not read: {column.reason}' for column in left if found.blocks[0].lines}
        raise InputError("; ".join(["there are no readings under the header", *sorted(reasons)]))
    table.warnings.extend(_disturbed_rows(found.blocks))
    return table


def _marks(found: Found) -> set[str]:
    """The table's decimal marks. Where no cell shows one, it is a point unless commas could be."""
    cells = [line.cell(index) for block in found.blocks for index in block.numeric for line in block.lines]
    numbers = [cell for cell in cells if starts_like_a_number(cell)]
    if marks := decimal_marks(numbers):
        return marks
    may_be_commas = found.sheet.name == ";" or any("," in str(cell) for cell in numbers)
    return set() if may_be_commas else {"."}


def _require_aligned(sheet: Sheet, block: Block, line: Line) -> None:
    if not sheet.is_text:
        return
    width = len(block.headings)
    spills = any(cell != "" for cell in line.cells[width:])
    may_be_shifted = sheet.name == " " and len(line.cells) != width
    if (spills or may_be_shifted) and sum(map(starts_like_a_number, line.cells)) > 1:
        raise InputError(
            f"has {len(line.cells)} cells where the header has {width}; "
            "is the decimal mark also the separator, or a cell missing?",
            f"row {line.number}",
        )


def _row(sheet: Sheet, line: Line, columns: Columns, system: str, marks: set[str]) -> Row | None:
    """None for a note."""

    def shown(index: int) -> Any:
        cell = sheet.merged.get((line.number, index), line.cell(index))
        return "" if cell in _DITTO else cell

    def read(column: Column, cell: Any) -> Cell:
        return read_cell(cell, column.heading.role, marks, column.unit, study_unit(column.unit.quantity, system))

    cells = [shown(column.index_in_row) for own in columns.places.values() for column in own]
    cells += [line.cell(column.index_in_row) for column in columns.measured]
    name = "" if columns.sounding is None or is_blank(shown(columns.sounding)) else str(shown(columns.sounding))
    has_numbers = any(map(starts_like_a_number, cells))
    if not has_numbers and not (name and all(map(is_blank, cells))):
        return None

    places = {
        role: _place([read(column, shown(column.index_in_row)) for column in own])
        for role, own in columns.places.items()
    }
    readings = [Reading(column, read(column, line.cell(column.index_in_row))) for column in columns.measured]
    given = [reading for reading in readings if reading.cell.fault != Fault.MISSING]
    return Row(line.number, columns, name, places, given)


def _place(ends: Sequence[Cell]) -> Cell:
    """A coordinate, or the middle of an interval."""
    given = [end for end in ends if end.fault != Fault.MISSING]
    for end in given:
        if end.fault:
            return end
        if end.void_code and float(end.void_code) < _LOWEST_PLACE:
            return Cell(MISSING.value, Fault.UNREADABLE, f"{end.void_code} is a code for no value")
    if len(given) == 2:
        return Cell((given[0].value + given[1].value) / 2)
    return given[0] if given else MISSING


def _carry_down(row: Row, above: Row | None) -> None:
    """Fill in what is written once for a whole sounding, as merged cells are when they are saved as text."""
    if above is None:
        return
    shared = [role for role in row.places if role in above.places and _may_hold_for_a_sounding(role, row)]
    for role in set(shared) & set(HORIZONTAL):
        if not row.places[role].fault and row.places[role].value != above.places[role].value:
            return
    if row.columns.sounding is None and not _is_further_down(row, above):
        return  # without names, only the depths show where the next sounding starts
    row.sounding = row.sounding or above.sounding
    for role in shared:
        if row.places[role].fault == Fault.MISSING:
            row.places[role] = above.places[role]
            row.carried.add(role)


def _may_hold_for_a_sounding(role: str, row: Row) -> bool:
    """A level or a y may be the collar's or a northing, if a clearer column gives the reading's own height."""
    return role not in VERTICAL or any(clearer in row.places for clearer in VERTICAL[: VERTICAL.index(role)])


def _is_further_down(row: Row, above: Row) -> bool:
    role = next((role for role in VERTICAL if role in row.places), None)
    if role is None or above.places[role].fault:
        return True
    step = row.places[role].value - above.places[role].value
    return step > 0 if role == "depth" else step < 0


def _disturbed_rows(blocks: Sequence[Block]) -> Iterator[str]:
    """A warning if a column of test types mixes other strengths in with the peak ones."""
    for block in blocks:
        for line in block.lines:
            for cell in line.cells:
                if isinstance(cell, str) and cell.casefold() in _DISTURBED:
                    yield f'Row {line.number} says "{cell}", but is read like the rest; is it the strength you mean?'
                    return
