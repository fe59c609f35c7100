"""The surfaces that a circular search leaves out, and how low they go. All FS here are by simplified methods."""

from typing import Any, NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.stability.limit_equilibrium._blocks import BlockSearch
from slopedist.stability.limit_equilibrium._equations import JANBU_CORRECTED
from slopedist.stability.limit_equilibrium._search import CircleSearch

_THIN = 0.15  # of the relief: the thickness under which a layer is thin, unless twice min_depth is more
_THIN_STRETCH = 0.2  # a layer counts as thin if it is so over this share of its width


class LeftOut(NamedTuple):
    """An FS is infinite where no such surface was looked for, or found.

    Each field is a number, or an array of no dimensions once it has been kept in a run's setup.
    """

    circle_fs: Any = np.inf  # of the critical circle
    shallow_fs: Any = np.inf  # of slips under the least size
    block_fs: Any = np.inf  # of the lowest block slide
    block_layer: Any = 0  # which that slide follows
    fs_to_beat: Any = np.inf  # the lower of the circles' own FS and that by the block slides' method

    def arrays(self) -> dict[str, Array]:
        return {name: np.asarray(value) for name, value in self._asdict().items()}


def left_out(search: CircleSearch, with_blocks: bool) -> LeftOut:
    """Look for slips under ``min_depth``, and if asked to, for block slides in a section of several layers."""
    found = LeftOut(circle_fs=search.minima.fs[0])
    if search.limits.min_depth:
        found = found._replace(shallow_fs=search.fs_of_shallower_slips())
    if not with_blocks or len(np.unique(search.slope.profile.layers)) == 1:
        return found
    blocks = BlockSearch(search).lowest()
    if not len(blocks.fs):
        return found
    janbu = search.by_method(JANBU_CORRECTED)
    circles_by_janbu = janbu.improve(janbu.rate(search.minima.trials), thorough=False)
    fs_to_beat = circles_by_janbu.fs.min(initial=found.circle_fs)
    return found._replace(block_fs=blocks.fs[0], block_layer=blocks.layer[0], fs_to_beat=fs_to_beat)


def thin_layers(profile: Profile, min_depth: float) -> list[int]:
    """The layers that may hold a slide which circles, or slips of the least depth, cannot keep to."""
    layers = np.unique(profile.layers)
    if len(layers) == 1:
        return []
    limit = max(_THIN * profile.relief, 2 * min_depth)
    widths = np.diff(profile.edges)
    mean_heights = -np.diff(profile.bounds.mean(axis=2), axis=1)  # (strip, band)
    thin = []
    for layer in layers:
        thickness = (mean_heights * (profile.layers == layer)).sum(axis=1)
        is_present = thickness > 0
        width_where_thin = widths @ (is_present & (thickness < limit))
        if width_where_thin > (_THIN_STRETCH * widths) @ is_present:
            thin.append(int(layer))
    return thin
