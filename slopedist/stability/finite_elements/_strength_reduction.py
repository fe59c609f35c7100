"""Strength reduction to collapse, for a tile of realizations that share one factorized stiffness.

Soil is Mohr-Coulomb with c / F and tan(phi) / F. The usual method asks whether an analysis converges within so many
iterations. This one follows the collapse itself. Each iteration takes one step of plastic flow, of a fixed size, with
the elastic stiffness. If the loads do more work in that step than the stresses absorb, the trial factor F is too high
and comes down; if less, it goes up, with no bracket either way. That is a damped Newton step on the balance of work:

    log F  <-  log F - gain surplus / sensitivity.

The size of the flow is the plastic strain in a step over the elastic strain at yield, as a mean over the mechanism:

    flow = plastic / sensitivity.

FS is the factor at which the flow is steady and the stresses balance the loads. ``_plastic_flow.py`` has the equations
of a step, and defines the integrals of work that are named here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.stability.finite_elements._bars import Bars, BarState, BarTable, step_bars
from slopedist.stability.finite_elements._continuum import NODES, Continuum, displacements_of
from slopedist.stability.finite_elements._curved import Curves, first_tangents, move_tangents
from slopedist.stability.finite_elements._factorization import factorize
from slopedist.stability.finite_elements._plastic_flow import (
    STRESS_COMPONENTS,
    GaussPointTable,
    PlasticFlowState,
    PlasticFlowWork,
    take_step,
)

_TINY_WORK = 1e-300  # keeps a division defined where nothing yields
_ASSOCIATED = 1e6  # a tangent of the dilation angle from which flow is associated, whatever the friction angle
_RELAXATION = 1.7  # of every step after the first, which is elastic

# Steering the flow.
_FULL_FLOW = 3.0  # the size that it is steered to
_SCALES = (0.7, 1.2)  # the least and the most by which one step scales it

# Steering the factor. Shares of flow are shares of the full flow.
_GAIN = 0.5  # the share of a full Newton step that is taken
_LONGEST_STEP = 0.06  # in log F
_TRUSTED_FLOW = 0.5  # the share of flow over which the balance of work steers
_STARTING_FLOW = 0.6  # until then, F rises in proportion to how far the flow falls short of this share
_STARTING_RATE = 0.2  # in log F for a unit of that shortfall, before the gain
_LEAST_FACTOR = 0.01  # a slope that collapses even here has an FS of zero
_MOST_FACTOR = 100.0  # one that stands even here does not collapse
_AT_LEAST_FACTOR = 1.001  # a factor within this multiple of the least is held by it

# Ending.
_FIRST_CHECK = 60  # iterations
_CHECK_EVERY = 10  # iterations
_WINDOW = 40  # iterations over which the factor must be steady
_STEADY = 6e-4  # the range of log F within that window
_BALANCED = 0.01  # the imbalance of the stresses, as a share of the strength in the mechanism
_DEVELOPED_FLOW = 0.7  # the share of flow that a collapse must have reached


class Collapse(NamedTuple):
    fs: Array  # (lane): NaN where the flow was not steady by the last iteration
    iterations: Array  # (lane)
    displacement: Array  # (displacement, lane): in the last step

    def overwrite(self, lanes: Array, other: "Collapse") -> None:
        """Take these lanes from another collapse."""
        self.fs[lanes] = other.fs[lanes]
        self.iterations[lanes] = other.iterations[lanes]
        self.displacement[:, lanes] = other.displacement[:, lanes]


class _Flow(NamedTuple):
    """What one step shows, for each lane."""

    yields: Array  # whether any soil does
    size: Array  # the flow
    share: Array  # of the full flow; zero where no soil yields
    surplus: Array  # as in PlasticFlowWork
    sensitivity: Array  # the same, but never zero
    imbalance: Array  # as in PlasticFlowWork


class Reinforced(NamedTuple):
    """A mesh's bars, with these for each of their Gauss points."""

    bars: Bars
    stiffness: Array  # axial
    is_passive: Array


class Strength(NamedTuple):
    """Of a tile of realizations."""

    soil: Array  # (cohesion or tan phi, Gauss point, lane)
    curves: Curves | None = None  # Their tangents are put into that soil.
    bar_limits: Array | None = None  # (Gauss point of a bar, lane)


