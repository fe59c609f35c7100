"""Mohr-Coulomb soil in plane strain, at one Gauss point in all lanes: its reduced strength, and the return to it.

A stress is held as p = (sxx + syy) / 2, a = (sxx - syy) / 2 and t = sxy, with tension positive. Mohr's circle has the
centre p and the radius R = sqrt(a**2 + t**2). With the reduced cohesion c and friction angle phi, the soil yields where

    f = R + p sin(phi) - c cos(phi) = 0.
"""

from typing import Any, NamedTuple

from slopedist.kernels._jit import inline
from slopedist.kernels._lanes import below, fma, greater, lesser, sqrt, where

# These keep a division defined where the soil has no shear stress, or no friction.
_TINY = 1e-20
_TINY_COHESION = 1e-10  # far over _TINY, so that a soil with no strength at all has no apex


class InPlaneStress(NamedTuple):
    """Or a strain, whose components exx + eyy, exx - eyy and gamma_xy work against these."""

    mean: Any  # p
    deviatoric: Any  # a
    shear: Any  # t


class ReducedStrength(NamedTuple):
    intercept: Any  # c cos(phi)
    sin: Any  # of phi
    cos: Any  # of phi
    per_cohesion: Any  # what a unit of unreduced cohesion adds to the intercept


class ReturnedCircle(NamedTuple):
    """Mohr's circle of a stress that has been returned to the yield surface, or lay within it."""

    centre: Any  # p
    radius: Any  # R
    radius_lost: Any  # in the return: the shear modulus times the plastic shear strain
    share_kept: Any  # of the radius, and so of both a and t


@inline
def radius_of(stress: InPlaneStress) -> Any:
    """R, which is never quite zero."""
    return sqrt(fma(stress.deviatoric, stress.deviatoric, fma(stress.shear, stress.shear, _TINY)))


@inline
def reduced_strength(cohesion: Any, tan_friction: Any, factor: Any) -> ReducedStrength:
    """The strength of a soil whose cohesion and tan(phi) are both divided by a factor."""
    inverse = 1.0 / sqrt(fma(tan_friction, tan_friction, factor * factor))
    return ReducedStrength(cohesion * inverse, sin=tan_friction * inverse, cos=factor * inverse, per_cohesion=inverse)


@inline
def with_davis_reduction(factor: Any, tan_friction: Any, tan_dilation: float) -> Any:
    """F / beta: the factor by which associated flow stands in for flow at a dilation angle psi under phi.

    Davis's factor is taken at the angles that have been reduced by F (approach B of Tschuchnigg et al., 2015):

        beta = cos(phi) cos(psi) / (1 - sin(phi) sin(psi)).
    """
    tan_psi = lesser(tan_friction, tan_dilation)
    square = factor * factor
    secants = sqrt(fma(tan_friction, tan_friction, square) * fma(tan_psi, tan_psi, square))  # times F**2
    return (secants - tan_friction * tan_psi) / factor


@inline
def return_to_yield(trial: InPlaneStress, strength: ReducedStrength, bulk: float, shear: float) -> ReturnedCircle:
    """Return a trial stress to the yield surface, by associated flow with the bulk and shear moduli K and G.

    The plastic multiplier is max(f, 0) / (G + K sin(phi)**2). R falls by G times that, and p by K sin(phi) times it.
    In tension, the stress goes no further than the apex, where p = c / tan(phi) and R = 0.
    """
    trial_radius = radius_of(trial)
    overstress = greater(fma(trial.mean, strength.sin, trial_radius) - strength.intercept, 0.0)
    multiplier = overstress / fma(strength.sin * strength.sin, bulk, shear)
    apex = (strength.intercept + _TINY_COHESION) / (strength.sin + _TINY)
    centre = lesser(trial.mean - multiplier * strength.sin * bulk, apex)
    radius = greater(trial_radius - multiplier * shear, 0.0)
    return ReturnedCircle(centre, radius, radius_lost=trial_radius - radius, share_kept=radius / trial_radius)


@inline
def return_with_cut_off(
    trial: InPlaneStress, strength: ReducedStrength, tensile_strength: Any, bulk: float, shear: float
) -> ReturnedCircle:
    """The same, where no principal stress may be over a tensile strength t: R + p <= t.

    A return that would end in more tension goes to the cut-off instead, between t and the corner of the two lines.
    """
    on_envelope = return_to_yield(trial, strength, bulk, shear)
    trial_radius = on_envelope.radius + on_envelope.radius_lost
    corner = (tensile_strength - strength.intercept) / (1.0 - strength.sin + _TINY_COHESION)
    overstress = greater(trial.mean + trial_radius - tensile_strength, 0.0)
    on_cut_off = lesser(greater(trial.mean - overstress * (bulk / (bulk + shear)), corner), tensile_strength)

    is_cut_off = below(tensile_strength, on_envelope.centre + on_envelope.radius)
    centre = where(is_cut_off, on_cut_off, on_envelope.centre)
    radius = where(is_cut_off, lesser(tensile_strength - centre, trial_radius), on_envelope.radius)
    return ReturnedCircle(centre, radius, radius_lost=trial_radius - radius, share_kept=radius / trial_radius)
