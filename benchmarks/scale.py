"""Ten million realizations of Cho's slope without fields, on all local cores. Takes about seven minutes."""

import tempfile
import time
from pathlib import Path

import xarray
from common import CONFIGS, command, machine, row, table

from slopedist.store._store import Store, in_bytes

machine()
with tempfile.TemporaryDirectory() as folder:
    small, large = (
        command(
            "run", CONFIGS / "cho_c_phi.toml", "-o", Path(folder, str(samples)),
            f"--set=reliability.samples={samples}", "--set=output.fields=false",
        )
        for samples in (500_000, 10_000_000)
    )  # fmt: skip
    store = Path(folder, "10000000")
    status = command("status", store)
    began = time.perf_counter()
    xarray.open_zarr(store)
    opening = time.perf_counter() - began
    files, size = Store.open(store).footprint(100_000_000)

table("Measure", "Result")
row("10,000,000 samples", f"{large['wall']:.0f} s, Pf {large['pf']:.3%}")
row("The driver's memory at 500,000 and 10,000,000", f"{small['driver_mb']:.0f} and {large['driver_mb']:.0f} MB")
row("`slopedist status`", f"{status['wall']:.1f} s")
row("`xarray.open_zarr`", f"{opening:.1f} s")
row("100,000,000 samples would make", f"{files:,} files, {in_bytes(size)}")
