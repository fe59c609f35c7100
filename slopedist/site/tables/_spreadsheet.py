"""Tables as people save them: finding the cells of a CSV or xlsx file."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from slopedist._encoding import decode
from slopedist._errors import InputError


class Sheet(NamedTuple):
    name: str  # of the worksheet, or the separator
    rows: list[tuple[int, list[Any]]]  # with their numbers in the file
    is_text: bool
    merged: Mapping[tuple[int, int], Any] = {}  # by row number and column index: the value that a merged cell shows


def sheets(data: bytes) -> Iterator[Sheet]:
    """Each worksheet; or a text file, split at each separator that it might have."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or protected Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        yield from _worksheets(data)
        return
    text = decode(data, fallback=True)
    for separator in "\t;,|":
        try:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            yield Sheet(separator, [(reader.line_num, list(map(tidy, row))) for row in reader], True)
        except csv.Error:
            continue
    lines = [re.sub(r"\s+(?=[(\[])", "", line) for line in text.splitlines()]  # a unit stays with its name
    yield Sheet(" ", [(number, tidy(line).split()) for number, line in enumerate(lines, 1)], True)


def _worksheets(data: bytes) -> Iterator[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results, formulas = (openpyxl.load_workbook(io.BytesIO(data), data_only=flag) for flag in (True, False))
    except Exception:
        raise InputError("cannot be read as an Excel workbook; save it as .xlsx or CSV") from None
    for sheet, source in zip(results.worksheets, formulas.worksheets, strict=True):
        rows = [  # a formula that was never calculated stays text, and so is reported where it matters
            [tidy(own.value if cell.value is None and cell.data_type == "n" else cell.value) for cell, own in pairs]
            for pairs in map(zip, sheet.iter_rows(), source.iter_rows())
        ]
        merged = {
            (row, block.min_col - 1): rows[block.min_row - 1][block.min_col - 1]
            for block in sheet.merged_cells.ranges
            for row in range(block.min_row + 1, block.max_row + 1)
        }
        yield Sheet(sheet.title, list(enumerate(rows, 1)), False, merged)


def tidy(cell: Any) -> Any:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).replace("\N{MINUS SIGN}", "-")
    return "".join(c for c in text if unicodedata.category(c) != "Cf").strip()
