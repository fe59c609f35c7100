"""Which of a table's readings are kept: those that can be used, and suit the layer that they lie in."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._properties import BOUNDS
from slopedist.site._placing import PlacedRow
from slopedist.site._readings import Unusable
from slopedist.site.tables._cells import Problem
from slopedist.site.tables._columns import Column
from slopedist.site.tables._rows import Reading, Row
from slopedist.site.tables._units import study_unit
from slopedist.study._layer import is_undrained, layer_label, properties_of
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import mean_at

_VOID_OVER_MEAN = 3  # a code such as 999 is void if over this many times the layer's mean; in psf it may be real
_HEAVIEST_BUOYANT = 1.4  # times the weight of water; no soil weighs more under water


class KeptReading(NamedTuple):
    """A reading that goes into the study's measurements."""

    placed: PlacedRow
    column: Column
    property_name: str  # a key of PROPERTIES
    value: float


@dataclass
class Selection:
    """The readings that are kept, and an account of the others."""

    kept: list[KeptReading] = field(default_factory=list)
    unusable: list[Unusable] = field(default_factory=list)
    not_random: list[int] = field(default_factory=list)  # rows of readings whose property is not a field there
    wrong_strength: list[int] = field(default_factory=list)  # rows whose only strength is not the layer's kind
    passed_over: dict[str, str] = field(default_factory=dict)  # by heading: why a column's readings were not wanted
    made_total: set[str] = field(default_factory=set)  # headings of buoyant weights to which water was added
    warnings: list[str] = field(default_factory=list)


def select_readings(rows: Sequence[PlacedRow], study: Study, wanted: Sequence[Set[str]]) -> Selection:
    """Sort the readings of these rows into those that are kept and those that are left.

    ``wanted`` has the names of the properties whose readings each layer takes.
    """
    selector = _Selector(rows, study, wanted)
    for placed in rows:
        for reading in placed.row.readings:
            selector.consider(placed, reading)
    return selector.selection


