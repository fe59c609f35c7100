"""What a model's failure modes say about its inputs before any sample is drawn.

Each likely mode's log FS is linearized at the median soil. A field may have thousands of terms, but the
slopes of all the modes span a few dozen directions, and searches and surrogates keep to those.
"""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array, Modal

_MODES, _DIRECTIONS, _STEP = 200, 64, 0.5
_BETA_RANGE = 1.5  # a mode so much farther than the nearest is about a thousand times rarer


@dataclass(frozen=True)
class Subspace:
    """The directions that a method works in; None for all of them."""

    full: int
    axes: Array | None = None  # (direction, input), orthonormal

    @property
    def dimension(self) -> int:
        return self.full if self.axes is None else len(self.axes)

    def project(self, xi: Array) -> Array:
        return xi.astype(float) if self.axes is None else xi @ self.axes.T

    def lift(self, points: Array, rng: np.random.Generator | None = None) -> Array:
        """Inputs with these coordinates. The other directions are zero, or with ``rng`` standard normal."""
        if self.axes is None:
            return points
        rest = rng.standard_normal((len(points), self.full)) if rng else np.zeros((len(points), self.full))
        return np.asarray(rest + (points - self.project(rest)) @ self.axes)


@dataclass(frozen=True)
class LinearizedModes:
    space: Subspace
    offsets: Array  # (mode): log FS at the origin
    slopes: Array  # (mode, direction)
    importance: Array  # (direction): 1 for the first

    @classmethod
    def of(cls, model: Modal, dimension: int) -> "LinearizedModes | None":
        modes = model.likely_modes
        modes = modes[np.unique(np.linspace(0, len(modes) - 1, _MODES).astype(int))]

        def logs(xi: Array) -> Array:
            return np.log(np.clip(np.nan_to_num(model.on_modes(xi, modes), nan=1e3), 1e-3, 1e3).astype(float))

        steps = (_STEP * np.eye(min(256, dimension - first), dimension, first) for first in range(0, dimension, 256))
        slopes = np.vstack([logs(step) - logs(-step) for step in steps]).T / (2 * _STEP)
        offsets, sizes = logs(np.zeros((1, dimension)))[0], np.linalg.norm(slopes, axis=1)
        if not (moved := sizes > 1e-6).any():
            return None
        modes, offsets, sizes, directions = (
            modes[moved],
            offsets[moved],
            sizes[moved],
            slopes[moved] / sizes[moved, None],
        )
        for _ in range(3):  # towards the chord from the origin to where each mode fails
            reach = np.clip(offsets / sizes, 0.5, 7)
            chord = (offsets - np.diag(logs(-reach[:, None] * directions))) / reach
            sizes = np.sqrt(sizes * np.clip(chord, sizes / 2, sizes * 2))
        slopes, beta = directions * sizes[:, None], offsets / sizes
        weight = np.exp(-(beta - beta.min()) / 2) / sizes
        _, singular, axes = np.linalg.svd(slopes * weight[:, None], full_matrices=False)
        count = min(int(np.searchsorted(np.cumsum(singular**2), 0.9995 * (singular**2).sum())) + 1, _DIRECTIONS)
        axes = axes[:count] * np.sign(axes[np.arange(count), np.abs(axes[:count]).argmax(axis=1)])[:, None]
        return cls(Subspace(dimension, axes), offsets, slopes @ axes.T, singular[:count] / singular[0])

    def centres(self) -> Array:
        """``(mode, input)``: the mean failure of each linearized mode that is rare, but not far rarer than the rest."""
        sizes = np.linalg.norm(self.slopes, axis=1) + 1e-12
        beta = self.offsets / sizes
        kept = (beta > 1) & (beta < beta.min() + _BETA_RANGE)
        reach = beta[kept] + 1 / beta[kept]
        return self.space.lift(-self.slopes[kept] * (reach / sizes[kept])[:, None])

    def features(self, points: Array) -> Array:
        """The lowest linearized mode, in standard deviations; then the coordinates, scaled by their importance."""
        size = np.linalg.norm(self.slopes[self.offsets.argmin()]) or 1.0
        lowest = (points.astype(np.float32) @ self.slopes.T.astype(np.float32) + self.offsets.astype(np.float32)).min(
            axis=1
        )
        return np.column_stack([(lowest - self.offsets.min()) / size, points * np.sqrt(self.importance) / 3])
