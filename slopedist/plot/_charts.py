"""Figures of a run's numbers."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from slopedist import analysis
from slopedist._errors import InputError
from slopedist._seams import Array, Stage
from slopedist.analysis._cells import DEPTH_ROUND_OFF
from slopedist.analysis._samples import HAS_FAILED, Samples
from slopedist.plot._style import BLUE, GREY, RED, axes_or_new, label_of

_TRIAL_BINS = 400  # of the fine histogram that finds the range of FS to show
_SHOWN_PROBABILITY = 0.9995  # The upper tail beyond this is cut off, so that a few large values do not set the scale.
_FEWEST_BINS = 8
_MOST_BINS = 60
_DEPTH_BINS = 30  # There are at least so many, if the slope has that many strips.
_PF_HEADROOM = 2.5  # The axis of Pf ends at this multiple of the last upper bound, which cuts off the early scatter.
_PF_CEILING = 1.02  # It never goes further than just past certainty.


def fs_histogram(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the distribution of FS, with a bin edge at the threshold of failure and the failures in red.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with probability density against FS.

    Raises
    ------
    InputError
        If no sample has a finite FS, or the run's samples have no weights.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> ax = sd.plot.fs_histogram(xr.open_zarr("slope.zarr"))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('factor of safety', 'probability density')
    """
    samples = Samples(run)
    edges, width = _fs_bins(run, samples)
    histogram = analysis.fs_distribution(run, edges)
    ax = axes_or_new(ax)
    failing = histogram.density.where(histogram.fs < samples.threshold, 0)
    standing = histogram.density.where(histogram.fs > samples.threshold, 0)
    ax.bar(histogram.fs, failing, width, color=RED, label="fails")
    ax.bar(histogram.fs, standing, width, color=BLUE, label="stands")
    return _finish(ax, xlabel=label_of(run.fs.attrs), ylabel="probability density")


def _fs_bins(run: xr.Dataset, samples: Samples) -> tuple[Array, float]:
    """The edges of equal bins, one of them at the threshold, and their width. n samples get about sqrt(n) bins."""
    trial = analysis.fs_distribution(run, _TRIAL_BINS)
    end_bins = np.searchsorted(trial.cdf.values, [0, _SHOWN_PROBABILITY * float(trial.cdf[-1])])
    lowest, highest = trial.fs.values[end_bins]
    trial_width = float(trial.fs[1] - trial.fs[0])
    count = int(np.clip(np.sqrt(samples.count), _FEWEST_BINS, _MOST_BINS))
    width = max(highest - lowest, trial_width) / count
    # Edges are numbered from the threshold, with a spare bin at each end.
    first = np.floor((lowest - samples.threshold) / width) - 1
    last = np.ceil((highest - samples.threshold) / width) + 1
    return samples.threshold + width * np.arange(first, last + 1), width


