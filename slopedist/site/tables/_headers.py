"""Recognizing a header, which may take several rows, and telling it from data and remarks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

from slopedist.site.tables._cells import is_blank, starts_like_a_number
from slopedist.site.tables._headings import Heading, ReadHeading, read_heading, without_unit
from slopedist.site.tables._spreadsheet import Line
from slopedist.site.tables._terms import is_unit, is_vocabulary, words
from slopedist.site.tables._vocabulary import HORIZONTAL, MEASURED, VERTICAL

_MOST_HEADER_ROWS = 3  # a group, a name and a unit
_TOTALS = {"total", "totals", "sum", "mean", "average", "median", "min", "max", "std", "stdev", "count"}
_NOT_A_COMMENT = re.compile(r"#[A-Z/0]+[!?]?|#+\d+|#{3,}")  # a spreadsheet's #REF! or ####, or a label such as #12
_NO_HEADING = Heading("")


@dataclass(frozen=True)
class Header:
    """The headings of a table's columns."""

    line: Line  # its first row
    headings: list[Heading]  # one for each column, from all its rows
    row_count: int = 1

    @cached_property
    def roles(self) -> set[str]:
        return {heading.role for heading in self.headings}

    @cached_property
    def plain_roles(self) -> set[str]:
        return {heading.role for heading in self.headings if heading.is_plain}

    @cached_property
    def numeric_columns(self) -> list[int]:
        """The indices of the columns that should hold numbers."""
        return [index for index, heading in enumerate(self.headings) if heading.role not in ("", "sounding")]

    def has_numbers_in(self, line: Line) -> bool:
        """Whether a line has a number where this header expects one."""
        return any(starts_like_a_number(line.cell(index)) for index in self.numeric_columns)

    def texts_in(self, line: Line) -> list[str]:
        """What a line has where this header expects numbers, without the blank cells."""
        cells = [line.cell(index) for index in self.numeric_columns]
        return [str(cell) for cell in cells if not is_blank(cell)]


def header_at(
    lines: Sequence[Line], index: int, previous: Header | None, needs_x: bool, read: ReadHeading = read_heading
) -> Header | None:
    """The header that starts at this line, if one does. ``previous`` governs the lines before it."""
    line = lines[index]
    if previous and previous.has_numbers_in(line):
        return None
    header = _read_header(lines, index, needs_x, read)
    if _is_header(header, needs_x):
        if previous and header.row_count == 1 and line.cells == previous.line.cells:
            return Header(line, previous.headings)  # a new page, which may not repeat the row of units
        return header
    if previous and _is_row_of_units(previous, line):
        return Header(line, _with_new_units(previous.headings, line, read))
    return None


def is_complete(roles: set[str], needs_x: bool) -> bool:
    """Whether columns of these roles give a measurement and say where it was made."""
    has_a_measurement = not roles.isdisjoint(MEASURED)
    has_a_height = not roles.isdisjoint(VERTICAL)
    has_x = any(role in HORIZONTAL and role != "northing" for role in roles)
    return has_a_measurement and has_a_height and (has_x or not needs_x)


def is_remark(line: Line) -> bool:
    """Whether a line is a comment or a line of totals."""
    first = next(str(cell) for cell in line.cells if cell != "")
    if first.startswith("#"):
        return not _NOT_A_COMMENT.fullmatch(first)
    return re.sub(r"[\W_]", "", first.casefold()) in _TOTALS


def _is_header(candidate: Header, needs_x: bool) -> bool:
    """A header that names nothing usable still counts, since it ends the one above it."""
    if is_complete(candidate.roles, needs_x):
        return True
    if any(map(starts_like_a_number, candidate.line.cells)) or is_remark(candidate.line):
        return False
    recognized = [heading for heading in candidate.headings if heading.role or heading.why_not_read]
    names_a_height = any(heading.role in VERTICAL and heading.name for heading in recognized)
    return names_a_height and len(recognized) > 1


