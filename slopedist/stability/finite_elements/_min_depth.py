"""The collapse of a slope by a mechanism that is at least ``min_depth`` deep.

Where a mechanism is shallower, the skin of soil down to that depth is given more and more cohesion, until a deeper
mechanism takes over. What that cohesion adds to the deeper one's FS is then taken off again.

Soil fails under any line load, at a point. So each stands on a footing that does not yield: a square block of
the soil under it. The block is small, since a large one would hold the slope together.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import COHESION
from slopedist.stability.finite_elements._collapse import PILOT, Bound, Collapse, Effort, Strength, StrengthPoints
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, Continuum
from slopedist.stability.finite_elements._mechanism import is_sliding

_MOST_SKIN_SHARE = 0.5  # of FS, that is taken off again
_NEAR_DEEP_FS = 0.03  # the share of it that is given up for less skin, since only a bound without any is strict
_MOST_LOCAL_SKINS = 12
_SKIN_REACH = 4  # from a shallow slip, in multiples of min_depth
_FOOTING_COHESION = 30.0  # times the weight of a column as high as the section
_TOUCHING = 1e-3  # of the section's height


class LoadedSoil(NamedTuple):
    """A tile of realizations."""

    strength: Strength  # Its cohesion is zero where the envelope is curved.
    unit_weight: Array  # (point, lane)
    load_cases: list[Any]  # as the bound takes them


class DeepCollapse(NamedTuple):
    collapse: Collapse
    was_shallow: Array  # (lane): whether a shallower mechanism had to be held back


@dataclass(frozen=True)
class DeepCollapseSolver:
    continuum: Continuum
    profile: Profile
    bound: Bound
    points: StrengthPoints  # of that bound
    effort: Effort
    min_depth: float
    is_reinforced: bool
    loaded_points: Array  # (line load, xy)
    footing_size: float

    def __call__(self, soil: LoadedSoil, wanted: Array) -> DeepCollapse:
        """The collapse of each lane that is ``wanted``."""
        collapse = self._lowest_collapse(soil, None, wanted, self.effort)
        was_shallow = self._is_shallow(collapse, wanted)
        waiting = was_shallow
        if waiting.any() and self.bound.traits.spares_skin:
            waiting = self._deepen_sparingly(collapse, soil, waiting)
        if waiting.any():
            self._deepen(collapse, soil, waiting)
        return DeepCollapse(collapse, was_shallow)

    @cached_property
    def _gauss_point_depths(self) -> Array:
        return self._depths(self.continuum.gauss_points)

    def _depths(self, points: Array) -> Array:
        """Under the ground, or in a reinforced slope behind a face if that is less.

        Such a face may be steeper than the soil can stand alone, and so peel off between the rows.
        """
        x, y = points.T
        depth = np.asarray(self.profile.ground_level(x) - y)
        if not self.is_reinforced:
            return depth
        for (start_x, start_y), (end_x, end_y) in pairwise(self.profile.ground):
            if abs(end_y - start_y) > abs(end_x - start_x):
                share = (y - start_y) / (end_y - start_y)
                behind = np.abs(x - start_x - share * (end_x - start_x))
                depth = np.where((share >= 0) & (share <= 1), np.minimum(depth, behind), depth)
        return depth

    @cached_property
    def _is_in_footing(self) -> Array:
        """At each point. However coarse the mesh, a footing has all the triangles that touch its load."""
        mesh = self.continuum.mesh
        loads = shapely.multipoints(self.loaded_points)
        triangles = shapely.polygons(mesh.points[mesh.triangles])
        touches = shapely.dwithin(triangles, loads, _TOUCHING * self.profile.height)
        offsets = np.abs(self.points.xy[:, None] - self.loaded_points)
        is_in_block = (offsets < [self.footing_size / 2, self.footing_size]).all(axis=2).any(axis=1)
        return np.asarray(touches[self.points.triangle] | is_in_block)

    def _lowest_collapse(self, soil: LoadedSoil, skin: Array | None, wanted: Array, effort: Effort) -> Collapse:
        """The lowest over the load cases, without what it owes to the skin. One unsolved case leaves a lane so."""
        footing = _FOOTING_COHESION * self.profile.height * soil.unit_weight * self._is_in_footing[:, None]
        cases = []
        for loads in soil.load_cases:
            tile = new_tile(*soil.strength.soil.shape[:-1])
            tile[:] = soil.strength.soil
            tile[COHESION] += footing if skin is None else footing + skin
            cases.append(self.bound(soil.strength._replace(soil=tile, skin=skin), loads, wanted, effort))
        lowest = np.argmin([case.fs for case in cases], axis=0)
        collapse = Collapse(*(np.choose(lowest, of_cases) for of_cases in zip(*cases, strict=True)))
        collapse.fs[:] *= 1 - np.clip(collapse.skin_share, 0, _MOST_SKIN_SHARE)
        return collapse

    def _is_shallow(self, collapse: Collapse, among: Array) -> Array:
        is_shallow = among & (collapse.fs < self.bound.traits.least_trusted_fs) & (self.min_depth > 0)
        for lane in np.flatnonzero(among & ~is_shallow):
            area = self.continuum.area * is_sliding(self.continuum, collapse.displacement[:, lane])
            deep_area = area @ (self._gauss_point_depths >= self.min_depth)
            is_shallow[lane] = area.any() and deep_area <= self.bound.traits.stray_share * area.sum()
        return np.asarray(is_shallow)

    def _deepen(self, collapse: Collapse, soil: LoadedSoil, lanes: Array) -> None:
        """Replace the collapse in these lanes by a deeper one, with the weakest skin that gives one."""
        skin_stress = self._skin_stress(soil.unit_weight)
        skin = new_tile(len(skin_stress))
        waiting = lanes.copy()
        multiples = self.bound.traits.skins
        for multiple in multiples:
            skin[:] = multiple * skin_stress
            waiting &= ~self._try_skin(collapse, soil, skin, waiting, is_last=multiple == multiples[-1])
            if not waiting.any():
                break

    def _try_skin(self, collapse: Collapse, soil: LoadedSoil, skin: Array, lanes: Array, is_last: bool) -> Array:
        """The lanes in which it holds back the shallow slip. Where that raises FS, ``collapse`` is replaced."""
        # A pilot is quicker, and rules out most skins.
        deep = self._lowest_collapse(soil, skin, lanes, PILOT)
        holds = lanes if is_last else lanes & ~self._is_shallow(deep, lanes)
        gains = holds & ~(deep.fs <= collapse.fs)

        if gains.any() and not self.effort.is_pilot:
            deep = self._lowest_collapse(soil, skin, gains, self.effort)
            if not is_last:
                holds = holds & ~self._is_shallow(deep, gains)
        collapse.overwrite(holds & gains, deep)
        return holds

    def _deepen_sparingly(self, collapse: Collapse, soil: LoadedSoil, lanes: Array) -> Array:
        """As ``_deepen``, with the least skin that comes near the deep FS. Returns the lanes where that fails.

        A skin that holds the edge of a load would push a slip elsewhere deeper than it need go, and FS too high.
        """
        trials = self._local_skins(collapse, soil, lanes)
        fs = np.nan_to_num([trial.fs for _, trial in trials])
        least = (fs * (1 + _NEAR_DEEP_FS) >= fs[-1]).argmax(axis=0)
        needs_skin = lanes & (least > 0)
        if needs_skin.any():
            skin = new_tile(len(soil.unit_weight))
            for number, (tried_skin, trial) in enumerate(trials):
                skin[:, least == number] = tried_skin[:, least == number]
                collapse.overwrite(needs_skin & (least == number), trial)
            if not self.effort.is_pilot:
                collapse.overwrite(needs_skin, self._lowest_collapse(soil, skin, needs_skin, self.effort))
        # A pilot may end before a slip at one point shows.
        expected = np.maximum(np.choose(least, fs) / (1 + _NEAR_DEEP_FS), self.bound.traits.least_trusted_fs)
        return np.asarray(lanes & ~(collapse.fs >= expected))

    def _local_skins(self, collapse: Collapse, soil: LoadedSoil, lanes: Array) -> list[tuple[Array, Collapse]]:
        """Skins from none upwards, each stronger than the last where that let soil slip, and the pilot of each."""
        multiples = np.array([0, *self.bound.traits.skins])
        skin_stress = self._skin_stress(soil.unit_weight)
        steps = np.zeros(skin_stress.shape, int)
        trials = [(0 * skin_stress, collapse)]
        waiting = lanes
        while waiting.any() and len(trials) <= _MOST_LOCAL_SKINS:
            latest = Collapse(*map(np.copy, trials[-1][1]))
            for lane in np.flatnonzero(waiting):
                steps[:, lane] += self._is_near_slip(latest.displacement[:, lane])
            skin = new_tile(len(steps))
            skin[:] = multiples.take(steps, mode="clip") * skin_stress
            latest.overwrite(waiting, self._lowest_collapse(soil, skin, waiting, PILOT))
            trials.append((skin, latest))
            waiting = self._is_shallow(latest, waiting)
        return trials

    def _is_near_slip(self, displacement: Array) -> Array:
        """At each point."""
        slides = is_sliding(self.continuum, displacement)
        distance, _ = KDTree(self.continuum.gauss_points[slides]).query(self.points.xy)
        is_in_sliding_triangle = np.isin(self.points.triangle, np.flatnonzero(slides) // GAUSS_POINTS)
        return np.asarray(is_in_sliding_triangle | (distance < _SKIN_REACH * self.min_depth))

    def _skin_stress(self, unit_weight: Array) -> Array:
        """The vertical stress at ``min_depth``, at the points above that depth; 0 at the others."""
        surcharge = self.profile.pressure[self.profile.strip_at(self.points.xy[:, 0])]
        is_in_skin = self._depths(self.points.xy) < self.min_depth
        return np.where(is_in_skin[:, None], unit_weight * self.min_depth + surcharge[:, None], 0)
