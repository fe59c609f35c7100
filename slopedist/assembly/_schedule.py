"""From a model's rain and water levels to what happens in time, and the times at which FS is found."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.assembly._built import Setup, remember
from slopedist.seepage._transient import Schedule
from slopedist.study._flow_rules import has_storm
from slopedist.study._other_models import Infinite
from slopedist.study._rain import USUAL_TIMES
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain

RAIN_UNIT = {"si": 1e-3, "us": 1 / 12}
"""A millimetre or an inch, in the study's unit of length."""

_MILLIMETRE = {"si": 1e-3, "us": 1 / 304.8}
_MISPLACED_WATER = 0.3  # mm: what one step in time may misplace
_RAIN_TOLERANCE = 0.25  # mm: readings are joined into steady spans while their running total is kept to this
_MOST_EXACT_READINGS = 200
_MOST_FURTHER_TIMES = 24  # at the ends of bursts, and where levels turn
_SAME_TIME = 1e-6  # of the duration


class Storm(NamedTuple):
    times: Array  # (reading + 1), in hours from the start
    total: Array  # the rain up to each, in mm or inches
    notes: list[str]


def storm_of(study: Study, setup: Setup) -> Storm:
    """It is kept in the setup, so that workers need no file."""
    model = study.model
    assert isinstance(model, Section | Infinite)
    rain = model.rain
    if rain is None or not has_storm(model):
        return Storm(np.zeros(1), np.zeros(1), [])
    notes = []

    def read() -> dict[str, Array]:
        if isinstance(rain.depths, tuple):
            times = (rain.interval or 1.0) * np.arange(len(rain.depths) + 1)
            return {"times": times, "total": np.cumsum([0, *rain.depths], dtype=float)}
        from slopedist.site._rain import gauge_record

        record = gauge_record(study)
        notes.extend(record.warnings)
        return {"times": record.times, "total": record.total}

    kept = remember(setup, "rain", read)
    return Storm(kept["times"], kept["total"], notes)


def schedule_of(study: Study, storm: Storm, levels: Sequence[Array], width: float) -> Schedule:
    """``levels`` has the points ``(point, hours or level)`` of each, and ``width`` is that of the ground."""
    model = study.model
    assert isinstance(model, Section | Infinite)
    duration = model.duration or max([storm.times[-1], *(level[-1, 0] for level in levels)])
    if not duration:
        raise InputError("this key is required, since nothing says how long the flow lasts", "model.duration")
    factor = 1.0 if model.rain is None or isinstance(model.rain.factor, Uncertain) else model.rain.factor
    times, total = _joined(
        storm.times, storm.total * RAIN_UNIT[study.units], _RAIN_TOLERANCE * _MILLIMETRE[study.units]
    )

    even = np.linspace(0, duration, (model.times or USUAL_TIMES) + 1)
    turns = np.concatenate([_ends_of_bursts(times, total), *(_turns(level) for level in levels)])
    recorded = _with_further(even, turns, most=_MOST_FURTHER_TIMES)
    knots = _with_further(recorded, np.concatenate([times, *(level[:, 0] for level in levels)]))
    intensity = np.append(np.diff(total) / np.diff(times), 0)
    return Schedule(
        knots=knots,
        rain=factor * intensity[np.searchsorted(times, (knots[1:] + knots[:-1]) / 2) - 1],
        levels=np.reshape([np.interp(knots, *level.T) for level in levels], (len(levels), len(knots))).T.copy(),
        record=np.where(np.isin(knots, recorded), np.searchsorted(recorded, knots), -1),
        tolerance=_MISPLACED_WATER * _MILLIMETRE[study.units] * width,
    )


def _joined(times: Array, total: Array, tolerance: float) -> tuple[Array, Array]:
    """A long record with fewer readings. Each would otherwise take a step of its own."""
    if len(times) <= _MOST_EXACT_READINGS:
        return times, total
    # With time stretched so far, a distance from the line is one in depth alone.
    stretch = 1e3 * (total[-1] + tolerance) / np.diff(times).min()
    line = shapely.simplify(
        shapely.LineString(np.column_stack([times * stretch, total])), tolerance, preserve_topology=False
    )
    kept = np.searchsorted(times * stretch, shapely.get_coordinates(line)[:, 0])
    return times[kept], total[kept]


def _ends_of_bursts(times: Array, total: Array) -> Array:
    """The times after which the rain slackens, by the greatest fall first."""
    slackening = -np.diff(np.append(np.diff(total) / np.diff(times), 0))
    order = np.argsort(-slackening, kind="stable")
    return np.asarray(times[1:][order[slackening[order] > 0]])


def _turns(level: Array) -> Array:
    """The times at which a level changes its pace, by the greatest change first."""
    pace = np.concatenate([[0], np.diff(level[:, 1]) / np.diff(level[:, 0]), [0]])
    return np.asarray(level[np.argsort(-np.abs(np.diff(pace)), kind="stable")[:_MOST_FURTHER_TIMES], 0])


def _with_further(times: Array, further: Array, most: int | None = None) -> Array:
    """Times in order, with the first of some others that lie between them."""
    slack = _SAME_TIME * times[-1]
    after = np.clip(np.searchsorted(times, further), 1, len(times) - 1)
    is_new = (further > times[after - 1] + slack) & (further < times[after] - slack)
    added = np.sort(further[is_new][:most])
    return np.union1d(times, added[np.diff(added, prepend=0) > slack])


def with_fewer_records(schedule: Schedule, kept: Array) -> Schedule:
    """With only these of its records, which must begin with the first. It ends at the last of them."""
    is_kept = np.isin(schedule.record, kept)
    count = np.flatnonzero(is_kept)[-1] + 1
    is_needed = is_kept[:count].copy()
    is_needed[1:-1] |= np.diff(schedule.rain[: count - 1]) != 0
    pace = np.diff(schedule.levels[:count], axis=0) / np.diff(schedule.knots[:count])[:, None]
    is_needed[1:-1] |= ~np.isclose(pace[1:], pace[:-1]).all(axis=1)
    knots = np.flatnonzero(is_needed)
    return schedule._replace(
        knots=schedule.knots[knots],
        rain=schedule.rain[knots[:-1]],
        levels=schedule.levels[knots],
        record=np.where(is_kept[knots], np.cumsum(is_kept[knots]) - 1, -1),
    )
