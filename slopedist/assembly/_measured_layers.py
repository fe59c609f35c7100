"""The readings in each layer, as values of the standard normal fields that underlie its properties."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._properties import PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.distributions._marginals import Marginal
from slopedist.fields._autocorrelation import Cells, Correlation
from slopedist.fields._field import LayerField
from slopedist.models._soil import Soil
from slopedist.site._readings import Measurements, Unusable
from slopedist.study._correlation import correlation
from slopedist.study._layer import Layer, layer_label, uncertain_values

_IMPOSSIBLE = 8  # standard deviations from the mean, beyond which a distribution all but never goes


class ElementReadings(NamedTuple):
    """A study's readings in the elements of its model. Each array has one entry for each reading."""

    table: Measurements  # with both a level and a depth for every reading
    element: Array  # the one that holds it
    element_value: Array  # what that element must have to honour it


class MeasuredProperty(NamedTuple):
    """The readings of one property in one layer. Each array has one entry for each reading."""

    name: str
    entries: Array  # its index in the table
    cell: Array  # its index among the layer's elements
    marginal: Marginal  # the property's distribution there
    normal: Array  # its value as a standard normal


class MeasuredLayer(NamedTuple):
    """A layer with random fields, and the readings that condition them."""

    number: int
    label: str  # for messages
    correlation: Correlation
    field: LayerField
    cells: Cells  # of its own elements
    properties: list[MeasuredProperty]  # those that have readings


def measured_layers(
    layers: Sequence[Layer], soil: Soil, cells: Cells, readings: ElementReadings
) -> tuple[list[MeasuredLayer], list[Unusable]]:
    """The layers whose fields have readings, and the readings that their distribution cannot take."""
    measured = []
    impossible = []
    uncertain = [(number, layer) for number, layer in enumerate(layers) if uncertain_values(layer)]
    for (number, layer), (elements, field) in zip(uncertain, soil.fields, strict=True):
        if not layer.autocorrelation:
            continue
        properties, refused = _in_normal_space(readings, field, first_element=elements.start)
        impossible += refused
        if properties:
            measured.append(
                MeasuredLayer(
                    number=number,
                    label=layer_label(layer, number),
                    correlation=correlation(layer.autocorrelation),
                    field=field,
                    cells=cells._replace(row=cells.row[elements], column=cells.column[elements]),
                    properties=properties,
                )
            )
    return measured, impossible


def _in_normal_space(
    readings: ElementReadings, field: LayerField, first_element: int
) -> tuple[list[MeasuredProperty], list[Unusable]]:
    """One layer's readings as standard normals, and those that their distribution cannot take."""
    table = readings.table
    cell = readings.element - first_element
    is_in_layer = (cell >= 0) & (cell < field.basis.cell_count)
    properties = []
    impossible = []
    for name, layer_marginal in field.marginals.items():
        entries = np.flatnonzero(is_in_layer & (table.property == PROPERTY_NUMBERS[name]))
        if not len(entries):
            continue
        marginal = layer_marginal.take(cell[entries])
        normal = marginal.to_normal(readings.element_value[entries])
        is_possible = np.abs(normal) < _IMPOSSIBLE
        impossible += [_impossible(table, entry, name, layer_marginal) for entry in entries[~is_possible]]
        if is_possible.any():
            kept = entries[is_possible]
            properties.append(
                MeasuredProperty(
                    name=name,
                    entries=kept,
                    cell=cell[kept],
                    marginal=marginal.take(is_possible),
                    normal=normal[is_possible],
                )
            )
    return properties, impossible


def _impossible(table: Measurements, entry: int, name: str, marginal: Marginal) -> Unusable:
    cause = (
        f"{name} = {table.value[entry]:g} is a value that its {marginal.kind} distribution cannot take there, "
        "or all but never does"
    )
    return Unusable(int(table.row[entry]), cause, is_extreme=True, entry=int(entry))
