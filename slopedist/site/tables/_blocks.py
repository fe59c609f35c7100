"""Finding the headers in a file, and the rows that each one governs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

from slopedist._errors import InputError
from slopedist.site.tables._cells import is_blank, starts_like_a_number
from slopedist.site.tables._headings import Heading, is_unit, is_vocabulary, read_heading, without_unit, words
from slopedist.site.tables._spreadsheet import Sheet, sheets
from slopedist.site.tables._vocabulary import HORIZONTAL, MEASURED, VERTICAL

_LONGEST_PREAMBLE = 200  # rows that are searched for the first header
_MOST_HEADER_ROWS = 3  # a group, a name and a unit
_TOTALS = {"total", "totals", "sum", "mean", "average", "median", "min", "max", "std", "stdev", "count"}


class Line(NamedTuple):
    number: int
    cells: list[Any]

    def cell(self, index: int) -> Any:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass
class Block:
    """A header and the rows under it."""

    header: Line  # its first row
    headings: list[Heading]
    lines: list[Line] = field(default_factory=list)

    @property
    def roles(self) -> set[str]:
        return {heading.role for heading in self.headings}

    @property
    def numeric(self) -> list[int]:
        """The columns that should hold numbers."""
        return [index for index, heading in enumerate(self.headings) if heading.role not in ("", "sounding")]


class Found(NamedTuple):
    sheet: Sheet
    blocks: list[Block]
    warnings: list[str]


def find_blocks(data: bytes, with_x: bool) -> Found:
    """The table in a file. With ``with_x`` it must say where along the section its readings lie."""
    tables: list[Found] = []
    others: list[Block] = []
    for sheet in sheets(data):
        found = _split(sheet, with_x)
        if any(_is_complete(block.headings, with_x) for block in found.blocks):
            tables.append(found)
            if sheet.is_text:
                break
        else:
            others += found.blocks
    if not tables:
        raise _no_table(others, with_x)

    plain = [table for table in tables if _is_complete([h for h in table.blocks[0].headings if h.is_plain], with_x)]
    chosen, *rivals = plain or tables
    if rivals:
        raise InputError(
            f'the sheets "{chosen.sheet.name}" and "{rivals[0].sheet.name}" both hold such a table; keep one'
        )
    for table in tables:
        if table is not chosen:
            chosen.warnings.append(
                f'Only sheet "{chosen.sheet.name}" is read, though "{table.sheet.name}" has readings.'
            )
    return chosen


def _is_complete(headings: Sequence[Heading], with_x: bool) -> bool:
    roles = {heading.role for heading in headings}
    has_x = bool(roles & set(HORIZONTAL) - {"northing"})
    return bool(roles & set(MEASURED)) and bool(roles & set(VERTICAL)) and (has_x or not with_x)


def _no_table(blocks: Sequence[Block], with_x: bool) -> InputError:
    """What the likeliest header lacks."""
    needs = f"no header row names {'x, ' * with_x}y (or depth) and one of su, cohesion, friction_angle, unit_weight"
    if not blocks:
        return InputError(needs)
    block = max(blocks, key=lambda block: len(block.roles))
    objections = [f'"{h.text}" is not read: {h.objection}' for h in block.headings if h.objection]
    if block.roles & set(MEASURED) or not objections:
        given = ", ".join(f'"{heading.text:.40}"' for heading in block.headings[:12] if heading.text)
        return InputError(f"{needs}; row {block.header.number} has {given}")
    cause = "no column is su, cohesion, friction_angle or unit_weight. " + "; ".join(objections)
    return InputError(cause, f"row {block.header.number}")


def _split(sheet: Sheet, with_x: bool) -> Found:
    lines = [Line(number, cells) for number, cells in sheet.rows if any(cell != "" for cell in cells)]
    blocks: list[Block] = []
    warnings: list[str] = []
    index = 0
    while index < len(lines) and (blocks or index < _LONGEST_PREAMBLE):
        line = lines[index]
        current = blocks[-1] if blocks else None
        if current and _has_numbers(current, line):
            if not _is_remark(line):
                current.lines.append(line)
            index += 1
            continue

        block, height = _header_at(lines, index, with_x)
        if _is_header(block, with_x):
            if current and height == 1 and line.cells == current.header.cells:
                block.headings = current.headings  # a new page, which may not repeat the row of units
            blocks.append(block)
            index += height
            continue

        if current and _is_row_of_units(current, line):
            blocks.append(Block(line, _with_new_units(current.headings, line)))
        elif current and not _is_remark(line):
            current.lines.append(line)
            if _has_text_throughout(current, line) and any(_has_numbers(current, n) for n in lines[index + 1 :][:1]):
                warnings.append(
                    f"Row {line.number} may be a header, but is not understood. "
                    f"The rows under it are read by the header in row {current.header.number}."
                )
        index += 1
    return Found(sheet, [block for block in blocks if block.lines] or blocks, warnings[:1])


def _is_header(block: Block, with_x: bool) -> bool:
    """A header that names nothing usable still ends the one above it."""
    if _is_complete(block.headings, with_x):
        return True
    known = [heading for heading in block.headings if heading.role or heading.objection]
    has_a_height = any(heading.role in VERTICAL and heading.name for heading in known)
    has_numbers = any(map(starts_like_a_number, block.header.cells))
    return has_a_height and len(known) > 1 and not has_numbers and not _is_remark(block.header)


def _has_numbers(block: Block, line: Line) -> bool:
    return any(starts_like_a_number(line.cell(index)) for index in block.numeric)


def _has_text_throughout(block: Block, line: Line) -> bool:
    return not any(is_blank(line.cell(index)) for index in block.numeric)


def _is_row_of_units(block: Block, line: Line) -> bool:
    cells = [str(line.cell(index)) for index in block.numeric if not is_blank(line.cell(index))]
    return bool(cells) and all(is_unit(cell) or not words(cell) for cell in cells) and any(map(is_unit, cells))


def _is_remark(line: Line) -> bool:
    """A comment or a line of totals. A spreadsheet's #REF! is neither."""
    first = next(str(cell) for cell in line.cells if cell != "")
    if first.startswith("#"):
        return not re.fullmatch(r"#[A-Z/0]+[!?]?|#+\d+|#{3,}", first)
    return re.sub(r"[\W_]", "", first.casefold()) in _TOTALS