class StrengthReduction:
    """Finds the collapse of any soil and loads on one mesh.

    ``free`` has the numbers of the free displacements, and ``tan_dilation`` a value for each Gauss point.
    """

    def __init__(
        self, continuum: Continuum, free: Array, tan_dilation: Array, reinforced: Reinforced | None = None
    ) -> None:
        self._degrees_of_freedom = continuum.degrees_of_freedom
        stiffness = continuum.stiffness
        if reinforced:
            stiffness = stiffness + reinforced.bars.stiffness_matrix(reinforced.stiffness, self._degrees_of_freedom)
        self._order, self._factors = factorize(stiffness, free)
        # The fixed displacements share a last row.
        row_of_displacement = np.full(self._degrees_of_freedom, len(self._order), np.uint32)
        row_of_displacement[self._order] = np.arange(len(self._order))
        self._points = _gauss_point_table(continuum, row_of_displacement, tan_dilation)
        self._bars = _bar_table(reinforced, row_of_displacement) if reinforced else None

    def __call__(self, strength: Strength, forces: Array, wanted: Array, max_iterations: int) -> Collapse:
        """``forces`` is ``(displacement, lane)``. Only the lanes that are ``wanted`` are waited for."""
        state = self._unstressed(forces)
        step = self._stepper(strength, state)
        work = PlasticFlowWork(*new_tile(len(PlasticFlowWork._fields)))
        collapse = self._unsolved(max_iterations)
        waiting = wanted.copy()
        log_factor = np.zeros(LANES)
        history = []
        for iteration in range(1, max_iterations + 1):
            state.factor[:] = np.exp(log_factor)
            step(_RELAXATION if iteration > 1 else 1.0, work)
            flow = _measure_flow(work)
            state.scale[:] = _scale_towards_full(flow)
            log_factor = _next_log_factor(log_factor, flow)
            history.append(log_factor)
            if iteration < _FIRST_CHECK or iteration % _CHECK_EVERY:
                continue

            has_ended = _has_ended(history, flow)
            for lane in np.flatnonzero(waiting & has_ended):
                collapse.fs[lane] = _factor_of_safety(log_factor[lane])
                collapse.iterations[lane] = iteration
                collapse.displacement[self._order, lane] = state.displacement[:-1, lane]
            waiting &= ~has_ended & np.isfinite(log_factor)
            if not waiting.any():
                break
        collapse.displacement[np.ix_(self._order, waiting)] = state.displacement[:-1, waiting]
        return collapse

    def _stepper(self, strength: Strength, state: PlasticFlowState) -> Callable[[float, PlasticFlowWork], None]:
        """What advances the soil and any bars by one step with a given relaxation, and fills in its work."""
        soil, curves, bar_limits = strength
        memory = first_tangents(curves, soil) if curves else None
        bar_state = None if bar_limits is None else BarState(bar_limits, *new_tile(2, len(bar_limits)))

        def step(relaxation: float, work: PlasticFlowWork) -> None:
            take_step(self._factors, self._points, soil, relaxation, state, work)
            if bar_state:
                step_bars(self._bars, bar_state, relaxation, state, work)
            if curves:
                move_tangents(curves, memory, state, soil)

        return step

    def _unstressed(self, forces: Array) -> PlasticFlowState:
        rows = len(self._order) + 1
        points = len(self._points.area)
        state = PlasticFlowState(
            loads=new_tile(rows),
            right_side=new_tile(rows),
            displacement=new_tile(rows),
            stress=new_tile(points, STRESS_COMPONENTS),
            relief=new_tile(points, STRESS_COMPONENTS),
            factor=new_tile(),
            scale=new_tile(),
        )
        state.loads[:-1] = forces[self._order]
        state.right_side[:] = state.loads
        state.scale[:] = 1
        return state

    def _unsolved(self, iterations: int) -> Collapse:
        return Collapse(
            fs=np.full(LANES, np.nan),
            iterations=np.full(LANES, iterations, np.int32),
            displacement=np.zeros((self._degrees_of_freedom, LANES)),
        )


def _bar_table(reinforced: Reinforced, row_of_displacement: Array) -> BarTable:
    bars = reinforced.bars
    return BarTable(
        rows=row_of_displacement[bars.displacements],
        stretch=bars.stretch.astype(np.float32),
        length=bars.length.astype(np.float32),
        stiffness=reinforced.stiffness.astype(np.float32),
        is_passive=reinforced.is_passive,
    )


def _gauss_point_table(continuum: Continuum, row_of_displacement: Array, tan_dilation: Array) -> GaussPointTable:
    return GaussPointTable(
        rows=row_of_displacement[displacements_of(continuum.connectivity)].reshape(-1, 2 * NODES),
        gradients=continuum.gradients.reshape(-1, 2 * NODES).astype(np.float32),
        area=continuum.area.astype(np.float32),
        bulk_modulus=continuum.bulk_modulus.astype(np.float32),
        shear_modulus=continuum.shear_modulus.astype(np.float32),
        tan_dilation=tan_dilation.astype(np.float32),
        is_associated=not (tan_dilation < _ASSOCIATED).any(),
    )


def _measure_flow(work: PlasticFlowWork) -> _Flow:
    plastic = work.plastic.astype(float)
    sensitivity = work.sensitivity.astype(float) + _TINY_WORK
    yields = plastic > 0
    size = (plastic + _TINY_WORK) / sensitivity
    return _Flow(
        yields=yields,
        size=size,
        share=np.where(yields, size / _FULL_FLOW, 0),
        surplus=work.surplus.astype(float),
        sensitivity=sensitivity,
        imbalance=work.imbalance.astype(float),
    )


def _scale_towards_full(flow: _Flow) -> Array:
    return np.where(flow.yields, np.clip(np.sqrt(_FULL_FLOW / flow.size), *_SCALES), 1)


def _next_log_factor(log_factor: Array, flow: _Flow) -> Array:
    by_work = flow.surplus / flow.sensitivity
    # Stresses that balance the loads say nothing of the factor until the flow has its full size.
    while_starting = _STARTING_RATE * (flow.share - _STARTING_FLOW)
    excess = np.where(flow.share > _TRUSTED_FLOW, by_work, while_starting)
    step = np.clip(_GAIN * excess, -_LONGEST_STEP, _LONGEST_STEP)
    return np.clip(log_factor - step, np.log(_LEAST_FACTOR), np.log(_MOST_FACTOR))


def _has_ended(history: list[Array], flow: _Flow) -> Array:
    """Whether each lane collapses steadily, or has come to rest on the least or the most factor."""
    drift = np.ptp(history[-_WINDOW:], axis=0)
    residual = np.sqrt(flow.imbalance * flow.size / flow.sensitivity)
    is_steady = (drift < _STEADY) & (residual < _BALANCED) & (flow.share > _DEVELOPED_FLOW)
    return np.asarray(is_steady | (drift == 0))


def _factor_of_safety(log_factor: float) -> float:
    factor = np.exp(log_factor)
    return 0.0 if factor < _AT_LEAST_FACTOR * _LEAST_FACTOR else factor
