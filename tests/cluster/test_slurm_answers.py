"""What is asked of SLURM's commands, and how their answers are read. The answers are as SLURM 22.05 gives them."""

import math
import os

import pytest

from slopedist.cluster import _failed_starts
from slopedist.cluster._failed_starts import FailedStarts
from slopedist.cluster._job_review import JobWorkers, WorkerJob, ending_of
from slopedist.cluster._slurm import Job, JobStatus, NoAnswer, SlurmError, job_time, parse_walltime, squeue
from slopedist.cluster._submitter import Submitter, is_submit_limit, is_want_of_nodes


@pytest.fixture
def fake(tmp_path, monkeypatch):
    """Puts a command on the path that prints an answer. It returns the file that gets the command's arguments."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def command(name, answer, fails=False):
        ending = ">&2; exit 1" if fails else ""
        (tmp_path / "answer").write_text(answer)
        (tmp_path / name).write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" >"$0.args"\ncat {tmp_path}/answer {ending}\n')
        (tmp_path / name).chmod(0o755)
        return tmp_path / f"{name}.args"

    return command


def test_walltimes():
    forms = {"90": 5400, "1:30": 90, "01:30:00": 5400, "2-1": 176_400, "1-0:30": 88_200, "1-0:0:1": 86_401, "x": None}
    assert {text: parse_walltime(text) for text in forms} == forms


@pytest.mark.parametrize(("shown", "left"), [("0:00", 0), ("INVALID", 0), ("1:30", 90), ("UNLIMITED", math.inf)])
def test_the_time_that_a_job_has_left_is_read_from_its_own_row(shown, left, fake):
    fake("squeue", f"8|0:05|10:00\n7|{shown}|10:00\n77|0:06|10:00\n")
    assert job_time("7") == (left, 600)


def test_jobs_of_two_clusters_may_share_an_id(fake):
    heading = "JOBID|STATE|TIME|NODELIST|REASON|NAME"
    answer = f"CLUSTER: a\n{heading}\n7|PENDING|0:00||Priority|x|y\n\nCLUSTER: b\n{heading}\n7|RUNNING|1:05|n1|None|z\n"
    arguments = fake("squeue", answer)
    assert squeue({"a", "b"}) == {
        Job("7", "a"): JobStatus(name="x|y", state="PENDING", reason="Priority", node="", seconds=0),
        Job("7", "b"): JobStatus(name="z", state="RUNNING", reason="None", node="n1", seconds=65),
    }
    assert "--clusters=a,b" in arguments.read_text().split()


@pytest.mark.parametrize(
    "directive", ["-x gpu[1-4]", "-xgpu[1-4]", "--exclude gpu[1-4]", '--exclude="gpu[1-4]" # slow']
)
def test_a_bad_node_is_excluded_besides_the_users_own(directive, fake):
    arguments = fake("sbatch", "12;other\n")
    script = f"#!/bin/sh\n\n#SBATCH {directive}\n#SBATCH --exclusive\necho\n#SBATCH -p ignored\n"
    assert Submitter(script, "name").submit(["n2"]) == Job("12", "other")
    options = arguments.read_text().split()
    assert options[-3:] == ["--exclusive", "--job-name=name", "--exclude=gpu[1-4],n2"]


@pytest.mark.parametrize(
    ("complaint", "kind"),
    [
        ("Batch job submission failed: Socket timed out on send/recv operation", "no answer"),
        ("Batch job submission failed: Unable to contact slurm controller (connect failure)", "no answer"),
        ("QOSMaxSubmitJobPerUserLimit", "limit"),
        ("QOSGrpSubmitJobsLimit", "limit"),
        ("MaxSubmitJobsPerAccount", "limit"),
        ("AssocMaxSubmitJobLimit", "limit"),
        ("QOSMaxWallDurationPerJobLimit; Job violates accounting/QOS policy (job submit limit, user's", "refusal"),
        ("Batch job submission failed: Requested node configuration is not available", "refusal"),
    ],
)
def test_what_may_pass_is_told_from_a_refusal(complaint, kind, fake):
    fake("sbatch", f"sbatch: error: {complaint}", fails=True)
    with pytest.raises(SlurmError) as error:
        Submitter("#!/bin/sh\n", "name").submit()
    assert isinstance(error.value, NoAnswer) == (kind == "no answer")
    assert is_submit_limit(error.value) == (kind == "limit")


@pytest.mark.parametrize(
    ("words", "is_want"),
    [
        ("allocation failure: Requested node configuration is not available", True),
        ("Required node not available (down, drained or reserved)", True),
        ("ReqNodeNotAvail, UnavailableNodes:n[1-3]", True),
        ("Nodes required for job are DOWN, DRAINED or reserved for jobs in higher priority partitions", True),
        ("Required partition not available (inactive or drain)", False),
        ("Resources", False),
    ],
)
def test_a_want_of_nodes_is_known_in_each_wording(words, is_want):
    assert is_want_of_nodes(words) == is_want


def test_failures_on_one_node_blame_the_node_and_on_many_the_script():
    failures = FailedStarts()
    for _ in range(50):
        failures.record("n1", "")
    assert failures.excluded_nodes == ["n1"]
    assert not failures.blame_the_script
    for number in range(2, 10):
        failures.record(f"n{number}", "")
    assert failures.blame_the_script
    failures.job_worked("n10")
    assert not failures.blame_the_script
    assert len(failures.excluded_nodes) == 9


def test_a_node_is_left_out_for_longer_each_time(monkeypatch):
    failures = FailedStarts()

    def is_excluded_at(seconds):
        monkeypatch.setattr(_failed_starts.time, "monotonic", lambda: seconds)
        return bool(failures.excluded_nodes)

    assert not is_excluded_at(0)
    failures.record("n1", "")
    assert is_excluded_at(50)
    assert not is_excluded_at(100)
    failures.record("n1", "")
    assert is_excluded_at(500)
    assert not is_excluded_at(1000)


NEVER_CAME = JobWorkers(are_connected=False, ever_connected=False, deaths_per_core=0)
HAVE_GONE = JobWorkers(are_connected=False, ever_connected=True, deaths_per_core=1)
CONNECTED = JobWorkers(are_connected=True, ever_connected=True, deaths_per_core=0)
KEEP_DYING = JobWorkers(are_connected=True, ever_connected=True, deaths_per_core=3)


@pytest.mark.parametrize(
    ("state", "workers", "has_worked", "verdict"),
    [
        ("RUNNING", NEVER_CAME, False, "kept"),
        ("COMPLETING", NEVER_CAME, False, "kept"),
        ("SUSPENDED", CONNECTED, True, "kept"),
        ("RUNNING", KEEP_DYING, True, "kept"),
        ("NODE_FAIL", CONNECTED, True, "replaced"),
        ("PREEMPTED", NEVER_CAME, False, "replaced"),
        ("TIMEOUT", HAVE_GONE, False, "replaced"),
        ("OUT_OF_MEMORY", HAVE_GONE, True, "replaced"),
        ("OUT_OF_MEMORY", HAVE_GONE, False, "failed start"),
        ("COMPLETED", NEVER_CAME, False, "failed start"),
        ("RUNNING", KEEP_DYING, False, "failed start"),
    ],
)
def test_which_jobs_count_against_their_node(state, workers, has_worked, verdict):
    job = WorkerJob(JobStatus("name", state, "None", "n1", seconds=5), has_worked=has_worked)
    ending = ending_of(job, workers, others_are_working=True)
    assert verdict == ("kept" if ending is None else "failed start" if ending.fault else "replaced")
