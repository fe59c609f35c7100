"""Tables as people save them: finding the cells of a CSV or xlsx file."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from slopedist._encoding import decode, read_bytes
from slopedist._errors import InputError

LONGEST_PREAMBLE = 200
"""The rows that are searched for a table's first header."""

HEAD_BYTES = 1 << 16
"""The start of a text file, which shows what it holds."""

_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"  # a protected workbook has it too
_ZIP_SIGNATURE = b"PK\x03\x04"  # an xlsx file is a zip archive
_MOST_BYTES = 200 << 20  # of a file, and of an unpacked workbook: some millions of readings
_MOST_CELLS = 10_000_000  # in the rectangle that a worksheet spans, each of which is visited
_SEPARATORS = "\t;,|"  # in the order in which they are tried; spaces come last
_SPACE_BEFORE_BRACKET = re.compile(r"\s+(?=[(\[])")
_INVISIBLE = "Cf"  # Unicode's category for marks of direction, zero-width spaces and the like

Content = str | int | float
"""What a cell holds. Only a workbook has numbers; an empty cell is an empty text."""


class Line(NamedTuple):
    """One row of a file, before its meaning is known."""

    number: int  # in the file, from 1
    cells: list[Content]

    def cell(self, index: int) -> Content:
        """A cell, which is empty if the line ends before it."""
        return self.cells[index] if index < len(self.cells) else ""


class Sheet(NamedTuple):
    """A worksheet, or a text file as one separator divides it."""

    name: str  # of the worksheet; a text file's sheet is named by its separator
    lines: list[Line]
    is_text: bool
    merged: Mapping[tuple[int, int], Content] = {}  # by line number and column index: what a merged cell shows

    def may_be_shifted(self, line: Line, width: int) -> bool:
        """Whether the cells of a text file's line may stand under the wrong ones of so many headings."""
        is_too_long = any(cell != "" for cell in line.cells[width:])
        is_split_at_spaces = self.name == " "  # so a blank cell leaves no trace
        return self.is_text and (is_too_long or (is_split_at_spaces and len(line.cells) != width))


def shifted_cells(line: Line, width: int) -> InputError:
    """The refusal of a line that ``may_be_shifted``."""
    return InputError(
        f"has {len(line.cells)} cells where the header has {width}; "
        "is the decimal mark also the separator, or a cell missing?",
        f"row {line.number}",
    )


def read_site_bytes(path: Path) -> bytes:
    """The content of a site file, unless it is larger than any that is meant as one."""
    if path.exists() and not path.is_file():
        raise InputError("this is not a file")
    if path.exists() and path.stat().st_size > _MOST_BYTES:
        raise InputError(f"a site file may have at most {_MOST_BYTES >> 20} MB; split it")
    return read_bytes(path)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP_SIGNATURE, _OLD_EXCEL_SIGNATURE))


def sheets(data: bytes) -> Iterator[Sheet]:
    """Each worksheet; or a text file, split at each separator that it might have."""
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError("this is an old or protected Excel file; save it as .xlsx or CSV")
    if data.startswith(_ZIP_SIGNATURE):
        return iter(_worksheets(data))
    return _text_sheets(decode(data, fallback=True))


def _text_sheets(text: str) -> Iterator[Sheet]:
    for separator in _SEPARATORS:
        try:
            lines = _split_at(separator, text)
        except csv.Error:
            continue
        yield Sheet(separator, lines, is_text=True)
    yield Sheet(" ", _split_at_spaces(text), is_text=True)


def _split_at(separator: str, text: str) -> list[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return [Line(reader.line_num, [_normalized(cell) for cell in row]) for row in reader]


def _split_at_spaces(text: str) -> list[Line]:
    """A unit in brackets stays with the name before it."""
    lines = []
    for number, line in enumerate(text.splitlines(), 1):
        joined = _SPACE_BEFORE_BRACKET.sub("", line)
        lines.append(Line(number, list(_normalized(joined).split())))
    return lines


@lru_cache(maxsize=1)  # A workbook is looked into for cone readings before it is read.
def _worksheets(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        _require_modest_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with_results = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
            with_formulas = openpyxl.load_workbook(io.BytesIO(data), data_only=False)
    except InputError:
        raise
    except Exception:
        raise InputError("cannot be read as an Excel workbook; save it as .xlsx or CSV") from None
    worksheets = []
    for results, formulas in zip(with_results.worksheets, with_formulas.worksheets, strict=True):
        if results.max_row * results.max_column > _MOST_CELLS:
            raise InputError(f'the sheet "{results.title}" spans over {_MOST_CELLS:,} cells; clear those far out')
        lines = _worksheet_lines(results, formulas)
        worksheets.append(Sheet(results.title, lines, is_text=False, merged=_merged_cells(results, lines)))
    return worksheets


def _require_modest_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise InputError(f"this workbook unpacks to over {_MOST_BYTES >> 20} MB; split it, or save it as CSV")


def _worksheet_lines(results: Any, formulas: Any) -> list[Line]:
    """The lines of one worksheet, which is given twice: with the results of its formulas, and with their text."""
    rows = zip(results.iter_rows(), formulas.iter_rows(), strict=False)
    return [
        Line(number, list(map(_workbook_cell, result_row, formula_row)))
        for number, (result_row, formula_row) in enumerate(rows, 1)
    ]


def _workbook_cell(result: Any, formula: Any) -> Content:
    """A formula that was never calculated stays text, and so is reported where it matters."""
    has_no_result = result.value is None and result.data_type == "n"
    value = formula.value if has_no_result else result.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else _normalized(str(value))


def _merged_cells(worksheet: Any, lines: list[Line]) -> dict[tuple[int, int], Content]:
    """A merged range holds its value in its top left cell. The cells under that one show it too."""
    merged = {}
    for extent in worksheet.merged_cells.ranges:
        index = extent.min_col - 1
        for number in range(extent.min_row + 1, extent.max_row + 1):
            merged[number, index] = lines[extent.min_row - 1].cells[index]
    return merged


def _normalized(text: str) -> str:
    """A text with the plain forms of its characters, and without invisible ones or outer spaces."""
    if text.isascii():
        return text.strip()
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    return "".join(letter for letter in plain if unicodedata.category(letter) != _INVISIBLE).strip()
