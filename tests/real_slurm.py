"""A real, private SLURM on loopback, and what tests do with it."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "slurm"


def why_no_slurm(*other_programs):
    """Why no private SLURM that also needs these programs can run here, or None."""
    for program in ("slurmctld", "slurmd", "sbatch", "munged", *other_programs):
        if not shutil.which(program):
            return f"a private SLURM needs {program}, which is not installed"
    return None if os.geteuid() == 0 else "a private SLURM needs root"


def why_unavailable():
    """Why a private SLURM on loopback cannot run here, or None if it can."""
    if reason := why_no_slurm():
        return reason
    if socket.gethostbyname(socket.gethostname()) != "127.0.0.1":
        return "a private SLURM needs the host name to resolve to 127.0.0.1"
    return None


def free_ports():
    """The first of two neighbouring ports, apart from those of other test processes."""
    first = 17000 + os.getpid() % 4000 * 2
    for port in range(first, 30000, 2):
        if is_free(port) and is_free(port + 1):
            return port
    raise OSError("no free ports")


def is_free(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) != 0


def skip_because(reason):
    """Skip the test if there is a reason. CI may skip none of SLURM's."""
    if reason and os.environ.get("SLOPEDIST_REQUIRE_SLURM"):
        pytest.fail(reason)
    if reason:
        pytest.skip(reason)


@contextmanager
def private_slurm():
    """Start a SLURM, and point SLURM's commands at it. Where that cannot be done, the test is skipped."""
    skip_because(why_unavailable())
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        os.chmod(folder, 0o755)  # munge insists
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        patch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
        script = ["bash", SCRIPTS / "local-slurm.sh"]
        settings = {"PORT": str(free_ports()), "WAIT": "60"}
        subprocess.run([*script, "start", folder], check=True, env=os.environ | settings, stdout=subprocess.DEVNULL)
        try:
            yield
        finally:
            subprocess.run([*script, "stop", folder], check=True)


def ask(*command):
    """Run a command, and return what it printed."""
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout.strip()


def queue(role=""):
    """The ids of the jobs in the queue whose names hold this."""
    return [line.split()[0] for line in ask("squeue", "-ho", "%i %j").splitlines() if role in line]


def cluster_file(folder, **keys):
    """Write a cluster file for one small job on loopback, with these keys changed, added or, by None, left out."""
    defaults = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "1GB", "walltime": "00:10:00", "host": "127.0.0.1"}
    path = Path(folder, "cluster.toml")
    path.write_text("".join(f"{key} = {value!r}\n" for key, value in (defaults | keys).items() if value is not None))
    return path
