"""The undrained strength of a soil after rapid drawdown, by Duncan, Wright and Wong (1990).

It depends on the effective normal stress s and the shear t on the failure plane during consolidation. Their ratio of
principal stresses is

    K = (s + t (1 + sin phi) / cos phi) / (s - t (1 - sin phi) / cos phi).

The strength runs straight in K between two envelopes: the undrained one, for K = 1, and the drained one, for the K at
which the soil fails. Where either ratio would need tension, the lower envelope holds.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._any_lanes import if_under, larger, root, smaller
from slopedist.kernels._jit import inline

_TINY = 1e-12


def undrained_parameters(own: Mapping[str, Array]) -> list[Array]:
    """From a layer's properties: the envelope's intercept, and the tangent of its angle."""
    return [own["undrained_intercept"], np.tan(np.radians(own["undrained_angle"]))]


@inline
def strength_after_drawdown(parameters: Any, cohesion: Any, tan_phi: Any, stress: Any, fs: Any) -> Any:
    """Of soil that was consolidated under this normal stress, with its drained strength over ``fs`` as the shear."""
    stress = larger(stress, 0.0)
    isotropic = parameters[0] + stress * parameters[1]
    drained = cohesion + stress * tan_phi
    secant = root(1.0 + tan_phi * tan_phi)
    shear = drained / larger(fs, 1.0)
    minor = stress - shear * (secant - tan_phi)
    minor_at_failure = stress - drained * (secant - tan_phi)

    # K - 1 is 2 t / (cos phi times the minor stress), both now and at failure.
    share = shear * minor_at_failure / larger(drained * minor, _TINY)
    between = isotropic + share * (drained - isotropic)
    return if_under(_TINY, minor_at_failure, between, smaller(isotropic, drained))
