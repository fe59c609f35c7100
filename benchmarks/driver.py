"""How many tasks a second one driver sustains, and how many cores that would keep busy.

The workers are 400 threads in two processes on this machine, which sleep in place of a model. They compete with the
driver for its cores, so the rates are low estimates. Takes about three minutes.
"""

import logging
import tempfile
import time
from contextlib import contextmanager, nullcontext
from pathlib import Path
from unittest.mock import patch

from common import machine, row, table
from distributed import Client, LocalCluster

import slopedist as sd
from slopedist._seams import Flag
from slopedist._tally import Tally
from slopedist.cluster import _task_size
from slopedist.cluster._dask import DaskDispatcher
from slopedist.cluster._environment import quiet_dask
from slopedist.cluster._keys import new_keys
from slopedist.driver._run import drive, no_progress

THREADS = 400
BLOCK_SECONDS = 0.25
BUSY_SHARE = 0.9  # that the projection is for
SPARE_FACTOR = 2  # the projection counts on only half of the measured rate


class TimedDispatcher(DaskDispatcher):
    """Counts the tasks of a run, and times them from the first submission to the last result."""

    def map(self, *arguments):
        began = time.perf_counter()
        processor_began = time.process_time()  # of the driver and the scheduler, which share this process
        self.tasks = 0
        for result in super().map(*arguments):
            self.tasks += 1
            yield result
        self.seconds = time.perf_counter() - began
        self.processor_seconds = time.process_time() - processor_began


def sleeping_blocks(durations):
    for seconds in durations:
        time.sleep(seconds)
    return Tally(count=4096, flagged=dict.fromkeys(Flag, 0))


def quick_model(a):
    return a


def sleep(client, seconds, blocks):
    """Dispatch so many blocks of so many seconds each, and add up their tallies as a driver does."""
    from driver import sleeping_blocks  # workers import it by this name

    dispatcher = TimedDispatcher(client)
    total = Tally()
    for _, tally in dispatcher.map(sleeping_blocks, [seconds] * blocks):
        total += tally
    return dispatcher


def run(client, blocks):
    """A whole run of so many blocks of one sample: the workers write drafts, and the driver accepts and packs them."""
    from driver import quick_model

    variables = {"a": {"distribution": "normal", "mean": 2, "std": 1}}
    function = sd.Function(callable=quick_model, variables=variables)
    study = sd.Study(model=function, reliability={"samples": blocks}, output={"block": 1})
    dispatcher = TimedDispatcher(client)
    with tempfile.TemporaryDirectory() as folder:
        summary = drive(study, Path(folder, "run.zarr"), lambda: nullcontext(dispatcher), no_progress)
    assert summary.finished
    return dispatcher


@contextmanager
def one_block_to_a_task():
    with patch.object(_task_size, "_TASK_RATE", 1e9), patch.object(_task_size, "_SHORTEST_TASK", 0):
        yield


def sleeping_cluster():
    return LocalCluster(
        n_workers=2,
        threads_per_worker=THREADS // 2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        security=new_keys().security(),
    )


if __name__ == "__main__":
    machine()
    with quiet_dask(), sleeping_cluster() as cluster, Client(cluster) as client:
        run(client, blocks=500)  # to warm up
        with one_block_to_a_task():
            flat_out = sleep(client, seconds=0.01, blocks=8000)
            with_store = run(client, blocks=8000)
        blocks = 120_000
        busy_share = blocks * BLOCK_SECONDS / THREADS / sleep(client, BLOCK_SECONDS, blocks).seconds

    flat_out_rate = flat_out.tasks / flat_out.seconds
    drivers_own_rate = with_store.tasks / with_store.processor_seconds
    cores = min(flat_out_rate, drivers_own_rate) / SPARE_FACTOR * _task_size.LONGEST_TASK / BUSY_SHARE
    table("Measure", "Result")
    row("Tasks a second, flat out, over TLS", f"{flat_out_rate:.0f}")
    row(
        "The same in a whole run, whose workers also write to the store", f"{with_store.tasks / with_store.seconds:.0f}"
    )
    row("Tasks of that run in a second of the driver's own processor time", f"{drivers_own_rate:.0f}")
    row(f"Share of {THREADS} threads kept busy with {BLOCK_SECONDS} s blocks, start to end", f"{busy_share:.0%}")
    row("Projection: cores kept 90% busy with 60 s tasks, at half the lower of rows 1 and 3", f"{cores:,.0f}")
