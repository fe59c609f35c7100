"""The equations of Spencer (1967) and of Morgenstern and Price (1965): how far a mass is from equilibrium.

The shear between slices is X = lambda f E, with E the thrust between them and f the interslice function. Let
k = tan alpha and t = tan phi, and let V and H be the effective vertical and horizontal loads on a slice. Its own
equilibrium carries the thrust from its left side, 0, to its right side, 1:

    E1 (A + B lambda f1) = E0 (A + B lambda f0) + H A + V B - c l / cos alpha,   A = F + t k,   B = k F - t,

with c the cohesion on its base and l that base's length. Forces balance when no thrust is left at the far end.
The moment is that of the loads, and of each thrust and shear about the middles of the two bases beside it.

Everything here serves one lane in float64, or all the lanes of a tile in float32. In names, lambda is the shear ratio.
"""

from typing import Any, NamedTuple

import numpy as np

from slopedist.geometry._slices import (
    INTERSLICE_FUNCTION,
    LENGTH_OVER_COS,
    SHEAR_ARM,
    TAN_ALPHA,
    THRUST_ARM,
    SliceArrays,
)
from slopedist.kernels._any_lanes import multiply_add, smaller
from slopedist.kernels._jit import inline
from slopedist.stability.limit_equilibrium._realization import (
    Realization,
    Unbalanced,
    base_strength,
    loads_on_base,
    moment_of_mass,
    passive_imbalance,
)

_HUGE = 1e30  # within the range of float32
_TINY = 1e-30


class WithDerivatives(NamedTuple):
    value: Any
    by_fs: Any  # its derivative by F
    by_ratio: Any  # and by lambda


class Imbalance(NamedTuple):
    force: WithDerivatives  # the thrust that is left at the far end
    moment: WithDerivatives
    least_denominator: Any  # of A + B lambda f, over F
    tension: Any  # between slices, summed along the mass, over the compression


class NewtonStep(NamedTuple):
    fs_share: Any  # the change in F, as a share of F
    shear_ratio: Any  # the change in lambda
    determinant: Any  # positive where, as lambda grows, the FS from forces rises through that from moments


class _SliceBalance(NamedTuple):
    """What a slice's own equilibrium needs."""

    tan_alpha: float
    tan_phi: Any
    unbalanced: Unbalanced  # over cos alpha


@inline
def imbalance(slices: SliceArrays, j: int, realization: Realization, fs: Any, shear_ratio: Any) -> Imbalance:
    """Of the mass on surface j, at a trial F and lambda."""
    zero = fs * 0.0  # a number or lanes, as fs is
    thrust = WithDerivatives(zero, zero, zero)
    moment, moment_by_fs = moment_of_mass(slices, j, realization, fs)
    moment_by_ratio = net_thrust = tension = zero
    least_denominator = zero + _HUGE
    left_function = slices.table[slices.start[j + 1] - 1, INTERSLICE_FUNCTION]  # It is the same at both ends.

    for i in range(np.uint64(slices.start[j]), np.uint64(slices.start[j + 1])):
        row = slices.table[i]
        cohesion, tan_phi = base_strength(slices, i, realization)
        driving, normal, moment = loads_on_base(slices, i, realization, moment)
        unbalanced = Unbalanced(fs * driving - tan_phi * normal - cohesion * row[LENGTH_OVER_COS], driving)
        own = _SliceBalance(row[TAN_ALPHA], tan_phi, passive_imbalance(i, realization, tan_phi, fs, unbalanced))
        thrust, denominator = _next_thrust(thrust, own, left_function, row[INTERSLICE_FUNCTION], fs, shear_ratio)
        left_function = row[INTERSLICE_FUNCTION]
        least_denominator = smaller(least_denominator, denominator)

        arm = multiply_add(shear_ratio, row[SHEAR_ARM], row[THRUST_ARM])
        thrust_along_mass = thrust.value * row[SHEAR_ARM]
        moment = multiply_add(thrust.value, arm, moment)
        moment_by_fs = multiply_add(thrust.by_fs, arm, moment_by_fs)
        moment_by_ratio = multiply_add(thrust.by_ratio, arm, moment_by_ratio) + thrust_along_mass
        net_thrust = net_thrust + thrust_along_mass
        tension = tension - smaller(thrust_along_mass, 0.0)

    return Imbalance(
        force=thrust,
        moment=WithDerivatives(moment, moment_by_fs, moment_by_ratio),
        least_denominator=least_denominator / fs,
        tension=tension / (net_thrust + tension + _TINY),
    )


@inline
def _next_thrust(
    left: WithDerivatives, own: _SliceBalance, left_function: float, right_function: float, fs: Any, shear_ratio: Any
) -> tuple[WithDerivatives, Any]:
    """The thrust E1 on a slice's right side, from E0 on its left; and its factor A + B lambda f1."""
    a = multiply_add(own.tan_phi, own.tan_alpha, fs)
    b = fs * own.tan_alpha - own.tan_phi
    left_factor = multiply_add(b * shear_ratio, left_function, a)
    right_factor = multiply_add(b * shear_ratio, right_function, a)
    inverse = 1.0 / right_factor
    thrust = multiply_add(left.value, left_factor, own.unbalanced.value) * inverse

    net_shear = left.value * left_function - thrust * right_function  # over lambda
    by_fs = multiply_add(left.by_fs, left_factor, left.value) - thrust
    by_fs = multiply_add(net_shear * shear_ratio, own.tan_alpha, by_fs) + own.unbalanced.by_fs
    by_ratio = multiply_add(left.by_ratio, left_factor, net_shear * b)
    return WithDerivatives(thrust, by_fs * inverse, by_ratio * inverse), right_factor


@inline
def newton_step(found: Imbalance, fs: Any) -> NewtonStep:
    """The step in F and lambda that would balance both forces and moments, if they were straight in each."""
    force = found.force
    moment = found.moment
    determinant = force.by_fs * moment.by_ratio - force.by_ratio * moment.by_fs
    return NewtonStep(
        fs_share=(moment.value * force.by_ratio - force.value * moment.by_ratio) / (determinant * fs),
        shear_ratio=(force.value * moment.by_fs - moment.value * force.by_fs) / determinant,
        determinant=determinant,
    )
