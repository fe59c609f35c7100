"""The static theorem of limit analysis on stress elements, which comes to FS from below.

The flow is that of strength reduction. Its stresses are within yield, but balance the loads only in the limit. So from
time to time they are brought into exact equilibrium, in float64, and what that field proves is the result.
"""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.geometry._supports import Supports
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.stability.finite_elements._admissible import proven_factor
from slopedist.stability.finite_elements._bars import Bars, bars_between_edges
from slopedist.stability.finite_elements._collapse import (
    Collapse,
    Effort,
    Equations,
    Flow,
    Material,
    Reinforced,
    Strength,
    StrengthPoints,
    Traits,
    point_table,
)
from slopedist.stability.finite_elements._continuum import Continuum
from slopedist.stability.finite_elements._equilibrium import Equilibrium
from slopedist.stability.finite_elements._loads import EdgeLoads, Loads, StaticLoads
from slopedist.stability.finite_elements._plastic_flow import STRESS_COMPONENTS
from slopedist.stability.finite_elements._stress_elements import MODES, STRESS_POINTS, StressElements
from slopedist.stability.finite_elements._stress_flow import StressState, StressTable, take_step

_FULL_FLOW = 0.5

# A proof costs as much as some tens of iterations, so they come ever more seldom.
_FIRST_PROOF = 200  # iterations
_PROOF_SPACING = 1.3  # the factor on the iterations from one to the next

# The shares by which the proven factor may fall short of that of the steady flow, which is the most on this mesh.
CLOSE = 0.005  # to end there
_FAR = 0.05  # to count at the last iteration; or else the lane is unsolved
_LOOSENESS = 2.0  # on what counts as steady, since the proof does not rest on that


class LowerBound:
    """A Bound."""

    traits: ClassVar[Traits] = Traits(
        skins=(0.01, 0.08, 0.6, 30.0),  # few, since each that is too weak takes long to tell
        poissons_ratio=0.0,
        spares_skin=True,
        least_trusted_fs=0.2,  # If no stress suits some point of sand, the factor sinks, and never settles.
        stray_share=0.1,  # Its velocities are rough.
    )

    def __init__(self, continuum: Continuum, slope: Slope, material: Material, reinforced: Reinforced | None) -> None:
        elements = self._elements = StressElements(continuum)
        free = elements.free_velocities(continuum.free_displacements(slope.profile))
        equilibrium = self._equilibrium = Equilibrium(elements, material.moduli, free)
        self._equations = Equations(equilibrium.stiffness, free, reinforced)
        self._bar_forces = reinforced.bars.forces_matrix(elements.degrees_of_freedom) if reinforced else None
        self._table = StressTable(
            points=point_table(elements.area, material),
            rows=self._equations.row_of[elements.velocities],
            modes=np.ascontiguousarray(equilibrium.modes, np.float32),
            mode_forces=np.ascontiguousarray(equilibrium.mode_forces, np.float32),
        )
        self.loads: Loads = EdgeLoads(elements, slope)

    @staticmethod
    def points_of(continuum: Continuum) -> StrengthPoints:
        elements = StressElements(continuum)
        triangle = np.arange(len(elements.area)) // STRESS_POINTS
        return StrengthPoints(elements.points, elements.sampled_at, triangle, elements.area)

    @staticmethod
    def bars_of(continuum: Continuum, supports: Supports) -> Bars:
        return bars_between_edges(StressElements(continuum), supports)

    def __call__(self, strength: Strength, loads: StaticLoads, wanted: Array, effort: Effort) -> Collapse:
        flow = self._start(strength, loads)
        if effort.is_pilot:
            collapse = flow.until_steady(wanted, effort)
        else:
            collapse = self._until_proven(flow, strength, loads, wanted, effort.max_iterations)
        return collapse._replace(displacement=self._elements.to_nodes @ collapse.displacement)

    def _start(self, strength: Strength, loads: StaticLoads) -> Flow:
        """From the elastic stresses."""
        own = StressState(
            balanced=_as_tile(self._equilibrium.nearest(np.zeros_like(loads.stress), loads)),
            amplitudes=new_tile(MODES * len(self._table.rows)),
            departure=new_tile(STRESS_POINTS, STRESS_COMPONENTS),
        )
        step = partial(take_step, self._equations.factors, self._table, own)
        flow = Flow(self._equations, self._table.points, strength, step, _FULL_FLOW)
        flow.state.stress[:] = own.balanced
        return flow

    def _until_proven(
        self, flow: Flow, strength: Strength, loads: StaticLoads, wanted: Array, max_iterations: int
    ) -> Collapse:
        collapse = flow.unsolved()
        best = np.zeros(LANES)
        waiting = wanted.copy()
        for iterations in _proof_times(max_iterations):
            flow.advance_to(iterations)
            best = np.maximum(best, self._prove(flow, strength, loads))
            factor = flow.steering.factor
            is_close = best > (1 - (_FAR if iterations == max_iterations else CLOSE)) * factor
            is_done = (flow.steering.has_ended(_LOOSENESS) & is_close) | (factor < self.traits.least_trusted_fs)
            flow.record(collapse, waiting & is_done, best)
            waiting &= ~is_done & np.isfinite(factor)
            if not waiting.any():
                break
        flow.record(collapse, waiting, np.full(LANES, np.nan))
        return collapse

    def _prove(self, flow: Flow, strength: Strength, loads: StaticLoads) -> Array:
        """The bars keep their forces, which are within their limits at any factor up to that of the last step."""
        if flow.bars:
            loads = loads._replace(forces=loads.forces - self._bar_forces @ flow.bars.force)
        stress = _as_tile(self._equilibrium.nearest(flow.state.stress, loads))
        return proven_factor(self._table.points, strength.soil, stress, most=flow.state.factor.astype(float))


def _proof_times(max_iterations: int) -> Iterator[int]:
    iterations = _FIRST_PROOF
    while iterations < max_iterations:
        yield iterations
        iterations = round(iterations * _PROOF_SPACING)
    yield max_iterations


def _as_tile(stress: Array) -> Array:
    """From ``(triangle, stress, lane)`` to a tile ``(point, component, lane)``."""
    tile = new_tile(STRESS_POINTS * len(stress), STRESS_COMPONENTS)
    tile[:] = stress.reshape(tile.shape)
    return tile
