"""A fragility curve: Pf against a water level or a seismic coefficient."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from slopedist._errors import InputError
from slopedist.analysis._hazard import Hazard, yearly_pf
from slopedist.driver._sweep import sweep
from slopedist.study._study import Study

if TYPE_CHECKING:
    import distributed

_MOST_BEYOND = 0.1  # of the upper end of the yearly Pf, that may come from years beyond the curves without a warning
_ROUGH_INTERVAL = 10.0  # times the yearly Pf: an upper end that is worth a warning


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
        A key of ``[model]``, such as ``"water_table_shift"``, ``"water_table"`` or ``"kh"``; or any dotted key.
    levels : iterable of float
        Two or more values of it, in the study's units.
    store : path
        The folder of the runs.
    hazard : iterable of (float, float), optional
        Pairs of a level, and the probability that a year's highest is over it.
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
    ``annual_pf`` holds Pf at its last value, and its interval lets Pf fall to 0 under the first level and rise to 1
    over the last. It joins the lower ends of all the runs' intervals, and the upper ends, since they share one seed.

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
    curve = sweep(study, {over if "." in over else f"model.{over}": in_order}, store, client=client)
    warnings = _curve_warnings(curve)
    if hazard_curve:
        pf, lower, upper = (curve[name].values for name in ("pf", "pf_lower", "pf_upper"))
        yearly = yearly_pf(np.array(in_order), pf, lower, upper, hazard_curve)
        curve["annual_pf"] = ((), yearly.pf, {"units": "1", "long_name": "yearly probability of failure"})
        curve["annual_pf_lower"] = ((), yearly.lower, {"units": "1", "long_name": "lower end of its interval"})
        curve["annual_pf_upper"] = ((), yearly.upper, {"units": "1", "long_name": "upper end of its interval"})
        warnings += _hazard_warnings(curve, in_order, hazard_curve)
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


def _hazard_warnings(curve: xr.Dataset, levels: list[float], hazard: Hazard) -> list[str]:
    warnings = []
    upper = float(curve.annual_pf_upper)
    if (np.maximum.accumulate(curve.pf_lower.values) > curve.pf_upper.values).any():
        warnings.append("Pf falls as the level rises, so the yearly interval does not cover levels beyond the curves.")
    highest = min(levels[-1], hazard.level[-1])
    beyond = float(np.exp(np.interp(highest, hazard.level, np.log(hazard.exceedance))))
    if beyond * (1 - float(curve.pf_upper[-1])) > _MOST_BEYOND * upper:
        warnings.append(
            f"Levels over {highest:g} come in {beyond:.2g} of all years, and may add to Pf: extend the curves."
        )
    elif upper > _ROUGH_INTERVAL * float(curve.annual_pf):
        warnings.append('Too few samples fail at the common levels: use more, or reliability.method = "subset".')
    return warnings
