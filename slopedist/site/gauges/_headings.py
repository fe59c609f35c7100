"""What the headings of a gauge's file say: which columns hold the time, and which the rain."""

import re
import unicodedata
from enum import Enum, auto
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist.site.tables._spreadsheet import Line

_RAIN_WORDS = re.compile(
    r"rain.*|precip.*|prcp|ppt|pcp|niederschlag.*|neerslag|pluie|pluv.*|lluvia|chuva|pioggia|nedbor|nederbord|regen.*"
)
_WEAK_RAIN_WORDS = {"depth", "intensity", "amount", "value", "p", "rr", "r1", "rh", "mm", "inches"}
_TOTAL_WORDS = re.compile(r"cum.*|accum.*|acum.*|kumul.*|running")
_RATE_WORDS = {"intensity", "rate", "intensitat", "intensite", "intensidad", "intensita"}
_NOT_READINGS = re.compile(
    r"flags?|quality|qualitat.*|qc|status|code|type|duration|period|probability|id|gauge|station|days?"
)
_DATE_WORDS = {"date", "datum", "fecha", "data", "day", "datetime", "timestamp", "zeitstempel", "yyyymmdd"}
_TIME_WORDS = {"time", "t", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd", "tid", "elapsed", "hh"}
_CALENDAR = ("year", "month", "day", "hour", "minute")

_HOURS_IN = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
_MILLIMETRES_IN = {
    **dict.fromkeys(("mm", "millimetres", "millimeters", "millimetre", "millimeter"), 1.0),
    **dict.fromkeys(("in", "inch", "inches"), 25.4),
    "cm": 10.0,
    "m": 1000.0,
}
_DEPTH_UNIT = re.compile(rf"(?P<scale>0[.,]\d+|1/10+)?\s*(?<![a-z])(?P<depth>{'|'.join(_MILLIMETRES_IN)})(?![a-z])")
_PER_TIME = re.compile(
    rf"\s*(?:/|per|_)\s*(?P<count>\d+)?\s*(?P<time>{'|'.join(_HOURS_IN)})(?![a-z])|[ .]?(?P<inverse>h|hr)\^?-1"
)
_LITRES = re.compile(r"(l|kg)\s*/\s*m2")  # on a square metre, which are millimetres


class Kind(Enum):
    """Of a column of rain."""

    DEPTH = auto()  # in each interval
    TOTAL = auto()  # so far
    RATE = auto()


class RainColumn(NamedTuple):
    place: int
    kind: Kind
    millimetres: float | None  # in its unit of depth, if it names one
    hours: float  # in its unit of time, if it is a rate
    is_plain: bool  # whether it names rain itself


class TimeColumns(NamedTuple):
    places: list[int]  # whose cells, joined, make a moment; or the one with the time since the start
    is_calendar: bool  # whether they are the year, the month, the day and so on
    hours: float | None  # in the unit of a time since the start, if its heading names one


def _plain(heading: object) -> str:
    letters = unicodedata.normalize("NFKD", str(heading).lower().replace("\N{LATIN SMALL LETTER O WITH STROKE}", "o"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(heading: object) -> list[str]:
    return re.findall(r"[a-z]+\d?(?![a-z])|[a-z]+", _plain(heading))


def columns_of(header: Line, units_row: Line | None) -> tuple[TimeColumns, RainColumn] | None:
    """None if this line is not the header."""
    headings = [f"{cell} {units_row.cell(place) if units_row else ''}" for place, cell in enumerate(header.cells)]
    rains = [column for place, heading in enumerate(headings) if (column := _rain_column(place, heading))]
    others = {
        place: _words(heading) for place, heading in enumerate(headings) if place not in [own.place for own in rains]
    }
    times = _time_columns(others)
    if not rains or times is None:
        return None
    # A file may give the same rain in several ways.
    best = min((not column.is_plain, column.kind.value) for column in rains)
    equals = [column for column in rains if (not column.is_plain, column.kind.value) == best]
    if len(equals) > 1:
        both = " and ".join(f'"{header.cells[column.place]}"' for column in equals[:2])
        raise InputError(f"both {both} could be the rain; keep one", f"row {header.number}")
    return times, equals[0]


def is_units_row(line: Line) -> bool:
    cells = [_plain(cell).strip("()[] ") for cell in line.cells]
    return any(_DEPTH_UNIT.match(cell) and not cell[0].isdigit() for cell in cells)


def _rain_column(place: int, heading: str) -> RainColumn | None:
    words = _words(heading)
    is_plain = any(_RAIN_WORDS.fullmatch(word) for word in words)
    if not (is_plain or _WEAK_RAIN_WORDS & set(words)) or any(
        _NOT_READINGS.fullmatch(word) for word in words[:-1] + [word for word in words[-1:] if word not in _HOURS_IN]
    ):
        return None
    text = _LITRES.sub("mm", _plain(heading))
    units = list(_DEPTH_UNIT.finditer(text))
    unit = units[-1] if units else None  # In "rain in mm" the first is no unit.
    millimetres = None
    per_time = None
    if unit:
        numerator, _, denominator = (unit["scale"] or "1").replace(",", ".").partition("/")
        millimetres = _MILLIMETRES_IN[unit["depth"]] * float(numerator) / float(denominator or 1)
        per_time = _PER_TIME.match(text, unit.end())
    if per_time:
        hours = int(per_time["count"] or 1) * _HOURS_IN[per_time["time"] or per_time["inverse"]]
        return RainColumn(place, Kind.RATE, millimetres, hours, is_plain)
    if _RATE_WORDS & set(words):
        return RainColumn(place, Kind.RATE, millimetres, 1.0, is_plain)
    kind = Kind.TOTAL if any(_TOTAL_WORDS.fullmatch(word) for word in words) else Kind.DEPTH
    return RainColumn(place, kind, millimetres, 1.0, is_plain)


def _time_columns(words_by_place: dict[int, list[str]]) -> TimeColumns | None:
    by_name = {words[0]: place for place, words in words_by_place.items() if words}
    if set(_CALENDAR[:3]) <= by_name.keys():
        return TimeColumns([by_name[name] for name in _CALENDAR if name in by_name], is_calendar=True, hours=None)
    dates = [place for place, words in words_by_place.items() if _DATE_WORDS & set(words)]
    times = [
        place
        for place, words in words_by_place.items()
        if (_TIME_WORDS | _HOURS_IN.keys()) & set(words[:1]) or _TIME_WORDS & set(words)
    ]
    places = dates[-1:] + [place for place in times if place not in dates][-1:]
    if not places:
        return None
    units = [_HOURS_IN[word] for word in words_by_place[places[0]] if word in _HOURS_IN]
    return TimeColumns(places, is_calendar=False, hours=units[-1] if units else None)
