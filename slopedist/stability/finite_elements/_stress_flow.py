"""One step of plastic flow in a mesh of stress elements. ``_plastic_flow.py`` has the symbols.

The stress field s0 balances the loads, and any other that does so differs from it by the triangles' modes S, with
amplitudes whose forces T on the edges cancel. The modes are orthonormal under the weights W. The field q that is
nearest to s - r therefore comes from

    a = S' W (s - r - s0)                            the amplitudes that would be nearest, in each triangle alone
    v = -inverse(K) (sum of T a)                     the velocities of the edges, where K is the sum of T T'
    q = s0 + S (a + T' v).
"""

from typing import NamedTuple

from slopedist.kernels._arrays import Indices2D, Single, Singles3D, Tile, TileStack
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, fma, load, save
from slopedist.stability.finite_elements._factorization import StiffnessFactors, solve
from slopedist.stability.finite_elements._mohr_coulomb import InPlaneStress
from slopedist.stability.finite_elements._plastic_flow import (
    STRESS_COMPONENTS,
    PlasticFlowState,
    PlasticFlowWork,
    PointTable,
    contraction,
    difference,
    load_stress,
    no_sums,
    save_stress,
    save_work,
    scaled,
    step_point,
)
from slopedist.stability.finite_elements._stress_elements import MODES, SIDE_VELOCITIES, STRESS_POINTS

_STRESSES = STRESS_POINTS * STRESS_COMPONENTS  # of a triangle


class StressTable(NamedTuple):
    """What the realizations share."""

    points: PointTable
    rows: Indices2D  # (triangle, SIDE_VELOCITIES): where each velocity is in a tile of velocities or forces
    modes: Singles3D  # (triangle, stress, mode): S
    mode_forces: Singles3D  # (triangle, velocity, mode): T


class StressState(NamedTuple):
    """What a tile of realizations has beside its PlasticFlowState."""

    balanced: TileStack  # (point, component, lane): s0
    amplitudes: Tile  # (triangle and mode, lane): a
    departure: TileStack  # (STRESS_POINTS, component, lane): room for W (s - r - s0) in one triangle


@kernel
def take_step(
    factors: StiffnessFactors,
    table: StressTable,
    own: StressState,
    soil: TileStack,
    relaxation: Single,
    state: PlasticFlowState,
    work: PlasticFlowWork,
) -> None:
    """Advance the state by one step, and fill in its work."""
    solve(factors, state.right_side, state.displacement)
    for i in range(len(state.right_side)):
        save(state.right_side, i, 0.0)

    points = table.points
    surplus = broadcast(0.0)
    sums = no_sums()
    for triangle in range(len(table.rows)):
        _add_velocities(table, triangle, state.displacement, own.amplitudes)
        for place in range(STRESS_POINTS):
            point = STRESS_POINTS * triangle + place
            on_mean = points.area[point] / points.bulk_modulus[point]
            on_others = points.area[point] / points.shear_modulus[point]
            balanced = load_stress(own.balanced, point)
            change = difference(_with_modes(table, triangle, place, own, balanced), load_stress(state.stress, point))
            strain = scaled(_total(change, load_stress(state.relief, point)), on_mean, on_others)  # times the area
            stress, relief, sums = step_point(points, point, soil, relaxation, state, change, sums)

            excess = difference(stress, balanced)
            surplus = surplus - contraction(excess, strain)
            save_stress(own.departure, place, scaled(difference(excess, relief), on_mean, on_others))
        _find_amplitudes(table, triangle, own)
        _subtract_forces(table, triangle, own.amplitudes, state.right_side)
    save_work(work, surplus, sums)


@inline
def _total(stress: InPlaneStress, other: InPlaneStress) -> InPlaneStress:
    return InPlaneStress(stress.mean + other.mean, stress.deviatoric + other.deviatoric, stress.shear + other.shear)


# The products below take three rows at a time, so that each load serves three sums, and none waits for another.


@inline
def _add_velocities(table: StressTable, triangle: int, velocities: Tile, amplitudes: Tile) -> None:
    """Add T' v to a triangle's amplitudes."""
    forces = table.mode_forces[triangle]
    for mode in range(0, MODES, 3):
        row = MODES * triangle + mode
        first = load(amplitudes, row)
        second = load(amplitudes, row + 1)
        third = load(amplitudes, row + 2)
        for i in range(SIDE_VELOCITIES):
            velocity = load(velocities, table.rows[triangle, i])
            first = fma(velocity, forces[i, mode], first)
            second = fma(velocity, forces[i, mode + 1], second)
            third = fma(velocity, forces[i, mode + 2], third)
        save(amplitudes, row, first)
        save(amplitudes, row + 1, second)
        save(amplitudes, row + 2, third)


@inline
def _with_modes(table: StressTable, triangle: int, place: int, own: StressState, start: InPlaneStress) -> InPlaneStress:
    """A stress at one point of a triangle, plus S a there."""
    modes = table.modes[triangle]
    row = STRESS_COMPONENTS * place
    mean, deviatoric, shear = start
    for mode in range(MODES):
        amplitude = load(own.amplitudes, MODES * triangle + mode)
        mean = fma(amplitude, modes[row, mode], mean)
        deviatoric = fma(amplitude, modes[row + 1, mode], deviatoric)
        shear = fma(amplitude, modes[row + 2, mode], shear)
    return InPlaneStress(mean, deviatoric, shear)


@inline
def _find_amplitudes(table: StressTable, triangle: int, own: StressState) -> None:
    """S' times the departure."""
    modes = table.modes[triangle]
    for mode in range(0, MODES, 3):
        first = second = third = broadcast(0.0)
        for i in range(_STRESSES):
            departure = load(own.departure, i)
            first = fma(departure, modes[i, mode], first)
            second = fma(departure, modes[i, mode + 1], second)
            third = fma(departure, modes[i, mode + 2], third)
        row = MODES * triangle + mode
        save(own.amplitudes, row, first)
        save(own.amplitudes, row + 1, second)
        save(own.amplitudes, row + 2, third)


@inline
def _subtract_forces(table: StressTable, triangle: int, amplitudes: Tile, right_side: Tile) -> None:
    """Take T a from the forces on a triangle's sides."""
    forces = table.mode_forces[triangle]
    rows = table.rows[triangle]
    for i in range(0, SIDE_VELOCITIES, 3):
        first = second = third = broadcast(0.0)
        for mode in range(MODES):
            amplitude = load(amplitudes, MODES * triangle + mode)
            first = fma(amplitude, forces[i, mode], first)
            second = fma(amplitude, forces[i + 1, mode], second)
            third = fma(amplitude, forces[i + 2, mode], third)
        save(right_side, rows[i], load(right_side, rows[i]) - first)
        save(right_side, rows[i + 1], load(right_side, rows[i + 1]) - second)
        save(right_side, rows[i + 2], load(right_side, rows[i + 2]) - third)
