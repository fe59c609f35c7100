"""Whether the spread of Pf over fitted statistics holds the true Pf, when those come from only 12 samples.

    python benchmarks/few_samples.py [SETS]

Each set is a realization of Cho's slope, sampled for c and phi at four depths in each of three boreholes. The study is
fitted to it, and run without the readings, so that the Pf to find is the slope's own. "Plain" is the same study with
each statistic fixed at its fitted mean, as if it had been typed.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from common import CONFIGS, row, table

# isort: split
import numpy as np

import slopedist as sd

BOREHOLES = {5.25: (13.75, 10.75, 7.75, 4.75), 15.25: (8.75, 6.75, 4.75, 2.75), 25.25: (4.25, 3.25, 2.25, 1.25)}
SETTINGS = {"reliability.samples": 10_000, "stability.surfaces": 1500, "output.fields": False}
TRUE_SAMPLES = 200_000


def summary_of(content):
    with tempfile.TemporaryDirectory() as folder:
        return sd.summarize(sd.run(sd.Study(**content), Path(folder, "run.zarr")))


def one_set(store, number):
    soil = sd.realization(store, number)
    lines = ["x,y,cohesion,friction_angle"]
    for x, levels in BOREHOLES.items():
        samples = [soil.sel(x=x, y=y, method="nearest") for y in levels]
        lines += [f"{x},{float(at.y)},{float(at.cohesion):.4f},{float(at.friction_angle):.4f}" for at in samples]
    samples_file = store.with_name(f"{number}.csv")
    samples_file.write_text("\n".join(lines))
    study = sd.load_study(CONFIGS / "cho_c_phi.toml", SETTINGS | {"fields.measurements": str(samples_file)})

    content = sd.fit(study).study.model_dump(mode="json", exclude_none=True)
    del content["fields"]["measurements"]
    uncertain = summary_of(content)
    for name in ("cohesion", "friction_angle"):
        value = content["model"]["layers"][0][name]
        value.update(mean=value["mean"]["mean"], cov=value["cov"]["mean"])
    plain = summary_of(content)
    return (uncertain.pf, *uncertain.pf_given_statistics), (plain.pf, *plain.pf_interval)


def main(sets):
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2, get_context("spawn")) as pool:
        store = Path(folder, "true.zarr")
        study = sd.load_study(CONFIGS / "cho_c_phi.toml", SETTINGS | {"reliability.samples": TRUE_SAMPLES})
        true_pf = sd.summarize(sd.run(study, store)).pf
        results = np.array(list(pool.map(one_set, [store] * sets, range(sets))))
    print(f"{sets} sets. The true Pf is {true_pf:.2%}.")
    table("Interval", "Holds it", "Lies under it", "Median ends", "5% and 95% of the sets' Pf")
    for label, (pf, lower, upper) in zip(
        ("pf_given_statistics", "plain pf_interval"), results.transpose(1, 2, 0), strict=True
    ):
        holds = np.mean((lower <= true_pf) & (true_pf <= upper))
        ends = f"{np.median(lower):.2g} to {np.median(upper):.2g}"
        spread = " and ".join(f"{value:.2%}" for value in np.quantile(pf, [0.05, 0.95]))
        row(label, f"{holds:.0%}", f"{np.mean(upper < true_pf):.0%}", ends, spread)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