def convergence(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw Pf and its interval against the evaluations spent. For active learning this is the learning history.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. For Monte Carlo, the scale of evaluations is logarithmic.

    Raises
    ------
    InputError
        If the run has no estimate yet.

    Examples
    --------
    >>> import slopedist as sd
    >>> import xarray as xr
    >>> ax = sd.plot.convergence(xr.open_zarr("slope.zarr"))
    >>> ax.get_xlabel(), ax.get_xscale()
    ('evaluations', 'log')
    """
    history = analysis.convergence(run)
    samples = Samples(run)
    if not history.sizes["evaluations"]:
        raise InputError("this run has no estimate yet")
    ax = axes_or_new(ax)
    evaluations = history.evaluations.values
    is_learning = samples.study.reliability.method == "active_learning"
    band_label = "surrogate's band, then 95% interval" if is_learning else "95% interval"
    ax.fill_between(evaluations, history.lower, history.upper, color=BLUE, alpha=0.2, lw=0, label=band_label)
    ax.plot(evaluations, history.pf, color=BLUE, label="estimate")

    last = history.isel(evaluations=-1)
    error = np.maximum([[float(last.pf - last.lower)], [float(last.upper - last.pf)]], 0)
    ax.errorbar(evaluations[-1], float(last.pf), error, color=BLUE, marker="o", capsize=4)
    top = min(_PF_HEADROOM * float(last.upper), _PF_CEILING) or 1
    ax.set(xscale="log" if samples.is_direct else "linear", ylim=(0, top))
    return _finish(ax, xlabel="evaluations", ylabel="probability of failure")


def surrogate_against_truth(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the true value of each point against what the surrogate predicted for it before it was evaluated.

    Dotted lines mark the threshold of failure. A point in the upper left or the lower right was misjudged.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of active learning.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with the points of learning and of verification told apart.

    Raises
    ------
    InputError
        If no surrogate has predicted any sample of the run.

    Examples
    --------
    >>> import slopedist as sd
    >>> normal = sd.Uncertain(distribution="normal", mean=0, std=1)
    >>> model = sd.Function(callable=lambda a, b: 2 - a - 0.2 * b**2, variables={"a": normal, "b": normal})
    >>> study = sd.Study(model=model, reliability=sd.Reliability(method="active_learning", target_cov=0.2))
    >>> ax = sd.plot.surrogate_against_truth(sd.run(study, "learning.zarr"))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('predicted', 'true')
    """
    if "predicted" not in run:
        raise InputError("no surrogate has predicted any sample of this run")
    ax = axes_or_new(ax)
    threshold = Samples(run).threshold
    points = run[["predicted", "fs", "stage"]].compute()
    for stage, colour, marker in ((Stage.LEARNING, BLUE, "o"), (Stage.VERIFICATION, RED, "^")):
        rows = points.stage.values == stage
        if rows.any():
            label = stage.name.lower()
            ax.scatter(points.predicted[rows], points.fs[rows], s=14, c=colour, marker=marker, alpha=0.7, label=label)
    ax.axline((threshold, threshold), slope=1, color=GREY, lw=0.8)
    ax.axvline(threshold, color=GREY, lw=0.8, ls=":")
    ax.axhline(threshold, color=GREY, lw=0.8, ls=":")
    return _finish(ax, xlabel="predicted", ylabel="true")


def depth_histogram(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw where the critical plane of an infinite slope lies, in all samples and in those that fail.

    Parameters
    ----------
    run : xarray.Dataset
        An opened run of an infinite slope.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with probability across and depth, in m or ft, downwards.

    Raises
    ------
    InputError
        If the model is not an infinite slope, or the run's samples have no weights.

    Examples
    --------
    >>> import slopedist as sd
    >>> clay = sd.Layer(
    ...     unit_weight=19,
    ...     cohesion=sd.Uncertain(distribution="lognormal", mean=40, cov=0.3),
    ...     autocorrelation=sd.Autocorrelation(kind="exponential", scale_of_fluctuation=1),
    ... )
    >>> slope = sd.Infinite(angle=25, depth=4, layers=[clay])
    >>> run = sd.run(sd.Study(model=slope, reliability=sd.Reliability(samples=500)), "infinite.zarr")
    >>> sd.plot.depth_histogram(run).get_ylabel()
    'depth of the critical plane (m)'
    """
    if "depth" not in run:
        raise InputError('this figure is for a model of kind "infinite"')
    edges = _depth_bins(strip_bottoms=-run.y.values)
    ax = axes_or_new(ax)
    of_all = np.zeros(len(edges) - 1)
    of_failures = np.zeros(len(edges) - 1)
    for stretch in Samples(run).weighted(["depth"]):
        of_all += np.histogram(stretch["depth"], edges, weights=stretch["weight"])[0]
        of_failures += np.histogram(stretch["depth"], edges, weights=stretch["weight"] * stretch[HAS_FAILED])[0]
    ax.stairs(of_all, edges, orientation="horizontal", fill=True, color=BLUE, label="all samples")
    ax.stairs(of_failures, edges, orientation="horizontal", fill=True, color=RED, label="those that fail")
    ax.set_ylim(edges[-1], 0)
    return _finish(ax, xlabel="probability", ylabel=label_of(run.depth.attrs))


def _depth_bins(strip_bottoms: Array) -> Array:
    """The edges of bins of a few whole strips each, counted up from the deepest strip."""
    strips_in_bin = max(len(strip_bottoms) // _DEPTH_BINS, 1)
    upwards = strip_bottoms[::-strips_in_bin]
    return np.append(0, upwards[::-1]) * (1 + DEPTH_ROUND_OFF)


def _finish(ax: Axes, *, xlabel: str, ylabel: str) -> Axes:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small")
    return ax
