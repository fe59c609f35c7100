"""A block of rock on a planar joint, cut off by a vertical tension crack (Hoek and Bray; Pandey et al., 2022, Eq. 4).

For a unit length of slope, with W the block's weight, and psi the dip and L the length of the joint,

    FS = N tan phi / T,
    N = W ((1 - kv) cos psi - kh sin psi) - V sin psi - U,
    T = W ((1 - kv) sin psi + kh cos psi) + V cos psi.

Water stands to a depth z_w in the crack, and its pressure on the joint falls in a straight line to zero at the toe.
So its thrust in the crack is V = gamma_w z_w**2 / 2, and its uplift on the joint is U = gamma_w z_w L / 2. A block that
is lifted off its joint has N = 0, and so FS = 0.

The joint has Barton and Bandis's strength: phi = phi_r + JRC log10(JCS / sigma_n), with sigma_n = N / L.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slopedist._properties import PLANAR_BOUNDS
from slopedist._seams import Array, Outcomes, Status
from slopedist.models._outcomes import flags_where_clipped
from slopedist.models._variables import Variables

_STEEPEST_FRICTION = 70.0  # degrees: at low stress the logarithm would take the friction angle past any real one
_DEEPEST_CRACK = 1 - 1e-6  # as a share of the slope's height, so that some joint is left
_CLIPPING_TOLERANCE = 1e-9  # a value that is moved by a smaller share of itself is not flagged

# These stand for a force of zero in a division.
_LEAST_NORMAL_FORCE = 1e-30
_LEAST_DRIVING_FORCE = 1e-300


class _Block(NamedTuple):
    """The block's shape in each realization."""

    area: Array
    joint_length: Array  # L, from the toe to the crack
    crack_height: Array  # from the joint up to the ground, which is the face if the crack lies in front of the crest
    sin_dip: Array
    cos_dip: Array
    daylights: Array  # whether the joint comes out of the face; a steeper one frees no block


@dataclass(frozen=True)
class PlanarModel:
    variables: Variables  # under the keys of PLANAR_BOUNDS
    water_unit_weight: float
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.variables.dimension

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        values = self.variables.values(xi)
        stored = self.variables.stored(values) if fields else {}
        return self._solve(values) | stored

    def at_means(self) -> Outcomes:
        return self._solve(self.variables.at_means())

    def _solve(self, given: Mapping[str, Array]) -> Outcomes:
        values = {name: np.clip(given[name], *bounds) for name, bounds in PLANAR_BOUNDS.items()}
        values["crack_depth"] = np.minimum(values["crack_depth"], values["height"] * _DEEPEST_CRACK)
        block = _block(values)
        values["crack_water_depth"] = np.minimum(values["crack_water_depth"], block.crack_height)

        normal, driving = self._forces(values, block)
        resisting = normal * np.tan(np.radians(_friction_angle(values, normal, block.joint_length)))
        fs = np.where(block.daylights, resisting / np.maximum(driving, _LEAST_DRIVING_FORCE), np.inf)
        return {
            "fs": fs,
            "status": np.full(len(fs), Status.SOLVED, np.uint8),
            "flags": flags_where_clipped(_is_clipped(given, values)),
            "area": np.maximum(block.area, 0).astype(np.float32),
        }

    def _forces(self, values: Mapping[str, Array], block: _Block) -> tuple[Array, Array]:
        """N and T: the effective normal force on the joint, and the driving force along it."""
        sin = block.sin_dip
        cos = block.cos_dip
        kh = values["kh"]
        kv = values["kv"]
        water_depth = values["crack_water_depth"]

        weight = values["unit_weight"] * block.area
        thrust = self.water_unit_weight * water_depth**2 / 2
        uplift = self.water_unit_weight * water_depth * block.joint_length / 2
        normal = weight * ((1 - kv) * cos - kh * sin) - thrust * sin - uplift
        driving = weight * ((1 - kv) * sin + kh * cos) + thrust * cos
        return np.maximum(normal, 0), driving


def _block(values: Mapping[str, Array]) -> _Block:
    """Here x and y are measured from the toe, into the slope and upwards. The ground behind the crest is level."""
    height = values["height"]
    dip = np.radians(values["joint_dip"])
    face_angle = np.radians(values["face_angle"])
    sin_dip = np.sin(dip)
    cos_dip = np.cos(dip)
    tan_face = np.tan(face_angle)

    crest_x = height / tan_face
    crack_bottom_y = height - values["crack_depth"]
    crack_x = crack_bottom_y * cos_dip / sin_dip
    crack_top_y = np.minimum(crack_x * tan_face, height)
    crack_height = np.maximum(crack_top_y - crack_bottom_y, 0)

    area_if_behind_crest = height * (crack_x - crest_x / 2) - crack_x * crack_bottom_y / 2
    area_if_in_face = crack_x * crack_height / 2
    return _Block(
        area=np.where(crack_x >= crest_x, area_if_behind_crest, area_if_in_face),
        joint_length=crack_bottom_y / sin_dip,
        crack_height=crack_height,
        sin_dip=sin_dip,
        cos_dip=cos_dip,
        daylights=face_angle > dip,
    )


def _friction_angle(values: Mapping[str, Array], normal: Array, joint_length: Array) -> Array:
    """Barton and Bandis's, in degrees, under this normal force. It is never under the residual angle."""
    residual = values["residual_friction_angle"]
    strength_over_stress = values["jcs"] * joint_length / np.maximum(normal, _LEAST_NORMAL_FORCE)
    dilation = values["jrc"] * np.log10(np.maximum(strength_over_stress, 1))
    return np.minimum(residual + dilation, np.maximum(residual, _STEEPEST_FRICTION))


def _is_clipped(given: Mapping[str, Array], used: Mapping[str, Array]) -> Array:
    """For each realization, whether any value was moved into its range."""
    is_moved = [np.abs(used[name] - given[name]) > _CLIPPING_TOLERANCE * np.abs(given[name]) for name in used]
    return np.any(is_moved, axis=0)
