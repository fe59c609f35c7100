"""Projecting plan coordinates on the section."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.study._correlation import correlation
from slopedist.study._section import Section
from slopedist.study._study import Study

_NOTABLY_OFF_LINE = 0.1  # of the horizontal scale of fluctuation; there an exponential correlation is down to 0.8

# Grid coordinates lose digits when they are projected. Rounding keeps a reading on the edge of a cell from slipping
# over it.
_PROJECTED_DECIMALS = 7


class Projection(NamedTuple):
    x: Array  # along the section line, from its first point
    off_line: Array  # to the left of it, as one looks along it


def project(east: Array, north: Array, section_line: Sequence[tuple[float, float]]) -> Projection:
    start, end = np.array(section_line)
    cosine, sine = (end - start) / np.hypot(*(end - start))  # of the line's angle from the east
    along = (east - start[0]) * cosine + (north - start[1]) * sine
    across = (north - start[1]) * cosine - (east - start[0]) * sine
    # The sums turn -0.0 into 0.0.
    return Projection(np.round(along, _PROJECTED_DECIMALS) + 0.0, np.round(across, _PROJECTED_DECIMALS) + 0.0)


def off_line_warnings(study: Study, distance: float, where: str, unit: str) -> list[str]:
    """One warning if the farthest reading, which ``where`` names, says notably less than one on the section would."""
    assert isinstance(study.model, Section)
    correlations = [correlation(layer.autocorrelation) for layer in study.model.layers if layer.autocorrelation]
    scale = min((own.scales.horizontal for own in correlations), default=np.inf)
    if distance <= _NOTABLY_OFF_LINE * scale:
        return []
    effect = "The farther off they lie, the less they hold the fields."
    if study.fields.conditioning == "patching":
        effect = "Patching honours them as if they lay on it, which overstates what they tell; use kriging."
    return [
        f"The readings lie up to {distance:,.1f} {unit} off the section line ({where}), where the horizontal scale "
        f"of fluctuation is {scale:.4g} {unit}. {effect}"
    ]
