import gc
import os
import subprocess
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the test processes fill the cores already

import pytest
from helpers import QUICK, fs_of, invoke_json
from hypothesis import HealthCheck, settings
from real_slurm import private_slurm

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="module")
def slurm():
    with private_slurm():
        yield


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """FS of the run QUICK, computed in this process."""
    path = tmp_path_factory.mktemp("local") / "run.zarr"
    invoke_json("run", *QUICK, "-o", path, "--workers", 0)
    return fs_of(path)


COMPILE = """
import gc, sys
gc.disable()
import slopedist.driver._record, slopedist.assembly._adaptive, slopedist.assembly._finite_elements
import slopedist.stability.limit_equilibrium.general._method, slopedist.assembly._section_flow
from slopedist.kernels._jit import KERNELS
share = sys.argv[1]
if share == "general free":
    KERNELS.clear()
    import slopedist.stability.limit_equilibrium.general._free_search
for kernel in KERNELS:
    if any(name in kernel.module for name in ("rigorous", "free")) == (share != "simplified"):
        kernel.compiled()
"""


def compiling(share):
    return subprocess.Popen([sys.executable, "-c", COMPILE, share])


def pytest_sessionstart(session):
    """Compile the kernels once, in two halves, where each test process would otherwise compile them all.

    One kernel serves only slow tests, which come late. It is compiled while the first ones run.
    """
    gc.set_threshold(50_000)
    option = session.config.option
    if not hasattr(session.config, "workerinput") and option.numprocesses:
        for process in [compiling("simplified"), compiling("rigorous")]:
            assert process.wait() == 0
        if option.markexpr != "not slow":
            last = compiling("general free")
            session.config.add_cleanup(last.wait)
            session.config.add_cleanup(last.kill)


def pytest_collection_modifyitems(items):
    """The tests that mostly wait for SLURM go first, so that others run meanwhile."""
    items.sort(key=lambda item: "slurm_faults" not in item.nodeid)
