"""From a study's layers to the soil of a model: each element's means, and each layer's random fields."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._properties import COMMON_PROPERTIES, PROPERTIES
from slopedist._seams import Array
from slopedist.assembly._built import Setup, remember
from slopedist.assembly._statistics import Owner, StatisticsList
from slopedist.fields._autocorrelation import Cells
from slopedist.fields._basis import constant_basis
from slopedist.fields._field import LayerField
from slopedist.fields._generators import new_basis, stored_basis
from slopedist.models._soil import Soil
from slopedist.study._correlation import correlation
from slopedist.study._layer import (
    LAYER_MEAN_RANGES,
    Layer,
    correlated_pairs,
    key_of,
    layer_label,
    properties_of,
    uncertain_values,
)
from slopedist.study._study import Fields
from slopedist.study._uncertainty import Uncertain, gradient_of, marginal, mean_at

_ENOUGH_VARIANCE = 0.98  # Fields that keep a smaller share are warned of.


class ElementLayout(NamedTuple):
    """Where a model's elements lie. They are ordered by layer."""

    cells: Cells  # the cell of each element
    layer: Array  # (element)
    depths: Mapping[str, Array]  # (element): the depth under each property's datum
    shown: Array  # the element at each point of the stored fields; -1 outside the soil

    def of_layer(self, number: int) -> slice:
        start, stop = np.searchsorted(self.layer, [number, number + 1])
        return slice(int(start), int(stop))


def varies_in_space(layer: Layer) -> bool:
    """Whether a layer has a random field or a depth trend, and so needs an element in each cell."""
    if layer.autocorrelation and uncertain_values(layer):
        return True
    return any(gradient_of(value) for value in properties_of(layer).values())


def build_soil(
    layers: Sequence[Layer], layout: ElementLayout, settings: Fields, setup: Setup, statistics: StatisticsList
) -> Soil:
    """The layers' uncertain statistics are added to ``statistics``."""
    in_use = {*COMMON_PROPERTIES, *(name for layer in layers for name in properties_of(layer))}
    means = {name: np.full(len(layout.layer), np.nan) for name in PROPERTIES if name in in_use}
    fields = []
    for number, layer in enumerate(layers):
        elements = layout.of_layer(number)
        with located(f"model.layers.{number}"):
            for name in properties_of(layer):
                means[name][elements] = _checked_mean(layer, name, layout.depths[name][elements])
            if uncertain_values(layer):
                fields.append((elements, _layer_field(layer, number, layout, settings, setup, statistics)))
    return Soil(means, fields, layout.shown, layout.cells, statistics=statistics.statistics())


def _checked_mean(layer: Layer, name: str, depth: Array) -> Array:
    with located(key_of(layer, name)):
        mean = mean_at(properties_of(layer)[name], depth)
        if mean.min() < LAYER_MEAN_RANGES[name].lowest or mean.max() > PROPERTIES[name].bounds.highest:
            raise InputError("takes the mean out of its physical range within the layer", "gradient")
    return mean


def _layer_field(
    layer: Layer, number: int, layout: ElementLayout, settings: Fields, setup: Setup, statistics: StatisticsList
) -> LayerField:
    elements = layout.of_layer(number)
    marginals = {
        name: marginal(value, layout.depths[name][elements]) for name, value in uncertain_values(layer).items()
    }
    cells = layout.cells.take(elements)
    basis = remember(setup, f"layer{number}", partial(_basis_arrays, layer, cells, settings))
    pairs = [(*pair.between, pair.rho) for pair in correlated_pairs(layer)]
    distributions = {}
    for name, value in uncertain_values(layer).items():
        entry = PROPERTIES[name]
        owner = Owner(f"layer{number}_{name}", f"the {entry.long_name} of {layer_label(layer, number)}", entry.quantity)
        if distribution := statistics.add_value(value, marginals[name], owner):
            distributions[name] = distribution
    return LayerField(stored_basis(basis), marginals, pairs, distributions)


def _basis_arrays(layer: Layer, cells: Cells, settings: Fields) -> dict[str, Array]:
    if not layer.autocorrelation:
        return constant_basis(len(cells.row))._asdict()
    assert settings.generator
    own = correlation(layer.autocorrelation)
    basis = new_basis(settings.generator, own, cells, settings.variance or 1, settings.terms)
    return basis._asdict()


def field_facts(soil: Soil, layers: Sequence[Layer]) -> dict[str, Any]:
    """For the summary: the least share of their variance that any layer's fields keep."""
    kept = _variance_kept(soil, layers)
    return {"variance_kept": min(kept.values())} if kept else {}


def field_notes(soil: Soil, layers: Sequence[Layer], cell_size: Sequence[float]) -> list[str]:
    """Warn of values that lack a distribution, and of fields that are poorly resolved."""
    notes = _missing_distributions(layers)
    for number, kept in _variance_kept(soil, layers).items():
        autocorrelation = layers[number].autocorrelation
        assert autocorrelation
        name = layer_label(layers[number], number)
        if kept < _ENOUGH_VARIANCE:
            notes.append(f"The fields of {name} keep only {kept:.1%} of their variance, which lowers Pf.")
        scales = correlation(autocorrelation).scales
        if any(size > scale / 2 for size, scale in zip(cell_size, scales, strict=True)):
            notes.append(f"The cells are too large for the fields of {name}: over half a scale of fluctuation.")
    return notes


def _variance_kept(soil: Soil, layers: Sequence[Layer]) -> dict[int, float]:
    """By the number of each layer that has random fields."""
    uncertain = [number for number, layer in enumerate(layers) if uncertain_values(layer)]
    kept = {}
    for number, (_, field) in zip(uncertain, soil.fields, strict=True):
        if layers[number].autocorrelation:
            kept[number] = float(field.basis.kept)
    return kept


def _missing_distributions(layers: Sequence[Layer]) -> list[str]:
    """A table with only a mean is valid, but more likely than not its distribution was forgotten."""
    notes = []
    for number, layer in enumerate(layers):
        for name, value in properties_of(layer).items():
            if isinstance(value, Uncertain) and not value.distribution and not value.gradient:
                key = f"model.layers.{number}.{key_of(layer, name)}"
                notes.append(f"{key} has no distribution, so it is taken as certain.")
    return notes
