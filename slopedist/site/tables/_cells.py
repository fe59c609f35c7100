"""What one cell holds: a number, an interval, or something that cannot be used."""

import math
import re
from collections.abc import Iterable, Set
from enum import Enum, auto
from typing import NamedTuple

from slopedist.site.tables._spreadsheet import Content
from slopedist.site.tables._terms import words
from slopedist.site.tables._units import UNITS, Unit
from slopedist.site.tables._vocabulary import VERTICAL

_BLANK = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "nd", "?"}
_UNIT_SIGNS = {"'": "ft", "°": "deg"}

_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
# A digit after nothing but signs, as in "30", "-2" and "<5".
_LEADING_DIGIT = re.compile(r"[^\w(\[]*\d")
# "1,234" or "1.234", whose mark may be a decimal one or a thousands separator.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# The last mark of a number and what follows it, as the ",5" of "1.200,5".
_DECIMALS = re.compile(r"(?P<mark>[.,])\d+([eE][+-]?\d+)?$")
# "<5", "over 120" or "50+".
_CENSORED = re.compile(
    r"(?:[<>≤≥⩽⩾]=?|=[<>]|(?:less|more|greater) than|over|under|above|below)\s*\d.*|\d[\d.,\s]*\+", re.IGNORECASE
)
# "2.0-2.45" or "2 m to 2.45".
_FIGURE = r"[+-]?\d[\d.,]*"
_UP_TO = r"(?:[-~/\u2010-\u2015]|--(?= )|\.\.+|to|bis|tot|à|a)"
_INTERVAL = re.compile(rf"(?P<start>{_FIGURE})\s*(?:m|ft)?\s*{_UP_TO}\s*(?P<end>{_FIGURE})", re.IGNORECASE)
# "1+250" or "Sta. 12+50.0", both of which are 1250.
_STATION = re.compile(
    r"(?:ch|sta|km|pk)?\.?\s*(?P<stations>\d+)\+(?P<rest>\d{2,3})(?P<decimals>[.,]\d+)?", re.IGNORECASE
)
# "30 kPa", "18 kN/m3" or "28°".
_WITH_UNIT = re.compile(r"(?P<number>.*\d)\s*(?P<unit>[a-z]+(?:/[a-z]+\d)?|['°])", re.IGNORECASE)
# What loggers write for "no reading", without its sign: 999, 999.25, the limit of a 16-bit integer, or 1e+30.
_VOID_CODE = re.compile(r"9{3,}(\.(9+|25))?|3276[78]|\d(\.\d+)?e\+\d\d+")


class Problem(Enum):
    """Why a cell gives no number."""

    MISSING = auto()
    CENSORED = auto()  # only known to be over or under a limit
    UNREADABLE = auto()
    AMBIGUOUS = auto()  # could be either of two numbers


class Cell(NamedTuple):
    """A cell that has been read."""

    value: float  # in the study's units; NaN if there is a problem
    problem: Problem | None = None
    cause: str = ""  # the problem in words, to follow the name of the column's role
    void_code: str = ""  # the number as written, if it is one that loggers write for "no reading"


MISSING = Cell(math.nan, Problem.MISSING, "is missing")


class _NotANumber(ValueError):
    def __init__(self, problem: Problem, cause: str) -> None:
        super().__init__(cause)
        self.problem = problem


def read_cell(content: Content, role: str, decimal_marks: Set[str], *, unit: Unit, wanted: Unit) -> Cell:
    """A cell of a column that is in ``unit``, converted to ``wanted``. An interval of depth gives its middle."""
    if is_blank(content):
        return MISSING
    if isinstance(content, str) and not is_plain_number(content, decimal_marks):
        text, own_unit = _split_off_unit(content, wanted.quantity)
        unit = own_unit or unit
        try:
            written = _value(text, role, decimal_marks)
        except _NotANumber as error:
            return Cell(math.nan, error.problem, str(error))
    else:
        written = float(content)
    if not math.isfinite(written):
        return Cell(math.nan, Problem.UNREADABLE, "must be finite")
    return Cell(written * (unit.size / wanted.size), void_code=_void_code(written))


