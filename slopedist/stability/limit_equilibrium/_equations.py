"""From the slices as they are cut to the terms of each method's equations.

A simplified method has one equation of equilibrium, and each can be put in the form that _bishop.py solves:

    sum w (c l + N tan phi) / (F + tan phi tan alpha) = driving.

A method is thus its own w, N, tan alpha and driving term for each slice. They replace Bishop's in the first columns
of the table, with w taken into l and N.

A rigorous method balances both forces and moments (_rigorous.py), and has further columns. Its first columns hold
Bishop's terms on a circle and Janbu's on a line, which give a first FS.
"""

from math import pi, sin
from typing import NamedTuple

import numpy as np

from slopedist.geometry._slices import (
    BASE_LENGTH,
    BASE_X,
    BASE_Y,
    DRIVING_FIXED,
    DRIVING_FROM_WEIGHT,
    HORIZONTAL_FIXED,
    HORIZONTAL_FROM_WEIGHT,
    HORIZONTAL_ON_GROUND,
    INTERSLICE_FUNCTION,
    LENGTH_OVER_COS,
    MOMENT_FIXED,
    MOMENT_FROM_WEIGHT,
    NORMAL_FIXED,
    NORMAL_FROM_WEIGHT,
    RIGHT_SIDE_POSITION,
    SECANT_ALPHA,
    SEISMIC_FORCE,
    SEISMIC_MOMENT,
    SHEAR_ARM,
    TAN_ALPHA,
    THRUST_ARM,
    TOTAL_DRIVING,
    TOTAL_MOMENT,
    VERTICAL_FIXED,
    VERTICAL_FROM_WEIGHT,
    SliceArrays,
)
from slopedist.kernels._arrays import Reals1D, Reals2D, TileStack
from slopedist.kernels._jit import helper, inline, kernel
from slopedist.stability._soil_tile import COHESION, TAN_PHI

# A method's number is its place here. The rigorous methods come last.
METHODS = ("bishop", "ordinary", "janbu", "janbu_corrected", "spencer", "morgenstern_price")
BISHOP = METHODS.index("bishop")
ORDINARY = METHODS.index("ordinary")
JANBU = METHODS.index("janbu")
JANBU_CORRECTED = METHODS.index("janbu_corrected")
SPENCER = METHODS.index("spencer")
MORGENSTERN_PRICE = METHODS.index("morgenstern_price")

FIRST_RIGOROUS = SPENCER

# The b in the fit to Janbu's chart, by the strength of the soil along the surface.
_B_WITHOUT_FRICTION = 0.69
_B_WITHOUT_COHESION = 0.31
_B_WITH_BOTH = 0.5
_DEPTH_RATIO_AT_PEAK = 0.357  # the d / L at which the fit is highest; deeper surfaces get the same correction


class _SliceTerms(NamedTuple):
    """One slice's part in a simplified method's equation."""

    factor: float  # w
    tan_alpha: float
    normal_from_weight: float
    normal_fixed: float
    driving_from_weight: float
    driving_fixed: float  # to be added to the mass's


class Equation(NamedTuple):
    """What decides the terms of one surface."""

    method: int
    is_line: bool
    correction: float  # 1, except for Janbu's corrected method


class SliceLoad(NamedTuple):
    """A further load on a slice, with the signs of geometry/_slices.py."""

    vertical: float
    horizontal: float
    moment: float
    applied_horizontal: float  # the part of the horizontal force that is not that of water


class LoadEffect(NamedTuple):
    normal: float  # in a simplified method's equation: w N
    driving: float
    moment: float  # in a rigorous method's


@kernel
def write_all_equations(slices: SliceArrays, method: int, on_lines: bool, mean: TileStack) -> None:
    """``mean`` holds the mean soil in its first lane, which decides Janbu's correction."""
    for j in range(len(slices.masses)):
        correction = janbu_correction(slices, j, mean, np.int64(0)) if method == JANBU_CORRECTED else 1.0
        write_equations(slices, j, method, on_lines, correction)


@helper
def write_equations(slices: SliceArrays, j: int, method: int, is_line: bool, correction: float) -> None:
    """Rewrite surface j's slices for a method. Only Janbu's corrected method uses the ``correction``."""
    mass_row = slices.masses[j]
    rows = slices.table[slices.start[j] : slices.start[j + 1]]
    if method >= FIRST_RIGOROUS:
        _write_rigorous(mass_row, rows, method)
    _write_simplified(mass_row, rows, method, is_line, correction if method == JANBU_CORRECTED else 1.0)


@inline
def balances_forces(method: int, is_line: bool) -> bool:
    """Whether a surface's simplified equation is Janbu's."""
    return method in (JANBU, JANBU_CORRECTED) or is_line


