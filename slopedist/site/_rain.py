"""A study's storm, from the file of a rain gauge."""

import hashlib
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.site.gauges._record import Record, read_record
from slopedist.site.gauges._times import hours_of_moment
from slopedist.site.tables._spreadsheet import read_site_bytes
from slopedist.study._other_models import Infinite
from slopedist.study._rain import Rain
from slopedist.study._section import Section
from slopedist.study._study import Study

_MILLIMETRES = {"mm": 1.0, "in": 25.4}
_DIGEST_LENGTH = 16
_DIGEST_DECIMALS = 6


class GaugeRecord(NamedTuple):
    times: Array  # (reading + 1): in hours from the start
    total: Array  # the rain up to each, in the study's unit
    warnings: list[str]


def gauge_record(study: Study) -> GaugeRecord:
    """The part of the file between the rain's ``start`` and ``end``."""
    assert isinstance(study.model, Section | Infinite)
    rain = study.model.rain
    assert rain and isinstance(rain.depths, str)
    path = study._folder / rain.depths
    if not path.is_file():
        raise InputError(f"there is no file {path}", "model.rain", study._file)
    unit = UNITS[study.units]["rain"]
    with located(file=str(path)):
        record = read_record(read_site_bytes(path), usual_unit=_MILLIMETRES[unit])
    with located("model.rain", file=study._file):
        start, end = _window(record, rain)

    is_used = (record.ends > start) & (record.starts < end)
    with located(file=str(path)):
        for row, problem in zip(record.rows[is_used], record.problems[is_used], strict=True):
            if problem:
                raise InputError(
                    f"{problem}. It is not taken as dry: correct it, or leave it out by model.rain.start or end",
                    f"row {row}",
                )
    edges = np.column_stack([record.starts, record.ends])[is_used].ravel()
    totals = np.repeat(np.cumsum([0, *record.depths[is_used]]), 2)[1:-1]
    times = np.unique(np.clip([start, *edges, end], start, end))
    total = np.interp(times, edges, totals) if len(edges) else np.zeros(len(times))
    warnings = [*record.warnings, *_gap_warnings(record, is_used)]
    if not record.has_unit:
        warnings.append(f"Its rain has no unit, and is read in {unit}.")
    return GaugeRecord(
        times - start, (total - total[0]) / _MILLIMETRES[unit], [f"{path.name}: {text}" for text in warnings]
    )


def gauge_digest(study: Study) -> str:
    """It changes with the storm, but not with how that is written."""
    record = gauge_record(study)
    return hashlib.sha256(np.round(record[:2], _DIGEST_DECIMALS).tobytes()).hexdigest()[:_DIGEST_LENGTH]


def _window(record: Record, rain: Rain) -> tuple[float, float]:
    """Its start and its end, in the record's hours."""
    ends = {"start": record.starts[0], "end": record.ends[-1]}
    for key in ends:
        if (given := getattr(rain, key)) is None:
            continue
        if not record.has_dates:
            raise InputError("needs a file with dates", key)
        hours = hours_of_moment(given)
        if hours is None:
            raise InputError(f"must be a time such as 2024-11-03 06:00, not {given!r}", key)
        if not record.starts[0] <= hours <= record.ends[-1]:
            raise InputError("lies outside the times of the file", key)
        ends[key] = hours
    if ends["end"] <= ends["start"]:
        raise InputError("must be after the start", "end")
    return float(ends["start"]), float(ends["end"])


def _gap_warnings(record: Record, is_used: Array) -> list[str]:
    gaps = record.starts[is_used][1:] - record.ends[is_used][:-1]
    if not (gaps > 0).any():
        return []
    row = record.rows[is_used][1:][gaps.argmax()]
    return [f"{gaps.sum():,.4g} hours have no row, and are taken as dry. The longest gap ends at row {row}."]
