"""Many Kriging models of one input each: every response along a direction of its own.

On an interval, a Gaussian kernel is a short series of sines (Solin and Sarkka, 2020). So each model is a
small linear regression with normal priors, and all are fitted at once. The kernel's size and the nugget
take the likeliest values on a grid.
"""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._jit import kernel

_REACH, _WAVES, _LENGTH, _KNOTS = 9.0, 10, 2.5, 129


def _features(t: Array) -> Array:
    """The constant, the trend, and the sines, each times its prior's standard deviation."""
    frequency = np.pi * np.arange(1, _WAVES + 1) / (2 * _REACH)
    power = np.sqrt(2 * np.pi) * _LENGTH * np.exp(-((frequency * _LENGTH) ** 2) / 2) / _REACH
    sines = np.sin(frequency * (np.clip(t, -_REACH, _REACH)[..., None] + _REACH)) * np.sqrt(power)
    return np.concatenate([np.ones_like(t)[..., None], t[..., None], sines], axis=-1)


@dataclass(frozen=True)
class Ridges:
    directions: Array  # (input, response)
    tables: Array  # (response, knot, 2): mean and standard deviation of the smooth part
    noise: Array  # (response)

    @classmethod
    def fit(cls, x: Array, y: Array, directions: Array) -> "Ridges":
        spread = y.std(axis=0) + 1e-12
        features, scaled = _features((x @ directions).T), ((y - y.mean(axis=0)) / spread).T
        gram, moment = features.transpose(0, 2, 1) @ features, (scaled[:, None] @ features)[:, 0]
        best, covariance = np.full(len(gram), np.inf), np.zeros_like(gram)
        noise = np.zeros(len(gram))
        for ratio in 10.0 ** np.arange(-2, 4):  # of the kernel's size to the nugget
            prior = np.append([1e-6, 1e-6], np.full(_WAVES, 1 / ratio))
            inverse = np.linalg.inv(gram + np.diag(prior))
            nugget = np.maximum(len(x) - np.einsum("ki,kij,kj->k", moment, inverse, moment), 1e-9) / max(len(x) - 2, 1)
            cost = (len(x) - 2) * np.log(nugget) - np.linalg.slogdet(inverse)[1] - np.log(prior).sum()
            better = cost < best
            best[better], covariance[better], noise[better] = cost[better], inverse[better], np.sqrt(nugget[better])
        grid = _features(np.linspace(-_REACH, _REACH, _KNOTS))
        mean = y.mean(axis=0)[:, None] + spread[:, None] * ((covariance @ moment[..., None])[..., 0] @ grid.T)
        doubt = (spread * noise)[:, None] * np.sqrt(((grid @ covariance) * grid).sum(axis=2))
        return cls(directions.astype(np.float32), np.stack([mean, doubt], axis=2), spread * noise)

    def lowest(self, x: Array) -> tuple[Array, Array, Array]:
        """At each point: the lowest mean of all the responses, its standard deviation, and which it is."""
        found, which = np.empty((2, len(x))), np.empty(len(x), np.int64)
        _lowest(x.astype(np.float32) @ self.directions, self.tables, found, which)
        return found[0], found[1], which


@kernel("void(f4[:, ::1], f8[:, :, ::1], f8[:, ::1], i8[::1])")
def _lowest(t: Array, tables: Array, found: Array, which: Array) -> None:
    for i in range(len(t)):
        found[0, i], which[i] = np.inf, 0
        for k in range(t.shape[1]):
            place = (t[i, k] + _REACH) * ((_KNOTS - 1) / (2 * _REACH))
            knot = np.uint64(min(max(place, 0.0), _KNOTS - 2.0))
            low = tables[k, knot, 0]
            mean = low + (place - knot) * (tables[k, knot + np.uint64(1), 0] - low)
            if mean < found[0, i]:
                found[0, i], found[1, i], which[i] = mean, tables[k, knot, 1], k
