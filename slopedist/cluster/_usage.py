"""What a run has cost, and how well it used its cores."""

import threading
import time
from dataclasses import dataclass

SECONDS_IN_AN_HOUR = 3600


@dataclass(frozen=True)
class Usage:
    """Usages of separate stretches of time add up."""

    worker_seconds: float = 0.0  # for which the workers' cores were held, summed over the cores
    other_seconds: float = 0.0  # likewise, of cores that SLURM holds for the driver or the scheduler
    busy_seconds: float = 0.0  # that workers spent on tasks which they delivered
    jobs_replaced: int = 0

    def __add__(self, other: "Usage") -> "Usage":
        return Usage(
            worker_seconds=self.worker_seconds + other.worker_seconds,
            other_seconds=self.other_seconds + other.other_seconds,
            busy_seconds=self.busy_seconds + other.busy_seconds,
            jobs_replaced=self.jobs_replaced + other.jobs_replaced,
        )

    @property
    def core_hours(self) -> float:
        return (self.worker_seconds + self.other_seconds) / SECONDS_IN_AN_HOUR

    @property
    def busy_share(self) -> float:
        """At most 1, though the two times come from different machines' clocks."""
        return min(self.busy_seconds / self.worker_seconds, 1.0) if self.worker_seconds else 0.0


class Meter:
    """Adds up the usage of one set of workers, from now on. Any thread may call it."""

    def __init__(self, worker_cores: int = 0, other_cores: int = 0) -> None:
        self._worker_cores = worker_cores
        self._other_cores = other_cores
        self._usage = Usage()
        self._counted_until = time.monotonic()
        self._lock = threading.Lock()

    def hold(self, worker_cores: int) -> None:
        """So many are held from now on."""
        with self._lock:
            self._count_until_now()
            self._worker_cores = worker_cores

    def add(self, usage: Usage) -> None:
        with self._lock:
            self._usage += usage

    def take(self) -> Usage:
        """The usage since it was last taken."""
        with self._lock:
            self._count_until_now()
            taken = self._usage
            self._usage = Usage()
        return taken

    def _count_until_now(self) -> None:
        now = time.monotonic()
        seconds = now - self._counted_until
        self._counted_until = now
        self._usage += Usage(worker_seconds=seconds * self._worker_cores, other_seconds=seconds * self._other_cores)
