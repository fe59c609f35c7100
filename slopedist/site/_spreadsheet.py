"""Tables as people save them: finding the cells of a CSV or xlsx file, and the numbers in those cells."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from slopedist._encoding import decode, read_bytes
from slopedist._errors import InputError

_BLANK = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "?"}
_UNCLEAR = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Sheet(NamedTuple):
    name: str  # of the worksheet, or the separator
    rows: list[tuple[int, list[Any]]]  # with their numbers in the file
    is_text: bool


def sheets(path: Path) -> Iterator[Sheet]:
    """Each worksheet; or a text file, split at each separator that it might have."""
    data = read_bytes(path)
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
        rows = [  # a formula that was never calculated stays text, and so is refused where it matters
            [tidy(own.value if cell.value is None and cell.data_type == "n" else cell.value) for cell, own in pairs]
            for pairs in map(zip, sheet.iter_rows(), source.iter_rows())
        ]
        yield Sheet(sheet.title, list(enumerate(rows, 1)), False)


def tidy(cell: Any) -> Any:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell)).replace("\N{MINUS SIGN}", "-")
    return "".join(c for c in text if unicodedata.category(c) != "Cf").strip()


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANK


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    clear = (cell for cell in cells if isinstance(cell, str) and not _UNCLEAR.fullmatch(cell))
    return {
        found[1]
        for cell in clear
        if (found := re.search(r"([.,])\d+([eE][+-]?\d+)?$", cell)) and cell.count(found[1]) == 1
    }


def number(cell: Any, marks: set[str]) -> float:
    """A cell's number. Raises ValueError with the cause."""
    if not isinstance(cell, str):
        return float(cell)
    if _UNCLEAR.fullmatch(cell) and len(marks) != 1:
        raise ValueError(
            f'"{cell}" could have a decimal mark or a thousands separator; write it with more or fewer decimals'
        )
    for mark in marks if _UNCLEAR.fullmatch(cell) else ".,":
        group = "[ '\N{RIGHT SINGLE QUOTATION MARK}" + ",."[mark == ","] + "]"
        whole = rf"([1-9]\d{{0,2}}({group}\d{{3}})+|\d*)"
        if re.fullmatch(rf"[+-]?(?=[{mark}]?\d){whole}([{mark}]\d*)?([eE][+-]?\d+)?", cell):
            return float(re.sub(group, "", cell).replace(",", "."))
    raise ValueError(f'"{cell:.40}" is not a number')
