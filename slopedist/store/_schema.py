"""The store's schema: the name, type, unit and meaning of each variable. docs/store.md describes it for users."""

from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

import numpy as np

from slopedist._properties import COMMON_PROPERTIES
from slopedist._seams import Flag, Stage, Status
from slopedist._units import UNITS

# A store states the earliest format that describes it, so that as many releases as possible can open it.
FIRST_FORMAT = 1
PACKED_FORMAT = 2  # a chunk of the columns holds several blocks
LATEST_FORMAT = PACKED_FORMAT

# The attribute "source" tells a run's store from a sweep's, and both from anyone else's Zarr folder.
RUN_SOURCE = "slopedist"
SWEEP_SOURCE = "slopedist sweep"

MARKER = "status"
"""The variable that is written last. A sample counts as computed only by this."""


class Variable(NamedTuple):
    """How one array is stored and labelled."""

    dtype: str  # NumPy's name for it
    quantity: str  # one whose unit depends on the study's units, such as "length", or else the unit itself
    long_name: str  # for people to read
    fill: float = np.nan  # what a value reads as until it is written
    dimensions: tuple[str, ...] = ("sample",)  # a field has the model's axes after these


VARIABLES = {
    "fs": Variable("float64", "1", "factor of safety"),
    "status": Variable("uint8", "1", "state of the evaluation", fill=0),
    "flags": Variable("uint8", "1", "reasons to look twice at the evaluation", fill=0),
    "mode": Variable("int32", "1", "number of the critical surface", fill=-1),
    "area": Variable("float32", "area", "sliding area of the critical surface"),
    "center_x": Variable("float64", "length", "x of the critical circle's centre"),
    "center_y": Variable("float64", "length", "y of the critical circle's centre"),
    "radius": Variable("float64", "length", "radius of the critical circle"),
    "entry_x": Variable("float64", "length", "x at the head of the critical surface"),
    "exit_x": Variable("float64", "length", "x at the toe of the critical surface"),
    **{name: Variable("float32", entry.quantity, entry.long_name) for name, entry in COMMON_PROPERTIES.items()},
    "x": Variable("float64", "length", "x of the cell's centre", dimensions=("x",)),
    "y": Variable("float64", "length", "y of the cell's centre", dimensions=("y",)),
    "depth": Variable("float64", "length", "depth of the critical plane"),
    "height": Variable("float64", "length", "height of the slope"),
    "face_angle": Variable("float64", "degree", "angle of the face"),
    "joint_dip": Variable("float64", "degree", "dip of the joint"),
    "crack_depth": Variable("float64", "length", "depth of the tension crack"),
    "crack_water_depth": Variable("float64", "length", "depth of water in the tension crack"),
    "jrc": Variable("float64", "1", "joint roughness coefficient"),
    "jcs": Variable("float64", "stress", "joint wall compressive strength"),
    "residual_friction_angle": Variable("float64", "degree", "residual friction angle"),
    "kh": Variable("float64", "1", "horizontal seismic coefficient"),
    "kv": Variable("float64", "1", "vertical seismic coefficient"),
    "surface_x": Variable("float64", "length", "x along the critical surface", dimensions=("sample", "vertex")),
    "surface_y": Variable("float64", "length", "y along the critical surface", dimensions=("sample", "vertex")),
    "rejected": Variable("int32", "1", "trial surfaces that had no admissible solution", fill=0),
    "rival_fs": Variable("float32", "1", "FS by a simplified method of a critical surface that was rejected"),
    "iterations": Variable("int32", "1", "iterations of the finite elements", fill=0),
    "displacement_x": Variable("float32", "length", "horizontal displacement in one step of the collapse"),
    "displacement_y": Variable("float32", "length", "vertical displacement in one step of the collapse"),
    "plastic_strain": Variable("float32", "1", "plastic shear strain in one step of the collapse"),
    "xi": Variable("float32", "1", "independent standard normals", dimensions=("sample", "term")),
}
"""What a model gives for each sample, the axes of its fields, and the normals that it was given."""

