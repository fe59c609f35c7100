"""Figures of a run's numbers."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from slopedist._errors import InputError
from slopedist._seams import Stage
from slopedist import analysis
from slopedist.analysis._samples import Samples
from slopedist.plot._drawing import BLUE, GREY, RED, axes_or_new, label_of
from slopedist.study._estimators import ESTIMATORS


def _tidy(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small")
    return ax


def fs_histogram(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The distribution of FS, with a bin edge at the threshold of failure."""
    samples, rough = Samples(run), analysis.fs_distribution(run, 400)
    shown = rough.fs.values[np.searchsorted(rough.cdf.values, [0, 0.9995 * float(rough.cdf[-1])])]
    step = max(np.ptp(shown), float(rough.fs[1] - rough.fs[0])) / int(np.clip(np.sqrt(samples.count), 8, 60))
    first, last = (shown - samples.threshold) / step
    edges = samples.threshold + step * np.arange(np.floor(first) - 1, np.ceil(last) + 2)
    found, ax = analysis.fs_distribution(run, edges), axes_or_new(ax)
    for own, colour, name in (
        (found.fs < samples.threshold, RED, "fails"),
        (found.fs > samples.threshold, BLUE, "stands"),
    ):
        ax.bar(found.fs, found.density.where(own, 0), step, color=colour, label=name)
    return _tidy(ax, label_of(run.fs.attrs), "probability density")


def convergence(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Pf against the evaluations spent. For active learning this is the learning history."""
    found, method = analysis.convergence(run), Samples(run).study.reliability.method
    if not found.sizes["evaluations"]:
        raise InputError("this run has no estimate yet")
    ax, last, count = axes_or_new(ax), found.isel(evaluations=-1), found.evaluations.values
    band = "surrogate's band, then 95% interval" if method == "active_learning" else "95% interval"
    ax.fill_between(count, found.lower, found.upper, color=BLUE, alpha=0.2, lw=0, label=band)
    ax.plot(count, found.pf, color=BLUE, label="estimate")
    error = np.maximum([[float(last.pf - last.lower)], [float(last.upper - last.pf)]], 0)
    ax.errorbar(count[-1], float(last.pf), error, color=BLUE, marker="o", capsize=4)
    ax.set(
        xscale="log" if ESTIMATORS[method].is_direct else "linear", ylim=(0, min(2.5 * float(last.upper), 1.02) or 1)
    )
    return _tidy(ax, "evaluations", "probability of failure")


def surrogate_against_truth(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """What the surrogate predicted for each point before it was evaluated."""
    if "predicted" not in run:
        raise InputError("no surrogate has predicted any sample of this run")
    ax, threshold, own = axes_or_new(ax), Samples(run).threshold, run[["predicted", "fs", "stage"]].compute()
    for stage, colour, marker in ((Stage.LEARNING, BLUE, "o"), (Stage.VERIFICATION, RED, "^")):
        if (rows := own.stage.values == stage).any():
            ax.scatter(
                own.predicted[rows], own.fs[rows], 14, colour, marker=marker, alpha=0.7, label=stage.name.lower()
            )
    ax.axline((threshold, threshold), slope=1, color=GREY, lw=0.8)
    ax.axvline(threshold, color=GREY, lw=0.8, ls=":")
    ax.axhline(threshold, color=GREY, lw=0.8, ls=":")
    return _tidy(ax, "predicted", "true")


def depth_histogram(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Where the critical plane of an infinite slope lies."""
    if "depth" not in run:
        raise InputError('this figure is for a model of kind "infinite"')
    bottoms, step = -run.y.values, max(run.sizes["y"] // 30, 1)
    edges = np.append(0, bottoms[::-1][::step][::-1]) * (1 + 1e-9)
    every, failing, ax = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1), axes_or_new(ax)
    for part in Samples(run).weighted(["depth"]):
        every += np.histogram(part["depth"], edges, weights=part["weight"])[0]
        failing += np.histogram(part["depth"], edges, weights=part["weight"] * part["failed"])[0]
    for shares, colour, name in ((every, BLUE, "all samples"), (failing, RED, "those that fail")):
        ax.stairs(shares, edges, orientation="horizontal", fill=True, color=colour, label=name)
    ax.set_ylim(edges[-1], 0)
    return _tidy(ax, "probability", label_of(run.depth.attrs))
