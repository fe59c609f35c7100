"""What one cell holds: a number, an interval, or something that cannot be used."""

import math
import re
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple

from slopedist.site.tables._headings import words
from slopedist.site.tables._units import UNITS, Unit

_BLANK = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "?"}
_UNCLEAR = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CENSORED = re.compile(
    r"(?:[<>≤≥⩽⩾]=?|=[<>]|(?:less|more|greater) than|over|under|above|below)\s*\d.*|\d[\d.,\s]*\+", re.IGNORECASE
)
_FIGURE = r"[+-]?\d[\d.,]*"
_INTERVAL = re.compile(
    rf"({_FIGURE})\s*(?:m|ft)?\s*(?:[-~/\u2010-\u2015]|--(?= )|\.\.+|to|bis|tot|à|a)\s*({_FIGURE})", re.IGNORECASE
)
_STATION = re.compile(r"(?:ch|sta|km|pk)?\.?\s*(\d+)\+(\d{2,3})([.,]\d+)?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*\d)\s*([a-z]+(?:/[a-z]+\d)?|['°])", re.IGNORECASE)
_VOID_CODE = re.compile(r"9{3,}(\.(9+|25))?|3276[78]|\d(\.\d+)?e\+\d\d+")


class Fault(Enum):
    MISSING = auto()
    CENSORED = auto()  # only known to be over or under a limit
    UNREADABLE = auto()
    UNCLEAR = auto()  # could be either of two numbers


class Cell(NamedTuple):
    """A number in the study's units; or NaN, with the fault and its cause in words."""

    value: float
    fault: Fault | None = None
    cause: str = ""
    void_code: str = ""  # the number as written, if it is one that loggers write for "no reading"


MISSING = Cell(math.nan, Fault.MISSING, "is missing")


class _NotANumber(ValueError):
    def __init__(self, fault: Fault, cause: str) -> None:
        super().__init__(cause)
        self.fault = fault


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANK


def starts_like_a_number(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(re.match(r"[^\w(\[]*\d", cell) or _STATION.fullmatch(cell))


def decimal_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        if not isinstance(cell, str) or _UNCLEAR.fullmatch(cell.lstrip("<>=≤≥ ")):
            continue
        found = re.search(r"([.,])\d+([eE][+-]?\d+)?$", cell)
        if found and cell.count(found[1]) == 1:
            marks.add(found[1])
    return marks


def read_cell(cell: Any, role: str, marks: set[str], unit: Unit, wanted: Unit) -> Cell:
    """A cell of a column that is in ``unit``, converted to ``wanted``. An interval of depth gives its middle."""
    if is_blank(cell):
        return MISSING
    if isinstance(cell, str) and (found := _WITH_UNIT.fullmatch(cell)):
        spelling = {"'": "ft", "°": "deg"}.get(found[2]) or "".join(words(found[2]))
        if spelling in UNITS and UNITS[spelling].quantity == wanted.quantity:
            cell = found[1]
            unit = UNITS[spelling]
    try:
        written = _value(cell, role, marks) if isinstance(cell, str) else float(cell)
    except _NotANumber as error:
        return Cell(math.nan, error.fault, str(error))
    if not math.isfinite(written):
        return Cell(math.nan, Fault.UNREADABLE, "must be finite")
    void_code = f"{written:.12g}" if _VOID_CODE.fullmatch(f"{abs(written):.12g}") else ""
    return Cell(written * (unit.size / wanted.size), void_code=void_code)


def _value(text: str, role: str, marks: set[str]) -> float:
    if role in ("x", "chainage") and (station := _STATION.fullmatch(text)):
        return float(station[1] + station[2] + (station[3] or "").replace(",", "."))  # 1+250 is 1250
    if _CENSORED.fullmatch(text):
        raise _NotANumber(Fault.CENSORED, f'"{text:.40}" is only a limit')
    if interval := _INTERVAL.fullmatch(text):
        if role not in ("depth", "level", "z", "y"):
            raise _NotANumber(Fault.UNREADABLE, f'"{text:.40}" is not one number')
        return (_number(interval[1], marks) + _number(interval[2], marks)) / 2
    return _number(text, marks)


def _number(text: str, marks: set[str]) -> float:
    is_unclear = _UNCLEAR.fullmatch(text)
    if is_unclear and len(marks) != 1:
        raise _NotANumber(
            Fault.UNCLEAR,
            f'"{text}" could have a decimal mark or a thousands separator; write it with more or fewer decimals',
        )
    for mark in marks if is_unclear else ".,":
        other_mark = "." if mark == "," else ","
        separator = f"[ '\N{RIGHT SINGLE QUOTATION MARK}{other_mark}]"
        whole = rf"([1-9]\d{{0,2}}({separator}\d{{3}})+|\d*)"
        if re.fullmatch(rf"[+-]?(?=[{mark}]?\d){whole}([{mark}]\d*)?([eE][+-]?\d+)?", text):
            return float(re.sub(separator, "", text).replace(",", "."))
    raise _NotANumber(Fault.UNREADABLE, f'"{text:.40}" is not a number')
