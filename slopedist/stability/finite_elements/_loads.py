"""The forces on the nodes of a mesh: from the soil's weight, shaking, water and the loads on the ground.

Stresses are effective, so pore pressure is a load.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._ground_loads import FORCE_DOWN, FORCE_RIGHT, PRESSURE_DOWN, PRESSURE_RIGHT
from slopedist.geometry._profile import Profile
from slopedist.geometry._slope import Slope
from slopedist.geometry._water import SECTION_LINE
from slopedist.stability._conditions import KH_CHANGE, KV_CHANGE, WATER_RISE, Conditions
from slopedist.stability._points import water_over
from slopedist.stability.finite_elements._continuum import Continuum, displacements_of

_SAMPLES_ALONG_SIDE = 64  # of the pressure on a triangle's side, which may change anywhere along it
_ALONG = (np.arange(_SAMPLES_ALONG_SIDE) + 0.5) / _SAMPLES_ALONG_SIDE


class _Outline(NamedTuple):
    """The sides of the triangles on a mesh's outline, which runs anticlockwise, and so leftwards along the ground."""

    nodes: Array  # (side, start or end or middle)
    start: Array  # (side, xy)
    vector: Array  # (side, xy): from its start to its end
    degrees_of_freedom: int

    @classmethod
    def of(cls, continuum: Continuum) -> "_Outline":
        nodes = continuum.outline_sides()
        start = continuum.nodes[nodes[:, 0]]
        return cls(nodes, start, continuum.nodes[nodes[:, 1]] - start, continuum.degrees_of_freedom)

    @property
    def samples(self) -> Array:
        """``(xy, sample)``, side by side."""
        return np.asarray((self.start[:, None] + _ALONG[:, None] * self.vector[:, None]).reshape(-1, 2).T)

    def from_pressure(self, force_on_side: Array) -> sparse.csr_array:
        """From a pressure at the samples to forces, given the force ``(side, xy)`` of a uniform pressure of 1."""
        shares = _shape_functions(_ALONG)
        # A uniform pressure is then shared exactly: a sixth to each end, and the rest to the middle.
        shares *= np.array([1, 1, 4]) / 6 / shares.sum(axis=0)
        forces = shares[:, :, None] * force_on_side[:, None, None]  # (side, sample, node, direction)
        sample = np.arange(len(self.nodes) * _SAMPLES_ALONG_SIDE).reshape(len(self.nodes), -1, 1, 1)
        rows, columns = np.broadcast_arrays(displacements_of(self.nodes)[:, None], sample)
        shape = (self.degrees_of_freedom, sample.size)
        return sparse.coo_array((forces.ravel(), (rows.ravel(), columns.ravel())), shape).tocsr()


class NodalLoads:
    """What the realizations share of the loads on one mesh."""

    def __init__(self, continuum: Continuum, slope: Slope) -> None:
        outline = _Outline.of(continuum)
        self._slope = slope
        self._on_ground = _ground_forces(outline, slope.profile, slope.profile.loads)[:, None]
        unit_forces = [_ground_forces(outline, slope.profile, loads) for loads in slope.variation.unit_loads]
        self._from_load_changes = np.reshape(unit_forces, (-1, continuum.degrees_of_freedom, 1))
        self._pond = water_over(slope, SECTION_LINE, *outline.samples)
        self._from_pond = outline.from_pressure(outline.vector[:, ::-1] * [-1, 1])  # square on the outline, inwards
        self._from_pore_pressure = continuum.strains.volumetric.T @ sparse.diags_array(continuum.area)
        self._from_rightward = continuum.interpolation.x.T @ sparse.diags_array(continuum.area)
        self._from_upward = continuum.interpolation.y.T @ sparse.diags_array(continuum.area)

    def load_cases(self, conditions: Conditions, unit_weight: Array, pore_pressure: Array) -> list[Array]:
        """The forces ``(displacement, lane)`` for each direction of shaking. The arrays are ``(Gauss point, lane)``."""
        loads = self._slope.loads
        changes = conditions.changes.astype(float)
        rise = changes[WATER_RISE] if len(self._slope.variation.water_rises) else 0.0
        pond = loads.water_unit_weight * self._pond.pressure_head(rise)
        forces = self._on_ground + self._from_pond @ pond + self._from_pore_pressure @ pore_pressure
        forces -= (1 - loads.kv - changes[KV_CHANGE]) * (self._from_upward @ unit_weight)
        for unit_forces, change in zip(self._from_load_changes, conditions.load_changes, strict=True):
            forces += unit_forces * change
        shaking = (loads.kh + changes[KH_CHANGE]) * (self._from_rightward @ unit_weight)
        return [forces + direction * shaking for direction in _directions_of_shaking(self._slope)]


def _directions_of_shaking(slope: Slope) -> Iterable[float]:
    """+1 for the right and -1 for the left: each way that the ground falls, or both if it is level."""
    if not (slope.loads.kh or slope.variation.shaking):
        return [1]
    rise = np.diff(slope.profile.ground[:, 1])
    if not rise.any():
        return [-1, 1]
    return np.unique(-np.sign(rise[rise != 0]))


def _shape_functions(along: Array) -> Array:
    """``(point, start or end or middle)`` of a side."""
    return np.column_stack([(1 - along) * (1 - 2 * along), along * (2 * along - 1), 4 * along * (1 - along)])


def _ground_forces(outline: _Outline, profile: Profile, loads: Array) -> Array:
    """Those ``(displacement)`` of surcharges and line loads, which are given as in geometry/_ground_loads.py."""
    x, _ = outline.samples
    plan_width = np.maximum(-outline.vector[:, :1], 0)
    forces = np.zeros(outline.degrees_of_freedom)
    for column, direction in ((PRESSURE_RIGHT, [1, 0]), (PRESSURE_DOWN, [0, -1])):
        forces += outline.from_pressure(plan_width * direction) @ profile.level_of(loads[None, ..., column], 0, x)
    for point, force in _line_loads(profile, loads):
        nodes, shares = _shares_of_point(outline, point)
        forces[displacements_of(nodes)] += shares[:, None] * force
    return forces


def _line_loads(profile: Profile, loads: Array) -> Iterator[tuple[Array, Array]]:
    """The point and the force of each, as x and y."""
    for strip, side in np.argwhere(loads[..., [FORCE_RIGHT, FORCE_DOWN]].any(axis=2)):
        point = np.array([profile.edges[strip + side], profile.bounds[strip, 0, side]])
        yield point, loads[strip, side, [FORCE_RIGHT, FORCE_DOWN]] * [1, -1]


def loaded_points(slope: Slope) -> Array:
    """Where line loads stand ``(point, xy)``, in any realization."""
    all_loads = [slope.profile.loads, *slope.variation.unit_loads]
    return np.reshape([point for loads in all_loads for point, _ in _line_loads(slope.profile, loads)], (-1, 2))


def _shares_of_point(outline: _Outline, point: Array) -> tuple[Array, Array]:
    """The nodes of the side that is nearest to a point, and their shares of a force there."""
    offset = point - outline.start
    along = np.clip((offset * outline.vector).sum(axis=1) / (outline.vector**2).sum(axis=1), 0, 1)
    side = np.hypot(*(offset - along[:, None] * outline.vector).T).argmin()
    return outline.nodes[side], _shape_functions(along[[side]])[0]
