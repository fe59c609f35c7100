"""From placed soundings to readings of their layers' properties, with a count of all that is left."""

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slopedist._properties import BOUNDS
from slopedist._seams import Array
from slopedist.site import _cones
from slopedist.site._ground import Ground
from slopedist.site._sounding_places import PlacedSounding
from slopedist.site._stresses import pond_depth, stresses_at
from slopedist.site.formats._sounding import CONE
from slopedist.site.tables._units import study_unit
from slopedist.site.tables._vocabulary import QUANTITY
from slopedist.study._fields import cone_factor_of
from slopedist.study._layer import is_undrained
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._uncertainty import mean_at_datum

_HEAVIEST_SOIL = 35.0  # kN/m3; a greater unit weight has the wrong unit
_NEAR_COLLAR = 0.5  # m; a cone's readings down to here show whether it was zeroed under open water


class KeptRun(NamedTuple):
    """The readings of one property that are kept from one sounding."""

    placed: PlacedSounding
    property_name: str
    taken: Array  # their indices among the sounding's readings
    value: Array  # in the study's units


@dataclass
class SoundingSelection:
    """The readings that are kept, and counts of the others."""

    kept: list[KeptRun] = field(default_factory=list)
    other_soil: Counter[int] = field(default_factory=Counter)  # by layer: cone readings of another soil than it is
    own_soil: Counter[int] = field(default_factory=Counter)  # by layer: those of its own
    outside: int = 0  # the soil
    unclassified: int = 0  # cone readings in a gap of the sleeve friction
    beside_sand: int = 0  # cone readings in clay that a sand nearby has raised
    remoulded: int = 0
    not_wanted: int = 0  # of a property that is not a field there, or of the other kind of strength
    impossible: Counter[str] = field(default_factory=Counter)  # by sounding: values that no soil has
    without_sleeve: list[str] = field(default_factory=list)  # the names of cone tests with no sleeve friction at all
    under_water: list[str] = field(default_factory=list)  # those from which open water's pressure was taken off
    zeroed_at_bed: list[str] = field(default_factory=list)  # and those under open water from which it was not
    cone_friction: set[int] = field(default_factory=set)  # layers that got friction angles from cones
    tested_friction: set[int] = field(default_factory=set)  # layers that got none, since they have tests of their own


def select_from_soundings(
    soundings: Sequence[PlacedSounding], study: Study, ground: Ground, wanted: Sequence[Set[str]], tested: Set[int]
) -> SoundingSelection:
    """``wanted`` has the names of the properties whose readings each layer takes.

    ``tested`` has the layers whose friction angle is in a table of tests.
    """
    selector = _Selector(study, ground, wanted, tested)
    for placed in sorted(soundings, key=lambda placed: placed.sounding.kind == CONE):  # The cones go last.
        layer = ground.layer_at(np.full(len(placed.levels), placed.vertical.x), placed.levels)
        selector.selection.outside += int((layer < 0).sum())
        if placed.sounding.kind == CONE:
            selector.consider_cone(placed, layer)
        else:
            selector.consider_point_tests(placed, layer)
    return selector.selection


