"""From a gauge's file to the rain in each of its intervals.

A row's time is the end of its interval, and a date without a time of day stands for that whole day. Where the time
since the start begins at 0 with rain, it is the start of each interval.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site.gauges._headings import Kind, RainColumn, TimeColumns, columns_of, is_units_row
from slopedist.site.gauges._times import has_date, hours_of_day, hours_of_moments, hours_of_serial_dates, is_serial_date
from slopedist.site.tables._cells import Cell, evident_decimal_marks, is_blank, read_cell, starts_like_a_number
from slopedist.site.tables._spreadsheet import LONGEST_PREAMBLE, Line, Sheet, sheets, shifted_cells
from slopedist.site.tables._units import Unit
from slopedist.study._rain import MOST_RAIN_READINGS

_AS_WRITTEN = Unit("", "1", 1)
_TRACES = {"t", "tr", "trace"}  # of rain, too little to measure
_SUMS = re.compile(r"tota|sum|som|gesamt|max|min|mean|av|mittel|moyenne")  # that begin a row which is no reading
_HEAVIEST_RAIN = 400.0  # mm in an hour, and times the root of any other duration: over the world's records
_TIME_DECIMALS = 7  # of an hour
_FEWEST_TO_LOOK_CUMULATIVE = 8  # rows

# A record is regular if so many of its times are a whole number of its shortest usual step apart, and so many just one.
_ON_STEPS = 0.9
_ONE_STEP = 0.25


class Record(NamedTuple):
    """The arrays have a value for each reading, in the order of time."""

    starts: Array  # in hours
    ends: Array
    depths: Array  # mm
    rows: Array  # of the file
    problems: Array  # why the rain cannot be used; an empty text if it can
    has_dates: bool
    has_unit: bool
    warnings: list[str]


class _Table(NamedTuple):
    sheet: Sheet
    header: Line
    lines: list[Line]
    times: TimeColumns
    rain: RainColumn


def read_record(data: bytes, usual_unit: float) -> Record:
    """``usual_unit`` is the millimetres in the unit of a column that names none."""
    table = _find_table(data)
    marks = _decimal_marks(table)
    hours, has_dates = _hours(table, marks)
    cells = [_rain_cell(line, table.rain.place, marks) for line in table.lines]
    order = np.arange(len(hours))[:: -1 if hours[-1] < hours[0] else 1]
    hours = hours[order].round(_TIME_DECIMALS)
    rows = np.array([line.number for line in table.lines])[order]
    values = np.array([cell.value for cell in cells])[order] * (table.rain.millimetres or usual_unit)
    problems = np.array([_problem_of(cell) for cell in cells], object)[order]
    for row in rows[1:][np.diff(hours) <= 0][:1]:
        raise InputError(
            "its time is not after that of the row before; a clock that was put back needs its zone", f"row {row}"
        )

    starts, ends = _intervals(hours, table.rain.kind, has_dates, begins_wet=bool(values[0] > 0))
    depths = values
    warnings: list[str] = []
    if table.rain.kind == Kind.RATE:
        depths = values * (ends - starts) / table.rain.hours
    elif table.rain.kind == Kind.TOTAL:
        depths, problems, warnings = _from_totals(values, problems, rows)
    elif len(values) >= _FEWEST_TO_LOOK_CUMULATIVE and (np.diff(values) >= 0).all() and len(set(values)) > 2:
        warnings = ['Its rain never falls from one row to the next. If that is a running total, call it "cumulative".']
    for i in np.flatnonzero(depths > _HEAVIEST_RAIN * np.sqrt(ends - starts)):
        problems[i] = (
            problems[i] or f"{depths[i]:,.4g} mm in {ends[i] - starts[i]:.3g} hours is more rain than has ever fallen"
        )
    own = slice(int(ends[0] == starts[0]), None)
    return Record(
        starts[own],
        ends[own],
        depths[own],
        rows[own],
        problems[own],
        has_dates,
        table.rain.millimetres is not None,
        warnings,
    )


def _find_table(data: bytes) -> _Table:
    for sheet in sheets(data):
        for number, header in enumerate(sheet.lines[:LONGEST_PREAMBLE]):
            under = [line for line in sheet.lines[number + 1 : number + 2] if is_units_row(line)]
            if not (columns := columns_of(header, under[0] if under else None)):
                continue
            lines = _readings(sheet.lines[number + 1 + len(under) :], *columns)
            if not lines:
                continue
            if not 2 <= len(lines) <= MOST_RAIN_READINGS:
                raise InputError(f"needs 2 to {MOST_RAIN_READINGS:,} readings, not {len(lines):,}")
            for line in lines:
                if sheet.may_be_shifted(line, len(header.cells)):
                    raise shifted_cells(line, len(header.cells))
            return _Table(sheet, header, lines, *columns)
    raise InputError('no header row with readings under it names a time and the rain, as "time" and "rain (mm)" do')


def _readings(lines: Sequence[Line], times: TimeColumns, rain: RainColumn) -> list[Line]:
    """Without blank lines and comments, and any notes or sums before the first reading or after the last."""

    def is_reading(line: Line) -> bool:
        time = line.cell(times.places[0])
        has_rain = starts_like_a_number(line.cell(rain.place)) and not _SUMS.match(str(time).lower())
        return has_rain or starts_like_a_number(time) or has_date(str(time))

    lines = [line for line in lines if not all(map(is_blank, line.cells)) and not str(line.cell(0)).startswith("#")]
    readings = [i for i, line in enumerate(lines) if is_reading(line)]
    return lines[readings[0] : readings[-1] + 1] if readings else []


def _decimal_marks(table: _Table) -> set[str]:
    """Rain has no thousands, so a lone mark is a decimal one."""
    contents = {line.cell(table.rain.place) for line in table.lines}
    has_commas = any("," in str(content) for content in contents)
    return evident_decimal_marks(filter(starts_like_a_number, contents)) or {"," if has_commas else "."}


def _number(content: str | float, marks: set[str]) -> Cell:
    return read_cell(content, "rain", marks, unit=_AS_WRITTEN, wanted=_AS_WRITTEN)


def _rain_cell(line: Line, place: int, marks: set[str]) -> Cell:
    content = line.cell(place)
    return Cell(0.0) if str(content).lower() in _TRACES else _number(content, marks)


def _problem_of(cell: Cell) -> str:
    if cell.problem:
        return f"the rain {cell.cause}"
    if cell.value < 0 or cell.void_code:
        return f"the rain is {cell.value:g}, which stands for no reading"
    return ""


def _hours(table: _Table, marks: set[str]) -> tuple[Array, bool]:
    """Of each row, and whether they are dates."""
    parts = [[str(line.cell(place)) for place in table.times.places] for line in table.lines]
    if table.times.is_calendar:
        texts = [f"{'-'.join(own[:3])} {':'.join(part.zfill(2) for part in own[3:])}" for own in parts]
    elif len(table.times.places) == 2:  # A workbook gives a date the time 00:00:00.
        texts = [f"{day.removesuffix(' 00:00:00')} {time}" for day, time in parts]
    else:
        texts = [own[0] for own in parts]
    if len(table.times.places) == 2 and not has_date(texts[0]):
        texts = [own[has_date(parts[0][1])] for own in parts]  # The other column only repeats a part of it.

    has_dates = has_date(texts[0])
    if table.times.hours is None and is_serial_date(_number(texts[0], marks).value):
        has_dates = True
        hours = hours_of_serial_dates(np.array([_number(text, marks).value for text in texts]))
    elif has_dates:
        hours = hours_of_moments(texts)
    elif ":" in texts[0]:
        hours = np.array([hours_of_day(text) for text in texts], float)
        hours += 24 * np.cumsum(np.diff(hours, prepend=hours[0]) < -12)  # past midnight
    elif table.times.hours is None:
        raise InputError(
            'the time has neither dates nor a unit; write it as in "time (h)"', f"row {table.header.number}"
        )
    else:
        hours = table.times.hours * np.array([_number(text, marks).value for text in texts])
    for i in np.flatnonzero(np.isnan(hours))[:1]:
        raise InputError(f'"{texts[i]:.40}" is not a time', f"row {table.lines[i].number}")
    return hours, has_dates


def _intervals(hours: Array, kind: Kind, has_dates: bool, begins_wet: bool) -> tuple[Array, Array]:
    """The start and the end of each row's. In a regular record a gap is dry, since loggers leave dry rows out."""
    steps = np.diff(hours)
    usual = np.quantile(steps, _ONE_STEP, method="lower")
    if kind == Kind.TOTAL:
        return np.append(hours[0], hours[:-1]), hours
    if has_dates and not (hours % 24).any():
        return hours, hours + 24
    if not has_dates and hours[0] == 0 and begins_wet:
        return hours, np.append(hours[1:], hours[-1] + steps[-1])

    first_start = 0.0 if not has_dates and hours[0] <= usual else hours[0] - usual
    starts = np.append(first_start, hours[:-1])
    multiples = steps / usual
    is_regular = has_dates and np.mean(np.abs(multiples - multiples.round()) < 0.01) >= _ON_STEPS
    is_after_gap = is_regular & (hours - starts > 1.5 * usual)
    return np.where(is_after_gap, hours - usual, starts), hours


def _from_totals(totals: Array, problems: Array, rows: Array) -> tuple[Array, Array, list[str]]:
    """The depths, their problems, and any warning. A total that falls has been reset to nothing."""
    depths = np.diff(totals, prepend=totals[0])
    is_reset = depths < 0
    problems = np.where(problems != "", problems, np.append("", problems[:-1]))
    warnings = [
        f"Its running total falls at row {row}, and is taken to start again from 0." for row in rows[is_reset][:1]
    ]
    return np.where(is_reset, totals, depths), problems, warnings
