"""Random faults on a SLURM of three nodes: does every run still finish, with the bits of an undisturbed one?

    python benchmarks/soak.py [FAULTS [SEED]]

It needs root, and the packages that .ci/run installs. The default of 1,000 faults takes 35 minutes. Faults come in
bursts, between which the run must store something new. A driver that has ended is started again, as its user would.
The seed fixes the random choices; what they strike also depends on timing.
"""

import itertools
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from common import CONFIGS, command, machine, row, table

sys.path.append(str(CONFIGS.with_name("tests")))

from soak_faults import WEIGHTS, Faults
from three_nodes import three_nodes, why_unavailable

import slopedist as sd
from slopedist.store._store import Store

CLUSTERS = 2  # at once, since each spends much of its time waiting
BURST = (2, 16)  # faults
LONGEST_CALM = 4.0  # seconds of work between bursts
LONGEST_GAP = 0.6  # seconds between the faults of a burst
MOST_TRIES = 10  # to find a fault that has something to strike
LOOK_INTERVAL = 1.0  # seconds between looks at the store and the driver
LONGEST_DRIVER_START = 40  # seconds for which a running driver job may have no process
STALL = 600  # seconds without anything new in the store, after which the run has hung
MOST_RESTARTS = 8  # of the driver, likewise

# Short timeouts, so that SLURM and Dask give up on a node within an outage, and its workers come back late.
# Dask takes no TCP timeout under 11 s.
SLURM_SETTINGS = {"SLURMD_TIMEOUT": "10", "EXTRA": "MessageTimeout=5"}
DASK_SETTINGS = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s", "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "10s"}

SLOPE = [CONFIGS / "cho_c_phi.toml", "--set=fields.cell_size=1", "--set=stability.surfaces=1000"]
SPENCER = "--set=stability.method='spencer'"
STRONGER = "--set=model.layers.0.cohesion.mean=14"
STUDIES = {
    "Monte Carlo with fields": [*SLOPE, SPENCER, "--set=reliability.samples=30000", "--set=output.block=256"],
    "subset simulation": [*SLOPE, STRONGER, "--set=reliability={method = 'subset', samples = 500, target_cov = 0.4}"],
    "active learning": [*SLOPE, SPENCER, "--set=reliability={method = 'active_learning', samples = 20000, batch = 3}"],
}


@dataclass
class Record:
    """What happened in one run."""

    study: str
    faults: Counter = field(default_factory=Counter)
    drivers: int = 0
    errors: list = field(default_factory=list)  # the messages of drivers that gave up
    jobs_replaced: int = 0
    differing_files: list = field(default_factory=list)
    jobs_left: list = field(default_factory=list)


class SoakedRun:
    """One run on a cluster, whose driver is either a job or a process on a host."""

    def __init__(self, nodes, name, record, rng):
        self._nodes = nodes
        self._record = record
        self._rng = rng
        self._is_submitted = rng.random() < 0.5
        self._log = nodes.folder / f"{name}.txt"
        self._arguments = [*STUDIES[record.study], "-o", name, "--cluster", nodes.cluster_file(jobs=3)]
        self._process = None
        self._faults = Faults(nodes, rng)
        self._driver_seen_at = time.monotonic()
        self.store = nodes.disk / name

    def go(self, wants_faults):
        while self._wait_for_progress():
            time.sleep(self._rng.uniform(0, LONGEST_CALM))
            for _ in range(self._rng.randint(*BURST)):
                if wants_faults() and not self._has_result():
                    self._inflict_one()
                    time.sleep(self._rng.uniform(0, LONGEST_GAP))
        self._faults.wait_for_outages()
        self._record.jobs_left = [job for job in self._nodes.queue(columns="%i %T") if "COMPLETING" not in job]
        self._record.jobs_replaced = sd.summarize(self.store).jobs_replaced
        self._record.errors = [line for line in self._driver_logs().splitlines() if line.startswith("error: ")]

    def _inflict_one(self):
        for name in self._rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=MOST_TRIES):
            if self._faults.by_name[name]():
                self._record.faults[name] += 1
                return

    def _wait_for_progress(self):
        """Returns False once the last driver has ended with its result."""
        before = self._stored()
        deadline = time.monotonic() + STALL
        drivers_before = self._record.drivers
        while self._stored() <= before:
            if time.monotonic() > deadline or self._record.drivers > drivers_before + MOST_RESTARTS:
                queue = self._nodes.queue(columns="%i %T %M %R")
                raise SystemExit(f"{self._record.study} has hung, with the jobs {queue}:\n{self._driver_logs()}")
            if not self._has_driver():
                if self._has_result():
                    return False
                self._start_driver()
            time.sleep(LOOK_INTERVAL)
        return True

    def _stored(self):
        """The files of samples, each with its time."""
        files = set()
        for path in (self.store / "status").glob("[cp]*"):
            with suppress(FileNotFoundError):
                files.add((path.name, path.stat().st_mtime_ns))
        return files

    def _has_result(self):
        return "Probability of failure" in self._driver_logs()

    def _has_driver(self):
        if self._process and self._process.poll() is None:
            return True
        try:
            return self._is_submitted and self._has_driver_job()
        except subprocess.CalledProcessError:  # the controller is paused
            return True

    def _has_driver_job(self):
        """SLURM lists a job as running until its walltime, if its node crashes and boots within seconds of its start.

        Such a job has no process. It is cancelled here, as its user would on seeing that `status` says "stopped".
        """
        jobs = [job.split() for job in self._nodes.queue("driver", columns="%i %T")]
        running = [job for job, state in jobs if state == "RUNNING"]
        if not running or self._faults.drivers():
            self._driver_seen_at = time.monotonic()
        elif time.monotonic() - self._driver_seen_at > LONGEST_DRIVER_START:
            self._nodes.ask("scancel", *running)
        return bool(jobs)

    def _start_driver(self):
        self._record.drivers += 1
        action = "submit" if self._is_submitted else "run"
        with open(self._log, "a") as log:
            self._process = self._nodes.start(action, *self._arguments, variables=DASK_SETTINGS, stdout=log, stderr=log)

    def _driver_logs(self):
        logs = [self._log, *sorted(Path(f"{self.store}.slurm").glob("driver-*.log"))]
        return "".join(log.read_text(errors="replace") for log in logs if log.exists())