FLOW_VARIABLES = {
    "pore_pressure": Variable("float32", "stress", "pore pressure"),
    "discharge": Variable("float64", "discharge", "water that leaves a unit length of the slope"),
    "exit_gradient": Variable("float64", "1", "largest hydraulic gradient where water leaves the ground"),
    "exit_level": Variable("float64", "length", "highest level at which water seeps out"),
    "critical_time": Variable("float64", "h", "time of the lowest factor of safety"),
    "fs_in_time": Variable("float32", "1", "factor of safety at each time", dimensions=("sample", "time")),
    "rain": Variable("float64", "rain", "rain so far, before any factor", dimensions=("time",)),
    "time": Variable("float64", "h", "time since the start", dimensions=("time",)),
}
"""What a model with seepage or rain may add. xarray would turn "hours" into time spans, but leaves "h" alone."""

TABLES = {
    "weight": Variable("float64", "1", "probability that the sample stands for"),
    "family": Variable("int64", "1", "first-level ancestor in a subset simulation", fill=0),
    "stage": Variable("uint8", "1", "part of the method that asked for the sample", fill=0),
    "predicted": Variable("float64", "1", "the surrogate's prediction, made before it saw the sample"),
    "history_evaluations": Variable("float64", "1", "evaluations so far", dimensions=("iteration",)),
    "history_pf": Variable("float64", "1", "estimate of Pf so far", dimensions=("iteration",)),
    "history_lower": Variable("float64", "1", "lower end of its band", dimensions=("iteration",)),
    "history_upper": Variable("float64", "1", "upper end of its band", dimensions=("iteration",)),
    "history_measure": Variable("float64", "1", "the measure that decides when to stop", dimensions=("iteration",)),
    "design_xi": Variable("float32", "1", "standard normals at the design point", dimensions=("design_point", "term")),
    "design_beta": Variable("float64", "1", "distance of the design point", dimensions=("design_point",)),
    "surface_mode": Variable("int32", "1", "number of the representative surface", fill=-1, dimensions=("surface",)),
    "surface_share": Variable("float64", "1", "its share of the failures", dimensions=("surface",)),
}
"""What an estimator adds. The driver writes these, and rewrites them as the run goes on."""

DESIGN_PREFIX = "design_"
"""Before an uncertain value's name, it names the table of that value at the design points."""

SWEEP_VARIABLES = {
    "pf": Variable("float64", "1", "probability of failure"),
    "pf_lower": Variable("float64", "1", "lower end of its 95% interval"),
    "pf_upper": Variable("float64", "1", "upper end of its 95% interval"),
    "beta": Variable("float64", "1", "reliability index"),
    "fs_mean": Variable("float64", "1", "mean factor of safety"),
    "fs_std": Variable("float64", "1", "standard deviation of the factor of safety"),
    "risk": Variable("float64", "area", "mean sliding area"),
    "evaluations": Variable("int64", "1", "evaluations of the model", fill=0),
    "unsolved": Variable("int64", "1", "evaluations that did not solve", fill=0),
    "converged": Variable("uint8", "1", "1 if the run converged", fill=0),
    "status": Variable("uint8", "1", "1 if the run has ended", fill=0),
    "run": Variable("str", "1", "path of the run's store, within this one"),
}
"""A sweep's results, over the values that it sweeps."""

RESERVED_NAMES = {*TABLES, "setup", "message", "sample", "vertex", "term", "iteration", "design_point", "surface"}
"""Names that a store uses besides VARIABLES, and that a user's own variable therefore cannot take."""


def _flag_attributes(key: str, codes: type[IntEnum] | type[IntFlag]) -> dict[str, Any]:
    """The attributes by which the CF conventions give the meanings of a variable's codes."""
    return {key: [int(code) for code in codes], "flag_meanings": " ".join(codes.__members__).lower()}


_FLAG_ATTRIBUTES = {
    "status": _flag_attributes("flag_values", Status),
    "flags": _flag_attributes("flag_masks", Flag),
    "stage": _flag_attributes("flag_values", Stage),
}


def variable_attributes(name: str, variable: Variable, units: str) -> dict[str, Any]:
    """A variable's attributes, in a study with this system of units."""
    unit = UNITS[units].get(variable.quantity, variable.quantity)
    return {"units": unit, "long_name": variable.long_name} | _FLAG_ATTRIBUTES.get(name, {})
