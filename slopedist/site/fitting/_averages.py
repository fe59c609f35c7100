"""Readings, averaged down each sounding between levels that all soundings share."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

_MOST_POINTS = 12  # that stand for the readings of one average
_EDGE_SHIFT = 0.37  # of the readings' spacing, which keeps round levels off the edges between averages


class Averages(NamedTuple):
    """They are ordered by level. A vertical is a sounding, or the part of one that lies at one place in plan."""

    vertical: Array  # (average)
    level: Array  # (average)
    readings: Array  # (average): how many it holds
    columns: Array  # (average, column): the readings, and what they are regressed on
    distance: Array  # (vertical, vertical): in plan
    length: float  # that is averaged over; zero if the readings stand as they are
    points: Array  # the levels of a typical average's readings, about its own


class Trial(NamedTuple):
    """Parameters of the correlation, with an entry for each of several trials."""

    vertical_scale: Array
    horizontal_scale: Array
    nugget: Array  # the variance of one reading's own scatter, over the field's


class Weighed(NamedTuple):
    """With K the correlation of the averages, nugget included, and Y their columns."""

    log_determinant: Array  # (trial): of K
    products: Array  # (trial, column, column): Y' K**-1 Y


def typical_spacing(vertical: Array, level: Array) -> float:
    """The median step between neighbouring readings of a vertical; zero if there is none."""
    order = np.lexsort((level, vertical))
    steps = np.diff(level[order])[np.diff(vertical[order]) == 0]
    return float(np.median(steps[steps > 0])) if np.any(steps > 0) else 0.0


def as_they_are(vertical: Array, level: Array, columns: Array, distance: Array) -> Averages:
    order = np.argsort(level, kind="stable")
    return Averages(vertical[order], level[order], np.ones(len(order)), columns[order], distance, 0.0, np.zeros(1))


def averaged(readings: Averages, spacing: float, per_average: int) -> Averages:
    """From readings as they are, over so many times their spacing."""
    length = spacing * per_average
    step = np.floor((readings.level + _EDGE_SHIFT * spacing) / length).astype(np.int64)
    verticals = len(readings.distance)
    keys, number, count = np.unique(step * verticals + readings.vertical, return_inverse=True, return_counts=True)
    sums = np.column_stack([np.bincount(number, column) for column in readings.columns.T])
    point_count = min(per_average, _MOST_POINTS)
    return readings._replace(
        vertical=keys % verticals,
        level=(keys // verticals + 0.5) * length,
        readings=count,
        columns=sums / count[:, None],
        length=length,
        points=((np.arange(point_count) + 0.5) / point_count - 0.5) * length,
    )
