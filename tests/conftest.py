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
