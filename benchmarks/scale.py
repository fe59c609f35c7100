"""Ten million realizations of Cho's slope without fields, on all local cores. Takes about seven minutes."""

import tempfile
import time
from pathlib import Path

import xarray
from common import CONFIGS, command, machine, row, table

from slopedist.store._room import footprint, format_bytes
from slopedist.store._store import Store


def run_without_fields(samples, store):
    settings = [f"--set=reliability.samples={samples}", "--set=output.fields=false"]
    return command("run", CONFIGS / "cho_c_phi.toml", "-o", store, *settings)


machine()
with tempfile.TemporaryDirectory() as folder:
    small = run_without_fields(500_000, Path(folder, "small"))
    store = Path(folder, "large")
    large = run_without_fields(10_000_000, store)
    status = command("status", store)
    began = time.perf_counter()
    xarray.open_zarr(store)
    seconds_to_open = time.perf_counter() - began
    files = sum(path.is_file() for path in store.rglob("*"))
    planned = footprint(Store.open(store), 100_000_000)

table("Measure", "Result")
row("10,000,000 samples", f"{large['wall']:.0f} s, Pf {large['pf']:.3%}, {files:,} files")
row("The driver's memory at 500,000 and 10,000,000", f"{small['driver_mb']:.0f} and {large['driver_mb']:.0f} MB")
row("`slopedist status`", f"{status['wall']:.1f} s")
row("`xarray.open_zarr`", f"{seconds_to_open:.1f} s")
row("100,000,000 samples would make", f"{planned.files:,} files, {format_bytes(planned.size)}")