class _Selector:
    """Fills in a Selection, one reading at a time."""

    def __init__(self, rows: Sequence[PlacedRow], study: Study, wanted: Sequence[Set[str]]) -> None:
        assert isinstance(study.model, Section | Infinite)
        self.layers = study.model.layers
        self.water_weight = study.model.water_unit_weight or 0.0
        self.weight_unit = study_unit("unit_weight", study.units).name
        self.roles_in_table = {reading.column.role for placed in rows for reading in placed.row.readings}
        self.fields_by_layer = wanted
        self.selection = Selection()

    def consider(self, placed: PlacedRow, reading: Reading) -> None:
        name = _property_name(reading)
        is_in_soil = placed.layer >= 0
        if is_in_soil and name == "cohesion" and not self._takes_strength(placed, reading):
            return
        if not self._is_random(name, placed):
            self._pass_over(placed, reading)
            return
        if is_in_soil and reading.cell.problem == Problem.AMBIGUOUS:
            raise InputError(f"{reading.column.role} {reading.cell.cause}", f"row {placed.row.number}")

        if unusable := self._unusable(placed, reading):
            self.selection.unusable.append(unusable)
        elif self._is_buoyant(placed, reading):
            self._keep(placed, reading, self._weight_for_layer(placed, reading))
        else:
            self._keep(placed, reading, reading.cell.value)

    def _is_random(self, name: str, placed: PlacedRow) -> bool:
        """Whether a property is a random field where a row lies; or in any layer, if it lies outside the soil."""
        if placed.layer < 0:
            return any(name in fields for fields in self.fields_by_layer)
        return name in self.fields_by_layer[placed.layer]

    def _keep(self, placed: PlacedRow, reading: Reading, value: float) -> None:
        self.selection.kept.append(KeptReading(placed, reading.column, _property_name(reading), value))

    def _pass_over(self, placed: PlacedRow, reading: Reading) -> None:
        """Such a reading conditions nothing. Under a plain heading it is still kept, as part of a store's digest."""
        heading = reading.column.heading
        reason = f"{_property_name(reading)} is not a random field where its readings lie"
        self.selection.not_random.append(placed.row.number)
        self.selection.passed_over[heading.text] = reason
        if heading.is_plain and not self._unusable(placed, reading):
            self._keep(placed, reading, reading.cell.value)

    def _warn(self, warning: str) -> None:
        if warning not in self.selection.warnings:
            self.selection.warnings.append(warning)

    def _mean(self, name: str, placed: PlacedRow) -> float:
        """The mean that the study gives a property where a row lies."""
        value = properties_of(self.layers[placed.layer]).get(name, 0.0)
        depth = max(placed.under_ground, 0.0)
        return float(mean_at(value, np.array([depth]))[0])

    # Readings that cannot be used

    def _unusable(self, placed: PlacedRow, reading: Reading) -> Unusable | None:
        """Why a reading cannot be used, or None if it can."""
        number = placed.row.number
        role = reading.column.role
        cell = reading.cell
        if placed.layer < 0:
            return Unusable(number, placed.why_outside)
        if cell.problem:
            return Unusable(number, f"{role} {cell.cause}", is_extreme=cell.problem == Problem.CENSORED)
        if cell.void_code and self._is_implausible(placed, reading):
            return Unusable(number, f"{role} {cell.void_code} is a code for no reading")
        lowest, highest = BOUNDS[_property_name(reading)]
        if not lowest <= cell.value <= highest:
            return Unusable(number, f"{role} cannot be {cell.value:g}", is_extreme=cell.value < lowest)
        return None

    def _is_implausible(self, placed: PlacedRow, reading: Reading) -> bool:
        """Whether a value is negative, or far over the mean of its random field."""
        name = _property_name(reading)
        if reading.cell.value < 0:
            return True
        return self._is_random(name, placed) and reading.cell.value > _VOID_OVER_MEAN * self._mean(name, placed)

    # su against cohesion

    def _takes_strength(self, placed: PlacedRow, reading: Reading) -> bool:
        """A layer without friction takes su, and one with friction takes cohesion. A reading that is left is noted.

        Where the table has only the other kind, that is used with a warning.
        """
        takes_su = is_undrained(self.layers[placed.layer])
        wanted = "su" if takes_su else "cohesion"
        if reading.column.role == wanted:
            return True
        if takes_su and not self._is_drained(placed.row, reading):
            return True
        if wanted not in self.roles_in_table:
            if self._is_random("cohesion", placed):
                self._warn_of_other_strength(placed, reading)
            return True

        if all(other.column.role != wanted for other in placed.row.readings):
            self.selection.wrong_strength.append(placed.row.number)
        friction = "no friction" if takes_su else "friction"
        self.selection.passed_over[reading.column.heading.text] = f"a layer with {friction} takes {wanted}"
        return False

    def _is_drained(self, row: Row, reading: Reading) -> bool:
        """Whether a "cohesion" is surely not another word for su."""
        if "effective" in reading.column.heading.qualifiers:
            return True
        if "su" in self.roles_in_table and any(column.role == "su" for column in row.columns.measured):
            return True
        return any(other.column.role == "friction_angle" and other.cell.value > 0 for other in row.readings)

    def _warn_of_other_strength(self, placed: PlacedRow, reading: Reading) -> None:
        heading = reading.column.heading.text
        label = layer_label(self.layers[placed.layer], placed.layer)
        if reading.column.role == "cohesion":
            self._warn(
                f'"{heading}" looks like a drained cohesion, but is taken as the whole strength of {label}, '
                "which has no friction. Give su for it."
            )
        else:
            self._warn(
                f'"{heading}" is an undrained strength, but is taken as the cohesion of {label}, which also '
                "has friction. That overstates its strength; give a drained cohesion, or make the layer undrained."
            )

    # Buoyant against total weights

    def _is_buoyant(self, placed: PlacedRow, reading: Reading) -> bool:
        """A heading such as "gamma_b" may be bulk or buoyant, so its value decides."""
        heading = reading.column.heading
        if "bulk or buoyant" not in heading.qualifiers:
            return heading.is_buoyant
        is_light = reading.cell.value < _HEAVIEST_BUOYANT * self.water_weight
        return is_light and self._halfway_to_total(reading) < self._mean("unit_weight", placed)

    def _weight_for_layer(self, placed: PlacedRow, reading: Reading) -> float:
        """A buoyant weight plus that of water; unless the layer's own weight is buoyant, as under the sea."""
        heading = reading.column.heading.text
        mean = self._mean("unit_weight", placed)
        may_be_buoyant = mean < _HEAVIEST_BUOYANT * self.water_weight
        is_nearer_without_water = mean < self._halfway_to_total(reading)
        if mean < self.water_weight or (may_be_buoyant and is_nearer_without_water):
            self._warn(
                f'"{heading}" is a buoyant weight. It is used as it stands where the layer\'s weight is buoyant too.'
            )
            return reading.cell.value
        self.selection.made_total.add(heading)
        self._warn(
            f'"{heading}" is a buoyant weight, and is converted to a total one by adding that of water, '
            f"{self.water_weight:g} {self.weight_unit}."
        )
        return reading.cell.value + self.water_weight

    def _halfway_to_total(self, reading: Reading) -> float:
        """The weight halfway between a reading as it stands and with water added. A mean over it is nearer the sum."""
        return reading.cell.value + self.water_weight / 2


def _property_name(reading: Reading) -> str:
    """The property of a layer that a reading measures."""
    return "cohesion" if reading.column.role == "su" else reading.column.role
