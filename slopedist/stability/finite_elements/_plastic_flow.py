"""One step of plastic flow in a whole mesh, with one realization in each lane.

It is an iteration of the Douglas-Rachford splitting of equilibrium and yield. Each Gauss point has a stress s, and a
relief r: the stress that its plastic flow in one step relieves. With the loads f, the strain operator B, the elastic
moduli D and the elastic stiffness K, a step is

    u  = inverse(K) (f + integral of B' (r - s))     the displacements in this step
    e  = D B u - r                                   the imbalance: the change of stress that equilibrium asks for
    s* = s + r + relaxation e                        the trial stress
    s  = s*, returned to the yield surface
    r  = scale (s* - s)

In a steady collapse e is zero: the stresses balance the loads, and all the strain is plastic. ``scale`` lets the caller
steer the size of the flow. Stresses are as in ``_mohr_coulomb.py``.
"""

from typing import Any, NamedTuple

from slopedist.kernels._arrays import Indices2D, Single, Singles1D, Singles2D, Tile, TileStack
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, fma, lesser, load, save
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, NODES
from slopedist.stability.finite_elements._factorization import StiffnessFactors, solve
from slopedist.stability.finite_elements._mohr_coulomb import (
    InPlaneStress,
    ReducedStrength,
    ReturnedCircle,
    reduced_strength,
    return_to_yield,
    with_davis_reduction,
)

STRESS_COMPONENTS = 3

MOST_FLOW = 1e3  # that a point counts for, in multiples of its strain at yield, which is zero at the apex


class GaussPointTable(NamedTuple):
    """What the realizations share. The two tables have a column for x and then for y at each node of a triangle."""

    rows: Indices2D  # (triangle, 2 NODES): where each displacement is in a tile of displacements or forces
    gradients: Singles2D  # (Gauss point, 2 NODES): of the shape functions
    area: Singles1D  # (Gauss point)
    bulk_modulus: Singles1D  # (Gauss point)
    shear_modulus: Singles1D  # (Gauss point)
    tan_dilation: Singles1D  # (Gauss point)
    is_associated: bool  # whether flow is so at every point, which spares Davis's reduction


class PlasticFlowState(NamedTuple):
    """Displacements are in the order of their elimination. The fixed ones share a last row, in which u stays zero."""

    loads: Tile  # (displacement, lane): f
    right_side: Tile  # (displacement, lane): f + integral of B' (r - s)
    displacement: Tile  # (displacement, lane): u
    stress: TileStack  # (Gauss point, component, lane): s
    relief: TileStack  # (Gauss point, component, lane): r
    factor: Singles1D  # (lane): F, by which the strength is divided
    scale: Singles1D  # (lane)


class PlasticFlowWork(NamedTuple):
    """Integrals over the mesh in one step, for each lane. All are work, on a unit length of the slope.

    R is the radius of Mohr's circle, G the shear modulus, and g the plastic shear strain in the step.
    """

    surplus: Singles1D  # the work of the loads, less that which the stresses absorb
    sensitivity: Singles1D  # of g R cos(phi)**2: by how much the work absorbed falls as log F rises
    plastic: Singles1D  # of G g**2
    imbalance: Singles1D  # of e' inverse(D) e


class InPlaneStrain(NamedTuple):
    volumetric: Any  # exx + eyy
    deviatoric: Any  # exx - eyy
    shear: Any  # gamma_xy


@kernel
def take_step(
    factors: StiffnessFactors,
    points: GaussPointTable,
    soil: TileStack,
    relaxation: Single,
    state: PlasticFlowState,
    work: PlasticFlowWork,
) -> None:
    """Advance the state by one step, and fill in its work. ``soil`` is ``(cohesion or tan phi, Gauss point, lane)``."""
    solve(factors, state.right_side, state.displacement)
    surplus = broadcast(0.0)
    for i in range(len(state.loads)):
        surplus = fma(load(state.loads, i), load(state.displacement, i), surplus)
        save(state.right_side, i, load(state.loads, i))

    sensitivity = broadcast(0.0)
    plastic = broadcast(0.0)
    imbalance = broadcast(0.0)
    for point in range(len(points.area)):
        area = points.area[point]
        bulk = points.bulk_modulus[point]
        shear = points.shear_modulus[point]
        strain = _strain(points, point, state.displacement)
        relief = _load_stress(state.relief, point)
        change = _change_of_stress(strain, relief, bulk, shear)
        imbalance = fma(_squared_size(change, bulk, shear), area / shear, imbalance)

        trial = _trial_stress(_load_stress(state.stress, point), relief, change, relaxation)
        strength = _strength(points, point, soil, load(state.factor, 0))
        circle = return_to_yield(trial, strength, bulk, shear)
        lost = circle.radius_lost
        sensitivity = fma(lost * circle.radius * strength.cos * strength.cos, area / shear, sensitivity)
        plastic = fma(lost * lesser(lost, circle.radius * MOST_FLOW), area / shear, plastic)
        surplus = fma(_work_absorbed(trial, circle, strain), -area, surplus)

        relief_less_stress = _update_stresses(state, point, trial, circle, area)
        _add_forces(points, point, relief_less_stress, state.right_side)
    save(work.surplus, 0, surplus)
    save(work.sensitivity, 0, sensitivity)
    save(work.plastic, 0, plastic)
    save(work.imbalance, 0, imbalance)