@inline
def effect_of_load(row: Reals1D, equation: Equation, load: SliceLoad) -> LoadEffect:
    """What a load would add to the terms that ``write_equations`` makes of a slice. The row is as it was cut."""
    x = row[BASE_X]
    y = row[BASE_Y]
    tan_alpha = row[TAN_ALPHA]
    secant_alpha = row[SECANT_ALPHA]
    moment = load.moment + x * load.vertical + y * load.horizontal
    if balances_forces(equation.method, equation.is_line):
        normal = load.vertical * secant_alpha**2 * equation.correction
        return LoadEffect(normal, load.vertical * tan_alpha + load.horizontal, moment)
    arm = x - y * tan_alpha
    if equation.method == ORDINARY:
        normal = (load.vertical - load.applied_horizontal * tan_alpha) / secant_alpha**2
        return LoadEffect(-normal * (x * tan_alpha + y), load.moment + normal * arm, moment)
    return LoadEffect(-load.vertical * y * secant_alpha**2, load.moment + load.vertical * arm, moment)


@inline
def _write_simplified(mass_row: Reals1D, rows: Reals2D, method: int, is_line: bool, correction: float) -> None:
    is_by_forces = balances_forces(method, is_line)
    driving_fixed = 0.0 if is_by_forces else mass_row[DRIVING_FIXED]
    driving_from_weight = 0.0
    for i in range(len(rows)):
        row = rows[i]
        if is_by_forces:
            terms = _janbu_terms(row, correction)
            if method < FIRST_RIGOROUS:  # A rigorous method needs this column for its moments.
                row[SEISMIC_MOMENT] = 0.0
        elif method == ORDINARY:
            terms = _ordinary_terms(row)
        else:
            terms = _bishop_terms(row)
        row[BASE_LENGTH] *= terms.factor
        row[TAN_ALPHA] = terms.tan_alpha
        row[NORMAL_FROM_WEIGHT] = terms.normal_from_weight * terms.factor
        row[NORMAL_FIXED] = terms.normal_fixed * terms.factor
        row[DRIVING_FROM_WEIGHT] = terms.driving_from_weight
        driving_fixed += terms.driving_fixed
        driving_from_weight += terms.driving_from_weight
    mass_row[DRIVING_FIXED] = driving_fixed
    mass_row[TOTAL_DRIVING] = driving_fixed + driving_from_weight


@inline
def _vertical_loads(row: Reals1D) -> tuple[float, float]:
    """The effective vertical load on a slice as it was cut: the part from weight, and the fixed part."""
    return row[NORMAL_FROM_WEIGHT] / row[SECANT_ALPHA], row[NORMAL_FIXED] / row[SECANT_ALPHA]


@inline
def _bishop_terms(row: Reals1D) -> _SliceTerms:
    """Bishop's moments, also off a circle. There w is the shear's lever arm, and the normal force drives too."""
    from_weight, fixed = _vertical_loads(row)
    arm = row[BASE_X] - row[BASE_Y] * row[TAN_ALPHA]
    return _SliceTerms(
        factor=-row[BASE_Y] * row[SECANT_ALPHA],
        tan_alpha=row[TAN_ALPHA],
        normal_from_weight=row[NORMAL_FROM_WEIGHT],
        normal_fixed=row[NORMAL_FIXED],
        driving_from_weight=row[DRIVING_FROM_WEIGHT] + from_weight * arm,
        driving_fixed=fixed * arm,
    )


@inline
def _ordinary_terms(row: Reals1D) -> _SliceTerms:
    """The ordinary method (Fellenius, 1936): moments, with no forces between slices, and so no tan alpha.

    N = (W - u b) cos alpha - kh W sin alpha, with W the weight and u b the pore force on the slice's width. That is
    the form that Duncan and Wright prefer. An inclined load counts like W and kh W. w is the shear's lever arm.
    """
    from_weight, fixed = _vertical_loads(row)
    tan_alpha = row[TAN_ALPHA]
    secant_alpha = row[SECANT_ALPHA]
    normal_from_weight = (from_weight - row[SEISMIC_FORCE] * tan_alpha) / secant_alpha
    normal_fixed = (fixed - row[HORIZONTAL_ON_GROUND] * tan_alpha) / secant_alpha
    normal_arm = (row[BASE_X] - row[BASE_Y] * tan_alpha) / secant_alpha
    return _SliceTerms(
        factor=-(row[BASE_X] * tan_alpha + row[BASE_Y]) / secant_alpha,
        tan_alpha=0.0,
        normal_from_weight=normal_from_weight,
        normal_fixed=normal_fixed,
        driving_from_weight=row[DRIVING_FROM_WEIGHT] + normal_from_weight * normal_arm,
        driving_fixed=normal_fixed * normal_arm,
    )


