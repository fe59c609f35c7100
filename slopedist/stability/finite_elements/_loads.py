"""The loads on a mesh: from the soil's weight, shaking, water and the loads on the ground. Stresses are effective."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._ground_loads import FORCE_DOWN, FORCE_RIGHT, PRESSURE_DOWN, PRESSURE_RIGHT
from slopedist.geometry._profile import Profile
from slopedist.geometry._slope import Slope
from slopedist.geometry._water import SECTION_LINE
from slopedist.kernels._lanes import LANES
from slopedist.stability._conditions import KH_CHANGE, KV_CHANGE, WATER_RISE, Conditions
from slopedist.stability._points import water_over
from slopedist.stability.finite_elements._continuum import Continuum, displacements_of
from slopedist.stability.finite_elements._stress_elements import STRESS_POINTS, StressElements

_SAMPLES_ALONG_SIDE = 64  # of the pressure on a triangle's side, which may change anywhere along it
_ALONG = (np.arange(_SAMPLES_ALONG_SIDE) + 0.5) / _SAMPLES_ALONG_SIDE
_SIMPSON_POINTS = np.array([0, 0.5, 1])
_SIMPSON_WEIGHTS = np.array([1, 4, 1]) / 6


class Loads(Protocol):
    """What the realizations share of the loads on one mesh."""

    def load_cases(self, conditions: Conditions, unit_weight: Array, pore_pressure: Array) -> list[Any]:
        """One for each direction of shaking, as its bound takes them. The arrays are ``(point, lane)``."""
        ...


class _Outline(NamedTuple):
    """The sides of the triangles on a mesh's outline, which runs anticlockwise, and so leftwards along the ground."""

    nodes: Array  # (side, node): its start and its end, and then any middle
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

    @property
    def inward(self) -> Array:
        """The force ``(side, xy)`` of a uniform pressure of 1 that is square on the outline."""
        return np.asarray(self.vector[:, ::-1] * [-1, 1])

    def shape_functions(self, along: Array) -> Array:
        """``(point, node)`` of a side."""
        if self.nodes.shape[1] == 2:
            return np.column_stack([1 - along, along])
        return np.column_stack([(1 - along) * (1 - 2 * along), along * (2 * along - 1), 4 * along * (1 - along)])

    def from_pressure(self, force_on_side: Array) -> sparse.csr_array:
        """From a pressure at the samples to forces, given the force ``(side, xy)`` of a uniform pressure of 1."""
        shares = self.shape_functions(_ALONG)
        # A uniform pressure is then shared exactly, since Simpson's rule is exact for a shape function.
        shares *= _SIMPSON_WEIGHTS @ self.shape_functions(_SIMPSON_POINTS) / shares.sum(axis=0)
        forces = shares[:, :, None] * force_on_side[:, None, None]  # (side, sample, node, direction)
        sample = np.arange(len(self.nodes) * _SAMPLES_ALONG_SIDE).reshape(len(self.nodes), -1, 1, 1)
        rows, columns = np.broadcast_arrays(displacements_of(self.nodes)[:, None], sample)
        shape = (self.degrees_of_freedom, sample.size)
        return sparse.coo_array((forces.ravel(), (rows.ravel(), columns.ravel())), shape).tocsr()


class _Actions:
    """The loads on the ground, the pond and the shaking of a tile of realizations."""

    def __init__(self, outline: _Outline, slope: Slope, pond_points: Array) -> None:
        self._slope = slope
        self._on_ground = _ground_forces(outline, slope.profile, slope.profile.loads)[:, None]
        unit_forces = [_ground_forces(outline, slope.profile, loads) for loads in slope.variation.unit_loads]
        self._from_load_changes = np.reshape(unit_forces, (-1, outline.degrees_of_freedom, 1))
        self._pond = water_over(slope, SECTION_LINE, *pond_points)

    def on_ground(self, conditions: Conditions) -> Array:
        """The forces ``(displacement, lane)``."""
        forces = np.repeat(self._on_ground, LANES, axis=1)
        for unit_forces, change in zip(self._from_load_changes, conditions.load_changes, strict=True):
            forces += unit_forces * change
        return forces

    def pond(self, conditions: Conditions) -> Array:
        """Its pressure ``(point, lane)``."""
        rise = conditions.changes[WATER_RISE] * bool(len(self._slope.variation.water_rises))
        return self._slope.loads.water_unit_weight * self._pond.pressure_head(rise)

    def accelerations(self, conditions: Conditions) -> Iterator[tuple[Array, Array]]:
        """The rightward and the upward force ``(lane)`` on a unit of weight, for each direction of shaking."""
        loads = self._slope.loads
        changes = conditions.changes[:, 0].astype(float)
        for direction in _directions_of_shaking(self._slope):
            yield direction * (loads.kh + changes[KH_CHANGE]), loads.kv + changes[KV_CHANGE] - 1


