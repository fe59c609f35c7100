"""Telling a bad node from a bad script.

A job that ends without having worked is a failed start. SLURM would put each replacement on the same node, which is
always free. So the node is left out, and only failures wherever the jobs can go count against the script.
"""

import math
import time
from collections import Counter

# A node is left out for longer after each failure, so that one which failed by chance is soon used again.
_FIRST_EXCLUSION = 60.0  # seconds
_EXCLUSION_GROWTH = 8
_LONGEST_EXCLUSION = 24 * 3600.0  # seconds

# The script is at fault after so many failures, if they were on so many nodes or on all that there are.
_FAILURES_TO_GIVE_UP = 3
_NODES_TO_GIVE_UP = 8


class FailedStarts:
    """The failed starts of one run's jobs."""

    def __init__(self) -> None:
        self.last_reason = ""
        self._exclusions: dict[str, float] = {}  # for each node, the length of its last one
        self._excluded_until: dict[str, float] = {}
        self._recent: Counter[str] = Counter()  # by node, since a new job last worked; "" if the node is not known
        self._is_everywhere = False

    def record(self, node: str, reason: str) -> None:
        self.last_reason = reason
        self._recent[node] += 1
        now = time.monotonic()
        if node and now > self._excluded_until.get(node, -math.inf):
            longer = self._exclusions.get(node, 0) * _EXCLUSION_GROWTH
            self._exclusions[node] = min(max(longer, _FIRST_EXCLUSION), _LONGEST_EXCLUSION)
            self._excluded_until[node] = now + self._exclusions[node]

    def job_worked(self, node: str) -> None:
        """A new job has delivered a task, so the script is sound."""
        self._recent.clear()
        self._is_everywhere = False
        self._excluded_until.pop(node, None)

    def no_other_node(self) -> None:
        """SLURM has no place for a job but the nodes that are left out."""
        self._is_everywhere = True

    @property
    def excluded_nodes(self) -> list[str]:
        if self._is_everywhere:
            return []
        return [node for node, until in self._excluded_until.items() if time.monotonic() < until]

    @property
    def blame_the_script(self) -> bool:
        if self._recent.total() < _FAILURES_TO_GIVE_UP:
            return False
        return self._is_everywhere or len(self._recent) >= _NODES_TO_GIVE_UP or self._recent[""] >= _FAILURES_TO_GIVE_UP
