"""Running a study at every combination of some of its values, on one set of workers."""

import json
import logging
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slopedist._errors import InputError
from slopedist.cluster._dispatch import Workers, shared_workers
from slopedist.driver._record import is_free, rehearse_store
from slopedist.driver._run import Progress, client_workers, drive, no_progress
from slopedist.driver._summary import Summary
from slopedist.driver._sweep_dataset import Grid, Point, dimension_names, grid_points, run_path, sweep_variables
from slopedist.store._sweep import locked_sweep, sweep_attributes, write_sweep
from slopedist.study._load import changed
from slopedist.study._study import Study

if TYPE_CHECKING:
    import distributed
    import xarray

_log = logging.getLogger("slopedist")

_MOST_RUNS = 10_000


def sweep(
    study: Study,
    over: Mapping[str, Iterable[Any]],
    store: str | os.PathLike[str],
    *,
    client: "distributed.Client | None" = None,
) -> "xarray.Dataset":
    """Run a study at every combination of some values, or go on with that, and return the results as one dataset.

    All runs share the seed. The same call resumes a sweep, and a longer list of values adds runs to it.

    Parameters
    ----------
    study : Study
        The study that gives every value that is not swept.
    over : mapping of str to iterable
        Dotted keys, as in ``model.layers.0.cohesion.cov``, and the values that each takes, in the study's units.
        There may be up to 10,000 combinations.
    store : path
        The sweep's folder. It must be new, empty, or a sweep of the same study over the same keys.
    client : distributed.Client, optional
        With a Dask client the work goes to its workers, as in `run`.

    Returns
    -------
    xarray.Dataset
        It has a dimension for each key, named by the key's last part, or by as many parts as tell it from the
        others. Over those are ``pf``, ``pf_lower``, ``pf_upper``, ``beta``, ``fs_mean``, ``fs_std``, ``risk``,
        ``evaluations``, ``unsolved`` and ``converged``, as in `Summary`; ``status``, which is 1 once that run has
        ended; and ``run``, the path of that run's own store within the sweep's.

    Raises
    ------
    InputError
        If any combination makes a study that cannot be used, or the path holds something else. This is found before
        any run starts.
    RunError
        If a run cannot go on. What was computed before is kept.

    Examples
    --------
    >>> import slopedist as sd
    >>> study = sd.load_study("slope.toml", {"reliability.samples": 200, "stability.surfaces": 200})
    >>> results = sd.sweep(study, {"model.kh": [0.0, 0.1]}, "seismic.zarr")
    >>> results.pf.dims
    ('kh',)
    >>> float(results.pf.sel(kh=0.1)) > float(results.pf.sel(kh=0.0))
    True
    """
    import xarray

    drive_sweep(study, over, store, client_workers(client), no_progress)
    return xarray.open_zarr(Path(store).expanduser().resolve()).load()  # type: ignore[no-any-return]


def drive_sweep(
    study: Study, over: Mapping[str, Iterable[Any]], store: str | os.PathLike[str], workers: Workers, progress: Progress
) -> list[tuple[Point, Summary]]:
    """Run each point in turn, and write the sweep's dataset again after each."""
    grid = _checked_grid(over)
    points = grid_points(grid)
    path = Path(store).expanduser().resolve()
    first_point = _stored_first_point(store, grid) or points[0]
    _rehearse_runs(study, path, points, first_point)
    attrs = {"title": study.title, "first": json.dumps(first_point)}
    summaries = []
    with locked_sweep(path, attrs), ExitStack() as stack:
        workers = shared_workers(workers, stack)
        for number, point in enumerate(points, 1):
            _log.info("Run %d of %d: %s", number, len(points), describe_point(point))
            summaries.append(drive(changed(study, point), path / run_path(point), workers, progress))
            write_sweep(path, attrs, sweep_variables(grid, summaries, study.units))
    return list(zip(points, summaries, strict=True))


def describe_point(point: Point) -> str:
    """A point in words, as in "kh = 0.1, cov = 0.3"."""
    names = dimension_names(list(point))
    return ", ".join(f"{name} = {value}" for name, value in zip(names, point.values(), strict=True))


def _checked_grid(over: Mapping[str, Iterable[Any]]) -> Grid:
    grid = {key: [_without_numpy(value) for value in values] for key, values in over.items()}
    for key, values in grid.items():
        has_repeats = any(values.count(value) > 1 for value in values)  # Lists and tables cannot go in a set.
        if not values or has_repeats:
            raise InputError("needs one or more values, each only once", key)
    runs = prod(len(values) for values in grid.values())
    if not grid or runs > _MOST_RUNS:
        raise InputError(f"a sweep takes at least one key, and at most {_MOST_RUNS:,} runs")
    return grid


def _without_numpy(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _stored_first_point(store: str | os.PathLike[str], grid: Grid) -> Point | None:
    """The point that the sweep at this path began with, or None if the path is free. Anything else is refused."""
    attrs = sweep_attributes(store)
    if not attrs:
        if not is_free(Path(store).expanduser().resolve()):
            raise InputError("this is not a sweep's store, and was left as it is", file=os.fspath(store))
        return None
    first_point: Point = json.loads(attrs["first"])
    if set(first_point) != set(grid):
        raise InputError(f"this sweep is over {', '.join(first_point)}; choose another path", file=os.fspath(store))
    return first_point


def _rehearse_runs(study: Study, path: Path, points: list[Point], first_point: Point) -> None:
    """Let a bad value stop the sweep before any work.

    The sweep's first point is tried even if it is no longer asked for, since its store shows whether the rest of the
    study is still the same.
    """
    tried = points if first_point in points else [*points, first_point]
    for point in tried:
        rehearse_store(changed(study, point), path / run_path(point))
