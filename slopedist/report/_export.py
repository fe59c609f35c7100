"""A run or a sweep as CSV or NetCDF."""

import logging
import os
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import xarray as xr

from slopedist._errors import RunError
from slopedist.driver._stretches import stretches
from slopedist.report._files import opened, written

_log = logging.getLogger("slopedist")

_SHEET_ROWS = 1_048_575


def export(run: "xr.Dataset | str | os.PathLike[str]", path: str | os.PathLike[str]) -> Path:
    """Write everything to a .nc file, or a row for each computed sample to a .csv file. Returns the path."""
    dataset = opened(run)
    with written(path, (".csv", ".nc")) as draft:
        if Path(path).suffix.lower() == ".csv":
            _to_csv(dataset, draft)
        else:
            _to_netcdf(dataset, draft)
    return Path(path)


def _to_netcdf(dataset: xr.Dataset, path: Path) -> None:
    texts = {name: array.astype(object) for name, array in dataset.variables.items() if array.dtype.kind == "T"}
    try:
        with dask.config.set(scheduler="synchronous"):
            dataset.assign(texts).drop_encoding().to_netcdf(path, engine="netcdf4")
    except ValueError as error:
        raise RunError(f"a chunk of the store is damaged ({error}); run the study again to repair it") from None


def _to_csv(dataset: xr.Dataset, path: Path) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        if "sample" not in dataset.dims:
            _safe(dataset.to_dataframe().reset_index()).to_csv(file, index=False)
            return
        names = [str(name) for name, array in dataset.items() if array.dims == ("sample",)]
        names, start, rows = sorted(names, key=lambda name: name not in ("fs", "status")), 0, 0
        pd.DataFrame(columns=["sample", *names]).to_csv(file, index=False)
        for part in stretches(dataset, names, 1 << 17):
            table = pd.DataFrame(part, range(start, start := start + len(part["status"])))[part["status"] > 0]
            _safe(table).to_csv(file, header=False)
            rows += len(table)
    if rows > _SHEET_ROWS:
        _log.warning(
            "The file has %s rows, and a spreadsheet shows only the first %s.", f"{rows:,}", f"{_SHEET_ROWS:,}"
        )


def _safe(table: pd.DataFrame) -> pd.DataFrame:
    """Without anything that a spreadsheet would take for a formula, such as -inf or text that starts with =."""

    def text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n")) else cell

    columns = {
        text(name): column.map(text) if column.dtype.kind in "OTU" else column.replace([np.inf, -np.inf], [1e38, -1e38])
        for name, column in table.items()
    }
    return pd.DataFrame(columns)
