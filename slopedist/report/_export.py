"""A run or a sweep as CSV or NetCDF."""

import logging
import os
from pathlib import Path
from typing import TextIO

import dask
import numpy as np
import pandas as pd
import xarray as xr

from slopedist._seams import Status
from slopedist.driver._stretches import damage_as_run_error, scalar_variables, stretches
from slopedist.report._drafts import draft_of
from slopedist.report._files import open_checked

_log = logging.getLogger("slopedist")

_SHEET_ROWS = 1_048_575  # The most that a spreadsheet shows under a row of headings.
_CSV_STRETCH_ROWS = 1 << 17  # Samples that are turned into text at once: fewer calls against more memory.
_FIRST_COLUMNS = ("fs", "status")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_FOR_INFINITY = 1e38  # A spreadsheet would take -inf for a formula.


def export(run: "xr.Dataset | str | os.PathLike[str]", path: str | os.PathLike[str]) -> Path:
    """Write a run or a sweep as CSV or NetCDF.

    NetCDF gets everything. CSV gets a row for each computed sample, without the fields, or a row for each run of a
    sweep. So that a spreadsheet sees no formula, CSV has 1e38 for infinity, and an apostrophe before text that starts
    like a formula.

    Parameters
    ----------
    run : xarray.Dataset or path
        The store of a run or a sweep, or its dataset.
    path : path
        The file to write or replace. Its ending, ``.csv`` or ``.nc``, chooses the format.

    Returns
    -------
    pathlib.Path
        The file's path.

    Raises
    ------
    InputError
        If there is no such store, or the file has another ending or cannot be written.
    RunError
        If the store is damaged. Running the study again repairs it.

    Examples
    --------
    >>> import pandas as pd
    >>> import slopedist as sd
    >>> table = pd.read_csv(sd.export("slope.zarr", "samples.csv"), index_col="sample")
    >>> float((table.fs < 1).mean()) == sd.summarize("slope.zarr").pf
    True
    """
    dataset = open_checked(run)
    with draft_of(path, (".csv", ".nc")) as draft:
        if Path(path).suffix.lower() == ".csv":
            _write_csv(dataset, draft)
        else:
            _write_netcdf(dataset, draft)
    return Path(path)


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    # A sweep's text has NumPy's StringDType, of kind "T". It goes to NetCDF as Python strings.
    texts = {name: array.astype(object) for name, array in dataset.variables.items() if array.dtype.kind == "T"}
    with damage_as_run_error(), dask.config.set(scheduler="synchronous"):
        dataset.assign(texts).drop_encoding().to_netcdf(path, engine="netcdf4")


def _write_csv(dataset: xr.Dataset, path: Path) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        if "sample" not in dataset.dims:  # It is a sweep.
            _without_formulas(dataset.to_dataframe().reset_index()).to_csv(file, index=False)
            return
        rows = _write_samples(dataset, file)
    if rows > _SHEET_ROWS:
        _log.warning(
            "The file has %s rows, and a spreadsheet shows only the first %s.", f"{rows:,}", f"{_SHEET_ROWS:,}"
        )


def _write_samples(run: xr.Dataset, file: TextIO) -> int:
    """Write the headings and a row for each computed sample, and return the number of those rows."""
    names = sorted(scalar_variables(run), key=lambda name: name not in _FIRST_COLUMNS)
    pd.DataFrame(columns=["sample", *names]).to_csv(file, index=False)
    rows = 0
    start = 0
    for stretch in stretches(run, names, _CSV_STRETCH_ROWS):
        stop = start + len(stretch["status"])
        table = pd.DataFrame(stretch, index=range(start, stop))
        computed = table[stretch["status"] > Status.PENDING]
        _without_formulas(computed).to_csv(file, header=False)
        rows += len(computed)
        start = stop
    return rows


def _without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """The table without anything that a spreadsheet would take for a formula, such as -inf or text after =."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind in "OTU":  # objects or text
            columns[_as_text(name)] = column.map(_as_text)
        else:
            columns[_as_text(name)] = column.replace([np.inf, -np.inf], [_FOR_INFINITY, -_FOR_INFINITY])
    return pd.DataFrame(columns)


def _as_text(cell: object) -> object:
    """A leading apostrophe tells a spreadsheet that what follows is text."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
