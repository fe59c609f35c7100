"""How busy the workers stay while SLURM's controller does not answer for 40 s.

It needs root, and the packages that .ci/run installs. The model only sleeps, so that the count of samples says how long
the workers worked, and the machine's cores do not limit them. Takes two minutes.
"""

import os
import signal
import sys
import time

from common import CONFIGS, machine, row, table

sys.path.append(str(CONFIGS.with_name("tests")))

from three_nodes import NODES, three_nodes, why_unavailable

import slopedist as sd

SECONDS = 40
SAMPLE_SECONDS = 0.01
CORES = 2  # of each node
SETTLING = 20  # seconds for the last workers to start

MODEL = f"""
import time

def g(a):
    time.sleep({SAMPLE_SECONDS} * len(a))
    return a
"""

STUDY = """
[model]
kind = "function"
callable = "sleeping.py:g"
variables = { a = { distribution = "normal", mean = 2, std = 1 } }

[reliability]
samples = 1_000_000

[output]
block = 16
"""


def computed(store):
    return sd.summarize(store).evaluations if store.exists() else 0


def busy_share(store):
    """Over the next SECONDS."""
    before = computed(store)
    began = time.monotonic()
    time.sleep(SECONDS)
    samples = computed(store) - before
    return samples * SAMPLE_SECONDS / (len(NODES) * CORES) / (time.monotonic() - began)


if reason := why_unavailable():
    raise SystemExit(reason)
machine()
with three_nodes() as nodes:
    (nodes.disk / "sleeping.py").write_text(MODEL)
    (nodes.disk / "study.toml").write_text(STUDY)
    store = nodes.disk / "study.zarr"
    run = nodes.start("run", "study.toml", "--cluster", nodes.cluster_file(jobs=len(NODES), cores=CORES))
    while not computed(store):
        assert run.poll() is None, run.stderr.read()
        time.sleep(0.5)
    time.sleep(SETTLING)
    with nodes.controller_paused():
        while_paused = busy_share(store)
    while_answering = busy_share(store)
    os.killpg(run.pid, signal.SIGINT)
    _, messages = run.communicate()
    assert "SLURM did not answer" in messages

table(f"Share of {len(NODES) * CORES} workers' time that went into stored samples, over {SECONDS} s", "Result")
row("With the controller paused", f"{while_paused:.0%}")
row("With the controller answering", f"{while_answering:.0%}")
