"""A fragility curve: Pf against a water level or a seismic coefficient."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist.analysis._hazard import Fragility, Hazard, YearlyPf, yearly_pf
from slopedist.driver._sweep import sweep
from slopedist.study._study import Study

if TYPE_CHECKING:
    import distributed

_MOST_BEYOND = 0.1  # of the upper end of the yearly Pf, that may come from years beyond the curves without a warning
_ROUGH_INTERVAL = 10.0  # times the yearly Pf: an upper end that is worth a warning
_STEEP_RISE = 100.0  # times by which Pf may rise between two levels that give most of the yearly Pf, without a warning


def fragility(
    study: Study,
    over: str,
    levels: Iterable[float],
    store: str | os.PathLike[str],
    *,
    hazard: Iterable[tuple[float, float]] | None = None,
    client: "distributed.Client | None" = None,
) -> xr.Dataset:
    """Find Pf at each of some water levels or seismic coefficients, and the yearly Pf under a hazard curve.

    Each level is a run of its own, by the study's estimator, as in `sweep`. The same call resumes them, so further
    levels cost only their own runs, and another hazard curve costs nothing.

    Parameters
    ----------
    study : Study
        The study. Its own value of that key, certain or not, is replaced by each level.
    over : str
        A key of ``[model]``, such as ``"water_table_shift"``, ``"kh"`` or ``"layers.0.ru"``; or any of the study.
    levels : iterable of float
        Two or more values of it, in the study's units.
    store : path
        The folder of the runs.
    hazard : iterable of (float, float), optional
        Pairs of a level, and the probability that a year's highest is over it. It should start where that is near 1.
    client : distributed.Client, optional
        With a Dask client the work goes to its workers, as in `run`.

    Returns
    -------
    xarray.Dataset
        That of `sweep`, in the order of the levels: ``pf``, its 95% interval ``pf_lower`` and ``pf_upper``, and more.
        With ``hazard`` it also has ``annual_pf``, ``annual_pf_lower`` and ``annual_pf_upper``. The attribute
        ``warnings`` lists any reasons to look twice.

    Raises
    ------
    InputError
        If the levels or the hazard curve cannot be used, or as `sweep` does. This is found before any run starts.
    RunError
        If a run cannot go on. What was computed before is kept.

    Notes
    -----
    Between levels, the reliability index and the logarithm of the hazard are taken as straight. Beyond them,
    ``annual_pf`` holds Pf at its last value, and continues the hazard curve downwards. Its interval instead lets Pf
    fall to 0 under either curve, and rise to 1 over it. That interval joins the lower ends of all the runs' intervals,
    and the upper ends, since they share one seed. It does not cover the error of the straight lines.

    Examples
    --------
    >>> import slopedist as sd
    >>> study = sd.load_study("slope.toml", {"reliability.samples": 200, "stability.surfaces": 200})
    >>> shaking = [(0.0, 1.0), (0.05, 1 / 100), (0.2, 1 / 2500)]
    >>> curve = sd.fragility(study, "kh", [0.0, 0.1, 0.2], "shaken.zarr", hazard=shaking)
    >>> curve.pf.dims
    ('kh',)
    >>> float(curve.annual_pf_lower) < float(curve.annual_pf) < float(curve.pf.sel(kh=0.1))
    True
    """
    in_order = _checked_levels(levels)
    hazard_curve = None if hazard is None else Hazard.of(hazard)
    if hazard_curve and (hazard_curve.level[0] >= in_order[-1] or hazard_curve.level[-1] <= in_order[0]):
        raise InputError(f"its levels do not overlap those from {in_order[0]:g} to {in_order[-1]:g}", "hazard")
    key = over if over.partition(".")[0] in Study.model_fields else f"model.{over}"
    curve = sweep(study, {key: in_order}, store, client=client)
    warnings = _curve_warnings(curve)
    if hazard_curve:
        at_levels = Fragility(np.array(in_order), curve.pf.values, curve.pf_lower.values, curve.pf_upper.values)
        yearly = yearly_pf(at_levels, hazard_curve)
        curve["annual_pf"] = ((), yearly.pf, {"units": "1", "long_name": "yearly probability of failure"})
        curve["annual_pf_lower"] = ((), yearly.lower, {"units": "1", "long_name": "lower end of its interval"})
        curve["annual_pf_upper"] = ((), yearly.upper, {"units": "1", "long_name": "upper end of its interval"})
        warnings += _hazard_warnings(at_levels, hazard_curve, yearly)
    return curve.assign_attrs(warnings=warnings)


def _checked_levels(levels: Iterable[float]) -> list[float]:
    try:
        in_order = sorted(float(level) for level in levels)
    except (TypeError, ValueError):
        in_order = []
    if len(in_order) < 2:
        raise InputError("needs two or more numbers", "levels")
    return in_order


def _curve_warnings(curve: xr.Dataset) -> list[str]:
    warnings = []
    if unsolved := int(curve.unsolved.sum()):
        warnings.append(f"{unsolved:,} evaluations did not solve, and count as failures.")
    if not curve.converged.all():
        warnings.append("Some runs did not converge: see the variable converged.")
    return warnings


def _hazard_warnings(curve: Fragility, hazard: Hazard, yearly: YearlyPf) -> list[str]:
    warnings = _warnings_of_ends(curve, hazard, yearly)
    if not warnings and yearly.upper > _ROUGH_INTERVAL * yearly.pf:
        warnings.append('Too few samples fail at the common levels: use more, or reliability.method = "subset".')
    if (np.maximum.accumulate(curve.lower) > curve.upper).any():
        warnings.append("Pf falls as the level rises, so the yearly interval does not cover levels beyond the curves.")
    is_steep = curve.pf[1:] > _STEEP_RISE * curve.pf[:-1]
    for span in np.flatnonzero(is_steep & (yearly.by_span[1:-1] > yearly.pf / 2)):
        low, high = curve.level[span : span + 2]
        warnings.append(f"Most of the yearly Pf lies between {low:g} and {high:g}, where Pf rises steeply: add levels.")
    return warnings


def _warnings_of_ends(curve: Fragility, hazard: Hazard, yearly: YearlyPf) -> list[str]:
    """Of the years that lie beyond either curve, if they matter."""
    warnings = []
    lowest = max(curve.level[0], hazard.level[0])
    under = 1 - hazard.exceedance_at(lowest)
    if under * np.interp(lowest, curve.level, curve.pf) > _MOST_BEYOND * yearly.upper:
        warnings.append(f"{under:.1%} of all years stay under {lowest:g}, and their Pf is a guess: extend the curves.")
    highest = min(curve.level[-1], hazard.level[-1])
    over = hazard.exceedance_at(highest)
    if over * (1 - np.interp(highest, curve.level, curve.upper)) > _MOST_BEYOND * yearly.upper:
        warnings.append(
            f"Levels over {highest:g} come in {over:.2g} of all years, and may add to Pf: extend the curves."
        )
    return warnings