class _Selector:
    """Fills in a SoundingSelection. A layer without friction is a clay, and any other is taken for a sand."""

    def __init__(self, study: Study, ground: Ground, wanted: Sequence[Set[str]], tested: Set[int]) -> None:
        assert isinstance(study.model, Section | Infinite)
        self._model = study.model
        self._system = study.units
        self._ground = ground
        self._wanted = wanted
        self._tested = set(tested)
        self._cone_factor = mean_at_datum(cone_factor_of(study.fields))
        self._is_undrained = np.array([is_undrained(layer) for layer in study.model.layers])
        self._kpa = study_unit("stress", study.units).size  # in the study's unit of stress
        self.selection = SoundingSelection()

    def consider_cone(self, placed: PlacedSounding, layer: Array) -> None:
        index = np.flatnonzero(layer >= 0)
        if not len(index):
            return
        layer = layer[index]
        is_clay = self._takes("su", layer)
        is_wanted = is_clay | self._takes_cone_friction(layer)
        qt = placed.sounding.values["qt"][index]
        stresses = self._stresses(placed, index)
        is_kept = is_wanted & (qt > stresses.total)
        self.selection.not_wanted += int((~is_wanted).sum())
        self.selection.impossible[placed.sounding.name] += int((is_wanted & ~is_kept).sum())
        if np.any(placed.sounding.values["fs"] > 0):
            behaviour = _cones.behaviour_index(qt, placed.sounding.values["fs"][index], stresses)
            is_raised = _cones.is_raised_by_sand(placed.sounding.depth[index], qt, behaviour)
            is_kept = self._of_own_soil(is_kept, layer, behaviour, is_raised)
        elif is_kept.any():
            self.selection.without_sleeve.append(placed.sounding.name)

        self.selection.cone_friction.update(layer[is_kept & ~is_clay].tolist())
        su = _cones.undrained_strength(qt, stresses, self._cone_factor) / self._kpa
        friction_angle = _cones.friction_angle(qt, stresses)
        for name, values, own in (("cohesion", su, is_clay), ("friction_angle", friction_angle, ~is_clay)):
            # Single precision hides the round-off between machines from the digest of the readings.
            rounded = values[is_kept & own].astype(np.float32).astype(float)
            self._keep(KeptRun(placed, name, index[is_kept & own], rounded))

    def consider_point_tests(self, placed: PlacedSounding, layer: Array) -> None:
        for result, values in placed.sounding.values.items():
            is_in_soil = ~np.isnan(values) & (layer >= 0)
            if result not in QUANTITY:
                self.selection.remoulded += int(is_in_soil.sum())
                continue
            name = "cohesion" if result == "su" else result
            is_wanted = is_in_soil & self._takes(result, layer)
            highest = _HEAVIEST_SOIL if name == "unit_weight" else BOUNDS[name].highest
            is_possible = (values >= BOUNDS[name].lowest) & (values <= highest)
            self.selection.not_wanted += int((is_in_soil & ~is_wanted).sum())
            self.selection.impossible[placed.sounding.name] += int((is_wanted & ~is_possible).sum())
            index = np.flatnonzero(is_wanted & is_possible)
            if name == "friction_angle":
                self._tested.update(layer[index].tolist())
            converted = values[index] / study_unit(QUANTITY[result], self._system).size
            self._keep(KeptRun(placed, name, index, converted))

    def _takes_cone_friction(self, layer: Array) -> Array:
        """A cone's angle stands for the whole strength, so it must not be mixed with tests that share it with c'."""
        takes = self._takes("friction_angle", layer)
        own_tests = [number for number in self._tested if self._model.layers[number].cohesion != 0]
        has_own_tests = takes & np.isin(layer, own_tests)
        self.selection.tested_friction.update(layer[has_own_tests].tolist())
        return np.asarray(takes & ~has_own_tests)

    def _of_own_soil(self, is_usable: Array, layer: Array, behaviour: Array, is_raised: Array) -> Array:
        """Which of a cone's usable readings show the soil of their layer. The others are counted."""
        is_classified = is_usable & ~np.isnan(behaviour)
        is_own = is_classified & ((behaviour >= _cones.CLAY_FROM) == self._is_undrained[layer])
        self.selection.unclassified += int((is_usable & ~is_classified).sum())
        self.selection.other_soil.update(layer[is_classified & ~is_own].tolist())
        self.selection.own_soil.update(layer[is_own].tolist())
        self.selection.beside_sand += int((is_own & is_raised).sum())
        return np.asarray(is_own & ~is_raised)

    def _keep(self, run: KeptRun) -> None:
        if len(run.taken):
            self.selection.kept.append(run)

    def _takes(self, result: str, layer: Array) -> Array:
        """Whether the layer at each reading takes such a result: su if it has no friction, and else c' and phi'."""
        name = "cohesion" if result == "su" else result
        by_layer = np.array([name in names for names in self._wanted])
        if result != "unit_weight":
            by_layer &= self._is_undrained == (result == "su")
        return np.asarray((layer >= 0) & by_layer[layer])

    def _stresses(self, placed: PlacedSounding, index: Array) -> _cones.Stresses:
        """In kPa. A cone that reads less than the water over it was zeroed at the bed, and does not feel that water."""
        assert self._model.water_unit_weight
        pond = pond_depth(placed.vertical, self._ground)
        near_collar = placed.sounding.values["qt"][placed.sounding.depth < _NEAR_COLLAR]
        pressure = pond * self._model.water_unit_weight * self._kpa
        if pond and len(near_collar) and np.median(near_collar) < pressure:
            self.selection.zeroed_at_bed.append(placed.sounding.name)
            pond = 0.0
        elif pond:
            self.selection.under_water.append(placed.sounding.name)
        total, effective = stresses_at(placed.levels[index], placed.vertical, self._model, self._ground, pond)
        return _cones.Stresses(total * self._kpa, effective * self._kpa)
