"""Finding the tables of cone readings in a CSV, text or xlsx file: their headers, and the rows under each."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slopedist._encoding import decode
from slopedist.site.formats._cone_headings import RESISTANCES, ConeHeading, read_cone_heading
from slopedist.site.tables._cells import is_blank, starts_like_a_number
from slopedist.site.tables._spreadsheet import Line, Sheet, is_workbook, sheets
from slopedist.site.tables._terms import is_unit
from slopedist.site.tables._vocabulary import VERTICAL

_LONGEST_PREAMBLE = 200  # rows that are searched for the first header
_HEAD_BYTES = 1 << 16  # of a text file, which show whether it is such a table
_FIXED_WIDTH = "fixed width"  # the name of a text file's sheet whose columns stand at fixed places
_ROW_OF_NUMBERS = re.compile(r"[\s\d.,eE+-]*\d[\s\d.,eE+-]*")


class ConeBlock(NamedTuple):
    """A header, and the rows of readings under it."""

    sheet: Sheet
    preamble: list[Line]  # the other lines since the last readings, which may name and place the sounding
    headings: list[ConeHeading]
    lines: list[Line]


def first_cone_header(data: bytes) -> list[ConeHeading]:
    """The headings of the file's first table of cone readings, or none. This reads only the start of a text file."""
    block = next(_blocks_of_any_sheet(data if is_workbook(data) else data[:_HEAD_BYTES]), None)
    return block.headings if block else []


def cone_blocks(data: bytes) -> list[ConeBlock]:
    """Those of every worksheet; or of a text file, as the first separator that gives any divides it."""
    blocks: list[ConeBlock] = []
    for sheet in _candidate_sheets(data):
        blocks += _blocks(sheet)
        if blocks and sheet.is_text:
            break
    return blocks


def _blocks_of_any_sheet(data: bytes) -> Iterator[ConeBlock]:
    for sheet in _candidate_sheets(data):
        yield from _blocks(sheet)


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


def _blocks(sheet: Sheet) -> list[ConeBlock]:
    lines = [line for line in sheet.lines if any(cell != "" for cell in line.cells)]
    blocks: list[ConeBlock] = []
    preamble: list[Line] = []
    height_column = 0
    for index, line in enumerate(lines):
        if blocks and starts_like_a_number(line.cell(height_column)):
            blocks[-1].lines.append(line)
            preamble = []
        elif not blocks and index >= _LONGEST_PREAMBLE:
            break
        elif headings := _header(lines, index):
            blocks.append(ConeBlock(sheet, preamble, headings, lines=[]))
            height_column = _height_column(headings)
            preamble = []
        else:
            preamble.append(line)
    return [block for block in blocks if block.lines]


def _header(lines: Sequence[Line], index: int) -> list[ConeHeading]:
    """The headings in this line, with any units from the next, if they give a height and a cone resistance."""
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
    return bool(roles & RESISTANCES) and not roles.isdisjoint(VERTICAL)


def _height_column(headings: Sequence[ConeHeading]) -> int:
    """The index of the least ambiguous column that gives a height."""
    ranks = [VERTICAL.index(heading.role) if heading.role in VERTICAL else len(VERTICAL) for heading in headings]
    return int(np.argmin(ranks))
