"""The store's schema: Zarr format 3, with every chunk as plain bytes and a CRC32C checksum."""

from typing import Any, NamedTuple

import numpy as np

from slopedist._properties import PROPERTIES
from slopedist._seams import Flag, Stage, Status
from slopedist._units import UNITS

FORMAT_VERSION = 1

MARKER = "status"
"""Written last in each block. A sample counts as computed only by this."""


class Variable(NamedTuple):
    dtype: str
    quantity: str
    long_name: str
    fill: float = np.nan
    dimensions: tuple[str, ...] = ("sample",)  # a field has the model's axes after these


VARIABLES = {
    "fs": Variable("float64", "1", "factor of safety"),
    "status": Variable("uint8", "1", "state of the evaluation", 0),
    "flags": Variable("uint8", "1", "reasons to look twice at the evaluation", 0),
    "mode": Variable("int32", "1", "number of the critical surface", -1),
    "area": Variable("float32", "area", "sliding area of the critical surface"),
    "center_x": Variable("float64", "length", "x of the critical circle's centre"),
    "center_y": Variable("float64", "length", "y of the critical circle's centre"),
    "radius": Variable("float64", "length", "radius of the critical circle"),
    "entry_x": Variable("float64", "length", "x at the head of the critical surface"),
    "exit_x": Variable("float64", "length", "x at the toe of the critical surface"),
    **{name: Variable("float32", entry.quantity, entry.long_name) for name, entry in PROPERTIES.items()},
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
    "rejected": Variable("int32", "1", "trial surfaces that had no admissible solution", 0),
    "rival_fs": Variable("float32", "1", "FS by a simplified method of a critical surface that was rejected"),
    "iterations": Variable("int32", "1", "iterations of the strength reduction", 0),
    "displacement_x": Variable("float32", "length", "horizontal displacement in one step of the collapse"),
    "displacement_y": Variable("float32", "length", "vertical displacement in one step of the collapse"),
    "plastic_strain": Variable("float32", "1", "plastic shear strain in one step of the collapse"),
    "xi": Variable("float32", "1", "independent standard normals", dimensions=("sample", "term")),
}

TABLES = {
    "weight": Variable("float64", "1", "probability that the sample stands for"),
    "family": Variable("int64", "1", "first-level ancestor in a subset simulation", 0),
    "stage": Variable("uint8", "1", "part of the method that asked for the sample", 0),
    "predicted": Variable("float64", "1", "the surrogate's prediction, made before it saw the sample"),
    "history_evaluations": Variable("float64", "1", "evaluations so far", dimensions=("iteration",)),
    "history_pf": Variable("float64", "1", "estimate of Pf so far", dimensions=("iteration",)),
    "history_lower": Variable("float64", "1", "lower end of its band", dimensions=("iteration",)),
    "history_upper": Variable("float64", "1", "upper end of its band", dimensions=("iteration",)),
    "history_measure": Variable("float64", "1", "the measure that decides when to stop", dimensions=("iteration",)),
    "design_xi": Variable("float32", "1", "standard normals at the design point", dimensions=("design_point", "term")),
    "design_beta": Variable("float64", "1", "distance of the design point", dimensions=("design_point",)),
    "surface_mode": Variable("int32", "1", "number of the representative surface", -1, ("surface",)),
    "surface_share": Variable("float64", "1", "its share of the failures", dimensions=("surface",)),
}
"""What an estimator adds. The driver writes these, and rewrites them as the run goes on."""

SWEEP = "slopedist sweep"

SWEPT = {
    "pf": Variable("float64", "1", "probability of failure"),
    "pf_lower": Variable("float64", "1", "lower end of its 95% interval"),
    "pf_upper": Variable("float64", "1", "upper end of its 95% interval"),
    "beta": Variable("float64", "1", "reliability index"),
    "fs_mean": Variable("float64", "1", "mean factor of safety"),
    "fs_std": Variable("float64", "1", "standard deviation of the factor of safety"),
    "risk": Variable("float64", "area", "mean sliding area"),
    "evaluations": Variable("int64", "1", "evaluations of the model", 0),
    "unsolved": Variable("int64", "1", "evaluations that did not solve", 0),
    "converged": Variable("uint8", "1", "1 if the run converged", 0),
    "status": Variable("uint8", "1", "1 if the run has ended", 0),
    "run": Variable("str", "1", "path of the run's store, within this one"),
}
"""A sweep's results, over the values that it sweeps."""

RESERVED = {*TABLES, "setup", "message", "sample", "vertex", "term", "iteration", "design_point", "surface"}

_CODES: dict[str, dict[str, Any]] = {
    "status": {"flag_values": list(map(int, Status)), "flag_meanings": " ".join(Status.__members__).lower()},
    "flags": {"flag_masks": list(map(int, Flag)), "flag_meanings": " ".join(Flag.__members__).lower()},
    "stage": {"flag_values": list(map(int, Stage)), "flag_meanings": " ".join(Stage.__members__).lower()},
}


def attributes(name: str, variable: Variable, units: str) -> dict[str, Any]:
    unit = UNITS[units].get(variable.quantity, variable.quantity)
    return {"units": unit, "long_name": variable.long_name} | _CODES.get(name, {})
