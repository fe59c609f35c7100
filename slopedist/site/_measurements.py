"""A study's readings: those of its table that lie in the soil, and suit the layer that they lie in."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._properties import PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.site._ground import Ground, SectionGround
from slopedist.site._placing import PlacedRow, Placement, place
from slopedist.site._selection import KeptReading, Selection, select_readings
from slopedist.site.tables._table import SiteTable, read_table
from slopedist.study._study import Study

_DIGEST_LENGTH = 16  # hexadecimal digits; stores hold the digest, so this cannot change


class Measurements(NamedTuple):
    """One entry for each reading, in the study's units, as a store keeps them.

    A reading has either ``y`` or ``depth``, and NaN for the other.
    """

    row: Array  # its number in the file
    x: Array  # NaN in an infinite slope
    y: Array  # its level
    depth: Array  # under the ground
    property: Array  # its place in PROPERTIES
    value: Array
    sounding: Array  # a number for each sounding or borehole


class SiteReadings(NamedTuple):
    """A study's readings, and the steps that led to them from the table."""

    path: Path
    table: SiteTable
    placement: Placement
    selection: Selection
    measurements: Measurements  # the readings that the selection keeps, in its order


def study_measurements(study: Study, ground: Ground) -> SiteReadings:
    """Read a study's table of measurements, place its rows in the ground, and select the readings to keep."""
    path = study._folder / str(study.fields.measurements)
    if not path.is_file():
        raise InputError(f"there is no file {path}", "fields.measurements", study._file)
    with located(file=str(path)):
        table = read_table(path, study.units, needs_x=isinstance(ground, SectionGround))
        placement = place(table.rows, study, ground)
        selection = select_readings(placement.rows, study)
    return SiteReadings(path, table, placement, selection, _as_arrays(selection.kept))


def measurements_digest(study: Study, ground: Ground) -> str:
    """A digest that changes with the readings, but not with their order or with how their table is written."""
    measurements = study_measurements(study, ground).measurements
    columns = [measurements.x, measurements.y, measurements.depth, measurements.property, measurements.value]
    if study.fields.sounding_error:
        columns.append(measurements.sounding)
    readings = np.column_stack(columns)
    readings[np.isnan(readings)] = np.nan  # NaN has many bit patterns
    in_order = readings[np.lexsort(readings.T)]
    return hashlib.sha256(in_order.tobytes()).hexdigest()[:_DIGEST_LENGTH]


def _as_arrays(kept: Sequence[KeptReading]) -> Measurements:
    rows = [reading.placed for reading in kept]
    return Measurements(
        row=np.array([placed.row.number for placed in rows], int),
        x=np.array([placed.x for placed in rows], float),
        y=np.array([placed.y for placed in rows], float),
        depth=np.array([placed.depth for placed in rows], float),
        property=np.array([PROPERTY_NUMBERS[reading.property_name] for reading in kept], int),
        value=np.array([reading.value for reading in kept], float),
        sounding=_sounding_numbers(rows),
    )


def _sounding_numbers(rows: Sequence[PlacedRow]) -> Array:
    """Soundings are numbered along the section, so that renaming one does not change the samples."""
    leftmost: dict[str, float] = {}
    for placed in rows:
        x = 0.0 if np.isnan(placed.x) else placed.x
        leftmost[placed.sounding] = min(x, leftmost.get(placed.sounding, np.inf))
    in_order = sorted(leftmost, key=lambda name: (leftmost[name], name))
    numbers = {name: number for number, name in enumerate(in_order)}
    return np.array([numbers[placed.sounding] for placed in rows], int)