@inline
def _strain(points: GaussPointTable, point: int, displacement: Tile) -> InPlaneStrain:
    """B u at one Gauss point."""
    rows = points.rows[point // GAUSS_POINTS]
    gradients = points.gradients[point]
    xx = broadcast(0.0)
    yy = broadcast(0.0)
    xy = broadcast(0.0)
    for i in range(0, 2 * NODES, 2):
        along_x = load(displacement, rows[i])
        along_y = load(displacement, rows[i + 1])
        xx = fma(along_x, gradients[i], xx)
        yy = fma(along_y, gradients[i + 1], yy)
        xy = fma(along_x, gradients[i + 1], fma(along_y, gradients[i], xy))
    return InPlaneStrain(volumetric=xx + yy, deviatoric=xx - yy, shear=xy)


@inline
def _change_of_stress(strain: InPlaneStrain, relief: InPlaneStress, bulk: float, shear: float) -> InPlaneStress:
    """e = D B u - r."""
    return InPlaneStress(
        mean=strain.volumetric * bulk - relief.mean,
        deviatoric=strain.deviatoric * shear - relief.deviatoric,
        shear=strain.shear * shear - relief.shear,
    )


@inline
def _squared_size(change: InPlaneStress, bulk: float, shear: float) -> Any:
    """e' inverse(D) e, times the shear modulus."""
    of_mean = change.mean * change.mean * (shear / bulk)
    return fma(change.deviatoric, change.deviatoric, fma(change.shear, change.shear, of_mean))


@inline
def _trial_stress(
    stress: InPlaneStress, relief: InPlaneStress, change: InPlaneStress, relaxation: float
) -> InPlaneStress:
    """s* = s + r + relaxation e."""
    return InPlaneStress(
        mean=fma(change.mean, relaxation, relief.mean + stress.mean),
        deviatoric=fma(change.deviatoric, relaxation, relief.deviatoric + stress.deviatoric),
        shear=fma(change.shear, relaxation, relief.shear + stress.shear),
    )


@inline
def _strength(points: GaussPointTable, point: int, soil: TileStack, factor: Any) -> ReducedStrength:
    tan_friction = load(soil, TAN_PHI * soil.shape[1] + point)
    if not points.is_associated:
        factor = with_davis_reduction(factor, tan_friction, points.tan_dilation[point])
    return reduced_strength(load(soil, COHESION * soil.shape[1] + point), tan_friction, factor)


@inline
def _work_absorbed(trial: InPlaneStress, circle: ReturnedCircle, strain: InPlaneStrain) -> Any:
    """The returned stress times the strain."""
    in_shear = circle.share_kept * fma(trial.deviatoric, strain.deviatoric, trial.shear * strain.shear)
    return fma(circle.centre, strain.volumetric, in_shear)


@inline
def _update_stresses(
    state: PlasticFlowState, point: int, trial: InPlaneStress, circle: ReturnedCircle, area: float
) -> InPlaneStress:
    """Save a point's new s and r. Returns r - s, times the point's area."""
    scale = load(state.scale, 0)
    mean_relieved = (trial.mean - circle.centre) * scale
    share_relieved = (1.0 - circle.share_kept) * scale
    _save_stress(state.stress, point, _coaxial(trial, circle.centre, circle.share_kept))
    _save_stress(state.relief, point, _coaxial(trial, mean_relieved, share_relieved))
    return _coaxial(trial, (mean_relieved - circle.centre) * area, (share_relieved - circle.share_kept) * area)


@inline
def _coaxial(stress: InPlaneStress, mean: Any, share: Any) -> InPlaneStress:
    """A stress with the same principal directions, this mean, and this share of the radius."""
    return InPlaneStress(mean, stress.deviatoric * share, stress.shear * share)


@inline
def _add_forces(points: GaussPointTable, point: int, stress: InPlaneStress, forces: Tile) -> None:
    """Add B' times a stress at one Gauss point."""
    rows = points.rows[point // GAUSS_POINTS]
    gradients = points.gradients[point]
    xx = stress.mean + stress.deviatoric
    yy = stress.mean - stress.deviatoric
    xy = stress.shear
    for i in range(0, 2 * NODES, 2):
        save(forces, rows[i], fma(xx, gradients[i], fma(xy, gradients[i + 1], load(forces, rows[i]))))
        save(forces, rows[i + 1], fma(yy, gradients[i + 1], fma(xy, gradients[i], load(forces, rows[i + 1]))))


@inline
def _load_stress(table: TileStack, point: int) -> InPlaneStress:
    first = STRESS_COMPONENTS * point
    return InPlaneStress(load(table, first), load(table, first + 1), load(table, first + 2))


@inline
def _save_stress(table: TileStack, point: int, stress: InPlaneStress) -> None:
    first = STRESS_COMPONENTS * point
    save(table, first, stress.mean)
    save(table, first + 1, stress.deviatoric)
    save(table, first + 2, stress.shear)
