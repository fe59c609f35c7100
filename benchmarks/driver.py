"""How many tasks a second one driver sustains, and how many cores that would keep busy.

The workers only sleep, as 400 threads in two processes on this machine. They compete with the driver for
its cores, so the rate is a low estimate. Takes about two minutes.
"""

import time
from typing import NamedTuple

from common import machine, row, table
from distributed import Client, LocalCluster

from slopedist._seams import Flag
from slopedist._tally import Tally
from slopedist.cluster import _task_size
from slopedist.cluster._dask import DaskDispatcher

THREADS = 400
BLOCK_SECONDS = 0.25


class Rates(NamedTuple):
    """From the first submission to the last result."""

    blocks: float  # a second
    tasks: float  # a second


class TimedDispatcher(DaskDispatcher):
    """Notes when each task is submitted."""

    def __init__(self, client):
        super().__init__(client)
        self.submitted_at = []

    def _submit(self, *arguments):
        self.submitted_at.append(time.perf_counter())
        return super()._submit(*arguments)


def block(seconds):
    time.sleep(seconds)
    return Tally(count=4096, flagged=dict.fromkeys(Flag, 0))


def measure(client, seconds, count):
    """Run ``count`` blocks of so many seconds each, and add up their tallies as a driver does."""
    dispatcher = TimedDispatcher(client)
    total = Tally()
    for _, tally in dispatcher.map(block, [seconds] * count):
        total += tally
        last_result_at = time.perf_counter()
    elapsed = last_result_at - dispatcher.submitted_at[0]
    return Rates(blocks=count / elapsed, tasks=len(dispatcher.submitted_at) / elapsed)


def sleeping_cluster():
    return LocalCluster(
        n_workers=2,
        threads_per_worker=THREADS // 2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
        security=True,
    )


if __name__ == "__main__":
    from driver import block  # workers import it by this name

    machine()
    planned_rate = _task_size._TASK_RATE
    with sleeping_cluster() as cluster, Client(cluster) as client:
        measure(client, seconds=0.01, count=500)  # to warm up
        busy_share = measure(client, seconds=BLOCK_SECONDS, count=120_000).blocks * BLOCK_SECONDS / THREADS
        # With these, each block is a task of its own.
        _task_size._TASK_RATE = 1e9
        _task_size._SHORTEST_TASK = 0
        flat_out = measure(client, seconds=0.01, count=8000).tasks
    table("Measure", "Result")
    row("Tasks a second, flat out, over TLS", f"{flat_out:.0f}")
    row(f"Share of {THREADS} threads kept busy with {BLOCK_SECONDS} s blocks, start to end", f"{busy_share:.0%}")
    row("Tasks a second that the sizing aims at", planned_rate)
    row("Projection: cores kept 90% busy with 60 s tasks, at half the flat-out rate", f"{flat_out / 2 * 60 / 0.9:,.0f}")