def _is_row_of_units(header: Header, line: Line) -> bool:
    """Whether a line gives new units for the columns of a header, with at most signs such as ° among them."""
    texts = header.texts_in(line)
    return any(map(is_unit, texts)) and all(is_unit(text) or not words(text) for text in texts)


def _with_new_units(headings: Sequence[Heading], units: Line, read: ReadHeading) -> list[Heading]:
    changed = []
    for index, heading in enumerate(headings):
        unit = str(units.cell(index))
        if heading.role and is_unit(unit):
            changed.append(read(f"{without_unit(heading.text)} ({unit.strip('()[]')})"))
        else:
            changed.append(heading)
    return changed


# Headers of several rows


def _read_header(lines: Sequence[Line], index: int, needs_x: bool, read: ReadHeading) -> Header:
    """This line as a header, together with those over and under it that add to it."""
    line = lines[index]
    header = _one_row(line, read)
    if not header.numeric_columns:
        return header
    if index > 0 and _is_row_of_groups(lines[index - 1]):
        header = Header(line, _stacked(_headings(lines[index - 1], read), line, read))
    for below in lines[index + 1 : index + _MOST_HEADER_ROWS]:
        if not _continues(header, below) or is_complete(_one_row(below, read).roles, needs_x):
            break
        header = replace(header, headings=_stacked(header.headings, below, read), row_count=header.row_count + 1)
    return header


def _one_row(line: Line, read: ReadHeading) -> Header:
    return Header(line, _headings(line, read))


def _headings(line: Line, read: ReadHeading) -> list[Heading]:
    return [read(" ".join(str(cell).split())) for cell in line.cells]


def _is_row_of_groups(line: Line) -> bool:
    """Whether a row over the header has words such as "Remoulded", which change the columns under them."""
    if any(map(starts_like_a_number, line.cells)):
        return False
    groups = _headings(line, read_heading)[1:]  # the first cell may be a title
    return any(is_vocabulary(group.text) and group.qualifiers & {"remoulded", "dry", "buoyant"} for group in groups)


def _continues(header: Header, below: Line) -> bool:
    """Whether a row gives the units of the header, or divides its columns."""
    if header.has_numbers_in(below) or is_remark(below):
        return False
    texts = header.texts_in(below)
    if len(texts) > 1 or any(map(is_vocabulary, texts)):
        return True
    return any(is_unit(str(cell)) for cell in below.cells)


def _stacked(upper_row: Sequence[Heading], lower_row: Line, read: ReadHeading) -> list[Heading]:
    """Two rows of a header as one. A merged cell in the upper row spans the blank ones to its right."""
    headings = []
    spanning = _NO_HEADING
    for upper, lower in zip_longest(upper_row, _headings(lower_row, read), fillvalue=_NO_HEADING):
        if is_blank(lower.text):
            headings.append(upper)
            spanning = _NO_HEADING
            continue
        if upper.text or is_unit(lower.text):
            spanning = upper
        headings.append(_joined(spanning, lower, read))
    return headings


def _joined(upper: Heading, lower: Heading, read: ReadHeading) -> Heading:
    """One heading from two cells, such as "su" over "kPa". Where they make no sense together, one may do alone."""
    if not upper.text or upper.text == lower.text:
        return lower
    has_brackets = "(" in lower.text or "[" in lower.text
    both = read(f"{upper.text} {lower.text}" if has_brackets else f"{upper.text} ({lower.text})")
    if both.role and not both.has_unknown_unit:
        return both
    if both.why_not_read and both.qualifiers & {"remoulded", "dry"}:
        return both  # either cell alone might be read as a peak strength or a bulk weight
    if lower.role and lower.name and not upper.why_not_read:
        return lower  # the upper cell is the title of a group
    if upper.unit and not is_vocabulary(lower.text):
        return upper  # the lower cell is a note
    return both
