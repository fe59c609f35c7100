"""How a sweep is laid out: its points, the path of each one's run, and the dataset of their results."""

import hashlib
import json
from itertools import product
from typing import Any

import numpy as np

from slopedist._seams import Array
from slopedist._units import UNITS
from slopedist.driver._summary import Summary
from slopedist.store._schema import SWEEP_VARIABLES
from slopedist.store._sweep import RUNS

Grid = dict[str, list[Any]]
"""The values that each swept key takes."""

Point = dict[str, Any]
"""One value for each swept key."""

_DIGEST_LENGTH = 12  # The hexadecimal digits in the name of a run's folder.


def grid_points(grid: Grid) -> list[Point]:
    """Every combination of values, with the last key varying fastest."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def run_path(point: Point) -> str:
    """The path of a point's store within the sweep's. The order of the keys does not matter, and 1 is 1.0."""
    with_floats = json.loads(json.dumps(point), parse_int=float)
    digest = hashlib.sha256(json.dumps(with_floats, sort_keys=True).encode()).hexdigest()
    return f"{RUNS}/{digest[:_DIGEST_LENGTH]}"


def dimension_names(keys: list[str]) -> list[str]:
    """Each key's last part, or as many parts as tell it from the other keys and from the results."""
    return [_dimension_name(key, [other for other in (*keys, *SWEEP_VARIABLES, RUNS) if other != key]) for key in keys]


def _dimension_name(key: str, others: list[str]) -> str:
    parts = key.split(".")
    other_names = [f"_{other.replace('.', '_')}" for other in others]
    for start in reversed(range(len(parts))):
        name = "_".join(parts[start:])
        is_ambiguous = any(other.endswith(f"_{name}") for other in other_names)
        if name.isidentifier() and not is_ambiguous:
            return name
    return "_".join(parts)


def sweep_variables(grid: Grid, summaries: list[Summary], units: str) -> dict[str, Any]:
    """The dimensions, values and attributes of each variable. ``summaries`` are of the first points, which have run."""
    dimensions = tuple(dimension_names(list(grid)))
    variables: dict[str, Any] = {}
    for dimension, (key, values) in zip(dimensions, grid.items(), strict=True):
        variables[dimension] = ((dimension,), _coordinate(values), {"units": "unknown", "long_name": key})

    rows: list[dict[str, Any]] = [{"run": run_path(point)} for point in grid_points(grid)]
    for row, summary in zip(rows, summaries, strict=False):
        lower, upper = summary.pf_interval
        row.update(vars(summary), pf_lower=lower, pf_upper=upper, status=1)

    shape = [len(values) for values in grid.values()]
    for name, variable in SWEEP_VARIABLES.items():
        column = [variable.fill if row.get(name) is None else row[name] for row in rows]
        attrs = {"units": UNITS[units].get(variable.quantity, variable.quantity), "long_name": variable.long_name}
        variables[name] = (dimensions, np.array(column, variable.dtype).reshape(shape), attrs)
    return variables


def _coordinate(values: list[Any]) -> Array:
    """The values as numbers if they all are, and otherwise as text. True and false are not numbers here."""
    if all(type(value) in (int, float) for value in values):
        return np.array(values)
    return np.array([value if isinstance(value, str) else json.dumps(value) for value in values])
