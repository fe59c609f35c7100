"""From a tile's properties and actions to the rest of its Conditions, once its plain soil has been filled in."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from slopedist._properties import UNDRAINED_KEYS
from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.models._actions import Source, lanes_of
from slopedist.models._soil import Soil
from slopedist.models._water import EARLIER_HEADS, EARLIER_POND_RISE, HEADS, POND_RISE
from slopedist.stability._conditions import FIRST_PARAMETER, KH_CHANGE, KV_CHANGE, WATER_RISE, Conditions
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.strength._drawdown import undrained_parameters
from slopedist.stability.strength._kinds import CURVED, PARAMETERS_OF, SHANSEP
from slopedist.stability.supports._bond import VALUE_ROWS, SupportBond, SupportSizes


class Sources(NamedTuple):
    """Where each of a section's values comes from."""

    kh: Source
    kv: Source
    water_table_shift: Source
    ru: Sequence[Source]  # (layer)
    loads: Sequence[str]  # those that are uncertain, in the order of the slope's unit loads
    supports: Sequence[Sequence[Source]]  # (support), with the rows of stability/supports/_bond.py


class _ModelledLayer(NamedTuple):
    """A layer that has a model of strength."""

    elements: slice
    kind: int
    properties: list[str]  # that it has
    is_uncertain: bool


class ConditionsFiller:
    """It is made for a slope as the study draws it. What it fills serves that slope's mirror image too."""

    def __init__(self, slope: Slope, soil: Soil, sources: Sources, sizes: SupportSizes, fall: float) -> None:
        """``fall`` is that of a water table in a drawdown."""
        self._slope = slope
        self._fall = fall
        self._sources = sources
        self._means = {name: action.mean for name, action in soil.actions.by_name.items()}
        self._bond = SupportBond(slope, sizes, soil.uncertain) if len(sources.supports) else None
        self._certain_supports = new_tile(len(sources.supports), VALUE_ROWS)
        self._support_actions: dict[str, tuple[int, int]] = {}  # by name: the support and the row
        for support, own in enumerate(sources.supports):
            for row, source in enumerate(own):
                if isinstance(source, str):
                    self._support_actions[source] = (support, row)
                else:
                    self._certain_supports[support, row] = source
        uncertain_starts = {elements.start for elements, _ in soil.fields}
        self._layers = []
        for layer in np.flatnonzero(slope.strengths.kind).tolist():
            elements = slope.elements.of_layer(layer)
            names = [name for name, mean in soil.means.items() if not np.isnan(mean[elements.start])]
            kind = int(slope.strengths.kind[layer])
            self._layers.append(_ModelledLayer(elements, kind, names, elements.start in uncertain_starts))

    def water_rise(self, values: Mapping[str, Array]) -> Array:
        """In each lane, over the section's line. In a drawdown it is that before it."""
        if POND_RISE in values:
            return values.get(EARLIER_POND_RISE, values[POND_RISE])
        return np.broadcast_to(self._fall + self._change(self._sources.water_table_shift, values), LANES)

    def fill(self, values: Mapping[str, Array], conditions: Conditions, is_new: bool) -> None:
        """Unless the conditions are new, what is the same in every realization is left as it is."""
        sources = self._sources
        conditions.changes[KH_CHANGE] = self._change(sources.kh, values)
        conditions.changes[KV_CHANGE] = self._change(sources.kv, values)
        conditions.changes[WATER_RISE] = self.water_rise(values)
        if self._slope.variation.flow:
            conditions.heads[:] = values[HEADS]
        if self._slope.variation.drawdown:
            self._fill_drawdown(values, conditions)
        for layer, source in enumerate(sources.ru):
            conditions.ru[layer] = lanes_of(source, values)
        for load, name in enumerate(sources.loads):
            conditions.load_changes[load] = self._change(name, values)
        for modelled in self._layers:
            if is_new or modelled.is_uncertain:
                _fill_parameters(modelled, values, conditions)
            _stand_in_for_plain_soil(modelled, conditions)
        if self._bond and (is_new or self._support_actions or self._bond.varies_with_soil):
            self._bond.fill(conditions, self._support_values(values))

    def _fill_drawdown(self, values: Mapping[str, Array], conditions: Conditions) -> None:
        slope = self._slope
        conditions.earlier_changes[KH_CHANGE] = -slope.loads.kh
        conditions.earlier_changes[KV_CHANGE] = -slope.loads.kv
        conditions.earlier_changes[WATER_RISE] = self.water_rise(values)
        conditions.changes[WATER_RISE] = 0
        if slope.variation.flow:
            conditions.earlier_heads[:] = values[EARLIER_HEADS]
        for layer in np.flatnonzero(slope.strengths.has_undrained).tolist():
            elements = slope.elements.of_layer(layer)
            own = {name: values[name][elements] for name in UNDRAINED_KEYS.values()}
            for number, parameter in enumerate(undrained_parameters(own)):
                conditions.soil[FIRST_PARAMETER + number, elements] = parameter

    def _support_values(self, values: Mapping[str, Array]) -> Array:
        table = self._certain_supports.copy()
        for name, place in self._support_actions.items():
            table[place] = values[name]
        return table

    def _change(self, source: Source, values: Mapping[str, Array]) -> Array | float:
        return values[source] - self._means[source] if isinstance(source, str) else 0.0


def _fill_parameters(layer: _ModelledLayer, values: Mapping[str, Array], conditions: Conditions) -> None:
    own = {name: values[name][layer.elements] for name in layer.properties}
    for number, parameter in enumerate(PARAMETERS_OF[layer.kind](own)):
        conditions.soil[FIRST_PARAMETER + number, layer.elements] = parameter


def _stand_in_for_plain_soil(layer: _ModelledLayer, conditions: Conditions) -> None:
    """Janbu's correction asks whether a soil has cohesion and friction. SHANSEP's ratio serves as its cohesion."""
    soil = conditions.soil[:, layer.elements]
    if layer.kind in CURVED:
        soil[COHESION] = soil[TAN_PHI] = 1
    elif layer.kind == SHANSEP:
        soil[COHESION] = soil[FIRST_PARAMETER]
        soil[TAN_PHI] = 0
