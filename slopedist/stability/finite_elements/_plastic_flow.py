"""One step of plastic flow at a point of a mesh, with one realization in each lane.

A step is an iteration of the Douglas-Rachford splitting of equilibrium and yield. Each point has a stress s, and a
relief r: the stress that its plastic flow in one step relieves. With the elastic moduli D as the measure of distance,

    q  = the stress field in equilibrium that is nearest to s - r
    e  = q - s                                       the imbalance: the change of stress that equilibrium asks for
    s* = s + r + relaxation e                        the trial stress
    s  = s*, returned to the yield surface
    r  = scale (s* - s)

In a steady collapse e is zero: the stresses balance the loads, and all the strain is plastic. ``scale`` lets the caller
steer the size of the flow. Stresses are as in ``_mohr_coulomb.py``.

Only the first line ties the points together, and it does not depend on their strength. The two bounds differ in it
alone: see ``_displacement_flow.py`` and ``_stress_flow.py``.
"""

from typing import Any, NamedTuple

from slopedist.kernels._arrays import Singles1D, Tile, TileStack
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, fma, greater, lesser, load, save
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.finite_elements._mohr_coulomb import (
    InPlaneStress,
    ReducedStrength,
    radius_of,
    reduced_strength,
    return_to_yield,
    return_with_cut_off,
    with_davis_reduction,
)

STRESS_COMPONENTS = 3

TENSILE_STRENGTH = 2
"""The row of a stack of strengths that follows cohesion and tan phi, where there is a tension cut-off."""

MOST_FLOW = 1e3  # that a point counts for, in multiples of its strain at yield, which is zero at the apex

_TINY = 1e-10  # keeps a division defined where the soil has no friction


class PointTable(NamedTuple):
    """What the realizations share at each point."""

    area: Singles1D
    bulk_modulus: Singles1D
    shear_modulus: Singles1D
    tan_dilation: Singles1D
    is_associated: bool  # whether flow is so at every point, which spares Davis's reduction


class PlasticFlowState(NamedTuple):
    """Displacements are in the order of their elimination. The fixed ones share a last row, which stays zero."""

    right_side: Tile  # (displacement, lane): the forces that s - r leaves unbalanced
    displacement: Tile  # (displacement, lane): in the last step
    stress: TileStack  # (point, component, lane): s
    relief: TileStack  # (point, component, lane): r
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


class RunningSums(NamedTuple):
    """The last three of those integrals, over the points so far."""

    sensitivity: Any
    plastic: Any
    imbalance: Any


@inline
def no_sums() -> RunningSums:
    return RunningSums(broadcast(0.0), broadcast(0.0), broadcast(0.0))


@inline
def save_work(work: PlasticFlowWork, surplus: Any, sums: RunningSums) -> None:
    save(work.surplus, 0, surplus)
    save(work.sensitivity, 0, sums.sensitivity)
    save(work.plastic, 0, sums.plastic)
    save(work.imbalance, 0, sums.imbalance)


@inline
def step_point(
    points: PointTable,
    point: int,
    soil: TileStack,
    relaxation: float,
    state: PlasticFlowState,
    change: InPlaneStress,
    sums: RunningSums,
) -> tuple[InPlaneStress, InPlaneStress, RunningSums]:
    """Save and return a point's new s and r, given its imbalance e. ``soil`` is ``(strength, point, lane)``."""
    bulk = points.bulk_modulus[point]
    shear = points.shear_modulus[point]
    trial = _trial_stress(load_stress(state.stress, point), load_stress(state.relief, point), change, relaxation)
    strength = strength_at(points, point, soil, load(state.factor, 0))
    if len(soil) > TENSILE_STRENGTH:
        tensile_strength = load(soil, TENSILE_STRENGTH * soil.shape[1] + point)
        circle = return_with_cut_off(trial, strength, tensile_strength, bulk, shear)
    else:
        circle = return_to_yield(trial, strength, bulk, shear)

    scale = load(state.scale, 0)
    stress = _coaxial(trial, circle.centre, circle.share_kept)
    relief = _coaxial(trial, (trial.mean - circle.centre) * scale, (1.0 - circle.share_kept) * scale)
    save_stress(state.stress, point, stress)
    save_stress(state.relief, point, relief)

    lost = circle.radius_lost
    compliance = points.area[point] / shear
    sums = RunningSums(
        sensitivity=fma(lost * circle.radius * strength.cos * strength.cos, compliance, sums.sensitivity),
        plastic=fma(lost * lesser(lost, circle.radius * MOST_FLOW), compliance, sums.plastic),
        imbalance=fma(_squared_size(change, bulk, shear), compliance, sums.imbalance),
    )
    return stress, relief, sums


@kernel
def absorbed_by_cohesion(
    points: PointTable, soil: TileStack, state: PlasticFlowState, cohesion: Tile, absorbed: Singles1D
) -> None:
    """The work that this part of the cohesion took in the last step. At the apex the flow is in the mean stress."""
    total = broadcast(0.0)
    for point in range(len(points.area)):
        strength = strength_at(points, point, soil, load(state.factor, 0))
        relief = load_stress(state.relief, point)
        by_shear = radius_of(relief) / points.shear_modulus[point]
        by_dilation = relief.mean / fma(strength.sin, points.bulk_modulus[point], _TINY)
        multiplier = greater(by_shear, by_dilation) * points.area[point]
        total = fma(multiplier * strength.per_cohesion, load(cohesion, point), total)
    save(absorbed, 0, total)


@inline
def strength_at(points: PointTable, point: int, soil: TileStack, factor: Any) -> ReducedStrength:
    tan_friction = load(soil, TAN_PHI * soil.shape[1] + point)
    if not points.is_associated:
        factor = with_davis_reduction(factor, tan_friction, points.tan_dilation[point])
    return reduced_strength(load(soil, COHESION * soil.shape[1] + point), tan_friction, factor)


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
def _coaxial(stress: InPlaneStress, mean: Any, share: Any) -> InPlaneStress:
    """A stress with the same principal directions, this mean, and this share of the radius."""
    return InPlaneStress(mean, stress.deviatoric * share, stress.shear * share)


@inline
def difference(stress: InPlaneStress, other: InPlaneStress) -> InPlaneStress:
    return InPlaneStress(stress.mean - other.mean, stress.deviatoric - other.deviatoric, stress.shear - other.shear)


@inline
def contraction(stress: InPlaneStress, strain: InPlaneStress) -> Any:
    """The work of a stress on a unit of area. The strain's components are those that work against the stress's."""
    return fma(stress.mean, strain.mean, fma(stress.deviatoric, strain.deviatoric, stress.shear * strain.shear))


@inline
def scaled(stress: InPlaneStress, on_mean: float, on_others: float) -> InPlaneStress:
    return InPlaneStress(stress.mean * on_mean, stress.deviatoric * on_others, stress.shear * on_others)


@inline
def load_stress(table: TileStack, point: int) -> InPlaneStress:
    first = STRESS_COMPONENTS * point
    return InPlaneStress(load(table, first), load(table, first + 1), load(table, first + 2))


@inline
def save_stress(table: TileStack, point: int, stress: InPlaneStress) -> None:
    first = STRESS_COMPONENTS * point
    save(table, first, stress.mean)
    save(table, first + 1, stress.deviatoric)
    save(table, first + 2, stress.shear)
