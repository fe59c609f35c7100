"""From the gradients and datums of a section's layers to the mean of each property at any point."""

from collections.abc import Iterator, Mapping

import numpy as np

from slopedist._properties import PROPERTIES, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.geometry._cells import Elements
from slopedist.geometry._profile import Profile
from slopedist.geometry._trends import Trends
from slopedist.site._measurements import Measurements
from slopedist.study._section import Section
from slopedist.study._uncertainty import Uncertain, marginal, mean_at

_WEAK = -2.0  # standard deviations: the spread is measured down to here, since weak values decide Pf


def trends_of(section: Section) -> Iterator[tuple[int, str, Uncertain]]:
    """The layer, name and value of each property that has a gradient."""
    for number, layer in enumerate(section.layers):
        for name in PROPERTY_NUMBERS:
            if isinstance(value := getattr(layer, name), Uncertain) and value.gradient:
                yield number, name, value


def datum_corners(section: Section) -> list[float]:
    """The x at which strips must end, for every datum to be straight within each."""
    return [x for _, _, value in trends_of(section) if isinstance(value.datum, tuple) for x, _ in value.datum]


def element_depths(section: Section, profile: Profile, elements: Elements) -> dict[str, Array]:
    """For each property, the depth of each element's centroid under its datum."""
    depths = {name: np.zeros(len(elements)) for name in PROPERTY_NUMBERS}
    for number, name, value in trends_of(section):
        own = elements.of_layer(number)
        level = profile.level_of(_datum_levels(profile, number, value)[None], 0, elements.x[own])
        depths[name][own] = np.maximum(level - elements.level[own], 0)
    return depths


def centre_depths(profile: Profile, elements: Elements) -> dict[str, Array]:
    """The depth of each element's cell under the ground, which is where stores of revision 1 took their means."""
    ground = profile.heights(np.minimum(elements.grid.x, profile.width))[1][:, 0]
    return dict.fromkeys(PROPERTY_NUMBERS, np.maximum(ground[elements.column] - elements.grid.y[elements.row], 0))


def build_trends(section: Section, profile: Profile, elements: Elements, depths: Mapping[str, Array]) -> Trends:
    by_layer = (len(PROPERTY_NUMBERS), len(section.layers))
    at_datum, gradient, datum = np.zeros(by_layer), np.zeros(by_layer), np.zeros(by_layer, np.int64)
    element_mean, spread_rate = np.zeros((2, len(PROPERTY_NUMBERS), len(elements)))
    for number, layer in enumerate(section.layers):
        own = elements.of_layer(number)
        for name, quantity in PROPERTY_NUMBERS.items():
            element_mean[quantity, own] = mean_at(getattr(layer, name), depths[name][own])
            # Without a trend all these are equal. Their average rounds as it does in the samples of older stores.
            at_datum[quantity, number] = np.average(element_mean[quantity, own], weights=elements.area[own])
    levels = [profile.bounds[:, 0]]
    for number, name, value in trends_of(section):
        own, quantity = elements.of_layer(number), PROPERTY_NUMBERS[name]
        at_datum[quantity, number] = value.mean
        gradient[quantity, number] = value.gradient
        datum[quantity, number] = len(levels)
        levels.append(_datum_levels(profile, number, value))
        spread_rate[quantity, own] = _spread_rate(value, depths[name][own])
    return Trends(at_datum, gradient, datum, np.array(levels), element_mean, spread_rate)


def to_cell_centres(section: Section, profile: Profile, elements: Elements, trends: Trends) -> dict[str, Array]:
    """For each property with a trend, the scale and shift from the element shown in each cell to the cell's centre."""
    x, y = (axis.ravel() for axis in np.meshgrid(elements.grid.x, elements.grid.y))
    shown = np.maximum(elements.shown, 0)
    changes = {}
    for name in {name for _, name, _ in trends_of(section)}:
        mean = trends.mean(profile, PROPERTY_NUMBERS[name], elements.layer[shown], x, y)
        changes[name] = np.array(trends.from_element(PROPERTY_NUMBERS[name], shown, mean), np.float32)
    return changes


def readings_at_centroids(
    profile: Profile, elements: Elements, trends: Trends, table: Measurements, element: Array
) -> Array:
    """The value at its element's centroid that gives each reading at the reading's own depth."""
    values = table.value.copy()
    x, y = table.x - profile.origin[0], table.y - profile.origin[1]
    for name, quantity in PROPERTY_NUMBERS.items():
        has_trend = trends.gradient[quantity, elements.layer[element]] != 0
        own = (table.property == PROPERTY_NUMBERS[name]) & (element >= 0) & has_trend
        mean = trends.mean(profile, quantity, elements.layer[element[own]], x[own], y[own])
        scale, shift = trends.from_element(quantity, element[own], mean)
        values[own] = (values[own] - shift) / scale
    return values


def trend_notes(section: Section, profile: Profile) -> list[str]:
    """Warn of strength that rises from the ground down through other soil, unless the study asks for that by name."""
    notes = []
    for number, name, value in trends_of(section):
        cover = float((profile.bounds[:, 0] - _top_of(profile, number)).max())
        if value.datum is None and PROPERTIES[name].is_strength and cover > 1e-6 * profile.height:
            gain = value.gradient * cover
            risk = ", which overstates the strength under new fill" if gain > 0 else ""
            notes.append(
                f"The gradient of model.layers.{number}.{name} is counted from the ground, though other soil lies "
                f"over that layer. At its top the mean is changed by up to {gain:+.3g}{risk}. "
                'Give datum = "top", a level or a line; or "ground" if that is meant.'
            )
    return notes


def _datum_levels(profile: Profile, layer: int, value: Uncertain) -> Array:
    """The height of a value's datum ``(strip, side)``."""
    if value.datum in (None, "ground"):
        return profile.bounds[:, 0]
    if value.datum == "top":
        return _top_of(profile, layer)
    points = np.array([(profile.origin[0], value.datum)] if isinstance(value.datum, float) else value.datum)
    x, y = (points - profile.origin).T
    # Each strip takes the line from just inside its edges, since the line may have a step at one.
    inset = 1e-6 * np.diff(profile.edges)
    return np.asarray(np.interp(np.column_stack([profile.edges[:-1] + inset, profile.edges[1:] - inset]), x, y))


def _top_of(profile: Profile, layer: int) -> Array:
    """The highest point of a layer ``(strip, side)``; the ground where it has no soil."""
    band = profile.has_soil(layer).argmax(axis=1)
    return profile.bounds[np.arange(len(band)), band]


def _spread_rate(value: Uncertain, depth: Array) -> Array:
    """By what share a value's spread grows when its mean grows by one."""
    mean = mean_at(value, depth)
    if value.distribution is None or (value.std is None and value.lower is None and value.upper is None):
        return np.divide(1, mean, out=np.zeros(len(mean)), where=mean > 0)
    depth = np.maximum(depth, 1e-6)
    step = 1e-4 * depth
    here, deeper = (
        law.mean - law.from_normal(_WEAK) for law in (marginal(value, depth), marginal(value, depth + step))
    )
    return np.divide(deeper - here, here * step * value.gradient, out=np.zeros(len(mean)), where=here > 0)
