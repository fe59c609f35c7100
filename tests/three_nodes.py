"""A real SLURM of a login host and three nodes. Each has its own network, and its own lagging view of one disk."""

import ctypes.util
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from real_slurm import SCRIPTS, ask, cluster_file, why_no_slurm

NODES = ("n1", "n2", "n3")


@cache
def why_unavailable(*other_programs):
    """Why the three nodes cannot run here, or None if they can."""
    if reason := why_no_slurm("ip", "unshare", "nsenter", *other_programs):
        return reason
    bridge = ["unshare", "--net", "--uts", "--mount", "ip", "link", "add", "br0", "type", "bridge"]
    if subprocess.run(bridge, capture_output=True).returncode:
        return "this machine cannot make network namespaces with a bridge"
    if not ctypes.util.find_library("fuse"):
        return "a lagging view of the store needs libfuse2, which is not installed"
    with tempfile.TemporaryDirectory() as folder:
        mount_and_unmount = '"$0" "$1" "$2" "$3" && umount "$3"'
        arguments = [sys.executable, SCRIPTS / "lagfs.py", SCRIPTS, folder]
        mount = ["unshare", "--mount", "sh", "-c", mount_and_unmount, *arguments]
        if subprocess.run(mount, capture_output=True).returncode:
            return "this machine cannot mount FUSE"
    return None


class Nodes:
    """The hosts see at ``shared`` what this process sees at ``disk``."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.disk = self.folder / "disk"
        self.shared = self.folder / "shared"

    def command(self, action, *arguments):
        return ["bash", SCRIPTS / "multi-node-slurm.sh", action, self.folder, *arguments]

    def do(self, action, *arguments, **variables):
        """One of the script's actions, such as "cut" or "boot". Returns what it printed."""
        environment = os.environ | {"PYTHON": sys.executable} | variables
        command = self.command(action, *arguments)
        return subprocess.run(command, check=True, env=environment, stdout=subprocess.PIPE, text=True).stdout

    def ask(self, *command, host="login"):
        """Run a command on a host, and return what it printed."""
        return ask(*self.command("on", host, *command))

    def start(self, *arguments, host="login", variables=None, **options):
        """slopedist on a host, in the shared folder."""
        settings = [f"{name}={value}" for name, value in (variables or {}).items()]
        slopedist = ["env", "-C", self.shared, *settings, sys.executable, "-m", "slopedist", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = list(map(str, self.command("on", host, *slopedist)))
        return subprocess.Popen(command, start_new_session=True, **pipes | options)

    def cluster_file(self, **keys):
        """The path, for the hosts, of a cluster file with these keys."""
        return self.shared / cluster_file(self.disk, host=None, interface="eth0", **keys).name

    def queue(self, role="", columns="%i"):
        """These columns of each job in the queue whose name holds ``role``."""
        rows = [line.split(" ", 1) for line in self.ask("squeue", "-ho", f"%j {columns}").splitlines()]
        return [values for name, values in rows if role in name]

    def processes(self, host):
        return [int(pid) for pid in self.do("members", host).split()]

    def send(self, host, number):
        """Send a signal to every process of a host."""
        for pid in self.processes(host):
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    @property
    def controller(self):
        return int((self.folder / "slurmctld.pid").read_text())

    @contextmanager
    def controller_paused(self):
        os.kill(self.controller, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(self.controller, signal.SIGCONT)


@contextmanager
def three_nodes(**settings):
    """Start the cluster, with these settings of multi-node-slurm.sh, and at the end stop all that runs on it."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)  # munge insists
        nodes = Nodes(folder)
        nodes.do("start", WAIT="90", **settings)
        try:
            yield nodes
        finally:
            nodes.do("stop")
