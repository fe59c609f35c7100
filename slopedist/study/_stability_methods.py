"""The ways to find a section's factor of safety, each declared once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class StabilityMethod:
    """What a study may ask of a method, and where its model is built.

    The builder is named and not imported, so that reading a study loads no solver. It is a ``StabilityBuilder``
    of ``assembly/_section.py``.
    """

    builder: str
    defaults: Mapping[str, Any] = field(default_factory=dict)  # of the keys that only this method has
    required: Mapping[str, str] = field(default_factory=dict)  # keys without a default, and who needs each
    has_slip_surface: bool = False  # It takes a circle, a polyline or a search, and has no mechanism of its own.
    circles_only: bool = False
    takes_ranges: bool = True  # entry, exit and lowest_point
    has_displacements: bool = False
    needs_every_cell: bool = False  # even in a layer whose soil does not vary


_LIMIT_EQUILIBRIUM = "slopedist.assembly._limit_equilibrium:build_limit_equilibrium"
_ON_CIRCLES = StabilityMethod(_LIMIT_EQUILIBRIUM, has_slip_surface=True, circles_only=True)
_ON_ANY_SURFACE = StabilityMethod(_LIMIT_EQUILIBRIUM, has_slip_surface=True)
_FINITE_ELEMENTS = StabilityMethod(
    builder="slopedist.assembly._finite_elements:build_finite_elements",
    defaults={"max_iterations": 3000},
    takes_ranges=False,
    has_displacements=True,
)

STABILITY_METHODS = {
    "bishop": _ON_CIRCLES,
    "ordinary": _ON_CIRCLES,
    "janbu": _ON_ANY_SURFACE,
    "janbu_corrected": _ON_ANY_SURFACE,
    "spencer": _ON_ANY_SURFACE,
    "morgenstern_price": _ON_ANY_SURFACE,
    "strength_reduction": _FINITE_ELEMENTS,
    "lower_bound": _FINITE_ELEMENTS,
    "external": StabilityMethod(
        builder="slopedist.assembly._external:build_external",
        defaults={"timeout": 3600.0, "retries": 1},
        required={"command": "an external solver"},
        needs_every_cell=True,
    ),
}
"""By the value of ``stability.method``."""
