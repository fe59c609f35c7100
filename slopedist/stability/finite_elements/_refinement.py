"""From the mechanisms on one mesh to the metric of the next, and the moduli that suit such a mesh.

Triangles are made about as dense as the shear strain, so that each takes a like share of the flow (Martin, 2011). They
are stretched so that the velocity changes about as much along each side: along a shear band, and out from a fan.
"""

from collections.abc import Sequence

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._grading import section_metric
from slopedist.geometry._mesh import Mesh
from slopedist.geometry._metric import LOG_DENSITY, matrices_of, metric_of, signed_areas, triangles_asked_for
from slopedist.geometry._profile import Profile
from slopedist.stability.finite_elements._collapse import StrengthPoints
from slopedist.stability.finite_elements._continuum import GAUSS_POINTS, Continuum

_MOST_STRETCH = 30.0  # of a triangle: its length over its width
_DENSITY_POWER = 0.9  # of the strain: under 1, which spreads the fine triangles more widely
_SMOOTHING_PASSES = 2
_LEAST_STRAIN = 1e-6  # of the mean
_TINY = 1e-300  # keeps a division defined where nothing moves

# The triangles that go elsewhere, as a share of those that go to the mechanisms.
_SECTION_SHARE = 0.15  # to the faces and the loads, for mechanisms that no pilot has shown
_MEMORY_SHARE = 0.3  # to where the last mesh had them, so that what it put right does not go wrong again

# What is added to a point's strength for its modulus, as shares of the mean. Sand has none on its surface.
_LEAST_IN_TRIANGLE = 0.02
_LEAST_IN_SECTION = 1e-5


def shearing(continuum: Continuum, displacement: Array) -> Array:
    """Where and which way the soil shears ``(triangle, 3)``, as a mean over the lanes of ``(displacement, lane)``.

    It is the matrix g' g of the velocity's gradient g, in the form that ``metric_of`` takes, and scaled to the size
    of the shear strain. Each lane has the same say, however far it moves.
    """
    gradients = continuum.gradients.reshape(len(continuum.connectivity), GAUSS_POINTS, -1, 2).transpose(3, 0, 1, 2)
    at_nodes = displacement.reshape(len(continuum.nodes), 2, -1)[continuum.connectivity]
    (du_dx, du_dy), (dv_dx, dv_dy) = (gradients @ at_nodes[:, :, direction] for direction in range(2))
    strain = np.hypot(du_dx - dv_dy, du_dy + dv_dx)  # (triangle, Gauss point, lane)
    strain /= continuum.area @ strain.reshape(len(continuum.area), -1) + _TINY
    xx = du_dx**2 + dv_dx**2
    yy = du_dy**2 + dv_dy**2
    xy = du_dx * du_dy + dv_dx * dv_dy
    scale = strain / (xx + yy + _TINY)
    return np.stack([strain, scale * (xx - yy), scale * 2 * xy]).mean(axis=(2, 3)).T


def next_metric(profile: Profile, mesh: Mesh, last_metric: Array, shearings: Sequence[Array]) -> Array:
    """At the points of this mesh, which was made for the last metric."""
    at_points = _mean_at_points(mesh, np.mean(shearings, axis=0))
    for _ in range(_SMOOTHING_PASSES):
        at_points = (at_points + _mean_at_points(mesh, at_points[mesh.triangles].mean(axis=1))) / 2
    at_points[:, 0] += _LEAST_STRAIN * (at_points[:, 0].mean() or 1)
    of_mechanisms = metric_of(at_points, _MOST_STRETCH)
    of_mechanisms[:, LOG_DENSITY] = _DENSITY_POWER * np.log(at_points[:, 0])

    parts = [(1.0, of_mechanisms), (_SECTION_SHARE, section_metric(profile, mesh.points)), (_MEMORY_SHARE, last_metric)]
    total = np.zeros_like(at_points)
    for share, metric in parts:
        total += share * matrices_of(metric) / triangles_asked_for(metric, mesh.points, mesh.triangles)
    return metric_of(total, _MOST_STRETCH)


def tuned_moduli(mesh: Mesh, points: StrengthPoints, strength: Array, usual: Array) -> Array:
    """A shear modulus for each point of an adapted mesh, with the same mean as the ``usual`` ones.

    The steps settle soonest if it is about the stress over the strain of the collapse. That strain is inversely as the
    width of a triangle, since the mesh is fine where it is large.
    """
    corners = mesh.points[mesh.triangles]
    width = signed_areas(corners) / np.linalg.norm(corners - corners[:, [1, 2, 0]], axis=2).max(axis=1)
    in_triangle = points.mean_in_triangles(strength)
    least = _LEAST_IN_TRIANGLE * in_triangle + _LEAST_IN_SECTION * (np.average(strength, weights=points.area) or 1)
    tuned = width[points.triangle] * (strength + least[points.triangle])
    return np.asarray(tuned * (points.area @ usual) / (points.area @ tuned))


def _mean_at_points(mesh: Mesh, values: Array) -> Array:
    """From ``(triangle, column)`` to ``(point, column)``."""
    sums = np.zeros((len(mesh.points), values.shape[1]))
    np.add.at(sums, mesh.triangles, values[:, None])
    return np.asarray(sums / np.bincount(mesh.triangles.ravel())[:, None])
