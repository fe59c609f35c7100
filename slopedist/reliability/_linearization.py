"""What a model's failure modes say about its inputs before any sample is drawn.

Each likely mode's log FS is linearized at the median soil. With a its offset and b its gradient,

    ln FS = a + b . xi,    beta = a / |b|,

where the reliability index beta is the distance from the origin to the plane on which FS = 1. A field may have
thousands of terms, but the gradients of all the modes span a few dozen directions, and searches and surrogates keep
to those.

A surrogate also sees how the lowest mode departs from the lowest plane. That is fitted as a quadratic in the leading
directions, to the modes' FS at points near failure.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, softmax

from slopedist._seams import Array, Modal

_log = logging.getLogger("slopedist")

_MOST_MODES = 200  # that are linearized, taken evenly from the likely ones
_MOST_DIRECTIONS = 64
_KEPT_VARIANCE = 0.9995  # the share of the squared singular values that the directions hold
_LEAST_IMPORTANCE = 1e-3  # of a direction that is taken beyond that share

_DIFFERENCE_STEP = 0.5  # standard deviations either way
_INPUTS_AT_ONCE = 256  # whose differences are evaluated together, which bounds the memory
_MANY_INPUTS = 5000  # With more, the differences take long enough to tell the user.
_LEAST_FS = 1e-3
_MOST_FS = 1e3  # It also stands in where a mode has no FS.
_LEAST_GRADIENT = 1e-6  # A mode with a shorter one does not depend on the inputs.

_CHORD_ITERATIONS = 3
_CHORD_LENGTHS = (0.5, 7)  # the shortest and the longest, in standard deviations

# The fit of the quadratic. Each point costs as much as one difference.
_CURVED_DIRECTIONS = 16
_CURVE_POINTS = 1536
_CURVE_ORDINARY_SHARE = 0.25  # of them are drawn from the true distribution, and the rest about the planes
_CURVE_SPREAD = 0.7  # of those about their planes, in standard deviations
_CURVE_RIDGE = 30.0  # in points, for each coefficient: more damps the noise of the other directions, and the fit too
_FARTHEST_CURVE = 7  # standard deviations from the origin, to such a plane
_SEEN_BESIDE_CURVE = 4  # coordinates: with more, a surrogate mostly fits noise
_FREE_TERMS = 2  # the first, which have no ridge

_BETA_RANGE = 1.5  # A mode so much farther than the nearest is about a thousand times rarer.
_COORDINATE_DIVISOR = 3  # It makes the coordinates count for less than the lowest mode, among a surrogate's features.
_TINY = 1e-12


@dataclass(frozen=True)
class Subspace:
    """The directions that a method works in."""

    inputs: int  # the model's number of standard normals
    axes: Array | None = None  # (direction, input), orthonormal; None for all directions

    @property
    def dimension(self) -> int:
        return self.inputs if self.axes is None else len(self.axes)

    @property
    def is_reduced(self) -> bool:
        return self.axes is not None

    def project(self, xi: Array) -> Array:
        """``(point, direction)``: the coordinates of these inputs."""
        return xi.astype(float) if self.axes is None else xi @ self.axes.T

    def lift(self, points: Array, rng: np.random.Generator | None = None) -> Array:
        """Inputs with these coordinates. The other directions are zero, or with ``rng`` standard normal."""
        if self.axes is None:
            return points
        shape = (len(points), self.inputs)
        rest = rng.standard_normal(shape) if rng else np.zeros(shape)
        return np.asarray(rest + (points - self.project(rest)) @ self.axes)


@dataclass(frozen=True)
class LinearizedModes:
    """A plane for the log FS of each mode, in the subspace that their gradients span."""

    space: Subspace
    offsets: Array  # (mode): log FS at the origin
    gradients: Array  # (mode, direction)
    importance: Array  # (direction): its singular value over that of the first
    modes: Array  # (mode): its number in the model
    curve: Array | None = None  # the coefficients of the quadratic, if that has been fitted
    noise: float = 0.0  # the scatter of log FS about it near failure, which comes of the other directions

    @classmethod
    def of(cls, model: Modal, dimension: int, rng: np.random.Generator | None = None) -> "LinearizedModes | None":
        """None if no mode depends on the inputs. With ``rng``, the quadratic is fitted too."""
        likely = model.likely_modes
        modes = likely[np.unique(np.linspace(0, len(likely) - 1, _MOST_MODES).astype(int))]
        tangents = _gradients_at_origin(model, modes, dimension)
        tangent_lengths = np.linalg.norm(tangents, axis=1)
        offsets = _log_fs(model, modes, np.zeros((1, dimension)))[0]
        varies = tangent_lengths > _LEAST_GRADIENT
        if not varies.any():
            return None

        offsets = offsets[varies]
        directions = tangents[varies] / tangent_lengths[varies, None]
        lengths = _fit_to_chords(model, modes[varies], offsets, directions, tangent_lengths[varies])
        gradients = directions * lengths[:, None]

        # Each mode counts by its direction, and the more the nearer it is to failing.
        beta = offsets / lengths
        weight = np.exp(-(beta - beta.min()) / 2) / lengths
        axes, importance = _principal_axes(gradients * weight[:, None], fewest=_CURVED_DIRECTIONS if rng else 1)
        planes = cls(Subspace(dimension, axes), offsets, gradients @ axes.T, importance, modes[varies])
        return planes._with_curve(model, rng) if rng else planes

    @property
    def beta(self) -> Array:
        """``(mode)``: the reliability index."""
        return np.asarray(self.offsets / self._gradient_lengths)

    def points_at(self, distances: Array) -> Array:
        """``(mode, direction)``: for each mode, the point so far from the origin on the way to its design point."""
        return np.asarray(-self.gradients * (distances / self._gradient_lengths)[:, None])

    def centres(self) -> Array:
        """``(mode, input)``: the mean failure of each mode that is rare, but not far rarer than the rest.

        The failures beyond a plane have their mean at a distance of about beta + 1 / beta.
        """
        beta = self.beta
        kept = (beta > 1) & (beta < beta.min() + _BETA_RANGE)
        distances = np.zeros(len(beta))
        distances[kept] = beta[kept] + 1 / beta[kept]
        return self.space.lift(self.points_at(distances)[kept])

    def features(self, points: Array) -> Array:
        """What a surrogate sees of these coordinates.

        The first column is the lowest linearized mode, in standard deviations. The others are the coordinates,
        scaled by their importance.
        """
        log_fs = self._lowest_plane(points)
        if self.curve is not None:
            log_fs = _quadratic_terms(points, log_fs) @ self.curve
        critical_std = np.linalg.norm(self.gradients[self.offsets.argmin()]) or 1.0
        lowest = (log_fs - self.offsets.min()) / critical_std
        coordinates = points * np.sqrt(self.importance) / _COORDINATE_DIVISOR
        return np.column_stack([lowest, coordinates if self.curve is None else coordinates[:, :_SEEN_BESIDE_CURVE]])

    def _lowest_plane(self, points: Array) -> Array:
        log_fs = points.astype(np.float32) @ self.gradients.T.astype(np.float32) + self.offsets.astype(np.float32)
        return np.asarray(log_fs.min(axis=1))

    def _with_curve(self, model: Modal, rng: np.random.Generator) -> "LinearizedModes":
        points = rng.standard_normal((_CURVE_POINTS, self.space.dimension))
        near = points[round(_CURVE_ORDINARY_SHARE * _CURVE_POINTS) :]
        mode = rng.choice(len(self.beta), len(near), p=softmax(log_ndtr(-self.beta)))
        towards_failure = self.points_at(np.ones(len(self.beta)))[mode]
        distance = np.clip(self.beta[mode], -_FARTHEST_CURVE, _FARTHEST_CURVE) + rng.normal(0, _CURVE_SPREAD, len(near))
        near += (distance - (near * towards_failure).sum(axis=1))[:, None] * towards_failure

        parts = np.split(points, _CURVE_POINTS // _INPUTS_AT_ONCE)
        log_fs = np.concatenate([_log_fs(model, self.modes, self.space.lift(part, rng)).min(axis=1) for part in parts])
        plane = self._lowest_plane(points)
        terms = _quadratic_terms(points, plane).astype(float)
        ridge = np.append(np.full(_FREE_TERMS, _TINY), np.full(terms.shape[1] - _FREE_TERMS, _CURVE_RIDGE))
        # A mode's FS may run off the scale, which would sway all the rest.
        log_fs = np.clip(log_fs, plane - 1, plane + 1)
        curve = np.linalg.solve(terms.T @ terms + np.diag(ridge), terms.T @ log_fs)
        residuals = (log_fs - terms @ curve)[-len(near) :]
        return replace(self, curve=curve.astype(np.float32), noise=float(residuals.std()))

    @property
    def _gradient_lengths(self) -> Array:
        return np.asarray(np.linalg.norm(self.gradients, axis=1) + _TINY)


def _quadratic_terms(points: Array, plane: Array) -> Array:
    """``(point, term)``: 1 and the lowest plane, and then the coordinates and the products of the leading ones."""
    coordinates = points.astype(np.float32)
    first, second = np.triu_indices(min(points.shape[1], _CURVED_DIRECTIONS))
    return np.column_stack([np.ones_like(plane), plane, coordinates, coordinates[:, first] * coordinates[:, second]])


def _log_fs(model: Modal, modes: Array, xi: Array) -> Array:
    """``(point, mode)``, always finite."""
    fs = np.nan_to_num(model.on_modes(xi, modes), nan=_MOST_FS)
    return np.log(np.clip(fs, _LEAST_FS, _MOST_FS).astype(float))


def _gradients_at_origin(model: Modal, modes: Array, dimension: int) -> Array:
    """``(mode, input)``: those of log FS, by central differences."""
    if dimension > _MANY_INPUTS:
        _log.info("Finding how FS depends on each of %s standard normals, which may take minutes.", f"{dimension:,}")
    differences = []
    for first in range(0, dimension, _INPUTS_AT_ONCE):
        count = min(_INPUTS_AT_ONCE, dimension - first)
        steps = _DIFFERENCE_STEP * np.eye(count, dimension, first)
        differences.append(_log_fs(model, modes, steps) - _log_fs(model, modes, -steps))
    return np.vstack(differences).T / (2 * _DIFFERENCE_STEP)


def _fit_to_chords(model: Modal, modes: Array, offsets: Array, directions: Array, lengths: Array) -> Array:
    """The gradients' lengths, moved towards the slope of the chord from the origin to where each mode fails."""
    for _ in range(_CHORD_ITERATIONS):
        distance = np.clip(offsets / lengths, *_CHORD_LENGTHS)
        at_end = np.diag(_log_fs(model, modes, -distance[:, None] * directions))
        chord = (offsets - at_end) / distance
        # The geometric mean and the bounds damp the iteration.
        lengths = np.sqrt(lengths * np.clip(chord, lengths / 2, lengths * 2))
    return lengths


def _principal_axes(vectors: Array, fewest: int) -> tuple[Array, Array]:
    """The leading right singular vectors ``(direction, input)``, and their singular values over the first.

    A singular vector's sign is arbitrary, so each is turned to have its largest component positive.
    """
    _, singular, axes = np.linalg.svd(vectors, full_matrices=False)
    variance = singular**2
    needed = int(np.searchsorted(np.cumsum(variance), _KEPT_VARIANCE * variance.sum())) + 1
    rank = int(np.count_nonzero(singular > _LEAST_IMPORTANCE * singular[0]))
    count = min(max(needed, min(fewest, rank)), _MOST_DIRECTIONS)
    leading = axes[:count]
    largest_components = leading[np.arange(count), np.abs(leading).argmax(axis=1)]
    return leading * np.sign(largest_components)[:, None], singular[:count] / singular[0]