class NodalLoads:
    """Those on displacement elements. Pore pressure is one of them."""

    def __init__(self, continuum: Continuum, slope: Slope) -> None:
        outline = _Outline.of(continuum)
        self._actions = _Actions(outline, slope, outline.samples)
        self._from_pond = outline.from_pressure(outline.inward)
        self._from_pore_pressure = continuum.strains.volumetric.T @ sparse.diags_array(continuum.area)
        self._from_rightward = continuum.interpolation.x.T @ sparse.diags_array(continuum.area)
        self._from_upward = continuum.interpolation.y.T @ sparse.diags_array(continuum.area)

    def load_cases(self, conditions: Conditions, unit_weight: Array, pore_pressure: Array) -> list[Array]:
        """Each has the forces ``(displacement, lane)``."""
        actions = self._actions
        forces = actions.on_ground(conditions) + self._from_pond @ actions.pond(conditions)
        forces += self._from_pore_pressure @ pore_pressure
        return [
            forces + rightward * (self._from_rightward @ unit_weight) + upward * (self._from_upward @ unit_weight)
            for rightward, upward in actions.accelerations(conditions)
        ]


class StaticLoads(NamedTuple):
    """One load case on stress elements."""

    stress: Array  # (triangle, stress, lane): an effective one that balances the weight and the water in each triangle
    forces: Array  # (velocity, lane): what is then left unbalanced on the edges


class EdgeLoads:
    """Those on stress elements.

    The pond is taken at the stress points, as the pore pressure is. So it leaves no effective stress on sand under it.
    """

    def __init__(self, elements: StressElements, slope: Slope) -> None:
        is_on_outline = elements.continuum.is_on_outline
        outline = _Outline.of(elements.continuum)._replace(
            nodes=elements.side_ends[is_on_outline], degrees_of_freedom=elements.degrees_of_freedom
        )
        self._elements = elements
        self._actions = _Actions(outline, slope, elements.points.T)
        self._is_on_outline = np.pad(np.repeat(is_on_outline, 2, axis=1), [(0, 0), (0, 1)]).reshape(-1, 1)

    def load_cases(self, conditions: Conditions, unit_weight: Array, pore_pressure: Array) -> list[StaticLoads]:
        elements = self._elements
        area = elements.area.reshape(-1, STRESS_POINTS, 1)
        mean_weight = (area * unit_weight.reshape(len(area), STRESS_POINTS, LANES)).sum(axis=1) / area.sum(axis=1)
        pond = elements.isotropic(self._actions.pond(conditions) * self._is_on_outline)
        on_ground = self._actions.on_ground(conditions)
        cases = []
        for rightward, upward in self._actions.accelerations(conditions):
            total = elements.under_body_force(rightward * mean_weight, upward * mean_weight)
            carried = elements.assembly @ (elements.tractions @ (total + pond)).reshape(-1, LANES)
            cases.append(StaticLoads(total + elements.isotropic(pore_pressure), on_ground - carried))
        return cases


def _directions_of_shaking(slope: Slope) -> Iterable[float]:
    """+1 for the right and -1 for the left: each way that the ground falls, or both if it is level."""
    if not (slope.loads.kh or slope.variation.shaking):
        return [1]
    rise = np.diff(slope.profile.ground[:, 1])
    if not rise.any():
        return [-1, 1]
    return np.unique(-np.sign(rise[rise != 0]))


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
    return outline.nodes[side], outline.shape_functions(along[[side]])[0]
