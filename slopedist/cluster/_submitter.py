"""Submitting one script, as often as needed, and finding its jobs again."""

import os
import re
import shlex
from collections.abc import Collection, Sequence
from contextlib import suppress

from slopedist.cluster._slurm import Job, JobStatus, SlurmError, sbatch, sbatch_test_only, squeue

_DIRECTIVE = "#SBATCH"
_EMPTY_SCRIPT = "#!/bin/sh\n"

_SUBMIT_LIMIT = re.compile(r"(Max|Grp)SubmitJob")  # as in QOSMaxSubmitJobPerUserLimit or AssocGrpSubmitJobsLimit
_WANT_OF_NODES = re.compile(r"node.*(not ?(currently )?avail|are busy|down, drained)|invalid node", re.IGNORECASE)


class Submitter:
    """Submits ``script`` under the job name ``name``.

    SBATCH_ variables override a script's directives, and the command line overrides both. So the directives are given
    on the command line too, and a variable decides only what the script leaves open.
    """

    def __init__(self, script: str, name: str) -> None:
        self.name = name
        self._script = script
        self._options = [*_directives(script), f"--job-name={name}"]
        from_environment = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
        clusters = _last_value(self._options, "-M", "--clusters", "--cluster") or from_environment
        self._clusters = set(clusters.split(",")) if clusters else set()

    def test(self) -> None:
        """Raise what sbatch would say just now."""
        sbatch_test_only(self._script, self._options)

    def submit(self, excluded_nodes: Collection[str] = (), empty: bool = False) -> Job:
        """An ``empty`` job asks for all that the script does, and runs nothing."""
        options = list(self._options)
        if excluded_nodes:
            users_own = _last_value(self._options, "-x", "--exclude")
            options.append(f"--exclude={','.join(filter(None, [users_own, *sorted(excluded_nodes)]))}")
        job = sbatch(_EMPTY_SCRIPT if empty else self._script, options)
        if job.cluster:
            self._clusters.add(job.cluster)
        elif len(self._clusters) == 1:
            job = job._replace(cluster=min(self._clusters))
        return job

    def queue(self) -> dict[Job, JobStatus]:
        """All of this user's jobs, on the clusters that this script goes to."""
        return squeue(self._clusters)


def is_submit_limit(refusal: SlurmError) -> bool:
    """Whether sbatch refused only because the user, the account or the QOS has as many jobs as it may."""
    return bool(_SUBMIT_LIMIT.search(str(refusal)))


def is_want_of_nodes(words: str) -> bool:
    """Whether a refusal, or a reason for waiting, is that no node suits: none exists, or all are down or drained."""
    return bool(_WANT_OF_NODES.search(words))


def _directives(script: str) -> list[str]:
    """The options in a script's #SBATCH lines. Like sbatch, this reads no further than its first command."""
    options = []
    for line in script.splitlines():
        if line.startswith(_DIRECTIVE):
            with suppress(ValueError):  # a line with an open quote is left to sbatch
                options += shlex.split(line.removeprefix(_DIRECTIVE), comments=True)
        elif line.strip() and not line.lstrip().startswith("#"):
            break
    return options


def _last_value(options: Sequence[str], short_name: str, *long_names: str) -> str:
    """The value of an option, in any of its spellings: ``-x a``, ``-xa``, ``--exclude a`` or ``--exclude=a``."""
    value = ""
    for option, following in zip(options, [*options[1:], ""], strict=True):
        name, has_value, attached = option.partition("=")
        if option == short_name or option in long_names:
            value = following
        elif has_value and name in long_names:
            value = attached
        elif option.startswith(short_name):
            value = option.removeprefix(short_name)
    return value
