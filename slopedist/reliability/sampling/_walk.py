"""Markov chains that stay among the failures, and use nothing of the margin but its sign.

With s the step and z a standard normal point, a chain at x proposes the preconditioned Crank-Nicolson move
(Cotter et al., 2013)

    x' = sqrt(1 - s^2) x + s z,

which is accepted if x' fails too. So a chain that starts at a failure far out drifts to the likeliest failures near
it, at a rate that does not depend on the number of inputs.
"""

from collections.abc import Callable

import numpy as np

from slopedist._seams import Array

_FIRST_STEP = 0.5
_ACCEPTANCE = 0.35  # about where a chain behind a plane forgets its start soonest
_ADAPTATION = 0.25  # the change in log step for each move: more finds the step sooner, and holds it less well
_SHORTEST_STEP = 0.02
_LONGEST_STEP = 0.9


class Walk:
    """Chains that advance together, each with its own step. ``allowed`` says which of some points they may move to."""

    def __init__(self, starts: Array, allowed: Callable[[Array], Array], rng: np.random.Generator) -> None:
        self.points = starts.astype(float)  # (chain, input)
        self.decay = np.zeros(len(starts))  # A chain keeps the share exp(-decay) of its start.
        self._step = np.full(len(starts), _FIRST_STEP)
        self._allowed = allowed
        self._rng = rng

    def advance(self) -> Array:
        """Try one move in each chain, and return where the chains are."""
        correlation = np.sqrt(1 - self._step**2)
        noise = self._rng.standard_normal(self.points.shape)
        proposed = correlation[:, None] * self.points + self._step[:, None] * noise
        accepted = self._allowed(proposed)
        self.points = np.where(accepted[:, None], proposed, self.points)
        self.decay -= accepted * np.log(correlation)
        adapted = self._step * np.exp(_ADAPTATION * (accepted - _ACCEPTANCE))
        self._step = np.clip(adapted, _SHORTEST_STEP, _LONGEST_STEP)
        return self.points
