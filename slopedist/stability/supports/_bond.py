"""The capacity and the bond of each support, in a tile of realizations.

On a unit of its length, the bond of a line of reinforcement is

    bond + perimeter (adhesion + sigma tan delta + interaction (c + sigma tan phi)),

of which a study gives just one kind. sigma is the vertical effective stress there, delta the interface's friction
angle, and c and phi the soil's strength. A part that lies in the air has no bond.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from slopedist.geometry._slope import Slope
from slopedist.geometry._supports import SEGMENTS
from slopedist.kernels._any_lanes import read, write
from slopedist.kernels._arrays import Booleans1D, Integers1D, Reals1D, Reals2D, Tile, TileStack
from slopedist.kernels._jit import inline, kernel
from slopedist.kernels._lanes import broadcast, fma, load, tan_degrees
from slopedist.kernels._tiles import new_tile
from slopedist.stability._conditions import BOND_FROM_HEAD, CAPACITY, HEAD_CAPACITY, UNLIMITED, WHOLE_BOND, Conditions
from slopedist.stability._points import SoilPoints
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.supports._ito_matsui import force_per_length

_IN_AIR = 2e-3  # of the relief: a point is taken to lie on the ground unless it is higher over it
_OFF_LINE = 1e-6  # of the section's height: how far over or under a support its soil is looked for

# The rows of a support's values, which may be uncertain. What it lacks is 0, or for a capacity UNLIMITED.
GIVEN_CAPACITY = 0
GIVEN_HEAD_CAPACITY = 1
GIVEN_BOND = 2
ADHESION = 3
INTERFACE_FRICTION_ANGLE = 4
INTERACTION = 5
VALUE_ROWS = 6


class SupportSizes(NamedTuple):
    """For each support."""

    spacing: Reals1D
    perimeter: Reals1D  # on which friction acts; 0 if it has no such bond
    pile_diameter: Reals1D  # 0 unless its force is by Ito and Matsui
    has_bond: Booleans1D  # whether anything but its capacity limits its force
    takes_strength: Booleans1D  # whether its bond depends on the soil's strength


class _Segments(NamedTuple):
    sizes: SupportSizes
    buried_length: Reals2D  # (support, segment), over the spacing
    first_point: Integers1D  # (support): that of its first segment, if its bond depends on the soil; else -1


class SupportBond:
    """Fills ``Conditions.supports``, once the rest of the conditions are there."""

    def __init__(self, slope: Slope, sizes: SupportSizes, uncertain_properties: Sequence[str]) -> None:
        supports = slope.supports
        profile = slope.profile
        x, y = np.moveaxis(supports.segment_middles(), 2, 0)
        x = np.clip(x, 0, profile.width)
        ground = profile.ground_level(x.ravel()).reshape(x.shape)
        segment_length = supports.lengths * (1 - supports.free_share) / SEGMENTS
        buried_length = (y <= ground + _IN_AIR * profile.relief) * (segment_length / sizes.spacing)[:, None]
        in_soil = (sizes.perimeter > 0) | (sizes.pile_diameter > 0)
        self._segments = _Segments(sizes, buried_length, np.where(in_soil, SEGMENTS * (np.cumsum(in_soil) - 1), -1))

        # A sheet on a boundary between layers has a face in each, so its segments take those soils in turn.
        y = y + _OFF_LINE * profile.height * np.resize([1, -1], SEGMENTS)
        # A part beyond a side of the model or in the firm base takes the nearest soil.
        y = np.clip(y, profile.base_level(x), ground)[in_soil].ravel()
        x = x[in_soil].ravel()
        self._points = SoilPoints(slope, np.maximum(profile.layer_at(x, y), 0), x, y)
        has_uncertain_weight = any(name.endswith("unit_weight") for name in uncertain_properties)
        self._stress_varies = len(x) > 0 and (slope.variation.pore_pressure or has_uncertain_weight)
        self.varies_with_soil = self._stress_varies or bool(sizes.takes_strength.any() and uncertain_properties)
        self._certain_stress: Tile | None = None

    def fill(self, conditions: Conditions, values: TileStack) -> None:
        """``values`` is ``(support, row, lane)``."""
        stress = self._stress(conditions)
        strength = new_tile(2, 0)
        if self._segments.sizes.takes_strength.any():
            strength = self._points.strength(conditions, stress)
        _fill(self._segments, values, stress, strength, conditions.supports)

    def _stress(self, conditions: Conditions) -> Tile:
        if self._certain_stress is not None:
            return self._certain_stress
        stress = self._points.effective_stress(conditions).astype(np.float32)
        if not self._stress_varies:
            self._certain_stress = stress
        return stress


@kernel
def _fill(segments: _Segments, values: TileStack, stress: Tile, strength: TileStack, rows: TileStack) -> None:
    sizes = segments.sizes
    for support in range(len(rows)):
        per_spacing = 1 / sizes.spacing[support]
        tan_delta = tan_degrees(read(values, support, INTERFACE_FRICTION_ANGLE))
        bond = broadcast(0.0)
        for segment in range(SEGMENTS):
            per_length = read(values, support, GIVEN_BOND)
            if segments.first_point[support] >= 0:
                point = segments.first_point[support] + segment
                per_length = _from_soil(sizes, support, values, tan_delta, load(stress, point), strength, point)
            bond = fma(per_length, segments.buried_length[support, segment], bond)
            write(rows, support, BOND_FROM_HEAD + segment + 1, bond)

        head = read(values, support, GIVEN_HEAD_CAPACITY) * per_spacing
        can_pull_out = sizes.has_bond[support] and not sizes.pile_diameter[support]
        write(rows, support, CAPACITY, read(values, support, GIVEN_CAPACITY) * per_spacing)
        write(rows, support, HEAD_CAPACITY, head if sizes.has_bond[support] else broadcast(UNLIMITED))
        write(rows, support, WHOLE_BOND, bond if can_pull_out else broadcast(UNLIMITED))


@inline
def _from_soil(
    sizes: SupportSizes, support: int, values: TileStack, tan_delta: Any, stress: Any, strength: TileStack, point: int
) -> Any:
    """The bond on a unit of length."""
    shear_strength = fma(stress, tan_delta, read(values, support, ADHESION))
    if sizes.takes_strength[support]:
        cohesion = read(strength, COHESION, point)
        tan_phi = read(strength, TAN_PHI, point)
        if sizes.pile_diameter[support]:
            return force_per_length(cohesion, tan_phi, stress, sizes.spacing[support], sizes.pile_diameter[support])
        shear_strength = read(values, support, INTERACTION) * fma(stress, tan_phi, cohesion)
    return shear_strength * sizes.perimeter[support]