def is_plain_number(text: str, decimal_marks: Set[str]) -> bool:
    """Whether ``float`` reads a text rightly. Most cells are such, and a table may have a million."""
    return decimal_marks == {"."} and bool(_PLAIN_NUMBER.fullmatch(text))


def is_blank(content: Content) -> bool:
    """Whether a cell is empty, or says so, as "n/a" does."""
    return isinstance(content, str) and content.lower() in _BLANK


def starts_like_a_number(content: Content) -> bool:
    """Whether a cell looks like data rather than a heading or a note. It may yet be unreadable."""
    if not isinstance(content, str):
        return True
    return bool(_LEADING_DIGIT.match(content) or _STATION.fullmatch(content))


def evident_decimal_marks(contents: Iterable[Content]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for content in contents:
        if not isinstance(content, str) or _AMBIGUOUS.fullmatch(content.lstrip("<>=≤≥ ")):
            continue
        decimals = _DECIMALS.search(content)
        if decimals and content.count(decimals["mark"]) == 1:
            marks.add(decimals["mark"])
    return marks


def _split_off_unit(text: str, quantity: str) -> tuple[str, Unit | None]:
    """The text before a unit of this quantity, and that unit; or the whole text and None."""
    match = _WITH_UNIT.fullmatch(text)
    if not match:
        return text, None
    spelling = _UNIT_SIGNS.get(match["unit"]) or "".join(words(match["unit"]))
    unit = UNITS.get(spelling)
    if unit is None or unit.quantity != quantity:
        return text, None
    return match["number"], unit


def _value(text: str, role: str, decimal_marks: Set[str]) -> float:
    """The number that a text stands for in a column of this role."""
    if role in ("x", "chainage") and (station := _STATION.fullmatch(text)):
        decimals = (station["decimals"] or "").replace(",", ".")
        return float(station["stations"] + station["rest"] + decimals)
    if _CENSORED.fullmatch(text):
        raise _NotANumber(Problem.CENSORED, f'"{text:.40}" is only a limit')
    if interval := _INTERVAL.fullmatch(text):
        if role not in VERTICAL:
            raise _NotANumber(Problem.UNREADABLE, f'"{text:.40}" is not one number')
        start = _number(interval["start"], decimal_marks)
        end = _number(interval["end"], decimal_marks)
        return (start + end) / 2
    return _number(text, decimal_marks)


def _number(text: str, decimal_marks: Set[str]) -> float:
    """One number, with either decimal mark. The table's own marks matter only if the text could have both."""
    is_ambiguous = _AMBIGUOUS.fullmatch(text)
    if is_ambiguous and len(decimal_marks) != 1:
        raise _NotANumber(
            Problem.AMBIGUOUS,
            f'"{text}" could have a decimal mark or a thousands separator; write it with more or fewer decimals',
        )
    marks_to_try = decimal_marks if is_ambiguous else ".,"
    for mark in marks_to_try:
        other_mark = "." if mark == "," else ","
        thousands_separator = f"[ '\N{RIGHT SINGLE QUOTATION MARK}{other_mark}]"
        sign = rf"[+-]?(?=[{mark}]?\d)"  # a digit must follow, since all the other parts may be empty
        whole_part = rf"([1-9]\d{{0,2}}({thousands_separator}\d{{3}})+|\d*)"
        decimals = rf"([{mark}]\d*)?"
        exponent = r"([eE][+-]?\d+)?"
        if re.fullmatch(sign + whole_part + decimals + exponent, text):
            return float(re.sub(thousands_separator, "", text).replace(",", "."))
    raise _NotANumber(Problem.UNREADABLE, f'"{text:.40}" is not a number')


def _void_code(written: float) -> str:
    """The number as a text if it may stand for "no reading", and else an empty text."""
    if _VOID_CODE.fullmatch(f"{abs(written):.12g}"):
        return f"{written:.12g}"
    return ""
