"""Finding the table in a file: its headers, and the rows that each one governs."""

from collections.abc import Sequence
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist.site.tables._headers import Header, header_at, is_complete, is_remark
from slopedist.site.tables._headings import ReadHeading, read_heading
from slopedist.site.tables._spreadsheet import LONGEST_PREAMBLE, Line, Sheet, sheets
from slopedist.site.tables._vocabulary import ALWAYS_MEASURED, MEASURED

_MOST_HEADINGS_QUOTED = 12  # in a message


class Block(NamedTuple):
    """A header and the rows under it."""

    header: Header
    lines: list[Line]


class DividedSheet(NamedTuple):
    """A sheet, divided at its headers."""

    sheet: Sheet
    blocks: list[Block]
    warnings: list[str]


def find_blocks(data: bytes, needs_x: bool, read: ReadHeading = read_heading) -> DividedSheet:
    """The table in a file's content. With ``needs_x`` it must say where along the section its readings lie."""
    tables: list[DividedSheet] = []
    incomplete: list[Header] = []
    for sheet in sheets(data):
        divided = _divide(sheet, needs_x, read)
        headers = [block.header for block in divided.blocks]
        if not any(is_complete(header.roles, needs_x) for header in headers):
            incomplete += headers
            continue
        tables.append(divided)
        if sheet.is_text:
            break  # the separator is found
    if not tables:
        raise _no_table(incomplete, needs_x)
    return _choose_sheet(tables, needs_x)


def _divide(sheet: Sheet, needs_x: bool, read: ReadHeading) -> DividedSheet:
    """Give each line to the header over it. Empty lines, remarks and all before the first header are dropped."""
    lines = [line for line in sheet.lines if any(cell != "" for cell in line.cells)]
    blocks: list[Block] = []
    warnings: list[str] = []
    header: Header | None = None
    index = 0
    while index < len(lines) and (header or index < LONGEST_PREAMBLE):
        if new_header := header_at(lines, index, header, needs_x, read):
            header = new_header
            blocks.append(Block(header, lines=[]))
            index += header.row_count
            continue
        line = lines[index]
        if header and not is_remark(line):
            blocks[-1].lines.append(line)
            if not warnings and _may_be_a_header(lines, index, header):
                warnings.append(
                    f"Row {line.number} may be a header, but is not understood. "
                    f"The rows under it are read by the header in row {header.line.number}."
                )
        index += 1
    with_lines = [block for block in blocks if block.lines]
    return DividedSheet(sheet, with_lines or blocks, warnings)


def _may_be_a_header(lines: Sequence[Line], index: int, header: Header) -> bool:
    """Whether a line has words wherever ``header`` expects numbers, and the next line has numbers again."""
    line = lines[index]
    if header.has_numbers_in(line) or index + 1 == len(lines):
        return False
    has_text_throughout = len(header.texts_in(line)) == len(header.numeric_columns)
    return has_text_throughout and header.has_numbers_in(lines[index + 1])


def _choose_sheet(tables: Sequence[DividedSheet], needs_x: bool) -> DividedSheet:
    """The only sheet that holds a table, or else the only one whose first header has plain headings."""
    plain = [table for table in tables if is_complete(table.blocks[0].header.plain_roles, needs_x)]
    chosen, *equals = plain or tables
    name = chosen.sheet.name
    if equals:
        raise InputError(f'the sheets "{name}" and "{equals[0].sheet.name}" both hold such a table; keep one')
    for table in tables:
        if table is not chosen:
            chosen.warnings.append(f'Only sheet "{name}" is read, though "{table.sheet.name}" has readings.')
    return chosen


def _no_table(headers: Sequence[Header], needs_x: bool) -> InputError:
    """An error that says what the likeliest of these headers lacks."""
    position = "x, y (or depth)" if needs_x else "y (or depth)"
    lack = f"no header row names {position} and one of {', '.join(ALWAYS_MEASURED)}"
    if not headers:
        return InputError(lack)

    likeliest = max(headers, key=lambda header: len(header.roles))
    row = f"row {likeliest.line.number}"
    unread = [heading for heading in likeliest.headings if heading.why_not_read]
    if unread and likeliest.roles.isdisjoint(MEASURED):
        reasons = "; ".join(f'"{heading.text}" is not read: {heading.why_not_read}' for heading in unread)
        return InputError(f"no column is {', '.join(ALWAYS_MEASURED[:-1])} or {ALWAYS_MEASURED[-1]}. {reasons}", row)
    quoted = [f'"{heading.text:.40}"' for heading in likeliest.headings[:_MOST_HEADINGS_QUOTED] if heading.text]
    return InputError(f"{lack}; {row} has {', '.join(quoted)}")
