"""Markov chains that stay among the failures, and use nothing of the margin but its sign.

A move is the preconditioned Crank-Nicolson proposal (Cotter et al., 2013), x' = sqrt(1 - s^2) x + s z, which
is accepted if it fails too. So a chain that starts at a failure far out drifts to the likeliest failures near
it, at a rate that does not depend on the number of inputs.
"""

from collections.abc import Callable

import numpy as np

from slopedist._seams import Array

_FIRST_STEP = 0.5
_ACCEPTANCE = 0.35  # about where a chain behind a plane forgets its start soonest
_ADAPTATION = 0.25  # the change in log step for each move: more finds the step sooner, and holds it less well
_STEPS = (0.02, 0.9)


class Walk:
    """Chains that advance together. ``allowed`` says which of some points a chain may move to."""

    def __init__(self, starts: Array, allowed: Callable[[Array], Array], rng: np.random.Generator) -> None:
        self.points = starts.astype(float)
        self.forgotten = np.zeros(len(starts))  # a chain keeps exp(-forgotten) of its start
        self._step = np.full(len(starts), _FIRST_STEP)
        self._allowed = allowed
        self._rng = rng

    def advance(self) -> Array:
        """Try one move in each chain, and return where the chains are."""
        kept = np.sqrt(1 - self._step**2)
        noise = self._rng.standard_normal(self.points.shape)
        trials = kept[:, None] * self.points + self._step[:, None] * noise
        moved = self._allowed(trials)
        self.points = np.where(moved[:, None], trials, self.points)
        self.forgotten -= moved * np.log(kept)
        self._step = np.clip(self._step * np.exp(_ADAPTATION * (moved - _ACCEPTANCE)), *_STEPS)
        return self.points
