"""A study's readings: those of its table that lie in the soil, and suit the layer that they lie in."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._properties import BOUNDS, PROPERTIES, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.site._ground import Ground, SectionGround
from slopedist.site._placing import Placement, place
from slopedist.site.tables._cells import Problem
from slopedist.site.tables._columns import Column
from slopedist.site.tables._rows import Reading, Row
from slopedist.site.tables._table import SiteTable, read_table
from slopedist.site.tables._units import study_unit
from slopedist.study._other_models import Infinite
from slopedist.study._section import Layer, Section, uncertain_values
from slopedist.study._study import Study
from slopedist.study._uncertainty import mean_at

_VOID_OVER_MEAN = 3  # A code such as 999 is void if this many times the layer's mean. In psf it may be real.
_HEAVIEST_BUOYANT = 1.4  # times the weight of water: no soil weighs more under water


class Measurements(NamedTuple):
    """One entry for each reading, as a store keeps them.

    A reading has either ``y`` or a ``depth`` under the ground, and NaN for the other. An infinite slope has no x.
    """

    row: Array
    x: Array
    y: Array
    depth: Array
    property: Array  # its place in PROPERTIES
    value: Array
    sounding: Array  # a number for each sounding or borehole


class Unusable(NamedTuple):
    row: int
    cause: str
    is_extreme: bool = False  # too high or too low to be given a value, so that leaving it out biases the rest


@dataclass
class SiteReadings:
    """The readings, and an account of what became of the rest of the table."""

    path: Path
    table: SiteTable
    measurements: Measurements = field(init=False)
    columns: list[Column] = field(default_factory=list)  # of each entry in measurements
    uses: dict[str, str] = field(default_factory=dict)  # by heading: what a column of positions was read as
    converted: set[str] = field(default_factory=set)  # headings of buoyant weights that were made total
    unusable: list[Unusable] = field(default_factory=list)
    not_random: list[int] = field(default_factory=list)  # rows of readings whose property is not a field there
    wrong_strength: list[int] = field(default_factory=list)  # rows whose only strength is not the layer's kind
    passed_over: dict[str, str] = field(default_factory=dict)  # by heading: why a column's readings were not wanted
    warnings: list[str] = field(default_factory=list)


class _Spot(NamedTuple):
    """Where one row lies. ``y`` and ``depth`` are as in Measurements."""

    x: float
    y: float
    depth: float
    sounding: str
    under_ground: float  # its depth, however it was given
    layer: int  # -1 if it is not in the soil
    cause: str  # why it is not


class _Kept(NamedTuple):
    row: int
    spot: _Spot
    property: int
    value: float


def study_measurements(study: Study, ground: Ground) -> SiteReadings:
    path = study._folder / str(study.fields.measurements)
    if not path.is_file():
        raise InputError(f"there is no file {path}", "fields.measurements", study._file)
    with located(file=str(path)):
        table = read_table(path, study.units, needs_x=isinstance(ground, SectionGround))
        site = SiteReadings(path, table, warnings=list(table.warnings))
        spots = _place_rows(site, study, ground)
        _Selection(site, study).take(spots)
    return site


def measurements_digest(study: Study, ground: Ground) -> str:
    """Changes with the readings, but not with their order or with how their table is written."""
    table = study_measurements(study, ground).measurements
    columns = [table.x, table.y, table.depth, table.property, table.value]
    if study.fields.sounding_error:
        columns.append(table.sounding)
    readings = np.column_stack(columns)
    readings[np.isnan(readings)] = np.nan  # NaN has many bit patterns
    return hashlib.sha256(readings[np.lexsort(readings.T)].tobytes()).hexdigest()[:16]


def is_field(layer: Layer, name: str) -> bool:
    """Whether a property varies at random within a layer, so that a reading can condition it."""
    return bool(layer.autocorrelation) and name in uncertain_values(layer)


def _place_rows(site: SiteReadings, study: Study, ground: Ground) -> list[tuple[Row, _Spot]]:
    """Rows under headers with the same kinds of column are placed together."""
    groups: dict[frozenset[str], list[Row]] = {}
    for row in site.table.rows:
        groups.setdefault(frozenset(row.coordinates), []).append(row)
    placed: list[tuple[Row, _Spot]] = []
    is_projected = False
    for rows in groups.values():
        placement = place(rows, study, ground)
        is_projected |= placement.is_projected
        site.warnings += placement.warnings
        for columns in {id(row.columns): row.columns for row in rows}.values():
            for role, use in placement.uses.items():
                site.uses |= {column.heading.text: use for column in columns.coordinates[role]}
        placed += zip(rows, _spots(rows, placement, ground), strict=True)
    if study.fields.section_line and not is_projected:
        site.warnings.append("fields.section_line is not used, since the table has no plan coordinates.")
    return sorted(placed, key=lambda pair: pair[0].number)


def _spots(rows: Sequence[Row], placement: Placement, ground: Ground) -> list[_Spot]:
    top = ground.level(placement.x)
    level = np.where(np.isnan(placement.y), top - placement.depth, placement.y)
    layers = ground.layer_at(placement.x, level)
    spots = []
    for i, row in enumerate(rows):
        point = {"x": placement.x[i], "y": placement.y[i], "depth": placement.depth[i]}
        cause = "" if layers[i] >= 0 else _why_outside(row, point, placement)
        spot = _Spot(
            **point, sounding=placement.soundings[i], under_ground=top[i] - level[i], layer=int(layers[i]), cause=cause
        )
        spots.append(spot)
    return spots


def _why_outside(row: Row, point: dict[str, float], placement: Placement) -> str:
    for role, use in placement.uses.items():
        cell = row.coordinates[role]
        if cell.problem == Problem.AMBIGUOUS:
            raise InputError(f"{role} {cell.cause}", f"row {row.number}")
        if cell.problem and use != "collar elevation":
            return f"{role} {cell.cause}"
    where = ", ".join(f"{axis} = {at:.10g}" for axis, at in point.items() if not np.isnan(at))
    return f"the point {where} is outside the soil"


def _sounding_numbers(spots: Sequence[_Spot]) -> Array:
    """Soundings are numbered along the section, so that renaming one does not change the samples."""
    leftmost: dict[str, float] = {}
    for spot in spots:
        x = 0.0 if np.isnan(spot.x) else spot.x
        leftmost[spot.sounding] = min(x, leftmost.get(spot.sounding, np.inf))
    in_order = sorted(leftmost, key=lambda name: (leftmost[name], name))
    numbers = {name: number for number, name in enumerate(in_order)}
    return np.array([numbers[spot.sounding] for spot in spots], int)


class _Selection:
    """Sorts each reading into those that are kept and those that are left."""

    def __init__(self, site: SiteReadings, study: Study) -> None:
        assert isinstance(study.model, Section | Infinite)
        self.site = site
        self.layers = study.model.layers
        self.water = study.model.water_unit_weight or 0.0
        self.weight_unit = study_unit("unit_weight", study.units).name
        self.roles = {reading.column.heading.role for row in site.table.rows for reading in row.readings}
        self.fields = {name for name in PROPERTIES for layer in self.layers if is_field(layer, name)}

    def take(self, placed: Sequence[tuple[Row, _Spot]]) -> None:
        kept: list[_Kept] = []
        for row, spot in placed:
            for reading in row.readings:
                name = "cohesion" if reading.column.heading.role == "su" else reading.column.heading.role
                if (value := self._value(row, spot, reading, name)) is not None:
                    kept.append(_Kept(row.number, spot, PROPERTY_NUMBERS[name], value))
                    self.site.columns.append(reading.column)
        self.site.measurements = Measurements(
            row=np.array([reading.row for reading in kept], int),
            x=np.array([reading.spot.x for reading in kept], float),
            y=np.array([reading.spot.y for reading in kept], float),
            depth=np.array([reading.spot.depth for reading in kept], float),
            property=np.array([reading.property for reading in kept], int),
            value=np.array([reading.value for reading in kept], float),
            sounding=_sounding_numbers([reading.spot for reading in kept]),
        )

    def _warn(self, warning: str) -> None:
        if warning not in self.site.warnings:
            self.site.warnings.append(warning)

    def _value(self, row: Row, spot: _Spot, reading: Reading, name: str) -> float | None:
        """The value to keep, or None if the reading is left."""
        heading = reading.column.heading
        layer = self.layers[spot.layer] if spot.layer >= 0 else None
        if layer and name == "cohesion" and not self._suits(layer, spot, row, reading):
            return None
        matters = is_field(layer, name) if layer else name in self.fields
        unusable = self._unusable(row, spot, reading, name, matters)
        if matters and unusable:
            self.site.unusable.append(unusable)
            return None
        if not matters:
            self.site.not_random.append(row.number)
            self.site.passed_over[heading.text] = f"{name} is not a random field where its readings lie"
            # These condition nothing. Those under a plain heading are kept, as they are part of a store's digest.
            return reading.cell.value if heading.is_plain and not unusable else None
        if layer and self._is_buoyant(layer, spot, reading):
            return self._total_weight(layer, spot, reading)
        return reading.cell.value

    def _unusable(self, row: Row, spot: _Spot, reading: Reading, name: str, matters: bool) -> Unusable | None:
        cell = reading.cell
        role = reading.column.heading.role
        if spot.layer < 0:
            return Unusable(row.number, spot.cause)
        if cell.problem == Problem.AMBIGUOUS and matters:
            raise InputError(f"{role} {cell.cause}", f"row {row.number}")
        if cell.problem:
            return Unusable(row.number, f"{role} {cell.cause}", is_extreme=cell.problem == Problem.CENSORED)
        if cell.void_code:
            is_far_too_high = matters and cell.value > _VOID_OVER_MEAN * _mean(self.layers[spot.layer], name, spot)
            if cell.value < 0 or is_far_too_high:
                return Unusable(row.number, f"{role} {cell.void_code} is a code for no reading")
        lowest, highest = BOUNDS[name]
        if not lowest <= cell.value <= highest:
            return Unusable(row.number, f"{role} cannot be {cell.value:g}", is_extreme=cell.value < lowest)
        return None

    def _suits(self, layer: Layer, spot: _Spot, row: Row, reading: Reading) -> bool:
        """A layer without friction takes su, and one with friction takes cohesion.

        Where the table has only the other kind, that is used with a warning.
        """
        heading = reading.column.heading
        wanted = "su" if layer.friction_angle == 0 else "cohesion"
        if heading.role == wanted or (wanted == "su" and not self._is_drained(row, reading)):
            return True
        if wanted in self.roles:
            if all(other.column.heading.role != wanted for other in row.readings):
                self.site.wrong_strength.append(row.number)
            kind = "no friction" if wanted == "su" else "friction"
            self.site.passed_over[heading.text] = f"a layer with {kind} takes {wanted}"
            return False
        if is_field(layer, "cohesion"):
            label = layer.name or f"layer {spot.layer}"
            if wanted == "su":
                self._warn(
                    f'"{heading.text}" looks like a drained cohesion, but is taken as the whole strength of {label}, '
                    "which has no friction. Give su for it."
                )
            else:
                self._warn(
                    f'"{heading.text}" is an undrained strength, but is taken as the cohesion of {label}, which also '
                    "has friction. That overstates its strength; give a drained cohesion, or make the layer undrained."
                )
        return True

    def _is_drained(self, row: Row, reading: Reading) -> bool:
        """Whether a "cohesion" is surely not another word for su."""
        if "effective" in reading.column.heading.qualifiers:
            return True
        if "su" in self.roles and any(column.heading.role == "su" for column in row.columns.measured):
            return True
        return any(other.column.heading.role == "friction_angle" and other.cell.value > 0 for other in row.readings)

    def _is_buoyant(self, layer: Layer, spot: _Spot, reading: Reading) -> bool:
        heading = reading.column.heading
        if "bulk or buoyant" in heading.qualifiers:
            is_light = reading.cell.value < _HEAVIEST_BUOYANT * self.water
            return is_light and reading.cell.value + self.water / 2 < _mean(layer, "unit_weight", spot)
        return heading.is_buoyant

    def _total_weight(self, layer: Layer, spot: _Spot, reading: Reading) -> float:
        """A buoyant weight plus that of water; unless the layer's own weight is buoyant, as under the sea."""
        text = reading.column.heading.text
        mean = _mean(layer, "unit_weight", spot)
        is_nearer_as_it_stands = mean < reading.cell.value + self.water / 2
        if mean < self.water or (mean < _HEAVIEST_BUOYANT * self.water and is_nearer_as_it_stands):
            self._warn(
                f'"{text}" is a buoyant weight. It is used as it stands where the layer\'s weight is buoyant too.'
            )
            return reading.cell.value
        self.site.converted.add(text)
        self._warn(
            f'"{text}" is a buoyant weight, and is converted to a total one by adding that of water, '
            f"{self.water:g} {self.weight_unit}."
        )
        return reading.cell.value + self.water


def _mean(layer: Layer, name: str, spot: _Spot) -> float:
    return float(mean_at(getattr(layer, name), np.array([max(spot.under_ground, 0.0)]))[0])
