"""What the two bounds share: one factorized stiffness, on which a tile of realizations flows until it collapses."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.geometry._supports import Supports
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.stability.finite_elements._bars import Bars, BarState, BarTable, step_bars
from slopedist.stability.finite_elements._continuum import Continuum, Moduli
from slopedist.stability.finite_elements._curved import Curves, first_tangents, move_tangents
from slopedist.stability.finite_elements._factorization import factorize
from slopedist.stability.finite_elements._loads import Loads
from slopedist.stability.finite_elements._plastic_flow import (
    STRESS_COMPONENTS,
    PlasticFlowState,
    PlasticFlowWork,
    PointTable,
    absorbed_by_cohesion,
)
from slopedist.stability.finite_elements._steering import Steering, factor_of_safety

_ASSOCIATED = 1e6  # a tangent of the dilation angle from which flow is associated, whatever the friction angle
_RELAXATION = 1.7  # of every step after the first, which is elastic

_FIRST_CHECK = 60  # iterations
_CHECK_EVERY = 10  # iterations
_PILOT_LOOSENESS = 2.0  # on what counts as steady


class Collapse(NamedTuple):
    fs: Array  # (lane): NaN where it was not found by the last iteration
    iterations: Array  # (lane)
    displacement: Array  # (displacement, lane): of the continuum, in the last step
    skin_share: Array  # (lane): of FS, which it owes to the skin

    def overwrite(self, lanes: Array, other: "Collapse") -> None:
        """Take these lanes from another collapse."""
        for own, others in zip(self, other, strict=True):
            own[..., lanes] = others[..., lanes]


class Reinforced(NamedTuple):
    """A mesh's bars, with these for each of their points."""

    bars: Bars
    stiffness: Array  # axial
    is_passive: Array


class Strength(NamedTuple):
    """Of a tile of realizations."""

    soil: Array  # (cohesion, tan phi and any tensile strength; point; lane)
    curves: Curves | None = None  # Their tangents are put into that soil.
    bar_limits: Array | None = None  # (point of a bar, lane)
    skin: Array | None = None  # (point, lane): the part of the cohesion that only holds back a shallow slip


class StrengthPoints(NamedTuple):
    """Those at which a bound holds the stress within the strength."""

    xy: Array  # (point, xy)
    sampled_at: Array  # (point, xy): where each takes the values of random fields
    triangle: Array  # (point)
    area: Array  # (point): that it stands for

    def mean_in_triangles(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.triangle, self.area * values) / np.bincount(self.triangle, self.area))


class Material(NamedTuple):
    """What the realizations share at each of those points."""

    moduli: Moduli
    tan_dilation: Array  # very large where flow is associated


class Effort(NamedTuple):
    max_iterations: int
    is_pilot: bool = False  # A pilot need only show the mechanism and about what FS is, and is never unsolved.


PILOT = Effort(max_iterations=300, is_pilot=True)


class Traits(NamedTuple):
    """In what the code around a bound must treat it differently."""

    skins: tuple[float, ...]  # the cohesions that are tried in turn, over the vertical stress at min_depth
    poissons_ratio: float | None = None  # with which its steps settle soonest; None for each layer's own
    spares_skin: bool = False  # whether it puts one only where soil slips, since its FS must not be too high
    least_trusted_fs: float = 0.0  # A lower one may come of a single point, whatever the mechanism looks like.
    stray_share: float = 0.0  # of the sliding area, which may lie deep without making the slip so


class Bound(Protocol):
    """Finds the collapse of any soil and loads on one mesh: from above, or from below."""

    traits: ClassVar[Traits]
    loads: Loads

    def __init__(
        self, continuum: Continuum, slope: Slope, material: Material, reinforced: Reinforced | None
    ) -> None: ...

    @staticmethod
    def points_of(continuum: Continuum) -> StrengthPoints: ...

    @staticmethod
    def bars_of(continuum: Continuum, supports: Supports) -> Bars: ...

    def __call__(self, strength: Strength, loads: Any, wanted: Array, effort: Effort) -> Collapse:
        """For one load case. Only the lanes that are ``wanted`` are waited for."""
        ...


