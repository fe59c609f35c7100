"""Multivariate adaptive regression splines (Friedman, 1991).

The forward pass keeps its terms orthonormal. For each parent term and input it sweeps the knots from
the top down, updating the hinge's products with those terms and with the residual as it goes. As in
Friedman's fast MARS (1993), only the parents that did best when last tried are tried again.
"""

from dataclasses import dataclass

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._jit import helper, kernel

PARENT, INPUT, SIGN = range(3)
"""A term is its parent times max(0, sign (x - knot)), or times x where the sign is 0."""


_PARENTS = 8  # tried in each step, besides the constant and the newest terms


@dataclass(frozen=True)
class Mars:
    terms: Array  # (term, 3), each after its parent; the first is the constant
    knots: Array
    coefficients: Array  # 0 for a term that was pruned
    gcv: float

    @classmethod
    def fit(cls, x: Array, y: Array, degree: int = 2, most: int | None = None, penalty: float = 3.0) -> "Mars":
        """``degree`` inputs may interact in a term. ``penalty`` is the cost of a knot, in parameters."""
        (count, inputs), columns = x.shape, np.ascontiguousarray(x.T, float)
        most = min(most or min(200, max(20, 2 * inputs)) + 1, max(count - 2, 1))
        terms, knots = np.zeros((most, 3), np.int64), np.zeros(most)
        basis, orthonormal = np.ones((most, count)), np.zeros((count, most + 1))
        order = np.ascontiguousarray(np.argsort(-columns, axis=1))
        work = np.zeros((4, max(count, most + 1))), np.zeros((2, most + 1))
        used = _forward(columns, order, y - y.mean(), degree, terms, knots, basis, orthonormal, *work)
        gcv, coefficients = _prune(basis[:used], orthonormal[:, :used], y, penalty)
        return cls(terms[:used], knots[:used], coefficients, gcv)

    def predict(self, x: Array) -> Array:
        values = np.empty(len(x))
        _predict(
            np.ascontiguousarray(x, float), self.terms, self.knots, self.coefficients, np.ones(len(self.knots)), values
        )
        return values


def _prune(basis: Array, orthonormal: Array, y: Array, penalty: float) -> tuple[float, Array]:
    """Drop the least useful term again and again, and keep the model with the lowest GCV."""
    inverse, projection = np.linalg.inv(orthonormal.T @ basis.T), orthonormal.T @ y
    coefficients, spread = inverse @ projection, inverse @ inverse.T
    rss, kept = float(((y - orthonormal @ projection) ** 2).sum()) + 1e-20 * (y @ y), np.arange(len(basis)) > 0
    best = np.inf, coefficients
    for size in range(len(basis), 0, -1):
        freedom = 1 - (size + penalty * (size - 1) / 2) / len(y)
        if freedom > 0 and (gcv := rss / len(y) / freedom**2) <= best[0]:
            best = float(gcv), np.where(kept | (np.arange(len(basis)) == 0), coefficients, 0)
        if size > 1:
            loss = np.where(kept, coefficients**2 / np.maximum(np.diag(spread), 1e-300), np.inf)
            term = loss.argmin()
            rss, kept[term], column = rss + loss[term], False, spread[:, term] / spread[term, term]
            coefficients, spread = coefficients - column * coefficients[term], spread - np.outer(column, spread[term])
    return best


@helper
def _orthogonalize(vector: Array, orthonormal: Array, used: int, products: Array) -> bool:
    """Put the vector's new direction in column ``used``. False, and zeros, if it has none."""
    count, before, after = len(orthonormal), 0.0, 0.0
    products[:used] = 0
    for i in range(count):
        row, value = orthonormal[i], vector[i]
        before += value * value
        for k in range(used if value != 0 else 0):
            products[k] += row[k] * value
    for i in range(count):
        row, even, odd = orthonormal[i], vector[i], 0.0
        for k in range(0, used - 1, 2):
            even, odd = even - row[k] * products[k], odd - row[k + 1] * products[k + 1]
        row[used] = even + odd - (row[used - 1] * products[used - 1] if used % 2 else 0.0)
        after += row[used] ** 2
    scale = 1 / np.sqrt(after) if after > 1e-8 * before else 0.0
    for i in range(count):
        orthonormal[i, used] *= scale
    return scale > 0


