"""From a file to the rows of a site table."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist.site.tables._blocks import Block, DividedSheet, find_blocks
from slopedist.site.tables._cells import evident_decimal_marks, starts_like_a_number
from slopedist.site.tables._columns import Columns, choose_columns
from slopedist.site.tables._headers import Header
from slopedist.site.tables._headings import heading_reader
from slopedist.site.tables._rows import Row, RowReader, carry_down
from slopedist.site.tables._spreadsheet import Line, Sheet, read_site_bytes, shifted_cells

_DISTURBED = {"remoulded", "remolded", "residual"}


class SiteTable(NamedTuple):
    """A table as numbers. Callers that read the same file share one, so they must not change it."""

    rows: list[Row]  # those with a reading
    headers: list[Columns]  # what was made of the columns under each header
    warnings: list[str]


def read_table(path: Path, system: str, needs_x: bool, further: frozenset[str] = frozenset()) -> SiteTable:
    """Read a table into the units of ``system``, "si" or "us". With ``needs_x`` it must give horizontal positions.

    ``further`` names the properties to look for besides the common ones.
    """
    return _parse(read_site_bytes(path), system, needs_x, further)


@lru_cache(maxsize=1)
def _parse(data: bytes, system: str, needs_x: bool, further: frozenset[str]) -> SiteTable:
    """The last table is kept, since a run asks for it twice: for its digest, and for its model.

    It is known by its bytes, because a file can change and keep its size and its time stamp.
    """
    divided = find_blocks(data, needs_x, heading_reader(further))
    decimal_marks = _decimal_marks(divided)
    rows: list[Row] = []
    headers: list[Columns] = []
    warnings = list(divided.warnings)
    last_of_sounding: dict[str, Row] = {}
    for block in divided.blocks:
        columns = choose_columns(block, system, needs_x, decimal_marks)
        headers.append(columns)
        warnings += columns.warnings
        if columns.measured:
            reader = RowReader(divided.sheet, columns, system, decimal_marks)
            rows += _read_block(block, reader, last_of_sounding)
        else:
            warnings.append(f"The header in row {block.header.line.number} names no property; its rows are not read.")
    if not rows:
        raise _no_readings(divided.blocks, headers)
    warnings += _warnings_of_disturbed_strength(divided.blocks)
    return SiteTable(rows, headers, warnings)


def _decimal_marks(divided: DividedSheet) -> set[str]:
    """The table's decimal marks. Where no cell shows one, it is a point unless commas could be."""
    numbers = []
    for block in divided.blocks:
        for index in block.header.numeric_columns:
            contents = [line.cell(index) for line in block.lines]
            numbers += [content for content in contents if starts_like_a_number(content)]
    if marks := evident_decimal_marks(set(numbers)):
        return marks
    is_split_at_semicolons = divided.sheet.name == ";"
    has_commas = any("," in str(number) for number in numbers)
    return set() if is_split_at_semicolons or has_commas else {"."}


def _read_block(block: Block, reader: RowReader, last_of_sounding: dict[str, Row]) -> list[Row]:
    """The rows with readings. ``last_of_sounding`` is kept up to date, since a sounding may go on in a later block."""
    rows = []
    previous = None
    for line in block.lines:
        _require_aligned(reader.sheet, block.header, line)
        row = reader.read(line)
        if row is None:
            continue
        above = last_of_sounding.get(row.sounding) if row.sounding else previous
        if above:
            carry_down(row, above)
        previous = row
        last_of_sounding[row.sounding] = row
        if row.readings:
            rows.append(row)
    return rows


def _require_aligned(sheet: Sheet, header: Header, line: Line) -> None:
    """Refuse a line of a text file whose numbers may stand under the wrong headings."""
    width = len(header.headings)
    if sheet.may_be_shifted(line, width) and sum(map(starts_like_a_number, line.cells)) > 1:
        raise shifted_cells(line, width)


def _no_readings(blocks: Sequence[Block], headers: Sequence[Columns]) -> InputError:
    """An error that names the unread columns which look like measurements, unless the table is empty anyway."""
    reasons = set()
    if blocks[0].lines:
        unread = [column for columns in headers for column in columns.unread if column.looks_measured]
        reasons = {f'"{column.text}" is not read: {column.reason}' for column in unread}
    return InputError("; ".join(["there are no readings under the header", *sorted(reasons)]))


def _warnings_of_disturbed_strength(blocks: Sequence[Block]) -> list[str]:
    """One warning if a column of test types mixes other strengths in with the peak ones."""
    for block in blocks:
        for line in block.lines:
            for cell in line.cells:
                if isinstance(cell, str) and cell.casefold() in _DISTURBED:
                    return [f'Row {line.number} says "{cell}", but is read like the rest; is it the strength you mean?']
    return []