def _header_at(lines: Sequence[Line], index: int, with_x: bool) -> tuple[Block, int]:
    """The header that would start at this line, and the number of lines that it takes."""
    line = lines[index]
    block = Block(line, _headings(line))
    if not block.numeric:
        return block, 1
    if index and _is_row_of_groups(lines[index - 1]):
        block.headings = _stacked(_headings(lines[index - 1]), line)
    height = 1
    for below in lines[index + 1 : index + _MOST_HEADER_ROWS]:
        if not _continues(block, below) or _is_complete(_headings(below), with_x):
            break
        block.headings = _stacked(block.headings, below)
        height += 1
    return block, height


def _headings(line: Line) -> list[Heading]:
    return [read_heading(" ".join(str(cell).split())) for cell in line.cells]


def _is_row_of_groups(line: Line) -> bool:
    """Whether a row over the header has words such as "Remoulded", which change the columns under them."""
    if any(map(starts_like_a_number, line.cells)):
        return False
    groups = _headings(line)[1:]  # the first cell may be a title
    return any(is_vocabulary(group.text) and group.qualifiers & {"remoulded", "dry", "buoyant"} for group in groups)


def _continues(block: Block, below: Line) -> bool:
    """Whether a row gives the units of the header, or divides its columns."""
    if _has_numbers(block, below) or _is_remark(below):
        return False
    texts = [str(below.cell(index)) for index in block.numeric if not is_blank(below.cell(index))]
    return len(texts) > 1 or any(map(is_vocabulary, texts)) or any(is_unit(str(cell)) for cell in below.cells)


def _stacked(upper: Sequence[Heading], line: Line) -> list[Heading]:
    """Two rows of a header as one. A merged cell in the upper row spans the blank ones to its right."""
    headings = []
    spanning = Heading("")
    for own, lower in zip_longest(upper, _headings(line), fillvalue=Heading("")):
        if is_blank(lower.text):
            headings.append(own)
            spanning = Heading("")
            continue
        if own.text or is_unit(lower.text):
            spanning = own
        headings.append(_joined(spanning, lower))
    return headings


def _joined(upper: Heading, lower: Heading) -> Heading:
    if not upper.text or upper.text == lower.text:
        return lower
    is_bracketed = re.search(r"[(\[]", lower.text)
    both = read_heading(f"{upper.text} {lower.text}" if is_bracketed else f"{upper.text} ({lower.text})")
    if both.role and not both.has_unknown_unit:
        return both
    if both.objection and both.qualifiers & {"remoulded", "dry"}:
        return both
    if lower.role and lower.name and not upper.objection:
        return lower
    if upper.unit and not is_vocabulary(lower.text):
        return upper
    return both


def _with_new_units(headings: Sequence[Heading], line: Line) -> list[Heading]:
    changed = []
    for index, heading in enumerate(headings):
        unit = str(line.cell(index))
        if heading.role and is_unit(unit):
            heading = read_heading(f"{without_unit(heading.text)} ({unit.strip('()[]')})")
        changed.append(heading)
    return changed