@helper
def _best_knot(
    x: Array, order: Array, parent: Array, residual: Array, orthonormal: Array, used: int, end: int, step: int,
    sums: Array,
) -> tuple[float, float]:  # fmt: skip
    """The most that one hinge takes off the squared residual, and its knot."""
    products, rates, members = sums[0], sums[1], 0
    products[:used] = 0
    rates[:used] = 0
    for i in range(len(x)):
        members += parent[i] != 0
    best = knot = fit = fit_rate = norm = norm_rate = mass = last = 0.0
    seen = 0
    for i in order:
        value = parent[i]
        if value == 0:
            continue
        drop, last, row = last - x[i], x[i], orthonormal[i]
        for k in range(used):
            products[k] += drop * rates[k]
            rates[k] += value * row[k]
        fit, norm = fit + drop * fit_rate, norm + drop * (2 * norm_rate + drop * mass)
        fit_rate, norm_rate, mass = fit_rate + value * residual[i], norm_rate + drop * mass, mass + value * value
        if seen >= members - end:
            break
        if seen >= end and (seen - end) % step == 0:
            new = norm
            for k in range(used):
                new -= products[k] ** 2
            if new > 1e-6 * norm and fit * fit > best * new:
                best, knot = fit * fit / new, x[i]
        seen += 1
    return best, knot


@kernel("i8(f8[:, ::1], i8[:, ::1], f8[::1], i8, i8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _forward(
    x: Array, order: Array, residual: Array, degree: int, terms: Array, knots: Array, basis: Array,
    orthonormal: Array, work: Array, sums: Array,
) -> int:  # fmt: skip
    (inputs, count), vector, products, rest = x.shape, work[0], work[1], work[2]
    used, total = 1, 0.0
    for i in range(count):
        orthonormal[i, 0] = 1 / np.sqrt(count)
        total += residual[i] ** 2
    left, promise, strikes = total, work[3], 0
    promise[:] = np.inf
    while used < len(terms):
        best, parent, chosen, knot, straight = 0.0, 0, 0, 0.0, True
        tried = 0
        for m in range(used):
            ahead = 0
            for other in range(1, used if m and promise[m] < np.inf else 0):
                ahead += promise[m] < promise[other] < np.inf
            if ahead >= _PARENTS:
                promise[m] *= 1.1  # so that its turn comes again
                continue
            depth, ancestor, members, promise[m] = 0, m, 0, 0.0
            while ancestor:
                depth, ancestor = depth + 1, terms[ancestor, PARENT]
            for i in range(count if depth < degree else 0):
                members += basis[m, i] != 0
            # Friedman's spans keep knots from chasing runs of noise, and from the ends of the data.
            end = int(3 + np.log2(inputs / 0.05)) * (3 if depth else 1)
            step = max(int(np.log2(inputs * max(members, 1) / 0.0513) / 2.5), 1)
            for j in range(inputs if members > (end if depth else 0) else 0):
                ancestor = m
                while ancestor and terms[ancestor, INPUT] != j:
                    ancestor = terms[ancestor, PARENT]
                if ancestor:
                    continue
                for i in range(count):
                    vector[i] = basis[m, i] * x[j, i]
                _orthogonalize(vector, orthonormal, used, products)
                along = 0.0
                for i in range(count):
                    along += orthonormal[i, used] * residual[i]
                for i in range(count):
                    rest[i] = residual[i] - along * orthonormal[i, used]
                gain, at = _best_knot(x[j], order[j], basis[m], rest, orthonormal, used + 1, end, step, sums)
                if gain < 4 * (left - along**2) / count or used + 1 == len(terms):  # a knot must pay for itself
                    gain = 0.0
                tried, promise[m] = (
                    tried + 1 + max(members - 2 * end, 0) // step,
                    max(promise[m], (along**2 + gain) / left),
                )
                if along**2 + gain > best:
                    best, parent, chosen, knot, straight = along**2 + gain, m, j, at, gain == 0
        # The best of many tries takes this much off pure noise. With few points, real terms do no better.
        strikes = strikes + 1 if count >= 100 and best < 2 * np.log(tried + 1) * left / (count - used) else 0
        if strikes == 3:
            break
        before = used
        for sign in range(0 if straight else 1, -1 if straight else -2, -2):
            for i in range(count):
                basis[used, i] = basis[parent, i] * (max(sign * (x[chosen, i] - knot), 0.0) if sign else x[chosen, i])
            if _orthogonalize(basis[used], orthonormal, used, products):
                along = 0.0
                for i in range(count):
                    along += orthonormal[i, used] * residual[i]
                for i in range(count):
                    residual[i] -= along * orthonormal[i, used]
                terms[used, PARENT], terms[used, INPUT], terms[used, SIGN], knots[used] = parent, chosen, sign, knot
                used, left = used + 1, left - along**2
        if used == before or best < 2e-4 * total or left < 1e-6 * total:
            break
    return used


@kernel("void(f8[:, ::1], i8[:, ::1], f8[::1], f8[::1], f8[::1], f8[::1])")
def _predict(x: Array, terms: Array, knots: Array, coefficients: Array, basis: Array, values: Array) -> None:
    for i in range(len(x)):
        total = coefficients[0]
        for m in range(1, len(terms)):
            value, sign = x[i, terms[m, INPUT]], terms[m, SIGN]
            basis[m] = basis[terms[m, PARENT]] * (max(sign * (value - knots[m]), 0.0) if sign else value)
            total += coefficients[m] * basis[m]
        values[i] = total
