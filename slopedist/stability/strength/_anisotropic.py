"""Strength by the angle theta between a slice's base and the bedding (Casagrande and Carrillo, 1944):

    cohesion = along cos(theta)**2 + across sin(theta)**2,

and likewise for tan phi. The soil's own cohesion and tan phi are those along the bedding. Its parameters in the solvers
are the two across it.
"""

from collections.abc import Mapping
from math import atan, sin
from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._jit import inline


def parameters(values: Mapping[str, Array]) -> list[Array]:
    cohesion = values.get("cohesion_across", values["cohesion"])
    friction_angle = values.get("friction_angle_across", values["friction_angle"])
    return [cohesion, np.tan(np.radians(friction_angle))]


@inline
def share_across(gradient: float, bedding: float) -> float:
    """sin(theta)**2, for a base that rises to the right by this gradient, and bedding at this angle in radians."""
    return sin(atan(gradient) - bedding) ** 2


@inline
def strength_at_angle(bedded: Any, cohesion_along: Any, tan_phi_along: Any, share: float) -> tuple[Any, Any]:
    cohesion_across, tan_phi_across, _, _ = bedded
    cohesion = cohesion_along + (cohesion_across - cohesion_along) * share
    return cohesion, tan_phi_along + (tan_phi_across - tan_phi_along) * share
