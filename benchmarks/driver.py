"""How many tasks a second one driver sustains, and how many cores that would keep busy.

The workers only sleep, as 400 threads in two processes on this machine. They compete with the driver for
its cores, so the rate is a low estimate. Takes about two minutes.
"""

import time

from common import machine, row, table
from distributed import Client, LocalCluster

from slopedist._seams import Flag, Tally
from slopedist.cluster import _dask

THREADS = 400


def block(seconds):
    time.sleep(seconds)
    return Tally(count=4096, flagged=dict.fromkeys(Flag, 0))


def measure(client, seconds, count):
    """Blocks a second in the middle of the run, and the tasks that they came in."""
    dispatcher, times, total, tasks = _dask.DaskDispatcher(client), [], Tally(), []
    submit = dispatcher._submit
    dispatcher._submit = lambda *arguments: (tasks.append(time.perf_counter()), submit(*arguments))[1]
    for _, tally in dispatcher.map(block, [seconds] * count):
        total += tally
        times.append(time.perf_counter())
    return count / (times[-1] - tasks[0]), len(tasks) / (times[-1] - tasks[0])


if __name__ == "__main__":
    from driver import block  # workers import it by this name

    machine()
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    options = {"scheduler_kwargs": {"dashboard": False}, "silence_logs": 50, "security": True}
    with (
        LocalCluster(n_workers=2, threads_per_worker=THREADS // 2, **loopback, **options) as cluster,
        Client(cluster) as client,
    ):
        measure(client, 0.01, 500)
        blocks, _ = measure(client, 0.25, 120_000)
        planned, _dask._TASK_RATE, _dask._SHORTEST = _dask._TASK_RATE, 1e9, 0
        _, flat_out = measure(client, 0.01, 8000)
    table("Measure", "Result")
    row("Tasks a second, flat out, over TLS", f"{flat_out:.0f}")
    row(f"Share of {THREADS} threads kept busy with 0.25 s blocks, start to end", f"{blocks * 0.25 / THREADS:.0%}")
    row("Tasks a second that the sizing aims at", planned)
    row("Projection: cores kept 90% busy with 60 s tasks, at half the flat-out rate", f"{flat_out / 2 * 60 / 0.9:,.0f}")
