"""The headline speeds beside an earlier commit. Run it in a clone. Takes about fifteen minutes.

python benchmarks/headline.py [REVISION [WORD...]]

The revision is by default the first release. The words rates, commands and circles choose among the tables.

The speed of a shared machine drifts by half within a minute. So the two commits take turns, and a figure is the
median of those. Rates and set-up are of the model alone on one core. Whole commands have all the cores.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median
from subprocess import PIPE
from typing import NamedTuple

from baseline import FIRST_RELEASE, FREE_SEARCH, SPENCER
from common import COMMAND, CONFIGS, machine, row, table, tree_at

EMBANKMENT = CONFIGS / "embankment_short_scales.toml"
CHO = "{tree}/configs/cho_c_phi.toml"  # as each commit ships it
EXAMPLE = "example.toml"  # as `init` writes it
TURNS = 7  # of a whole command
SLOW_TURNS = 3  # of a set-up, or a new install
BATCHES = 25


class Case(NamedTuple):
    label: str
    study: Path | str
    settings: dict
    batch: int  # samples: a block of the first release


def in_both_layers(key, values):
    return {f"model.layers.{layer}.{key}": value for layer, value in enumerate(values)}


def random_weights(*means):
    return in_both_layers("unit_weight", [{"distribution": "normal", "mean": mean, "cov": 0.05} for mean in means])


SPHERICAL = in_both_layers("autocorrelation.kind", ["spherical"] * 2)
CASES = [
    Case("Cho's slope", CHO, {}, 4096),
    Case("The `init` example", EXAMPLE, {}, 4096),
    Case("The same, with a random unit weight", EXAMPLE, random_weights(19, 18), 4096),
    Case("The embankment", EMBANKMENT, {}, 128),
    Case("The same, with a random unit weight", EMBANKMENT, random_weights(19, 17), 64),
    Case("The same, with spherical fields", EMBANKMENT, SPHERICAL, 64),
    Case("The same, by Spencer's method", EMBANKMENT, SPENCER, 128),
    Case("Cho's slope, non-circular Spencer", CHO, FREE_SEARCH, 8),
]


def environment_of(tree, **more):
    """As a user has it: with Python's own cache, and no limit on threads."""
    unwanted = ("PYTHONDONTWRITEBYTECODE", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    return {name: value for name, value in os.environ.items() if name not in unwanted} | {"PYTHONPATH": tree} | more


def in_turns(seconds_by, rivals, turns):
    """The median time of each of two rivals, and the median of the second's over the first's."""
    times = [[seconds_by(rival) for rival in rivals] for _ in range(turns)]
    then, now = map(median, zip(*times, strict=True))
    return then, now, median(second / first for first, second in times)


def timed_model(tree, case):
    script = Path(__file__).with_name("timed_model.py")
    arguments = [str(case.study).format(tree=tree), json.dumps(case.settings), str(case.batch)]
    environment = environment_of(tree, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    return subprocess.Popen([sys.executable, script, *arguments], env=environment, stdin=PIPE, stdout=PIPE, text=True)


def ask(request, model):
    print(request, file=model.stdin, flush=True)
    return float(model.stdout.readline())


def rates(revision, trees):
    table("Realizations a second", revision, "Now", "Times as fast", f"Set-up by {revision}", "Now")
    for case in CASES:
        with timed_model(trees[0], case) as old, timed_model(trees[1], case) as new:
            in_turns(partial(ask, "set-up"), (old, new), 1)  # This one compiles or loads the kernels.
            set_up_then, set_up_now, _ = in_turns(partial(ask, "set-up"), (old, new), SLOW_TURNS)
            then, now, ratio = in_turns(partial(ask, "samples"), (old, new), BATCHES)
        speeds = f"{1 / then:,.0f}", f"{1 / now:,.0f}", f"{1 / ratio:.1f}"
        row(case.label, *speeds, f"{set_up_then:.1f} s", f"{set_up_now:.1f} s")


def clock_seconds(tree, *arguments, **variables):
    began = time.perf_counter()
    subprocess.run(
        [*COMMAND, *map(str, arguments)], env=environment_of(tree, **variables), capture_output=True, check=True
    )
    return time.perf_counter() - began


def new_run(tree, study, *arguments, **variables):
    """The store is named after the tree."""
    store = f"{Path(tree).name}.zarr"
    shutil.rmtree(store, ignore_errors=True)
    return clock_seconds(tree, "run", str(study).format(tree=tree), "-o", store, *arguments, **variables)


def on_new_install(tree):
    with tempfile.TemporaryDirectory() as cache:
        return new_run(tree, CHO, NUMBA_CACHE_DIR=cache)


def commands(revision, trees):
    def compare(label, seconds_by, turns):
        then, now, ratio = in_turns(seconds_by, trees, turns)
        row(label, f"{then:.1f} s", f"{now:.1f} s", f"{ratio:.2f}")

    table("From the command to its answer", revision, "Now", "Ratio of times")
    compare("The demo", lambda tree: new_run(tree, CHO), TURNS)
    compare("The demo on a new install", on_new_install, SLOW_TURNS)
    compare("The embankment, 32 samples", lambda tree: new_run(tree, EMBANKMENT, "--set=reliability.samples=32"), TURNS)
    for tree in trees:
        new_run(tree, EXAMPLE)
    compare(
        "`report` of the `init` example", lambda tree: clock_seconds(tree, "report", f"{Path(tree).name}.zarr"), TURNS
    )


def circles(revision, trees):
    """Each commit's default set beside its own set of 40,000, in the same realizations."""
    import xarray

    def fs_and_circles(tree, *arguments):
        new_run(tree, EMBANKMENT, "--set=reliability.samples=4000", "--workers=0", *arguments)
        run = xarray.open_zarr(f"{Path(tree).name}.zarr")
        return run.fs.values.astype(float), json.loads(run.attrs["summary"])["surfaces"]

    table(
        "The embankment, 4,000 samples", "Circles by default", "Mean FS", "With 40,000", "Excess", "Pf", "With 40,000"
    )
    for label, tree in zip((revision, "Now"), trees, strict=True):
        usual, count = fs_and_circles(tree)
        many, _ = fs_and_circles(tree, "--set=stability.surfaces=40000")
        means = f"{usual.mean():.4f}", f"{many.mean():.4f}", f"{usual.mean() / many.mean() - 1:.2%}"
        row(label, f"{count:,}", *means, f"{(usual < 1).mean():.2%}", f"{(many < 1).mean():.2%}")


PARTS = {"rates": rates, "commands": commands, "circles": circles}


def main(revision=FIRST_RELEASE, *words):
    machine()
    with tree_at(revision) as old, tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        clock_seconds(old, "init", Path(EXAMPLE).stem)
        for part in words or PARTS:
            PARTS[part](revision, (old, str(CONFIGS.resolve().parent)))


if __name__ == "__main__":
    main(*sys.argv[1:])
