"""Figures. Each function draws on the matplotlib axes ``ax``, or on new ones, and returns them."""

from slopedist.plot._charts import convergence, depth_histogram, fs_histogram, surrogate_against_truth
from slopedist.plot._maps import field, mechanism, realization, sliding_map, surfaces
from slopedist.plot._section import section

__all__ = [
    "convergence",
    "depth_histogram",
    "field",
    "fs_histogram",
    "mechanism",
    "realization",
    "section",
    "sliding_map",
    "surfaces",
    "surrogate_against_truth",
]
