"""The collapse of a slope by a mechanism that is at least ``min_depth`` deep.

Where a mechanism is shallower, the skin of soil down to that depth is given more and more cohesion, until a deeper
mechanism takes over. What that cohesion adds to the deeper one's FS is then taken off again.

Soil fails under any line load, at a point. So each stands on a footing that does not yield: a square block of
the soil under it. The block is small, since a large one would hold the slope together.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, Continuum
from slopedist.stability.finite_elements._curved import Curves
from slopedist.stability.finite_elements._mechanism import is_sliding
from slopedist.stability.finite_elements._strength_reduction import Collapse, Reinforced, Strength, StrengthReduction

_SKIN_COHESIONS = (0.01, 0.02, 0.04, 0.08, 0.2, 0.6, 3.0, 30.0)  # in turn, times the vertical stress at min_depth
_PROBE = 0.3  # share of that cohesion: enough to show over the solver's tolerance, too little to change the mechanism
_FOOTING_COHESION = 30.0  # times the weight of a column as high as the section
_TOUCHING = 1e-3  # of the section's height


class LoadedSoil(NamedTuple):
    """A tile of realizations."""

    cohesion: Array  # (Gauss point, lane); zero where the envelope is curved
    tan_friction: Array  # (Gauss point, lane)
    unit_weight: Array  # (Gauss point, lane)
    load_cases: list[Array]  # the forces (displacement, lane) for each direction of shaking
    curves: Curves | None
    bar_limits: Array | None  # (Gauss point of a bar, lane)


class DeepCollapse(NamedTuple):
    collapse: Collapse
    was_shallow: Array  # (lane): whether a shallower mechanism had to be held back


@dataclass(frozen=True)
class DeepCollapseSolver:
    continuum: Continuum
    profile: Profile
    tan_dilation: Array  # (layer): very large where flow is associated
    max_iterations: int
    min_depth: float
    reinforced: Reinforced | None
    loaded_points: Array  # (line load, xy)
    footing_size: float

    def __call__(self, soil: LoadedSoil, wanted: Array) -> DeepCollapse:
        """The collapse of each lane that is ``wanted``."""
        if len(self.loaded_points):
            footing = _FOOTING_COHESION * self.profile.height * soil.unit_weight * self._is_in_footing[:, None]
            soil = soil._replace(cohesion=soil.cohesion + footing)
        collapse = self._lowest_collapse(soil, wanted)
        was_shallow = self._is_shallow(collapse, wanted)
        if was_shallow.any():
            self._deepen(collapse, soil, was_shallow)
        return DeepCollapse(collapse, was_shallow)

    @cached_property
    def _strength_reduction(self) -> StrengthReduction:
        free = self.continuum.free_displacements(self.profile)
        return StrengthReduction(self.continuum, free, self.tan_dilation[self.continuum.layer], self.reinforced)

    @cached_property
    def _depth(self) -> Array:
        """The depth of each Gauss point under the ground, or in a reinforced slope behind a face if that is less.

        Such a face may be steeper than the soil can stand alone, and so peel off between the rows.
        """
        x, y = self.continuum.gauss_points.T
        depth = np.asarray(self.profile.ground_level(x) - y)
        if not self.reinforced:
            return depth
        for (start_x, start_y), (end_x, end_y) in pairwise(self.profile.ground):
            if abs(end_y - start_y) > abs(end_x - start_x):
                share = (y - start_y) / (end_y - start_y)
                behind = np.abs(x - start_x - share * (end_x - start_x))
                depth = np.where((share >= 0) & (share <= 1), np.minimum(depth, behind), depth)
        return depth

    @cached_property
    def _is_in_footing(self) -> Array:
        """At each Gauss point. However coarse the mesh, a footing has all the triangles that touch its load."""
        mesh = self.continuum.mesh
        loads = shapely.multipoints(self.loaded_points)
        triangles = shapely.polygons(mesh.points[mesh.triangles])
        touches = shapely.dwithin(triangles, loads, _TOUCHING * self.profile.height)
        offsets = np.abs(self.continuum.gauss_points[:, None] - self.loaded_points)
        is_in_block = (offsets < [self.footing_size / 2, self.footing_size]).all(axis=2).any(axis=1)
        return np.asarray(np.repeat(touches, GAUSS_POINTS) | is_in_block)

    def _lowest_collapse(self, soil: LoadedSoil, wanted: Array) -> Collapse:
        """The lowest over the load cases. One that is unsolved leaves the lane unsolved."""
        cases = []
        for forces in soil.load_cases:
            strength = Strength(new_tile(2, len(soil.cohesion)), soil.curves, soil.bar_limits)
            strength.soil[COHESION] = soil.cohesion
            strength.soil[TAN_PHI] = soil.tan_friction
            cases.append(self._strength_reduction(strength, forces, wanted, self.max_iterations))
        lowest = np.argmin([case.fs for case in cases], axis=0)
        return Collapse(
            fs=np.choose(lowest, [case.fs for case in cases]),
            iterations=np.choose(lowest, [case.iterations for case in cases]),
            displacement=np.choose(lowest, [case.displacement for case in cases]),
        )

    def _is_shallow(self, collapse: Collapse, among: Array) -> Array:
        is_shallow = np.zeros(LANES, bool)
        for lane in np.flatnonzero(among):
            depths = self._depth[is_sliding(self.continuum, collapse.displacement[:, lane])]
            is_shallow[lane] = len(depths) > 0 and depths.max() < self.min_depth
        return is_shallow

    def _deepen(self, collapse: Collapse, soil: LoadedSoil, lanes: Array) -> None:
        """Replace the collapse in these lanes by a deeper one."""
        skin_stress = self._skin_stress(soil.unit_weight)

        def with_skin(multiples: Array) -> LoadedSoil:
            return soil._replace(cohesion=soil.cohesion + multiples * skin_stress)

        multiples = np.zeros(LANES)
        still_shallow = lanes
        for multiple in _SKIN_COHESIONS:
            if not still_shallow.any():
                break
            multiples[still_shallow] = multiple
            collapse.overwrite(still_shallow, self._lowest_collapse(with_skin(multiples), still_shallow))
            still_shallow = self._is_shallow(collapse, still_shallow)

        # One mechanism's FS is nearly straight in that cohesion, so a little more of it shows the FS with none.
        probed = self._lowest_collapse(with_skin((1 + _PROBE) * multiples), lanes)
        added_by_skin = np.nan_to_num((probed.fs - collapse.fs) / _PROBE)
        collapse.fs[lanes] -= np.clip(added_by_skin, 0, collapse.fs / 2)[lanes]

    def _skin_stress(self, unit_weight: Array) -> Array:
        """The vertical stress at ``min_depth``, at the Gauss points above that depth; 0 at the others."""
        surcharge = self.profile.pressure[self.profile.strip_at(self.continuum.gauss_points[:, 0])]
        is_in_skin = self._depth < self.min_depth
        return np.where(is_in_skin[:, None], unit_weight * self.min_depth + surcharge[:, None], 0)
