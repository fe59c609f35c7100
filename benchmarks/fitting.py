"""Fits to synthetic sites of known statistics, beside GSTools' fit of a variogram; and the time of a fit.

    python benchmarks/fitting.py [accuracy] [speed]

A site is a row of soundings 10 m apart, with a reading every 2 cm, in a lognormal clay of exponential autocorrelation.
The sites are drawn here with Cholesky factors, and go to the fit as a table.
"""

import sys
import tempfile
import time
from pathlib import Path

from common import command, machine, row, table

# isort: split
import gstools
import numpy as np

import slopedist as sd

SITES = 200
TRUTH = {"mean": 30.0, "cov": 0.3, "vertical_scale": 1.0, "horizontal_scale": 20.0}
SPACING = 10.0
STEP = 0.02
UNIT_WEIGHT = 18
CONE_FACTOR = 15
STUDY = """
[model]
ground = [[0, 0], [{crest}, 0], [{toe}, -4], [{end}, -4]]
base = {base}
[[model.layers]]
unit_weight = 18
cohesion = 20
[fields]
measurements = "site.csv"
"""


def draw_site(rng, soundings, readings, error=0.0):
    """su ``(sounding, reading)``. ``error`` is the COV of each reading's own error, and of each sounding's."""

    def factor(count, step, scale):
        lags = step * np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        return np.linalg.cholesky(np.exp(-2 * lags / scale))

    across = factor(soundings, SPACING, TRUTH["horizontal_scale"])
    z = across @ rng.standard_normal((soundings, readings)) @ factor(readings, STEP, TRUTH["vertical_scale"]).T
    variance = np.log1p(TRUTH["cov"] ** 2)
    errors = error * (rng.standard_normal(z.shape) + rng.standard_normal((soundings, 1)))
    return TRUTH["mean"] * np.exp(np.sqrt(variance) * z - variance / 2 + errors)


def write_study(folder, su, as_cones=False):
    soundings, readings = su.shape
    x, depth = np.meshgrid(SPACING * (np.arange(soundings) + 0.5), STEP * (np.arange(readings) + 1), indexing="ij")
    values, heading = ((CONE_FACTOR * su + UNIT_WEIGHT * depth) / 1000, "qc (MPa)") if as_cones else (su, "su")
    rows = np.column_stack([x.ravel(), depth.ravel(), values.ravel()])
    np.savetxt(folder / "site.csv", rows, "%.1f,%.2f,%.5f", header=f"x,depth,{heading}", comments="")
    crest = SPACING * soundings
    text = STUDY.format(crest=crest, toe=crest + 8, end=crest + 20, base=-STEP * readings - 1)
    (folder / "site.toml").write_text(text)
    return folder / "site.toml"


def by_gstools(su):
    """An exponential model fitted to the variogram of the logarithms along each axis, without weights."""
    logarithms = np.log(su)
    found = {"mean": su.mean()}
    for name, axis, step in (("vertical_scale", 1, STEP), ("horizontal_scale", 0, SPACING)):
        variogram = gstools.vario_estimate_axis(logarithms, direction=axis)
        lags = np.arange(1, len(variogram) // 2 if axis else len(variogram))
        model = gstools.Exponential(dim=1)
        model.fit_variogram(step * lags, variogram[lags], nugget=False)
        found[name] = 2 * model.len_scale
        found.setdefault("cov", np.sqrt(np.expm1(min(model.var, 10))))
    return [found[name] for name in TRUTH]


def accuracy(folder, label, error):
    rng = np.random.default_rng(0)
    ours, intervals, theirs, seconds = [], [], [], []
    for _ in range(SITES):
        su = draw_site(rng, 5, 500, error)
        study = sd.load_study(write_study(folder, su))
        began = time.perf_counter()
        (fitted,) = sd.fit(study).statistics
        seconds.append(time.perf_counter() - began)
        ours.append([fitted[name] for name in TRUTH])
        intervals.append([fitted[f"{name}_interval"] for name in TRUTH])
        theirs.append(by_gstools(su))

    print(f"\n{SITES} sites of 5 soundings of 500 readings, {label}")
    print(f"A fit takes {np.mean(seconds):.2f} s, and at most {np.max(seconds):.2f} s.")
    table("Statistic", "Bias", "Rms log error", "95% intervals hold", "GSTools: bias of the median", "Rms log error")
    for i, (name, truth) in enumerate(TRUTH.items()):
        own = np.array(ours)[:, i] / truth
        peer = np.array(theirs)[:, i] / truth
        lower, upper = np.array(intervals)[:, i].T
        held = np.mean((lower <= truth) & (truth <= upper))
        row(name, f"{own.mean() - 1:+.1%}", rms_log(own), f"{held:.1%}", f"{np.median(peer) - 1:+.1%}", rms_log(peer))


def rms_log(ratios):
    return f"{np.sqrt(np.mean(np.log(ratios) ** 2)):.2f}"


def speed(folder):
    study = sd.load_study(write_study(folder, draw_site(np.random.default_rng(1), 5, 500)))
    fit = sd.fit  # This loads its code.
    began = time.perf_counter()
    fit(study)
    print(f"\nReading and fitting 5 soundings of 500 readings, without the page: {time.perf_counter() - began:.2f} s")
    table("The whole command, with its page", "Seconds", "MB", *TRUTH)
    for soundings, readings in ((5, 500), (50, 2000)):
        su = draw_site(np.random.default_rng(1), soundings, readings)
        for as_cones in (True, False):
            result = command("fit", write_study(folder, su, as_cones), "-o", folder / "fitted.toml")
            label = f"{soundings} soundings of {readings:,} readings of {'qc' if as_cones else 'su'}"
            found = [f"{result['statistics'][0][name]:.3g}" for name in TRUTH]
            row(label, f"{result['wall']:.1f}", f"{result['peak_mb']:.0f}", *found)


def main(parts):
    machine()
    with tempfile.TemporaryDirectory() as folder:
        if "accuracy" in parts:
            accuracy(Path(folder), "read exactly", error=0.0)
            accuracy(Path(folder), "with a nugget and offsets of 10% each", error=0.1)
        if "speed" in parts:
            speed(Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:] or ["accuracy", "speed"])