@inline
def _janbu_terms(row: Reals1D, correction: float) -> _SliceTerms:
    """Janbu's simplified method (Janbu, 1973): horizontal forces, with no shear between slices.

    w = 1 / cos alpha, and a slice with the loads V and H drives by V tan alpha + H. Scaling both w and tan alpha by
    the correction scales the root by it.
    """
    from_weight, fixed = _vertical_loads(row)
    return _SliceTerms(
        factor=row[SECANT_ALPHA] * correction,
        tan_alpha=row[TAN_ALPHA] * correction,
        normal_from_weight=row[NORMAL_FROM_WEIGHT],
        normal_fixed=row[NORMAL_FIXED],
        driving_from_weight=from_weight * row[TAN_ALPHA] + row[HORIZONTAL_FROM_WEIGHT],
        driving_fixed=fixed * row[TAN_ALPHA] + row[HORIZONTAL_FIXED],
    )


@helper
def janbu_correction(slices: SliceArrays, j: int, soil: TileStack, lane: int) -> float:
    """Janbu's f0 for surface j as it was cut, by the usual fit to his chart: 1 + b (d / L - 1.4 (d / L)**2).

    L is the length of the surface's chord, and d its greatest distance from that chord.
    """
    has_cohesion = has_friction = False
    for i in range(slices.start[j], slices.start[j + 1]):
        has_cohesion |= soil[COHESION, slices.element[i], lane] > 0
        has_friction |= soil[TAN_PHI, slices.element[i], lane] > 0
    if not has_cohesion:
        b = _B_WITHOUT_COHESION
    elif not has_friction:
        b = _B_WITHOUT_FRICTION
    else:
        b = _B_WITH_BOTH
    ratio = min(_depth_ratio(slices.table[slices.start[j] : slices.start[j + 1]]), _DEPTH_RATIO_AT_PEAK)
    return 1 + b * (ratio - 1.4 * ratio**2)


@inline
def _depth_ratio(rows: Reals2D) -> float:
    """Janbu's d / L."""
    run = fall = 0.0
    for i in range(len(rows)):
        width = rows[i, BASE_LENGTH] / rows[i, SECANT_ALPHA]
        run += width
        fall += width * rows[i, TAN_ALPHA]

    x = y = depth_times_length = 0.0
    for i in range(len(rows)):
        width = rows[i, BASE_LENGTH] / rows[i, SECANT_ALPHA]
        x += width
        y += width * rows[i, TAN_ALPHA]
        depth_times_length = max(depth_times_length, abs(y * run - x * fall))
    return depth_times_length / (run * run + fall * fall)


@inline
def _write_rigorous(mass_row: Reals1D, rows: Reals2D, method: int) -> None:
    """Fill the rigorous methods' own columns, from the slices as they were cut."""
    moment_fixed = mass_row[DRIVING_FIXED]
    moment_from_weight = 0.0
    for i in range(len(rows)):
        row = rows[i]
        x = row[BASE_X]
        y = row[BASE_Y]
        from_weight, fixed = _vertical_loads(row)
        row[VERTICAL_FROM_WEIGHT] = from_weight
        row[VERTICAL_FIXED] = fixed
        row[LENGTH_OVER_COS] = row[BASE_LENGTH] * row[SECANT_ALPHA]
        row[MOMENT_FROM_WEIGHT] = row[DRIVING_FROM_WEIGHT] + x * from_weight + y * row[HORIZONTAL_FROM_WEIGHT]
        moment_from_weight += row[MOMENT_FROM_WEIGHT]
        moment_fixed += x * fixed + y * row[HORIZONTAL_FIXED]

        # The last slice's arms reach to the centre.
        is_last = i + 1 == len(rows)
        next_x = 0.0 if is_last else rows[i + 1, BASE_X]
        next_y = 0.0 if is_last else rows[i + 1, BASE_Y]
        row[INTERSLICE_FUNCTION] = _interslice_function(method, row[RIGHT_SIDE_POSITION])
        row[SHEAR_ARM] = row[INTERSLICE_FUNCTION] * (next_x - x)
        row[THRUST_ARM] = next_y - y
    mass_row[MOMENT_FIXED] = moment_fixed
    mass_row[TOTAL_MOMENT] = moment_fixed + moment_from_weight


@inline
def _interslice_function(method: int, position: float) -> float:
    """A half-sine for Morgenstern and Price, and a constant for Spencer. It must be the same at both ends."""
    return sin(pi * position) if method == MORGENSTERN_PRICE else 1.0