def differing_files(store, undisturbed):
    """Every file must be the same but the root's, which also holds the times and the cost."""

    def content(folder):
        files = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        summary = sd.summarize(folder)
        root = Store.open(folder)
        files[Path("zarr.json")] = (root.nodes, root.attrs["estimate"], summary.pf, summary.finished)
        return files

    ours = content(store)
    theirs = content(undisturbed)
    return sorted(str(name) for name in ours.keys() | theirs.keys() if ours.get(name) != theirs.get(name))


class Soak:
    def __init__(self, wanted_faults, seed, undisturbed):
        self._wanted_faults = wanted_faults
        self._seed = seed
        self._undisturbed = undisturbed
        self._numbers = itertools.count()
        self._has_failed = threading.Event()
        self.records = []

    def on_one_cluster(self):
        try:
            with three_nodes(**SLURM_SETTINGS) as nodes:
                while self._wants_faults():
                    self._one_run(nodes, next(self._numbers))
        except BaseException:
            self._has_failed.set()
            raise

    def _wants_faults(self):
        so_far = sum(record.faults.total() for record in self.records)
        return so_far < self._wanted_faults and not self._has_failed.is_set()

    def _one_run(self, nodes, number):
        record = Record(study=list(STUDIES)[number % len(STUDIES)])
        self.records.append(record)
        began = time.monotonic()
        run = SoakedRun(nodes, f"run-{number}.zarr", record, random.Random(f"{self._seed}/{number}"))
        run.go(self._wants_faults)
        record.differing_files = differing_files(run.store, self._undisturbed[record.study])
        print(f"Run {number}, {time.monotonic() - began:.0f} s: {record}", file=sys.stderr, flush=True)


def report(records):
    table("Fault", *STUDIES, "All")
    by_study = [[record for record in records if record.study == study] for study in STUDIES]
    groups = [*by_study, records]
    for name in sorted({name for record in records for name in record.faults}):
        row(name.capitalize(), *(sum(record.faults[name] for record in group) for group in groups))
    counts = {
        "All faults": lambda record: record.faults.total(),
        "Runs": lambda record: 1,
        "Runs whose every file is an undisturbed run's": lambda record: not record.differing_files,
        "Runs that left a job": lambda record: bool(record.jobs_left),
        "Drivers started": lambda record: record.drivers,
        "Drivers that gave up": lambda record: len(record.errors),
        "Jobs replaced": lambda record: record.jobs_replaced,
    }
    for label, count in counts.items():
        row(label, *(sum(map(count, group)) for group in groups))


def main(wanted_faults=1000, seed=0):
    if reason := why_unavailable():
        raise SystemExit(reason)
    machine()
    with tempfile.TemporaryDirectory() as folder:
        undisturbed = {study: Path(folder, f"{number}.zarr") for number, study in enumerate(STUDIES)}
        for study, store in undisturbed.items():
            result = command("run", *STUDIES[study], "-o", store, "--workers=0")
            print(f"Undisturbed, {study}: {result['evaluations']:,} in {result['seconds']:.0f} s", file=sys.stderr)
        soak = Soak(wanted_faults, seed, undisturbed)
        with ThreadPoolExecutor(CLUSTERS) as pool:
            for cluster in [pool.submit(soak.on_one_cluster) for _ in range(CLUSTERS)]:
                cluster.result()
    report(soak.records)
    if any(record.differing_files or record.jobs_left for record in soak.records):
        raise SystemExit("Some runs differ, or left jobs.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
