"""Finding the tables of cone readings in a CSV, text or xlsx file: their headers, and the rows under each."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopedist._encoding import decode
from slopedist.site.formats._cone_headings import RESISTANCES, ConeHeading, read_cone_heading
from slopedist.site.tables._cells import is_blank, starts_like_a_number
from slopedist.site.tables._headers import is_remark
from slopedist.site.tables._headings import read_heading
from slopedist.site.tables._spreadsheet import HEAD_BYTES, LONGEST_PREAMBLE, Line, Sheet, is_workbook, sheets
from slopedist.site.tables._terms import is_unit
from slopedist.site.tables._vocabulary import MEASURED, NAMES, VERTICAL

_FIXED_WIDTH = "fixed width"  # the name of a text file's sheet whose columns stand at fixed places
_HEIGHT_NAMES = {name for name, role in NAMES.items() if role in VERTICAL}
_ROW_OF_NUMBERS = re.compile(r"[\s.,+-]*\d[\s\d.,eE+-]*")


class Block(NamedTuple):
    """A header, and the rows of readings under it."""

    sheet: Sheet
    preamble: list[Line]  # the other lines since the last readings, which may name and place the sounding
    headings: list[ConeHeading]
    lines: list[Line]

    @property
    def roles(self) -> set[str]:
        return {heading.role for heading in self.headings}

    @property
    def is_of_cones(self) -> bool:
        """Or else of soil properties."""
        return not self.roles.isdisjoint(RESISTANCES)


@lru_cache(maxsize=1)  # A file is looked into before it is read.
def blocks_with_cones(data: bytes) -> list[Block]:
    """All the blocks of a file that has any of cone readings; and else none, for which the start of a text will do."""
    if not is_workbook(data) and not _all_blocks(data[:HEAD_BYTES]):
        return []
    return _all_blocks(data)


def _all_blocks(data: bytes) -> list[Block]:
    """Those of every worksheet; or of a text file, as the first separator that shows cone readings divides it."""
    blocks: list[Block] = []
    for sheet in _candidate_sheets(data):
        blocks = _blocks(sheet) if sheet.is_text else blocks + _blocks(sheet)
        if sheet.is_text and any(block.is_of_cones for block in blocks):
            break
    return blocks if any(block.is_of_cones for block in blocks) else []


def _candidate_sheets(data: bytes) -> Iterator[Sheet]:
    for sheet in sheets(data):
        # Between spaces a blank cell leaves no trace, so only the places of the numbers show their columns.
        if sheet.is_text and sheet.name == " ":
            yield _at_fixed_places(decode(data, fallback=True).splitlines())
        yield sheet


def _at_fixed_places(texts: Sequence[str]) -> Sheet:
    """Each column ends where its numbers do. A file whose numbers are not aligned to the right has no lines."""
    rows = [text for text in texts if _ROW_OF_NUMBERS.fullmatch(text)]
    ends = sorted({match.end() for text in rows for match in re.finditer(r"\S+", text)})
    if not rows or len(ends) != max(len(text.split()) for text in rows):
        return Sheet(_FIXED_WIDTH, [], is_text=True)
    lines = []
    for number, text in enumerate(texts, 1):
        is_labelled_value = ":" in text
        cells = [text] if is_labelled_value else [text[start:end] for start, end in pairwise([0, *ends])]
        lines.append(Line(number, [cell.strip() for cell in cells]))
    return Sheet(_FIXED_WIDTH, lines, is_text=True)


def _blocks(sheet: Sheet) -> list[Block]:
    lines = [line for line in sheet.lines if any(cell != "" for cell in line.cells)]
    blocks: list[Block] = []
    preamble: list[Line] = []
    height_column = 0
    for index, line in enumerate(lines):
        if blocks and starts_like_a_number(line.cell(height_column)):
            if not is_remark(line):
                blocks[-1].lines.append(line)
            preamble = []
        elif not blocks and index >= LONGEST_PREAMBLE:
            break
        elif headings := _header(lines, index):
            blocks.append(Block(sheet, preamble, headings, lines=[]))
            height_column = _height_column(headings)
            preamble = []
        else:
            preamble.append(line)
            if blocks and _names_a_height(line, height_column):
                blocks.append(Block(sheet, [], headings=[], lines=[]))  # What is under it is no cone reading.
    return [block for block in blocks if block.lines] or blocks


def _names_a_height(line: Line, column: int) -> bool:
    has_numbers = any(map(starts_like_a_number, line.cells))
    return not has_numbers and bool(read_heading(str(line.cell(column))).name in _HEIGHT_NAMES)


def _header(lines: Sequence[Line], index: int) -> list[ConeHeading]:
    """The headings in this line, with any units from the next, if they give a height and a kind of reading."""
    texts = [" ".join(str(cell).split()) for cell in lines[index].cells]
    if not _is_complete([read_cone_heading(text) for text in texts]):
        return []
    below = lines[index + 1] if index + 1 < len(lines) else Line(0, [])
    units = [str(below.cell(column)) for column in range(len(texts))]
    if any(map(is_unit, units)) and not any(map(starts_like_a_number, units)):
        texts = [_with_unit(text, unit) for text, unit in zip(texts, units, strict=True)]
    return [read_cone_heading(text) for text in texts]


def _with_unit(text: str, unit: str) -> str:
    return text if is_blank(unit) else f"{text} ({unit.strip('()[]')})"


def _is_complete(headings: Sequence[ConeHeading]) -> bool:
    roles = {heading.role for heading in headings}
    return not roles.isdisjoint({*RESISTANCES, *MEASURED}) and not roles.isdisjoint(VERTICAL)


def _height_column(headings: Sequence[ConeHeading]) -> int:
    """The index of the least ambiguous column that gives a height."""
    ranks = [VERTICAL.index(heading.role) if heading.role in VERTICAL else len(VERTICAL) for heading in headings]
    return int(np.argmin(ranks))
