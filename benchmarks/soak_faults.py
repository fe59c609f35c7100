"""The faults that soak.py inflicts on a cluster of three nodes."""

import os
import signal
import subprocess
import threading
from contextlib import suppress

import psutil
from three_nodes import NODES

# Most outages are short, and one in four outlasts the timeouts of soak.py, so that the node or worker is given up on.
SHORT_OUTAGE = (0.5, 4.0)  # seconds
LONG_OUTAGE = (13.0, 20.0)
LONG_SHARE = 0.25

# How often each is tried. After the driver's death there is little to strike until the next has started.
WEIGHTS = {
    "kill a worker": 4,
    "kill a job": 3,
    "kill the driver": 1,
    "cut a node": 4,
    "crash a node": 2,
    "suspend a node": 4,
    "pause the controller": 3,
}


class Faults:
    """Each fault returns whether it found something to strike. An outage ends by itself, on a timer."""

    def __init__(self, nodes, rng):
        self._nodes = nodes
        self._rng = rng
        self._outages = {}  # the timer of each, by the node or "controller"
        self.by_name = {
            "kill a worker": self._kill_worker,
            "kill a job": self._kill_job,
            "kill the driver": self._kill_driver,
            "cut a node": self._cut_node,
            "crash a node": self._crash_node,
            "suspend a node": self._suspend_node,
            "pause the controller": self._pause_controller,
        }

    def drivers(self):
        """The ids of their processes."""
        return self._on_any_host(lambda command: command[1:4] == ["-m", "slopedist", "run"])

    def wait_for_outages(self):
        for timer in self._outages.values():
            timer.join()

    def _kill_worker(self):
        return self._kill_one(self._on_any_host(lambda command: "--multiprocessing-fork" in command))

    def _kill_driver(self):
        return self._kill_one(self.drivers())

    def _kill_job(self):
        if self._is_out("controller"):
            return False
        with suppress(subprocess.CalledProcessError):
            if jobs := self._nodes.queue("worker", columns="%i"):
                self._nodes.ask("scancel", self._rng.choice(jobs))
                return True
        return False

    def _cut_node(self):
        return self._strike_node(lambda node: self._nodes.do("cut", node), lambda node: self._nodes.do("mend", node))

    def _crash_node(self):
        return self._strike_node(lambda node: self._nodes.do("crash", node), lambda node: self._nodes.do("boot", node))

    def _suspend_node(self):
        return self._strike_node(
            lambda node: self._nodes.send(node, signal.SIGSTOP), lambda node: self._nodes.send(node, signal.SIGCONT)
        )

    def _pause_controller(self):
        if self._is_out("controller"):
            return False
        controller = self._nodes.controller
        os.kill(controller, signal.SIGSTOP)
        self._end_later("controller", lambda: os.kill(controller, signal.SIGCONT))
        return True

    def _kill_one(self, pids):
        if pids:
            with suppress(ProcessLookupError):
                os.kill(self._rng.choice(pids), signal.SIGKILL)
                return True
        return False

    def _strike_node(self, begin, end):
        """Only a node that has some process of the run counts."""
        whole = [node for node in NODES if not self._is_out(node)]
        in_use = [node for node in whole if self._running(node, is_of_the_run)]
        if not in_use:
            return False
        node = self._rng.choice(in_use)
        begin(node)
        self._end_later(node, lambda: end(node))
        return True

    def _on_any_host(self, is_wanted):
        return [pid for host in ("login", *NODES) for pid in self._running(host, is_wanted)]

    def _running(self, host, is_wanted):
        pids = []
        for pid in self._nodes.processes(host):
            with suppress(psutil.Error):
                if is_wanted(psutil.Process(pid).cmdline()):
                    pids.append(pid)
        return pids

    def _is_out(self, part):
        return part in self._outages and self._outages[part].is_alive()

    def _end_later(self, part, end):
        is_long = self._rng.random() < LONG_SHARE
        seconds = self._rng.uniform(*(LONG_OUTAGE if is_long else SHORT_OUTAGE))
        self._outages[part] = threading.Timer(seconds, end)
        self._outages[part].start()


def is_of_the_run(command):
    return bool({"slopedist", "distributed.cli.dask_worker"} & set(command))
