"""A block of rock on a planar joint, cut off by a vertical tension crack (Hoek and Bray).

Water stands in the crack, and its pressure on the joint falls in a straight line to zero at the toe.
The joint has Barton and Bandis's strength: its friction angle is phi_r + JRC log10(JCS / sigma_n).
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from slopedist._properties import PLANAR_BOUNDS
from slopedist._seams import Array, Flag, Outcomes, Status
from slopedist.models._variables import Variables

_STEEPEST = 70.0  # degrees: at low stress the logarithm would take the friction angle past any real one


@dataclass(frozen=True)
class PlanarModel:
    variables: Variables
    water_unit_weight: float
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.variables.dimension

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        values = self.variables.values(xi)
        return self._solve(values) | (self.variables.stored(values) if fields else {})

    def at_means(self) -> Outcomes:
        return self._solve(self.variables.at_means())

    def _solve(self, given: Mapping[str, Array]) -> Outcomes:
        v = {name: np.clip(given[name], *limits) for name, limits in PLANAR_BOUNDS.items()}
        dip, face = np.radians(v["joint_dip"]), np.radians(v["face_angle"])
        sin, cos, height = np.sin(dip), np.cos(dip), v["height"]
        v["crack_depth"] = np.minimum(v["crack_depth"], height * (1 - 1e-6))
        floor = height - v["crack_depth"]  # of the crack, over the toe
        run, crest = floor * cos / sin, height / np.tan(face)
        crack = np.maximum(np.minimum(run * np.tan(face), height) - floor, 0)
        area = np.where(run >= crest, height * (run - crest / 2) - run * floor / 2, run * crack / 2)
        v["crack_water_depth"] = water = np.minimum(v["crack_water_depth"], crack)
        weight, length = v["unit_weight"] * area, floor / sin
        thrust, uplift = self.water_unit_weight * water**2 / 2, self.water_unit_weight * water * length / 2
        normal = np.maximum(weight * ((1 - v["kv"]) * cos - v["kh"] * sin) - thrust * sin - uplift, 0)
        driving = weight * ((1 - v["kv"]) * sin + v["kh"] * cos) + thrust * cos
        dilation = v["jrc"] * np.log10(np.maximum(v["jcs"] * length / np.maximum(normal, 1e-30), 1))
        residual = v["residual_friction_angle"]
        friction = np.radians(np.minimum(residual + dilation, np.maximum(residual, _STEEPEST)))
        # A joint steeper than the face does not come out of it, and so frees no block.
        fs = np.where(face > dip, normal * np.tan(friction) / np.maximum(driving, 1e-300), np.inf)
        clipped = np.any([np.abs(v[name] - given[name]) > 1e-9 * np.abs(given[name]) for name in v], axis=0)
        return {
            "fs": fs,
            "status": np.full(len(fs), Status.SOLVED, np.uint8),
            "flags": np.where(clipped, Flag.CLIPPED, 0).astype(np.uint8),
            "area": np.maximum(area, 0).astype(np.float32),
        }
