"""Strength reduction to collapse, for a tile of realizations that share one factorized stiffness.

The usual method asks whether an analysis converges within so many iterations. This one follows the
collapse itself. Each iteration takes one step of plastic flow, of a fixed size, with the elastic
stiffness (the Douglas-Rachford splitting of equilibrium and yield). If the loads do more work in that
step than the stresses absorb, the trial factor is too high and comes down; if less, it goes up, with no
bound either way. FS is the factor at which the flow is steady and the stresses balance the loads.

Soil is Mohr-Coulomb with c / F and tan(phi) / F. With a dilation angle under phi, both are further
reduced by Davis's factor (approach B of Tschuchnigg et al., 2015).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.kernels._lanes import LANES, fma, greater, lesser, load, save, spread, sqrt
from slopedist.kernels._tiles import new_tile
from slopedist.stability._soil_tile import COHESION, FRICTION
from slopedist.stability.finite_elements._continuum import Continuum

_FLOW = 3.0  # plastic strain in a step, over the elastic strain at yield
_RELAXATION = 1.7
_GAIN = 0.5
_WINDOW, _STEADY, _BALANCED = 20, 6e-4, 0.01
_LEAST, _MOST = 0.01, 100.0  # factors of safety beyond which the answer is "none" and "no collapse"

_FACTOR, _SCALE, _SURPLUS, _SENSITIVITY, _PLASTIC, _IMBALANCE = range(6)
_WEIGHT, _BULK, _SHEAR, _DILATION = range(4)
_ROWS = "Tuple((i4[::1], u4[::1], f4[::1]))"


class Collapse(NamedTuple):
    """For each lane. ``fs`` is NaN where the flow was not steady by the last iteration."""

    fs: Array
    iterations: Array
    displacement: Array  # (displacement, lane), in the last step


class StrengthReduction:
    """``dilation`` gives the tangent of the dilation angle at each Gauss point."""

    def __init__(self, continuum: Continuum, free: Array, dilation: Array) -> None:
        self._order, lower, pivots = continuum.factorize(free)
        self._size = 2 * len(continuum.nodes)
        place = np.full(self._size, len(free), np.uint32)  # fixed displacements share a last row, which stays zero
        place[self._order] = np.arange(len(free))
        self._factor = _rows(lower), _rows(sparse.csr_array(lower.T)), (1 / pivots).astype(np.float32)
        self._body = (
            place[2 * continuum.connection[:, :, None] + [0, 1]].reshape(-1, 12),
            continuum.gradients.reshape(-1, 12).astype(np.float32),
            np.column_stack([continuum.area, continuum.moduli, dilation]).astype(np.float32),
        )
        self._davis = bool((dilation < 1e6).any())

    def __call__(self, soil: Array, forces: Array, wanted: Array, ceiling: int) -> Collapse:
        """``soil`` is ``(cohesion or tan phi, Gauss point, lane)``, and ``forces`` is ``(displacement, lane)``.
        Only the lanes that are ``wanted`` are waited for."""
        rows = len(self._order) + 1
        load_, pending, step, sums = new_tile(rows), new_tile(rows), new_tile(rows), new_tile(6)
        load_[:-1] = pending[:-1] = forces[self._order]
        state, sums[_SCALE] = new_tile(len(self._body[2]), 6), 1
        result = Collapse(np.full(LANES, np.nan), np.full(LANES, ceiling, np.int32), np.zeros((self._size, LANES)))
        level, history, waiting = np.zeros(LANES), [], wanted.copy()
        for turn in range(1, ceiling + 1):
            sums[_FACTOR] = np.exp(level)
            relaxation = _RELAXATION if turn > 1 else 1.0
            _iterate(self._factor, self._body, soil, self._davis, relaxation, load_, pending, step, state, sums)
            surplus, sensitivity, plastic, imbalance = sums[_SURPLUS:].astype(float)
            flow = (plastic + 1e-300) / (sensitivity + 1e-300)
            sums[_SCALE] = np.where(plastic > 0, np.clip(np.sqrt(_FLOW / flow), 0.7, 1.2), 1)
            # Stresses that balance the loads say nothing of the factor until the flow has its full size.
            full = np.where(plastic > 0, flow / _FLOW, 0)
            excess = np.where(full > 0.5, surplus / (sensitivity + 1e-300), 0.2 * (full - 0.6))
            level = np.clip(level - np.clip(_GAIN * excess, -0.06, 0.06), np.log(_LEAST), np.log(_MOST))
            history.append(level)
            if turn % 10 == 0 and turn >= 3 * _WINDOW:
                recent = np.array(history[-2 * _WINDOW :])
                residual = np.sqrt(imbalance * flow / (sensitivity + 1e-300))
                ended = (np.ptp(recent, axis=0) == 0) | (
                    (np.ptp(recent, axis=0) < _STEADY) & (residual < _BALANCED) & (full > 0.7)
                )
                for lane in np.flatnonzero(waiting & ended):
                    fs = np.exp(level[lane])
                    result.fs[lane], result.iterations[lane] = 0 if fs < 1.001 * _LEAST else fs, turn
                    result.displacement[self._order, lane] = step[:-1, lane]
                waiting &= ~ended & np.isfinite(level)
                if not waiting.any():
                    break
        result.displacement[np.ix_(self._order, waiting)] = step[:-1, waiting]
        return result


def _rows(matrix: sparse.csr_array) -> tuple[Array, Array, Array]:
    return matrix.indptr.astype(np.int32), matrix.indices.astype(np.uint32), -matrix.data.astype(np.float32)


@inline
def _row(rows: tuple, i: int, x: Array, first: Any) -> Any:
    start, index, value = rows
    second, k, last = spread(0.0), np.uint64(start[i]), np.uint64(start[i + 1])
    while k + np.uint64(1) < last:
        first = fma(load(x, index[k]), value[k], first)
        second = fma(load(x, index[k + np.uint64(1)]), value[k + np.uint64(1)], second)
        k += np.uint64(2)
    if k < last:
        first = fma(load(x, index[k]), value[k], first)
    return first + second


@helper
def _solve(factor: tuple, right: Array, x: Array) -> None:
    lower, upper, inverse = factor
    for i in range(len(inverse)):
        save(x, i, _row(lower, i, x, load(right, i)))
    for i in range(len(inverse) - 1, -1, -1):
        save(x, i, _row(upper, i, x, load(x, i) * inverse[i]))


@inline
def _strength(soil: Array, point: int, factor: Any, davis: bool, dilation: float) -> tuple[Any, Any, Any]:
    """c cos(phi), sin(phi) and cos(phi) of the reduced soil."""
    tan = load(soil, FRICTION * soil.shape[1] + point)
    if davis:
        rise, square = lesser(tan, dilation), factor * factor
        factor = (sqrt(fma(tan, tan, square) * fma(rise, rise, square)) - tan * rise) / factor
    inverse = 1.0 / sqrt(fma(tan, tan, factor * factor))
    return load(soil, COHESION * soil.shape[1] + point) * inverse, tan * inverse, factor * inverse


@kernel(
    f"void(Tuple(({_ROWS}, {_ROWS}, f4[::1])), Tuple((u4[:, ::1], f4[:, ::1], f4[:, ::1])), f4[:, :, ::1], b1,"
    "f4, f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, :, ::1], f4[:, ::1])"
)
def _iterate(
    factor: tuple, body: tuple, soil: Array, davis: bool, relaxation: float, forces: Array, pending: Array,
    step: Array, state: Array, sums: Array,
) -> None:  # fmt: skip
    """``state`` holds each Gauss point's stress, and then the stress that its plastic flow relieves."""
    places, gradients, points = body
    _solve(factor, pending, step)
    surplus = sensitivity = plastic = imbalance = spread(0.0)
    for i in range(len(forces)):
        surplus = fma(load(forces, i), load(step, i), surplus)
        save(pending, i, load(forces, i))
    for g in range(len(points)):
        place, slope, weight = places[g // 3], gradients[g], points[g, _WEIGHT]
        bulk, shear = points[g, _BULK], points[g, _SHEAR]
        xx = yy = xy = spread(0.0)
        for n in range(0, 12, 2):
            u, v = load(step, place[n]), load(step, place[n + 1])
            xx, yy, xy = fma(u, slope[n], xx), fma(v, slope[n + 1], yy), fma(u, slope[n + 1], fma(v, slope[n], xy))
        p, a, t = load(state, 6 * g + 3), load(state, 6 * g + 4), load(state, 6 * g + 5)
        dp, da, dt = (xx + yy) * bulk - p, (xx - yy) * shear - a, xy * shear - t
        imbalance = fma(fma(da, da, fma(dt, dt, dp * dp * (shear / bulk))), weight / shear, imbalance)
        p = fma(dp, relaxation, p + load(state, 6 * g))
        a = fma(da, relaxation, a + load(state, 6 * g + 1))
        t = fma(dt, relaxation, t + load(state, 6 * g + 2))

        cohesion, sin, cos = _strength(soil, g, load(sums, _FACTOR), davis, points[g, _DILATION])
        radius = sqrt(fma(a, a, fma(t, t, 1e-20)))
        flow = greater(fma(p, sin, radius) - cohesion, 0.0) / fma(sin * sin, bulk, shear)
        mean = lesser(p - flow * sin * bulk, (cohesion + 1e-10) / (sin + 1e-20))  # the apex, in tension
        left = greater(radius - flow * shear, 0.0)
        kept, relief = left / radius, radius - left
        sensitivity = fma(relief * left * cos * cos, weight / shear, sensitivity)
        plastic = fma(relief * lesser(relief, left * 1e3), weight / shear, plastic)
        surplus = fma(fma(mean, xx + yy, kept * fma(a, xx - yy, t * xy)), -weight, surplus)

        scale = load(sums, _SCALE)
        dp, relieved = (p - mean) * scale, (1.0 - kept) * scale
        save(state, 6 * g, mean)
        save(state, 6 * g + 1, a * kept)
        save(state, 6 * g + 2, t * kept)
        save(state, 6 * g + 3, dp)
        save(state, 6 * g + 4, a * relieved)
        save(state, 6 * g + 5, t * relieved)
        p, share = (dp - mean) * weight, (relieved - kept) * weight
        xx, yy, xy = p + a * share, p - a * share, t * share
        for n in range(0, 12, 2):
            save(pending, place[n], fma(xx, slope[n], fma(xy, slope[n + 1], load(pending, place[n]))))
            save(pending, place[n + 1], fma(yy, slope[n + 1], fma(xy, slope[n], load(pending, place[n + 1]))))
    save(sums, _SURPLUS, surplus)
    save(sums, _SENSITIVITY, sensitivity)
    save(sums, _PLASTIC, plastic)
    save(sums, _IMBALANCE, imbalance)
