"""Running a study at every combination of some of its values, on one set of workers."""

import hashlib
import json
import logging
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, nullcontext
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slopedist._errors import InputError
from slopedist._units import UNITS
from slopedist.cluster._dispatch import Workers
from slopedist.driver._record import rehearse_store
from slopedist.driver._run import Progress, client_workers, drive
from slopedist.driver._summary import Summary
from slopedist.store._schema import SWEPT
from slopedist.store._sweep import RUNS, held, sweep_attributes, write_sweep
from slopedist.study._load import changed
from slopedist.study._study import Study

if TYPE_CHECKING:
    import distributed
    import xarray

_log = logging.getLogger("slopedist")

_MOST_RUNS = 10_000


def sweep(
    study: Study, over: Mapping[str, Iterable[Any]], store: str | os.PathLike[str], *,
    client: "distributed.Client | None" = None,
) -> "xarray.Dataset":  # fmt: skip
    """Run a study at every combination of values, or go on with that, and return the results as one dataset.

    ``over`` maps dotted keys, as in ``model.layers.0.cohesion.cov``, to their values. All runs share the seed.
    """
    import xarray

    drive_sweep(study, over, store, client_workers(client), lambda summary: None)
    return xarray.open_zarr(Path(store).expanduser().resolve()).load()  # type: ignore[no-any-return]


def drive_sweep(
    study: Study, over: Mapping[str, Iterable[Any]], store: str | os.PathLike[str], workers: Workers, progress: Progress
) -> list[tuple[dict[str, Any], Summary]]:
    values = {
        key: [v.tolist() if isinstance(v, np.ndarray | np.generic) else v for v in own] for key, own in over.items()
    }
    for key, own in values.items():
        if not own or any(own.count(value) > 1 for value in own):
            raise InputError("needs one or more values, each only once", key)
    if not values or prod(map(len, values.values())) > _MOST_RUNS:
        raise InputError(f"a sweep takes at least one key, and at most {_MOST_RUNS:,} runs")
    points = [dict(zip(values, point, strict=True)) for point in product(*values.values())]
    path, attrs = Path(store).expanduser().resolve(), sweep_attributes(store)
    if not attrs and path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise InputError("this is not a sweep's store, and was left as it is", file=os.fspath(store))
    earlier = json.loads(attrs["first"]) if attrs else points[0]
    if set(earlier) != set(values):
        raise InputError(f"this sweep is over {', '.join(earlier)}; choose another path", file=os.fspath(store))
    for point in (*points, *[earlier] * (earlier not in points)):  # so that a bad value stops it before any work
        rehearse_store(changed(study, point), path / _place(point))
    attrs, results = {"title": study.title, "first": json.dumps(earlier)}, []
    with held(path, attrs), ExitStack() as stack:
        shared = cache(lambda: stack.enter_context(workers()))
        for number, point in enumerate(points, 1):
            _log.info("Run %d of %d: %s", number, len(points), describe(point))
            results.append(drive(changed(study, point), path / _place(point), lambda: nullcontext(shared()), progress))
            write_sweep(path, attrs, _variables(values, points, results, study.units))
    return list(zip(points, results, strict=True))


def describe(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in zip(_dimensions(list(point)), point.values(), strict=True))


def _place(point: Mapping[str, Any]) -> str:
    text = json.dumps(json.loads(json.dumps(point), parse_int=float), sort_keys=True)
    return f"{RUNS}/{hashlib.sha256(text.encode()).hexdigest()[:12]}"


def _dimensions(keys: list[str]) -> list[str]:
    """Each key's last part, or as many parts as tell it from the others and from the results."""
    names = []
    for key in keys:
        parts = key.split(".")
        tails = ["_".join(parts[start:]) for start in reversed(range(len(parts)))]
        rivals = [f"_{other.replace('.', '_')}" for other in (*keys, *SWEPT, RUNS) if other != key]
        names.append(
            next((t for t in tails if t.isidentifier() and not any(r.endswith(f"_{t}") for r in rivals)), tails[-1])
        )
    return names


def _variables(values: Mapping[str, list], points: list[dict], results: list[Summary], units: str) -> dict[str, Any]:
    names, shape = tuple(_dimensions(list(values))), [len(own) for own in values.values()]
    variables: dict[str, Any] = {}
    for name, (key, own) in zip(names, values.items(), strict=True):
        numeric = all(type(value) in (int, float) for value in own)
        labels = own if numeric else [value if isinstance(value, str) else json.dumps(value) for value in own]
        variables[name] = (name,), np.array(labels), {"units": "unknown", "long_name": key}
    rows = [vars(s) | {"pf_lower": s.pf_interval[0], "pf_upper": s.pf_interval[1], "status": 1} for s in results]
    rows = [
        row | {"run": _place(point)}
        for row, point in zip([*rows, *[{}] * (len(points) - len(rows))], points, strict=True)
    ]
    for name, variable in SWEPT.items():
        column = [variable.fill if row.get(name) is None else row[name] for row in rows]
        attrs = {"units": UNITS[units].get(variable.quantity, variable.quantity), "long_name": variable.long_name}
        variables[name] = names, np.array(column, variable.dtype).reshape(shape), attrs
    return variables
