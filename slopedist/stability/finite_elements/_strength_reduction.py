"""Strength reduction on displacement elements, which comes to FS from above."""

from functools import partial
from typing import ClassVar

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.geometry._supports import Supports
from slopedist.stability.finite_elements._bars import Bars, bars_in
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
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, NODES, Continuum, displacements_of
from slopedist.stability.finite_elements._displacement_flow import DisplacementTable, take_step
from slopedist.stability.finite_elements._loads import Loads, NodalLoads

_FULL_FLOW = 3.0


class StrengthReduction:
    """A Bound."""

    traits: ClassVar[Traits] = Traits(skins=(0.01, 0.02, 0.04, 0.08, 0.2, 0.6, 3.0, 30.0))

    def __init__(self, continuum: Continuum, slope: Slope, material: Material, reinforced: Reinforced | None) -> None:
        free = continuum.free_displacements(slope.profile)
        self._equations = Equations(continuum.stiffness(material.moduli), free, reinforced)
        self._table = DisplacementTable(
            points=point_table(continuum.area, material),
            rows=self._equations.row_of[displacements_of(continuum.connectivity)].reshape(-1, 2 * NODES),
            gradients=continuum.gradients.reshape(-1, 2 * NODES).astype(np.float32),
        )
        self.loads: Loads = NodalLoads(continuum, slope)

    @staticmethod
    def points_of(continuum: Continuum) -> StrengthPoints:
        triangle = np.arange(len(continuum.area)) // GAUSS_POINTS
        return StrengthPoints(continuum.gauss_points, continuum.gauss_points, triangle, continuum.area)

    @staticmethod
    def bars_of(continuum: Continuum, supports: Supports) -> Bars:
        return bars_in(continuum, supports)

    def __call__(self, strength: Strength, loads: Array, wanted: Array, effort: Effort) -> Collapse:
        """``loads`` has the forces ``(displacement, lane)``."""
        equations = self._equations
        forces = equations.new_tile()
        forces[:-1] = loads[equations.order]
        step = partial(take_step, equations.factors, self._table, forces)
        flow = Flow(equations, self._table.points, strength, step, _FULL_FLOW)
        flow.state.right_side[:] = forces
        return flow.until_steady(wanted, effort)
