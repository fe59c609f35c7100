"""Figures. Each function draws on the matplotlib axes ``ax``, or on new ones, and returns them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slopedist.plot._charts import convergence, depth_histogram, fs_histogram, surrogate_against_truth
    from slopedist.plot._flow import free_surface, heads, pf_in_time
    from slopedist.plot._maps import field, mechanism, realization, sliding_map, surfaces
    from slopedist.plot._section import section
    from slopedist.plot._value import value_of_sounding

__all__ = [
    "convergence",
    "depth_histogram",
    "field",
    "free_surface",
    "fs_histogram",
    "heads",
    "mechanism",
    "pf_in_time",
    "realization",
    "section",
    "sliding_map",
    "surfaces",
    "surrogate_against_truth",
    "value_of_sounding",
]

_NAMES_BY_MODULE = {
    "_charts": ["convergence", "depth_histogram", "fs_histogram", "surrogate_against_truth"],
    "_flow": ["free_surface", "heads", "pf_in_time"],
    "_maps": ["field", "mechanism", "realization", "sliding_map", "surfaces"],
    "_section": ["section"],
    "_value": ["value_of_sounding"],
}


def __getattr__(name: str) -> Any:
    """The figures of a run load on first use, so that those of site files and fits do without the solvers."""
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"slopedist.plot.{module}"), name)
    raise AttributeError(f"module 'slopedist.plot' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
