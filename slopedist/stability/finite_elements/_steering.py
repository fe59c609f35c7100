"""Following a collapse: steering the factor F, and the size of the flow, in each lane.

Soil is Mohr-Coulomb with c / F and tan(phi) / F. The usual method asks whether an analysis converges within so many
iterations. This one follows the collapse itself. Each iteration takes one step of plastic flow, of a fixed size, with
the elastic stiffness. If the loads do more work in that step than the stresses absorb, the trial factor F is too high
and comes down; if less, it goes up, with no bracket either way. That is a damped Newton step on the balance of work:

    log F  <-  log F - gain surplus / sensitivity.

The size of the flow is the plastic strain in a step over the elastic strain at yield, as a mean over the mechanism:

    flow = plastic / sensitivity.

The collapse is at the factor where the flow is steady and the stresses balance the loads. ``_plastic_flow.py`` has the
equations of a step, and defines the integrals of work that are named here.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._lanes import LANES
from slopedist.stability.finite_elements._plastic_flow import PlasticFlowWork

LEAST_FACTOR = 0.01  # a slope that collapses even here has an FS of zero
_MOST_FACTOR = 100.0  # one that stands even here does not collapse
_AT_LEAST_FACTOR = 1.001  # a factor within this multiple of the least is held by it

_TINY_WORK = 1e-300  # keeps a division defined where nothing yields
_SCALES = (0.7, 1.2)  # the least and the most by which one step scales the flow

# Steering the factor. Shares of flow are shares of the full flow.
_GAIN = 0.5  # the share of a full Newton step that is taken
_LONGEST_STEP = 0.06  # in log F
_TRUSTED_FLOW = 0.5  # the share of flow over which the balance of work steers
_STARTING_FLOW = 0.6  # until then, F rises in proportion to how far the flow falls short of this share
_STARTING_RATE = 0.2  # in log F for a unit of that shortfall, before the gain

# A steady collapse.
_WINDOW = 40  # iterations over which the factor must be steady
_STEADY = 6e-4  # the range of log F within that window
_BALANCED = 0.01  # the imbalance of the stresses, as a share of the strength in the mechanism
_DEVELOPED_FLOW = 0.7  # the share of flow that it must have reached


class _Flow(NamedTuple):
    """What one step shows, for each lane."""

    yields: Array  # whether any soil does
    size: Array  # the flow
    share: Array  # of the full flow; zero where no soil yields
    surplus: Array  # as in PlasticFlowWork
    sensitivity: Array  # the same, but never zero
    imbalance: Array  # as in PlasticFlowWork


class Steering:
    """A larger ``full_flow`` shows the mechanism sooner, and a smaller one brings the stresses to rest sooner."""

    def __init__(self, full_flow: float) -> None:
        self._full_flow = full_flow
        self._log_factor = np.zeros(LANES)
        self._history: deque[Array] = deque(maxlen=_WINDOW)

    @property
    def factor(self) -> Array:
        """F for the next step."""
        return np.exp(self._log_factor)

    @property
    def scale(self) -> Array:
        """For the flow of the next step."""
        flow = self._flow
        return np.where(flow.yields, np.clip(np.sqrt(self._full_flow / flow.size), *_SCALES), 1)

    def observe(self, work: PlasticFlowWork) -> None:
        """Take in a step."""
        flow = self._flow = self._measure(work)
        by_work = flow.surplus / flow.sensitivity
        # Stresses that balance the loads say nothing of the factor until the flow has its full size.
        while_starting = _STARTING_RATE * (flow.share - _STARTING_FLOW)
        excess = np.where(flow.share > _TRUSTED_FLOW, by_work, while_starting)
        step = np.clip(_GAIN * excess, -_LONGEST_STEP, _LONGEST_STEP)
        self._log_factor = np.clip(self._log_factor - step, np.log(LEAST_FACTOR), np.log(_MOST_FACTOR))
        self._history.append(self._log_factor)

    def share_of_factor(self, absorbed: Array) -> Array:
        """That which F owes to a part of the strength, given the work that this absorbed in the last step."""
        return np.asarray(absorbed / self._flow.sensitivity)

    def has_ended(self, looseness: float = 1.0) -> Array:
        """Whether each lane collapses steadily, or has come to rest on the least or the most factor."""
        flow = self._flow
        drift = np.ptp(self._history, axis=0)
        residual = np.sqrt(flow.imbalance * flow.size / flow.sensitivity)
        is_steady = (drift < looseness * _STEADY) & (residual < looseness * _BALANCED) & (flow.share > _DEVELOPED_FLOW)
        return np.asarray(is_steady | (drift == 0))

    def _measure(self, work: PlasticFlowWork) -> _Flow:
        plastic = work.plastic.astype(float)
        sensitivity = work.sensitivity.astype(float) + _TINY_WORK
        yields = plastic > 0
        size = (plastic + _TINY_WORK) / sensitivity
        return _Flow(
            yields=yields,
            size=size,
            share=np.where(yields, size / self._full_flow, 0),
            surplus=work.surplus.astype(float),
            sensitivity=sensitivity,
            imbalance=work.imbalance.astype(float),
        )


def factor_of_safety(factor: Array) -> Array:
    return np.where(factor < _AT_LEAST_FACTOR * LEAST_FACTOR, 0.0, factor)
