"""From the gradients and datums of a section's layers to the mean of each property at any point."""

from collections.abc import Iterator, Mapping

import numpy as np

from slopedist._properties import PROPERTIES, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.geometry._cells import Elements
from slopedist.geometry._profile import Profile
from slopedist.geometry._trends import Trends
from slopedist.site._ground import SectionGround
from slopedist.site._readings import Measurements
from slopedist.study._layer import key_of, properties_of
from slopedist.study._section import Section
from slopedist.study._uncertainty import Uncertain, gradient_of, marginal, mean_at, stated

_WEAK = -2.0  # standard deviations: the spread is measured down to here, since weak values decide Pf
_DEPTH_STEP = 1e-4  # of the depth, for the finite difference that gives the spread's growth
_LEAST_DEPTH = 1e-6  # at which that is taken, so that the step is not zero
_LEAST_COVER = 1e-6  # of the section's height: less soil over a layer is round-off


def trends_of(section: Section) -> Iterator[tuple[int, str, Uncertain]]:
    """The layer, name and value of each property that has a gradient."""
    for number, layer in enumerate(section.layers):
        for name, value in properties_of(layer).items():
            if isinstance(value, Uncertain) and value.gradient:
                yield number, name, value


def datum_corners(section: Section) -> list[float]:
    """The x at which strips must end, for every datum to be straight within each."""
    corners = []
    for _, _, value in trends_of(section):
        if isinstance(value.datum, tuple):
            corners += [x for x, _ in value.datum]
    return corners


def element_depths(section: Section, profile: Profile, elements: Elements) -> dict[str, Array]:
    """For each property, the depth of each element's centroid under its datum."""
    depths = {name: np.zeros(len(elements)) for name in PROPERTY_NUMBERS}
    for number, name, value in trends_of(section):
        own = elements.of_layer(number)
        datum = SectionGround(profile).datum_levels(value, number)
        datum_level = profile.level_of(datum[None], 0, elements.x[own])
        depths[name][own] = np.maximum(datum_level - elements.level[own], 0)
    return depths


def centre_depths(profile: Profile, elements: Elements) -> dict[str, Array]:
    """The depth of each element's cell under the ground, which is where stores of revision 1 took their means."""
    _, heights = profile.heights(np.minimum(elements.grid.x, profile.width))
    ground = heights[:, 0]
    depth = np.maximum(ground[elements.column] - elements.grid.y[elements.row], 0)
    return dict.fromkeys(PROPERTY_NUMBERS, depth)


def build_trends(section: Section, profile: Profile, elements: Elements, depths: Mapping[str, Array]) -> Trends:
    """``depths`` gives, for each property, the depth at which each element takes its mean."""
    by_layer = (len(PROPERTY_NUMBERS), len(section.layers))
    by_element = (len(PROPERTY_NUMBERS), len(elements))
    at_datum = np.zeros(by_layer)
    element_mean = np.zeros(by_element)
    for number, layer in enumerate(section.layers):
        own = elements.of_layer(number)
        for name, given in properties_of(layer).items():
            property_number = PROPERTY_NUMBERS[name]
            element_mean[property_number, own] = mean_at(given, depths[name][own])
            # Without a trend all these are equal. Their average rounds as it does in the samples of older stores.
            at_datum[property_number, number] = np.average(
                element_mean[property_number, own], weights=elements.area[own]
            )

    gradient = np.zeros(by_layer)
    datum = np.zeros(by_layer, np.int64)
    spread_rate = np.zeros(by_element)
    levels = [profile.bounds[:, 0]]  # The first datum is the ground.
    for number, name, value in trends_of(section):
        own = elements.of_layer(number)
        property_number = PROPERTY_NUMBERS[name]
        at_datum[property_number, number] = stated(value.mean or 0.0)
        gradient[property_number, number] = gradient_of(value)
        datum[property_number, number] = len(levels)
        levels.append(SectionGround(profile).datum_levels(value, number))
        spread_rate[property_number, own] = _spread_rate(value, depths[name][own])
    return Trends(at_datum, gradient, datum, np.array(levels), element_mean, spread_rate)


def to_cell_centres(section: Section, profile: Profile, elements: Elements, trends: Trends) -> dict[str, Array]:
    """For each property with a trend, the scale and shift from the element shown in each cell to the cell's centre."""
    x, y = np.meshgrid(elements.grid.x, elements.grid.y)
    shown = np.maximum(elements.shown, 0)
    changes = {}
    for name in {name for _, name, _ in trends_of(section)}:
        property_number = PROPERTY_NUMBERS[name]
        mean = trends.mean(profile, property_number, elements.layer[shown], x.ravel(), y.ravel())
        changes[name] = np.array(trends.from_element(property_number, shown, mean), np.float32)
    return changes


def readings_at_centroids(
    profile: Profile, elements: Elements, trends: Trends, table: Measurements, element: Array
) -> Array:
    """The value at its element's centroid that gives each reading at the reading's own depth.

    ``element`` holds each reading's element, and is negative for one that has none.
    """
    values = table.value.copy()
    x = table.x - profile.origin[0]
    y = table.y - profile.origin[1]
    for property_number in PROPERTY_NUMBERS.values():
        has_trend = trends.gradient[property_number, elements.layer[element]] != 0
        own = (table.property == property_number) & (element >= 0) & has_trend
        mean = trends.mean(profile, property_number, elements.layer[element[own]], x[own], y[own])
        scale, shift = trends.from_element(property_number, element[own], mean)
        values[own] = (values[own] - shift) / scale
    return values


def trend_notes(section: Section, profile: Profile) -> list[str]:
    """Warn of strength that rises from the ground down through other soil, unless the study asks for that by name."""
    notes = []
    for number, name, value in trends_of(section):
        cover = float((profile.bounds[:, 0] - profile.top_of(number)).max())
        is_covered = cover > _LEAST_COVER * profile.height
        if value.datum is None and PROPERTIES[name].is_strength and is_covered:
            key = key_of(section.layers[number], name)
            gain = gradient_of(value) * cover
            risk = ", which overstates the strength under new fill" if gain > 0 else ""
            notes.append(
                f"The gradient of model.layers.{number}.{key} is counted from the ground, though other soil lies "
                f"over that layer. At its top the mean is changed by up to {gain:+.3g}{risk}. "
                'Give datum = "top", a level or a line; or "ground" if that is meant.'
            )
    return notes


def _spread_rate(value: Uncertain, depth: Array) -> Array:
    """By what share a value's spread grows when its mean grows by one."""
    if value.distribution is None and isinstance(value.gradient, Uncertain):  # Its spread grows from the datum.
        rise = gradient_of(value) * depth
        return np.divide(1, rise, out=np.zeros(len(depth)), where=depth > 0)
    has_only_cov = value.std is None and value.lower is None and value.upper is None
    if value.distribution is None or has_only_cov:  # Its spread is then proportional to its mean.
        mean = mean_at(value, depth)
        return np.divide(1, mean, out=np.zeros(len(depth)), where=mean > 0)
    depth = np.maximum(depth, _LEAST_DEPTH)
    step = _DEPTH_STEP * depth
    spread = _spread(value, depth)
    growth = _spread(value, depth + step) - spread
    return np.divide(growth, spread * step * gradient_of(value), out=np.zeros(len(depth)), where=spread > 0)


def _spread(value: Uncertain, depth: Array) -> Array:
    """How far a weak value lies under the mean."""
    distribution = marginal(value, depth)
    return np.asarray(distribution.mean - distribution.from_normal(_WEAK))
