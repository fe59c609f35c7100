"""What the displacements of a collapse show: which soil slides, and on what surface."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import VERTICES, Array
from slopedist.geometry._profile import Profile
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, Continuum

_SLIDING = 0.3  # of the mechanism's typical displacement, over which soil counts as sliding
_TINY_WIDTH = 1e-12  # keeps a division defined where a single Gauss point slides


class Mechanism(NamedTuple):
    """In the lengths of the profile."""

    area: float
    x: Array  # (VERTICES): of the line under it, from left to right
    y: Array  # (VERTICES)
    slides_right: bool
    is_at_side: bool  # whether it reaches a side of the model that cuts through soil


def sliding_mass(continuum: Continuum, profile: Profile, displacement: Array) -> Mechanism | None:
    """None if nothing slides."""
    slides = is_sliding(continuum, displacement)
    if not slides.any():
        return None
    x, y = continuum.gauss_points[slides].T
    line_x, line_y = _line_under(profile, x, y)
    horizontal = continuum.interpolation.x @ displacement
    triangle_size = np.sqrt(GAUSS_POINTS * continuum.area[slides])
    return Mechanism(
        area=float(continuum.area @ slides),
        x=line_x,
        y=line_y,
        slides_right=(continuum.area * horizontal) @ slides > 0,
        is_at_side=_is_at_side(profile, x, reach=triangle_size / 2),
    )


def is_sliding(continuum: Continuum, displacement: Array) -> Array:
    """Whether each Gauss point slides.

    The typical displacement is the mean of its size d, weighted by area and by d**2, so that soil at rest has no say.
    """
    area = continuum.area
    size = np.hypot(continuum.interpolation.x @ displacement, continuum.interpolation.y @ displacement)
    return np.asarray(size * (area @ size**2) > _SLIDING * (area @ size**3))


def shear_strain(continuum: Continuum, displacement: Array) -> Array:
    """The greatest shear strain at each Gauss point, for one set of displacements or for one in each lane."""
    return np.hypot(continuum.strains.deviatoric @ displacement, continuum.strains.shear @ displacement)


def _line_under(profile: Profile, x: Array, y: Array) -> tuple[Array, Array]:
    """Evenly spaced vertices, each as low as the lowest of the points around it. The ends are on the ground."""
    line_x = np.linspace(x.min(), x.max(), VERTICES)
    nearest_vertex = np.rint((x - x.min()) / (np.ptp(x) + _TINY_WIDTH) * (VERTICES - 1)).astype(int)
    lowest = np.full(VERTICES, np.inf)
    np.minimum.at(lowest, nearest_vertex, y)
    has_points = np.isfinite(lowest)

    ground = profile.ground_level(line_x)
    levels = np.minimum(lowest, ground)
    levels[[0, -1]] = ground[[0, -1]]
    return line_x, np.interp(line_x, line_x[has_points], levels[has_points])


def _is_at_side(profile: Profile, x: Array, reach: Array) -> bool:
    """Whether any point is within its reach of a side that cuts through soil."""
    left_is_held, right_is_held = profile.held_sides
    at_left = left_is_held and (x < reach).any()
    at_right = right_is_held and (x > profile.width - reach).any()
    return bool(at_left or at_right)
