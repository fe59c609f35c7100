"""The shapes from which each realization's non-circular search starts.

They are the best of every family in the mean soil, and the results of pilot realizations. A family is the circles, the
block slides, or circles cut off by the bottom of one layer. More starts miss less, and each costs every realization
one more trial.
"""

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.kernels._lanes import LANES
from slopedist.models._fixed_surfaces import SurfacesModel
from slopedist.models._free_surfaces import free_search
from slopedist.models._section import PILOT_SEED, SoilSection
from slopedist.stability.limit_equilibrium._free_search import FreeSearch
from slopedist.stability.limit_equilibrium._free_shapes import LAST, X, Y, shapes_of_arcs, shapes_of_lines
from slopedist.stability.limit_equilibrium._search import CircleSearch

_COVER_CIRCLES = 1500  # of those that cover the section, so many join the local minima in the family of circles

# Kept as they are, even with no admissible solution, since that is how a realization learns of such surfaces.
_MINIMA_KEPT = 8
_BLOCKS_KEPT = 6

# Kept of each family, after it has been searched in the mean soil.
_HIGHEST_FS = 3  # times the family's lowest: no shape above this is kept
_LOWEST_KEPT = 8
_FURTHER_SHAPES = 400  # a sample is taken of so many after those
_SAMPLE_STRIDE = 4  # one in this many times the number of families

_PILOTS = 2 * LANES
_PILOT_SPREAD = 1.3  # times the true standard deviation
_PILOT_EFFORT = 0.3

_DEEPENING = 0.3  # of its depth under the mean level of its ends, by which a circle is lowered onto a layer's bottom
_FEWEST_ON_BOTTOM = 3  # points, for it then to count as running along that bottom


def choose_starts(circular: SurfacesModel, circles: CircleSearch, block_lines: Array, with_pilots: bool) -> Array:
    section = circular.section
    profile = section.slope.profile
    search = free_search(circular, circular.method)
    trials = np.vstack([circles.minima.trials, circles.simplified.cover.trials[:_COVER_CIRCLES]])
    round_shapes = shapes_of_arcs(profile, circles.arcs(trials))
    block_shapes = shapes_of_lines(profile, block_lines)
    families = [round_shapes, block_shapes]
    families += [_cut_off_by_layer(profile, round_shapes, layer) for layer in np.unique(profile.layers)]

    kept = [round_shapes[: min(len(circles.minima.fs), _MINIMA_KEPT)], block_shapes[:_BLOCKS_KEPT]]
    for family in families:
        if not len(family):
            continue
        found = search(section.at_means(), 0, family)
        usable = found.shapes[found.fs < _HIGHEST_FS * found.fs[0]]
        further = usable[_LOWEST_KEPT : _LOWEST_KEPT + _FURTHER_SHAPES]
        kept += [usable[:_LOWEST_KEPT], further[:: _SAMPLE_STRIDE * len(families)]]
    starts = np.vstack(kept)
    if with_pilots and section.soil.dimension:
        return np.vstack([starts, _critical_in_pilots(section, search, starts)])
    return starts


def _critical_in_pilots(section: SoilSection, search: FreeSearch, starts: Array) -> Array:
    xi = _PILOT_SPREAD * np.random.default_rng(PILOT_SEED).standard_normal((_PILOTS, section.soil.dimension))
    critical = []
    for _, tile, _ in section.realize(xi, {}):
        for lane in range(LANES):
            critical.append(search(tile, lane, starts, _PILOT_EFFORT).shapes[:1])
    return np.vstack(critical)


def _cut_off_by_layer(profile: Profile, round_shapes: Array, layer: int) -> Array:
    """Those of the shapes that, made a little deeper, run along the bottom of a layer."""
    inner = slice(1, LAST)
    strip, heights = profile.heights(round_shapes[:, inner, X].ravel())
    bottom = np.where(profile.layers[strip] == layer, heights[:, 1:], np.inf).min(axis=1)
    # Where the layer is missing, the firm base stands for its bottom.
    bottom = np.where(np.isfinite(bottom), bottom, heights[:, -1]).reshape(len(round_shapes), -1)

    end_level = round_shapes[:, [0, LAST], Y].mean(axis=1, keepdims=True)
    deeper = (1 + _DEEPENING) * round_shapes[:, inner, Y] - _DEEPENING * end_level
    family = round_shapes.copy()
    family[:, inner, Y] = np.maximum(deeper, bottom)
    return np.asarray(family[(deeper < bottom).sum(axis=1) >= _FEWEST_ON_BOTTOM])
