"""Dates and times of day, as gauges write them. A moment is counted in hours from the start of the year 1."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from slopedist._seams import Array

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CENTURY_ENDS = 70  # A year of two digits is in this century if it is under this.
_SERIAL_ORIGIN = date(1899, 12, 30)
_SERIAL_DATES = (18_000, 73_000)  # 1949 to 2099

_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T ]?(\d\d):?(\d\d)?:?(\d\d)?)?Z?")
_DATE = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})\.?(?:[t ,]+|$)")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d))?(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap])?(?:\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:(?P<zone_sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
)

_Order = tuple[int, int, int]
"""The places of the year, the month and the day, among the three parts of a date."""

_YEAR_FIRST: _Order = (0, 1, 2)
_DAY_FIRST: _Order = (2, 1, 0)
_MONTH_FIRST: _Order = (2, 0, 1)


def hours_of_moment(text: str) -> float | None:
    """Of a date that starts with its year, and any time of day."""
    return _moment(text, _YEAR_FIRST) if re.match(r"\s*\d{4}", text) else None


def has_date(text: str) -> bool:
    return any(_moment(text, order) is not None for order in (_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST))


def is_serial_date(number: float) -> bool:
    """Whether it looks like a spreadsheet's count of days."""
    return _SERIAL_DATES[0] <= number < _SERIAL_DATES[1]


def hours_of_serial_dates(days: Array) -> Array:
    """To the minute, since a spreadsheet exports only so many digits."""
    return np.asarray(np.round((days + _SERIAL_ORIGIN.toordinal()) * 24 * 60) / 60)


def hours_of_day(text: str, with_zone: bool = False) -> float | None:
    """Of a time of day. 24:00 is its end."""
    clock = _CLOCK.fullmatch(text.strip().lower())
    if not clock:
        return None
    hour = int(clock["hour"])
    minute = int(clock["minute"] or 0)
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    hours = hour + minute / 60 + float((clock["second"] or "0").replace(",", ".")) / 3600
    if minute >= 60 or hours > 24:
        return None
    if with_zone and clock["zone_sign"]:
        hours -= float(f"{clock['zone_sign']}1") * (int(clock["zone_hours"]) + int(clock["zone_minutes"] or 0) / 60)
    return hours


def hours_of_moments(texts: Sequence[str]) -> Array:
    """NaN for any that cannot be read. Of the day and the month, that one comes first which makes the record shortest.

    Zones count only as they differ from the first, so that a change to summer time leaves no gap.
    """
    readings = [
        np.array([_moment(text, order, with_zone=True) for text in texts], float)
        for order in (_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST)
    ]
    best = min(readings, key=lambda hours: (np.isnan(hours).sum(), np.abs(np.diff(hours[~np.isnan(hours)])).sum()))
    in_own_zone = [_moment(texts[0], order) for order in (_YEAR_FIRST, _DAY_FIRST, _MONTH_FIRST)]
    first = next(own for own, hours in zip(in_own_zone, readings, strict=True) if hours is best)
    return best if first is None else np.asarray(best + (first - best[0]))


def _moment(text: str, order: _Order, with_zone: bool = False) -> float | None:
    text = text.strip()
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = compact.groups("00")
        text = f"{year}-{month}-{day} {hour}:{minute}:{second}"
    parts = _DATE.match(text.lower())
    if not parts:
        return None
    year, month, day = (parts.groups()[place] for place in order)
    clock = text[parts.end() :]
    time_of_day = hours_of_day(clock, with_zone) if clock else 0.0
    if time_of_day is None or len(year) not in (2, 4):
        return None
    try:
        whole_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < _CENTURY_ENDS else 1900)
        month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return 24.0 * date(whole_year, month_number, int(day)).toordinal() + time_of_day
    except ValueError:
        return None
