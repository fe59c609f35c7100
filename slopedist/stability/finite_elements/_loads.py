"""The forces on the nodes of a mesh: from the soil's weight, shaking, water and surcharges.

Stresses are effective, so pore pressure is a load. At each point it is the larger of that under the piezometric line,
and ru times the weight of the soil above.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.geometry._slope import Slope
from slopedist.geometry._trends import OF_UNIT_WEIGHT
from slopedist.stability.finite_elements._continuum import Continuum, displacements_of

_SAMPLES_ALONG_SIDE = 64  # of the pressure on a triangle's side, which may change anywhere along it
_ALONG = (np.arange(_SAMPLES_ALONG_SIDE) + 0.5) / _SAMPLES_ALONG_SIDE


class NodalLoads(NamedTuple):
    """All of the loads that the realizations share. A matrix turns values at the Gauss points into forces."""

    constant: Array  # (displacement): the forces of ponds, surcharges and the piezometric line
    pore_pressure_by_ru: Array  # (Gauss point): at the mean unit weights; zero where the piezometric line governs
    from_pore_pressure: sparse.csr_array
    from_unit_weight: list[sparse.csr_array]  # one for each direction in which the slope can be shaken

    def load_cases(self, unit_weight: Array, overburden: Array) -> list[Array]:
        """The forces ``(displacement, lane)`` for each direction of shaking.

        Both arguments are ``(Gauss point, lane)``. ``overburden`` is the weight of the soil above, over its mean.
        """
        pore_pressure = self.pore_pressure_by_ru[:, None] * overburden
        without_weight = self.constant[:, None] + self.from_pore_pressure @ pore_pressure
        return [without_weight + matrix @ unit_weight for matrix in self.from_unit_weight]


def nodal_loads(continuum: Continuum, slope: Slope) -> NodalLoads:
    x, y = continuum.gauss_points.T
    by_ru = slope.ru[continuum.layer] * _mean_overburden(slope, x, y)
    by_water_table = _water_pressure(slope, x, y)
    ru_governs = by_ru > by_water_table
    from_pore_pressure = continuum.strains.volumetric.T @ sparse.diags_array(continuum.area)
    return NodalLoads(
        constant=_surface_forces(continuum, slope) + from_pore_pressure @ np.where(ru_governs, 0, by_water_table),
        pore_pressure_by_ru=np.where(ru_governs, by_ru, 0),
        from_pore_pressure=from_pore_pressure,
        from_unit_weight=[
            body_forces(continuum, kh=direction * slope.loads.kh, kv=slope.loads.kv)
            for direction in _directions_of_shaking(slope)
        ],
    )


def body_forces(continuum: Continuum, kh: float, kv: float) -> sparse.csr_array:
    """From the unit weight at each Gauss point to forces. ``kh`` is positive to the right, and ``kv`` upwards."""
    per_area = kh * continuum.interpolation.x - (1 - kv) * continuum.interpolation.y
    return per_area.T @ sparse.diags_array(continuum.area)


def _directions_of_shaking(slope: Slope) -> Iterable[float]:
    """+1 for the right and -1 for the left: each way that the ground falls, or both if it is level."""
    if not slope.loads.kh:
        return [1]
    rise = np.diff(slope.profile.ground[:, 1])
    if not rise.any():
        return [-1, 1]
    return np.unique(-np.sign(rise[rise != 0]))


def _mean_overburden(slope: Slope, x: Array, y: Array) -> Array:
    """The weight of the soil over each point, on a unit of area, at the mean unit weights."""
    profile = slope.profile
    strip, levels = profile.heights(x)
    levels_above = np.maximum(levels, y[:, None])
    middles = (levels_above[:, 1:] + levels_above[:, :-1]) / 2
    thickness = -np.diff(levels_above, axis=1)
    unit_weight = slope.trends.mean(profile, OF_UNIT_WEIGHT, profile.layers[strip], x[:, None], middles)
    return np.asarray((thickness * unit_weight).sum(axis=1))


def _water_pressure(slope: Slope, x: Array, y: Array) -> Array:
    return slope.loads.water_unit_weight * np.maximum(slope.profile.water_level(x) - y, 0)


def _surface_forces(continuum: Continuum, slope: Slope) -> Array:
    """Ponded water presses square on the outline, and a surcharge straight down."""
    nodes = continuum.outline_sides()
    start = continuum.nodes[nodes[:, 0]]
    vector = continuum.nodes[nodes[:, 1]] - start
    x, y = (start[:, None] + _ALONG[:, None] * vector[:, None]).reshape(-1, 2).T
    pond = _shares_of_nodes(_water_pressure(slope, x, y))
    surcharge = _shares_of_nodes(slope.profile.pressure[slope.profile.strip_at(x)])

    inward_normal = vector[:, ::-1] * [-1, 1]  # as long as the side
    forces = pond[:, :, None] * inward_normal[:, None]  # (side, node, direction)
    forces[:, :, 1] += surcharge * np.minimum(vector[:, :1], 0)  # the outline runs leftwards along the ground
    return np.bincount(displacements_of(nodes).ravel(), forces.ravel(), continuum.degrees_of_freedom)


def _shares_of_nodes(pressure: Array) -> Array:
    """From a pressure at the samples along all sides, to what it gives ``(side, node)`` on a side of unit length."""
    shapes = np.column_stack([(1 - _ALONG) * (1 - 2 * _ALONG), _ALONG * (2 * _ALONG - 1), 4 * _ALONG * (1 - _ALONG)])
    # A uniform pressure is then shared exactly: a sixth to each end, and the rest to the middle.
    shapes *= np.array([1, 1, 4]) / 6 / shapes.sum(axis=0)
    return pressure.reshape(-1, _SAMPLES_ALONG_SIDE) @ shapes
