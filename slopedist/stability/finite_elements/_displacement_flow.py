"""One step of plastic flow in a mesh of displacement elements. ``_plastic_flow.py`` has the symbols.

With the loads f, the strain operator B and the elastic stiffness K, the imbalance at the Gauss points comes from

    u = inverse(K) (f + integral of B' (r - s))      the displacements in this step
    e = D B u - r.
"""

from typing import NamedTuple

from slopedist.kernels._arrays import Indices2D, Single, Singles2D, Tile, TileStack
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, fma, load, save
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, NODES
from slopedist.stability.finite_elements._factorization import StiffnessFactors, solve
from slopedist.stability.finite_elements._mohr_coulomb import InPlaneStress
from slopedist.stability.finite_elements._plastic_flow import (
    PlasticFlowState,
    PlasticFlowWork,
    PointTable,
    contraction,
    difference,
    load_stress,
    no_sums,
    save_work,
    scaled,
    step_point,
)


class DisplacementTable(NamedTuple):
    """What the realizations share. The two tables have a column for x and then for y at each node of a triangle."""

    points: PointTable  # the Gauss points
    rows: Indices2D  # (triangle, 2 NODES): where each displacement is in a tile of displacements or forces
    gradients: Singles2D  # (Gauss point, 2 NODES): of the shape functions


@kernel
def take_step(
    factors: StiffnessFactors,
    table: DisplacementTable,
    loads: Tile,
    soil: TileStack,
    relaxation: Single,
    state: PlasticFlowState,
    work: PlasticFlowWork,
) -> None:
    """Advance the state by one step, and fill in its work."""
    solve(factors, state.right_side, state.displacement)
    surplus = broadcast(0.0)
    for i in range(len(loads)):
        surplus = fma(load(loads, i), load(state.displacement, i), surplus)
        save(state.right_side, i, load(loads, i))

    points = table.points
    sums = no_sums()
    for point in range(len(points.area)):
        area = points.area[point]
        strain = _strain(table, point, state.displacement)
        elastic = scaled(strain, points.bulk_modulus[point], points.shear_modulus[point])
        change = difference(elastic, load_stress(state.relief, point))
        stress, relief, sums = step_point(points, point, soil, relaxation, state, change, sums)
        surplus = fma(contraction(stress, strain), -area, surplus)
        _add_forces(table, point, scaled(difference(relief, stress), area, area), state.right_side)
    save_work(work, surplus, sums)


@inline
def _strain(table: DisplacementTable, point: int, displacement: Tile) -> InPlaneStress:
    """B u at one Gauss point: exx + eyy, exx - eyy and gamma_xy."""
    rows = table.rows[point // GAUSS_POINTS]
    gradients = table.gradients[point]
    xx = broadcast(0.0)
    yy = broadcast(0.0)
    xy = broadcast(0.0)
    for i in range(0, 2 * NODES, 2):
        along_x = load(displacement, rows[i])
        along_y = load(displacement, rows[i + 1])
        xx = fma(along_x, gradients[i], xx)
        yy = fma(along_y, gradients[i + 1], yy)
        xy = fma(along_x, gradients[i + 1], fma(along_y, gradients[i], xy))
    return InPlaneStress(mean=xx + yy, deviatoric=xx - yy, shear=xy)


@inline
def _add_forces(table: DisplacementTable, point: int, stress: InPlaneStress, forces: Tile) -> None:
    """Add B' times a stress at one Gauss point."""
    rows = table.rows[point // GAUSS_POINTS]
    gradients = table.gradients[point]
    xx = stress.mean + stress.deviatoric
    yy = stress.mean - stress.deviatoric
    xy = stress.shear
    for i in range(0, 2 * NODES, 2):
        save(forces, rows[i], fma(xx, gradients[i], fma(xy, gradients[i + 1], load(forces, rows[i]))))
        save(forces, rows[i + 1], fma(yy, gradients[i + 1], fma(xy, gradients[i], load(forces, rows[i + 1]))))
