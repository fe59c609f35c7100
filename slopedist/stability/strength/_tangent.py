"""The tangent to a curved envelope, which stands in for it as a Mohr-Coulomb strength."""

from typing import Any, NamedTuple

from slopedist.kernels._jit import inline

LEAST_STEP = 0.05
"""From one tangent to the next, the stress over the envelope's tensile end falls to no less than this share.

The envelope is vertical at that end, and has no tangent beyond it.
"""


class Tangent(NamedTuple):
    cohesion: Any
    tan_phi: Any
    stress: Any  # the effective normal stress at which it touches


@inline
def strength_on(tangent: Tangent, stress: Any) -> Any:
    return tangent.cohesion + tangent.tan_phi * stress
