"""Asking SLURM, before any work, whether it takes a run's jobs; and submitting the driver as a job of its own."""

import logging
import re
import time
from collections.abc import Sequence

from slopedist._errors import InputError, RunError
from slopedist.cluster._scripts import driver_script, example_worker_script
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._slurm import LIVE_STATES, Job, NoAnswer, SlurmError, scancel
from slopedist.cluster._submitter import Submitter, is_submit_limit, is_want_of_nodes

_log = logging.getLogger("slopedist")

_PATIENCE = 300.0  # seconds for which a controller that does not answer is asked again
_RETRY_INTERVAL = 3.0  # seconds

_KEY_BY_COMPLAINT = {
    "time limit": "walltime",
    "wallduration": "walltime",
    "invalid account": "account",
    "partition": "queue",
    "memory": "memory",
}
"""Words in a refusal by sbatch, and the key of the cluster file that they point to."""

_ANY_LIMIT = re.compile(r"job violates accounting/qos policy \(.*?\)")  # it lists all limits, whichever is meant


def require_workers_accepted(settings: ClusterSettings) -> None:
    """Refuse now what sbatch would always refuse. What may pass, such as a slow controller, is left to the run."""
    submitter = Submitter(example_worker_script(settings), f"{settings.job_name('worker')}-test")
    try:
        _try_out(submitter)
    except NoAnswer as error:
        _log.warning("SLURM did not answer, so the workers' job is not tried first: %s", error)
    except SlurmError as error:
        if not is_submit_limit(error):
            raise refusal(error, settings) from None


def submit_driver(settings: ClusterSettings, arguments: Sequence[str]) -> Job:
    """Submit ``slopedist ARGUMENTS``, once. A submission that got no answer may have been taken all the same."""
    submitter = Submitter(driver_script(settings, arguments), settings.job_name("driver"))
    require_workers_accepted(settings)
    deadline = time.monotonic() + _PATIENCE
    may_be_submitted = False
    while True:
        try:
            queued = _live_jobs(submitter)
            if queued and may_be_submitted:
                return queued[0]
            if queued:
                cause = f"another driver is queued or running for this store: job {queued[0].id}"
                raise InputError(cause, file=str(settings.store))
            settings.folder.mkdir(parents=True, exist_ok=True)
            may_be_submitted = True
            return submitter.submit()
        except NoAnswer as error:
            if time.monotonic() > deadline:
                raise RunError(f"SLURM does not answer ({error}); see with squeue whether it took the job") from None
            time.sleep(_RETRY_INTERVAL)
        except SlurmError as error:
            raise refusal(error, settings) from None


def refusal(error: SlurmError, settings: ClusterSettings) -> InputError:
    """SLURM's own words, under the key that they point to."""
    complaint = _ANY_LIMIT.sub("", str(error).lower())
    keys = [key for words, key in _KEY_BY_COMPLAINT.items() if words in complaint]
    return InputError(str(error), keys[0] if keys else "", settings.file)


def _try_out(submitter: Submitter) -> None:
    """A test counts only the nodes that are up now. Where it finds none, a real submission decides.

    That job is not held, since sbatch takes a held job that no node could ever run.
    """
    try:
        submitter.test()
    except SlurmError as error:
        if not is_want_of_nodes(str(error)):
            raise
        job = submitter.submit(empty=True)
        try:
            status = submitter.queue().get(job)
        finally:
            scancel([job])
        if status and status.will_never_start:
            raise SlurmError(f"{error} ({status.reason})") from None


def _live_jobs(submitter: Submitter) -> list[Job]:
    queue = submitter.queue()
    return [job for job, status in queue.items() if status.name == submitter.name and status.state in LIVE_STATES]
