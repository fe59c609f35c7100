"""Opening a store for output."""

import os
from pathlib import Path

import xarray as xr

from slopedist._errors import RunError
from slopedist.driver._summary import summarize_store
from slopedist.store._store import Store
from slopedist.store._sweep import is_sweep


def open_checked(run: "xr.Dataset | str | os.PathLike[str]", with_dask: bool = True) -> xr.Dataset:
    """A run or a sweep. A run's files are checked first, since xarray reads a lost chunk as NaN."""
    if isinstance(run, xr.Dataset):
        return run
    if not is_sweep(run):
        damage = summarize_store(Store.open(run)).damage
        if damage:
            raise RunError(damage)
    return xr.open_zarr(Path(run).expanduser().resolve(), chunks={} if with_dask else None)  # type: ignore[no-any-return]