class Equations:
    """A stiffness with that of any bars, factorized. ``free`` has the numbers of the free displacements."""

    def __init__(self, stiffness: sparse.csr_array, free: Array, reinforced: Reinforced | None) -> None:
        self.size = stiffness.shape[0]
        if reinforced:
            stiffness = stiffness + reinforced.bars.stiffness_matrix(reinforced.stiffness, self.size)
        self.order, self.factors = factorize(stiffness, free)
        # The fixed displacements share a last row.
        self.row_of = np.full(self.size, len(self.order), np.uint32)
        self.row_of[self.order] = np.arange(len(self.order))
        self.bars = self._bar_table(reinforced) if reinforced else None

    def new_tile(self) -> Array:
        """Of displacements or forces."""
        return new_tile(len(self.order) + 1)

    def _bar_table(self, reinforced: Reinforced) -> BarTable:
        bars = reinforced.bars
        return BarTable(
            rows=self.row_of[bars.displacements],
            stretch=bars.stretch.astype(np.float32),
            length=bars.length.astype(np.float32),
            stiffness=reinforced.stiffness.astype(np.float32),
            is_passive=reinforced.is_passive,
        )


SoilStep = Callable[[Array, float, PlasticFlowState, PlasticFlowWork], None]
"""Advances the soil of a given strength by one step with a given relaxation, and fills in its work."""


class Flow:
    """A tile of realizations on their way to collapse. It starts unstressed."""

    def __init__(
        self, equations: Equations, points: PointTable, strength: Strength, step_soil: SoilStep, full_flow: float
    ) -> None:
        self._points = points
        self._equations = equations
        self._strength = strength
        self._step_soil = step_soil
        self._work = PlasticFlowWork(*new_tile(len(PlasticFlowWork._fields)))
        self._tangent_memory = first_tangents(strength.curves, strength.soil) if strength.curves else None
        limits = strength.bar_limits
        self.bars = None if limits is None else BarState(limits, *new_tile(2, len(limits)))
        self.state = PlasticFlowState(
            right_side=equations.new_tile(),
            displacement=equations.new_tile(),
            stress=new_tile(len(points.area), STRESS_COMPONENTS),
            relief=new_tile(len(points.area), STRESS_COMPONENTS),
            factor=new_tile(),
            scale=new_tile(),
        )
        self.state.scale[:] = 1
        self.steering = Steering(full_flow)
        self.iterations = 0

    def advance_to(self, iterations: int) -> None:
        state = self.state
        soil = self._strength.soil
        curves = self._strength.curves
        while self.iterations < iterations:
            relaxation = _RELAXATION if self.iterations else 1.0
            state.factor[:] = self.steering.factor
            self._step_soil(soil, relaxation, state, self._work)
            if self.bars:
                step_bars(self._equations.bars, self.bars, relaxation, state, self._work)
            if curves:
                move_tangents(curves, self._tangent_memory, state, soil)
            self.steering.observe(self._work)
            state.scale[:] = self.steering.scale
            self.iterations += 1

    def until_steady(self, wanted: Array, effort: Effort) -> Collapse:
        """The collapse of each lane at the first check that finds it steady."""
        looseness = _PILOT_LOOSENESS if effort.is_pilot else 1.0
        collapse = self.unsolved()
        waiting = wanted.copy()
        for check in range(_FIRST_CHECK, effort.max_iterations + 1, _CHECK_EVERY):
            self.advance_to(check)
            has_ended = self.steering.has_ended(looseness)
            self.record(collapse, waiting & has_ended, self.steering.factor)
            waiting &= ~has_ended & np.isfinite(self.steering.factor)
            if not waiting.any():
                break
        self.record(collapse, waiting, self.steering.factor if effort.is_pilot else np.full(LANES, np.nan))
        return collapse

    def unsolved(self) -> Collapse:
        return Collapse(
            fs=np.full(LANES, np.nan),
            iterations=np.zeros(LANES, np.int32),
            displacement=np.zeros((self._equations.size, LANES)),
            skin_share=np.zeros(LANES),
        )

    def record(self, collapse: Collapse, lanes: Array, factor: Array) -> None:
        """Put the present step into these lanes of a collapse, with this FS."""
        collapse.fs[lanes] = factor_of_safety(factor[lanes])
        collapse.iterations[lanes] = self.iterations
        collapse.displacement[np.ix_(self._equations.order, lanes)] = self.state.displacement[:-1, lanes]
        if self._strength.skin is not None and lanes.any():
            absorbed = new_tile()
            absorbed_by_cohesion(self._points, self._strength.soil, self.state, self._strength.skin, absorbed)
            collapse.skin_share[lanes] = self.steering.share_of_factor(absorbed)[lanes]


def point_table(area: Array, material: Material) -> PointTable:
    return PointTable(
        area=area.astype(np.float32),
        bulk_modulus=material.moduli.bulk.astype(np.float32),
        shear_modulus=material.moduli.shear.astype(np.float32),
        tan_dilation=material.tan_dilation.astype(np.float32),
        is_associated=not (material.tan_dilation < _ASSOCIATED).any(),
    )
