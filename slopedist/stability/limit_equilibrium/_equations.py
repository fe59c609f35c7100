"""From a wide table of slices to the equations of each method.

With one equation of equilibrium, every method has Bishop's form, in other coefficients:

    sum w (c l + N tan phi) / (F + tan phi tan alpha) = drive.

Janbu's has w = 1 / cos alpha and the horizontal drive. The ordinary method has the weight's normal part
for N, less the pore force on the slice's width (the form that Duncan and Wright prefer), and no
tan alpha. Off a circle, w is the shear's lever arm, and the normal force adds to the drive.

For the methods with both equations, these columns hold Bishop's on a circle and Janbu's on a line, which
give a first FS. The further columns are then rewritten as below.
"""

from math import pi, sin

from slopedist._seams import Array
from slopedist.geometry._slices import (
    DRIVE,
    LENGTH,
    PLACE,
    PUSH,
    SECANT,
    SHAKE,
    SIDE_SOIL,
    SIDE_WATER,
    SOIL,
    SWAY,
    TAN,
    TOTAL_DRIVE,
    WATER,
    X,
    Y,
)
from slopedist.kernels._jit import helper, kernel
from slopedist.stability._soil_tile import COHESION, FRICTION
from slopedist.stability.limit_equilibrium._bishop import SLICES

METHODS = ("bishop", "ordinary", "janbu", "janbu_corrected", "spencer", "morgenstern_price")
BISHOP, ORDINARY, JANBU, JANBU_CORRECTED, SPENCER, MORGENSTERN_PRICE = range(6)

ARM_X, ARM_Y, COHESIVE, SHAPE, DOWN_SOIL = X, Y, SECANT, PLACE, SHAKE
DOWN_WATER, TURN = 16, 17
"""The step to the next base's middle, whose x is times SHAPE; l / cos alpha; the interslice function at the
right side; the effective vertical load, in the part that scales with the weight and the rest; and the moment of
the first part and SIDE_SOIL, with their reactions at the base."""

FIXED_TURN, TOTAL_TURN = 7, 8
"""A mass's moment from the loads that do not scale with the weight, and from all."""


@helper
def janbu_correction(rows: Array, element: Array, soil: Array, lane: int) -> float:
    """Janbu's f0, by the usual fit to his chart: 1 + b (d / L - 1.4 (d / L)**2)."""
    run = fall = x = y = depth = 0.0
    cohesive = frictional = False
    for i in range(len(rows)):
        width = rows[i, LENGTH] / rows[i, SECANT]
        run, fall = run + width, fall + width * rows[i, TAN]
        cohesive |= soil[COHESION, element[i], lane] > 0
        frictional |= soil[FRICTION, element[i], lane] > 0
    for i in range(len(rows)):
        width = rows[i, LENGTH] / rows[i, SECANT]
        x, y = x + width, y + width * rows[i, TAN]
        depth = max(depth, abs(y * run - x * fall))
    ratio = min(depth / (run * run + fall * fall), 0.357)  # where the fit is highest
    return 1 + (0.5 if cohesive and frictional else 0.69 if cohesive else 0.31) * (ratio - 1.4 * ratio**2)


@helper
def write_equations(
    method: int, is_line: bool, mass: Array, rows: Array, element: Array, soil: Array, lane: int
) -> None:
    rigorous = method >= SPENCER
    by_force = method in (JANBU, JANBU_CORRECTED) or is_line
    factor = janbu_correction(rows, element, soil, lane) if method == JANBU_CORRECTED else 1.0
    mass[FIXED_TURN], turn, push, drive = mass[PUSH], 0.0, 0.0 if by_force else mass[PUSH], 0.0
    for i in range(len(rows)):
        row = rows[i]
        x, y, secant, tan, length = row[X], row[Y], row[SECANT], row[TAN], row[LENGTH]
        down, water = row[SOIL] / secant, row[WATER] / secant
        row[TURN] = row[DRIVE] + x * down + y * row[SIDE_SOIL]
        if by_force:
            weight, row[TAN], row[DRIVE] = secant * factor, tan * factor, down * tan + row[SIDE_SOIL]
            row[SWAY] *= rigorous
            push += water * tan + row[SIDE_WATER]
        elif method == ORDINARY:
            row[SOIL], row[WATER], row[TAN] = (down - row[SHAKE] * tan) / secant, water / secant, 0.0
            weight, arm = -(x * tan + y) / secant, (x - y * tan) / secant
            row[DRIVE], push = row[DRIVE] + row[SOIL] * arm, push + row[WATER] * arm
        else:
            weight, arm = -y * secant, x - y * tan
            row[DRIVE], push = row[DRIVE] + down * arm, push + water * arm
        row[LENGTH], row[SOIL], row[WATER] = length * weight, row[SOIL] * weight, row[WATER] * weight
        drive += row[DRIVE]
        if rigorous:
            mass[FIXED_TURN] += x * water + y * row[SIDE_WATER]
            turn += row[TURN]
            shape = sin(pi * row[PLACE]) if method == MORGENSTERN_PRICE else 1.0
            ahead_x, ahead_y = (rows[i + 1, X], rows[i + 1, Y]) if i + 1 < len(rows) else (0.0, 0.0)
            row[ARM_X], row[ARM_Y], row[SHAPE] = shape * (ahead_x - x), ahead_y - y, shape
            row[COHESIVE], row[DOWN_SOIL], row[DOWN_WATER] = length * secant, down, water
    mass[PUSH], mass[TOTAL_DRIVE], mass[TOTAL_TURN] = push, push + drive, mass[FIXED_TURN] + turn


@kernel(f"void({SLICES}, i8, b1, f4[:, :, ::1])")
def write_equations_of_all(slices: tuple, method: int, is_line: bool, soil: Array) -> None:
    masses, start, table, element = slices
    for j in range(len(masses)):
        write_equations(
            method, is_line, masses[j], table[start[j] : start[j + 1]], element[start[j] : start[j + 1]], soil, 0
        )
