"""The cells of a run's stored fields: the layer of each, and how likely a failure is to involve it.

Arrays are ``(y, x)`` in a section, with y rising. In an infinite slope they are ``(y)``, from the ground down, and
each y is minus the depth of a strip's bottom.
"""

import numpy as np

from slopedist._seams import Array, Outcomes
from slopedist.analysis._samples import Samples
from slopedist.analysis._surfaces import SURFACE_VARIABLES, has_surfaces, surface_levels
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section

DEPTH_ROUND_OFF = 1e-9
"""A relative allowance that puts a plane at the very bottom of a strip, or of a layer, in that one and not the next."""


def cell_layers(samples: Samples) -> Array:
    """The number of the layer at each cell; -1 outside the soil."""
    run = samples.run
    model = samples.study.model
    if isinstance(model, Infinite):
        return layer_at_depth(model, -run.y.values)
    origin_x, origin_y = samples.profile.origin
    x, y = np.meshgrid(run.x.values - origin_x, run.y.values - origin_y)
    return samples.profile.layer_at(x.ravel(), y.ravel()).reshape(x.shape)


def layer_at_depth(model: Infinite, depth: Array) -> Array:
    tops = np.array([layer.top for layer in model.layers[1:]], float)
    return np.searchsorted(tops, depth - DEPTH_ROUND_OFF * model.depth)


def crossing_probability(samples: Samples) -> Array:
    """The probability of a failure whose surface passes under each cell's centre, and over that of the one beneath.

    It is zero everywhere if the run has no surfaces.
    """
    crossing = np.zeros([samples.run.sizes[axis] for axis in samples.axes])
    if not has_surfaces(samples.run):
        return crossing
    model = samples.study.model
    for failures in samples.failures(SURFACE_VARIABLES):
        if isinstance(model, Section):
            crossing += _weight_by_cell(failures, samples.run.x.values, samples.run.y.values, model)
        else:
            crossing += _weight_by_strip(failures, -samples.run.y.values)
    return crossing


def above_surface_probability(crossing: Array) -> Array:
    """The probability that each cell lies above a failure's surface: the sum of ``crossing`` at it and under it."""
    if crossing.ndim > 1:
        return np.cumsum(crossing, axis=0)
    return np.cumsum(crossing[::-1])[::-1]


def _weight_by_cell(failures: Outcomes, x: Array, y: Array, section: Section) -> Array:
    """In each column, give each failure's weight to the lowest cell whose centre is not under its surface."""
    rows = len(y)
    columns = len(x)
    # Beyond a surface's ends its level is NaN, which sorts last. That weight goes to an extra row, which is dropped.
    row = np.searchsorted(y, surface_levels(failures, x, section))
    cell = row * columns + np.arange(columns)
    weights = np.repeat(failures["weight"], columns)
    total = np.bincount(cell.ravel(), weights, minlength=(rows + 1) * columns)
    return total[: rows * columns].reshape(rows, columns)


def _weight_by_strip(failures: Outcomes, bottoms: Array) -> Array:
    """Give each failure's weight to the lowest strip that lies wholly above its plane."""
    strip = np.searchsorted(bottoms, failures["depth"] * (1 + DEPTH_ROUND_OFF)) - 1
    return np.bincount(strip.clip(0), failures["weight"] * (strip >= 0), minlength=len(bottoms))
