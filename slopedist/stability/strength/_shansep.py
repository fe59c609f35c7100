"""SHANSEP (Ladd and Foott, 1974): an undrained strength from the vertical effective stress sigma and its history.

    strength = S sigma OCR**m,   OCR = ocr + pop / sigma,

where a study gives one of ocr and pop, and the other is 1 or 0. For m up to 1 it is concave in sigma.

Its parameters in the solvers are S, m, ocr and pop.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist.kernels._any_lanes import larger, raised
from slopedist.kernels._jit import inline

_LEAST_STRESS = 1e-12  # keeps OCR finite


def parameters(values: Mapping[str, Array]) -> list[Array]:
    ratio = values["shansep_ratio"]
    ocr = values.get("ocr", np.ones_like(ratio))
    pop = values.get("pop", np.zeros_like(ratio))
    return [ratio, values["shansep_exponent"], ocr, pop]


def strengths_at(clay: Array, stress: Array) -> Array:
    """As ``undrained_strength``, for the parameters ``(parameter, point)`` and the stresses of many points."""
    ratio, exponent, ocr, pop = clay
    return np.asarray(ratio * stress * (ocr + pop / np.maximum(stress, _LEAST_STRESS)) ** exponent)


@inline
def undrained_strength(clay: Any, vertical_stress: Any) -> Any:
    ratio, exponent, ocr, pop = clay
    stress = larger(vertical_stress, _LEAST_STRESS)
    return ratio * stress * raised(ocr + pop / stress, exponent)
