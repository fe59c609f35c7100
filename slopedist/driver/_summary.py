"""A run's result, computed from what its store holds."""

import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from scipy.special import ndtri

from slopedist._errors import InputError, RunError
from slopedist._json import strict_json
from slopedist._tally import Tally
from slopedist.cluster._usage import Usage
from slopedist.driver._stretches import stretches
from slopedist.driver._warnings import GIVEN_STATISTICS_WARNINGS, flag_warnings, unsolved_reasons, unsolved_warnings
from slopedist.reliability._monte_carlo import estimate
from slopedist.store._damage import damaged_setup, damaged_tables, sound_chunks
from slopedist.store._lock import has_heartbeat
from slopedist.store._samples import list_samples
from slopedist.store._store import Store, require_format
from slopedist.study._estimators import ESTIMATORS

if TYPE_CHECKING:
    import xarray

_MOST_SECOND_LOOKS = 2  # at a store that seems damaged while a driver has it


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A run's estimate of the probability of failure (Pf), as `summarize` gives it.

    Intervals are 95%. A figure that does not apply to the model or the method is None.

    Attributes
    ----------
    pf : float
        The probability of failure. An unsolved sample counts as a failure. NaN until there is an estimate.
    pf_interval : (float, float)
        Its interval. For Monte Carlo this is Clopper and Pearson's, from none of the unsolved samples failing to all.
    beta : float
        The reliability index: minus the standard normal quantile of `pf`.
    cov : float
        The coefficient of variation of the estimate: its standard error over `pf`.
    evaluations : int
        The number of samples computed so far.
    failures : int
        The number of those that solved and failed. Only Monte Carlo's samples are equally likely, so for any other
        method their share is not Pf.
    unsolved : int
        The number of those that did not solve.
    samples : int
        The number of samples that the store has room for, computed or not.
    finished : bool
        Whether the run has come to its end. Given a path, also that every file is in the store, fields included.
    converged : bool
        False if the run is unfinished, missed its target, or has reason to distrust itself. The warnings say which.
    seconds : float
        The wall-clock time of all runs into this store, in seconds.
    method : str
        The study's ``reliability.method``, or the estimator that ``"auto"`` chose.
    choice : str or None
        Why ``"auto"`` chose that one.
    fs_mean, fs_std : float or None
        The mean and the standard deviation of the finite factors of safety, from Monte Carlo.
    pf_given_statistics : (float, float) or None
        In a finished run with uncertain statistics, a cone factor or a model factor: the 5% and the 95% point of the
        Pf that the slope would have if those were known. `pf` is its mean, and `pf_interval` only the error of
        sampling that mean.
    risk : float or None
        The mean sliding area, with none for a slope that stands, in m2 or ft2.
    risk_interval : (float, float) or None
        Its interval.
    surfaces : int or None
        The number of trial surfaces searched in each sample.
    elements : int or None
        The number of finite elements.
    mesh_error : float or None
        The share of FS by which their mesh may be wrong, as in `Check`.
    dimension : int or None
        The number of independent standard normals that make one realization.
    variance_kept : float or None
        The share of a random field's variance that its expansion keeps, in the layer where that is least.
    rejected : int or None
        The number of trial surfaces that had no admissible solution, over all samples.
    pf_surrogate : float or None
        In active learning, the surrogate's own Pf, before true evaluations verified it.
    stopped_by : str or None
        The rule or the limit that ended an adaptive method.
    evaluations_by_stage : mapping of str to int, or None
        The evaluations that each stage of an adaptive method spent.
    measurements : mapping or None
        What was read from the table of measurements, as in `Check`.
    core_hours : float or None
        The hours for which each worker's core was held, and meanwhile under SLURM the driver's, over all runs into
        this store. This and the next two leave out runs by releases that kept no record of them, and may be None.
    busy_share : float or None
        The share of the workers' time that went into tasks which they delivered, from 0 to 1.
    jobs_replaced : int or None
        The number of SLURM worker jobs that ended while there was still work.
    warnings : tuple of str
        Reasons to look twice at the study or at this result.

    Examples
    --------
    >>> import slopedist as sd
    >>> summary = sd.summarize("slope.zarr")
    >>> summary.method, summary.converged
    ('monte_carlo', True)
    >>> summary.pf == summary.failures / summary.evaluations
    True
    """

    pf: float
    pf_interval: tuple[float, float]
    beta: float
    cov: float
    evaluations: int
    failures: int
    unsolved: int
    samples: int
    finished: bool
    converged: bool
    seconds: float
    method: str
    choice: str | None = None
    fs_mean: float | None = None
    fs_std: float | None = None
    pf_given_statistics: tuple[float, float] | None = None
    risk: float | None = None
    risk_interval: tuple[float, float] | None = None
    surfaces: int | None = None
    elements: int | None = None
    mesh_error: float | None = None
    dimension: int | None = None
    variance_kept: float | None = None
    rejected: int | None = None
    pf_surrogate: float | None = None
    stopped_by: str | None = None
    evaluations_by_stage: Mapping[str, int] | None = None
    measurements: Mapping[str, Any] | None = None
    core_hours: float | None = None
    busy_share: float | None = None
    jobs_replaced: int | None = None
    warnings: tuple[str, ...] = ()


class StoreSummary(NamedTuple):
    summary: Summary  # without the samples of damaged files
    damage: str  # what to say about those files; empty if there are none


def summarize(run: "xarray.Dataset | str | os.PathLike[str]") -> Summary:
    """Estimate the probability of failure from a run's store. The run need not be finished.

    Parameters
    ----------
    run : xarray.Dataset or path
        The store, or its dataset as `run` returns it or ``xarray.open_zarr`` opens it.

    Returns
    -------
    Summary
        Pf with its interval, the reliability index, the counts of samples and any warnings.

    Raises
    ------
    InputError
        If this is not a run's store, or has a later format than this release reads.
    RunError
        If the store is damaged. Running the study again repairs it.

    Examples
    --------
    >>> import slopedist as sd
    >>> summary = sd.summarize("slope.zarr")
    >>> lower, upper = summary.pf_interval
    >>> 0 < lower < summary.pf < upper < 0.1
    True
    >>> print(f"FS = {summary.fs_mean:.2f}, beta = {summary.beta:.2f}")
    FS = 1.2..., beta = 1...
    """
    if not isinstance(run, str | os.PathLike):
        return _summarize_dataset(run)
    summary, damage = summarize_store(Store.open(run))
    if damage:
        raise RunError(damage)
    return summary


def _summarize_dataset(run: "xarray.Dataset") -> Summary:
    if run.attrs.get("source") != "slopedist":
        raise InputError("this dataset does not come from a slopedist store")
    require_format(run.attrs, run.encoding.get("source", ""))
    failure_below = json.loads(run.attrs["model"])["failure_below"]
    tally = Tally()
    for stretch in stretches(run, ["fs", "status", "flags", "area", "rejected"]):
        tally += Tally.of(stretch, failure_below)
    summary = summary_of(tally, run.attrs, size=run.sizes["sample"], with_risk="area" in run)
    summary = _with_given_statistics(summary, run.attrs, lambda: run)
    if not tally.unsolved:
        return summary
    # A dataset lacks the messages of unsolved samples, so the reasons come from the summary that the driver saved.
    saved_warnings = json.loads(run.attrs["summary"]).get("warnings", ())
    return replace(summary, warnings=(*summary.warnings, *unsolved_reasons(saved_warnings)))


def summarize_store(store: Store, by_checksum: bool = False) -> StoreSummary:
    """Read every outcome, and see that the other files are whole: ``by_checksum``, or else by their sizes and ends."""
    found = _inspect(store, by_checksum)
    for _ in range(_MOST_SECOND_LOOKS):
        if not found.damage or not has_heartbeat(store.path):
            break
        found = _inspect(Store.open(store.path), by_checksum)  # The driver may have been moving those files.
    return found


def _inspect(store: Store, by_checksum: bool) -> StoreSummary:
    failure_below = store.document("model")["failure_below"]
    listing = list_samples(store)
    tally = Tally()
    errors = []
    for content in sound_chunks(store, listing, by_checksum):
        tally += Tally.of(content.outcomes, failure_below)
        errors += content.damage
    summary = summary_of(tally, store.attrs, size=store.size, with_risk="area" in store.outcomes)
    if summary.finished:
        errors += damaged_tables(store, by_checksum)
    damage = damaged_setup(store) or _damage_message(errors)
    if damage:
        summary = replace(summary, warnings=(damage, *summary.warnings))
    once_held = store.document("summary").get("evaluations", 0)
    if tally.count < once_held and not damage and not has_heartbeat(store.path):
        loss = f"This store once held {once_held:,} samples, and has lost some; run the study again to recompute them."
        summary = replace(summary, warnings=(loss, *summary.warnings))
    if damage or listing.pieces:  # Either way, xarray would not find every sample.
        summary = replace(summary, finished=False, converged=False)
    return StoreSummary(_with_given_statistics(summary, store.attrs, partial(_opened, store)), damage)


def _opened(store: Store) -> "xarray.Dataset":
    import xarray

    return xarray.open_zarr(store.path)  # type: ignore[no-any-return]


def _with_given_statistics(
    summary: Summary, attrs: Mapping[str, Any], open_run: Callable[[], "xarray.Dataset"]
) -> Summary:
    """With the spread of Pf over any uncertain statistics, which a saved summary of the same samples has already."""
    if not summary.finished or "statistics" not in json.loads(attrs["model"]) or math.isnan(summary.pf):
        return summary
    saved = json.loads(attrs["summary"])
    is_of_same_samples = saved.get("evaluations") == summary.evaluations and saved.get("pf") == summary.pf
    if is_of_same_samples and "pf_given_statistics" in saved:
        points = tuple(saved["pf_given_statistics"])
        warnings = [warning for warning in saved["warnings"] if warning in GIVEN_STATISTICS_WARNINGS]
        return replace(summary, pf_given_statistics=points, warnings=(*summary.warnings, *warnings))

    from slopedist.driver._given_statistics import given_statistics  # Few runs need what this loads.

    found = given_statistics(open_run(), ESTIMATORS[summary.method].is_direct, summary.pf, summary.pf_interval[1])
    return replace(summary, pf_given_statistics=found.points, warnings=(*summary.warnings, *found.warnings))


def _damage_message(errors: list[str]) -> str:
    if not errors:
        return ""
    others = f", and {len(errors) - 1:,} more files are lost or damaged" if len(errors) > 1 else ""
    return f"{errors[0]}{others}. Such samples are left out; run the study again to recompute them."


def stored_usage(attrs: Mapping[str, Any]) -> Usage:
    """Of all runs into a store that recorded theirs."""
    return Usage(**json.loads(attrs.get("usage", "{}")))


def summary_of(tally: Tally, attrs: Mapping[str, Any], *, size: int, with_risk: bool) -> Summary:
    """The summary of a store with these attributes and room for ``size`` samples, from the tally of those computed."""
    facts = json.loads(attrs["model"])
    settings = json.loads(attrs["study"])["reliability"]
    is_direct = ESTIMATORS[settings["method"]].is_direct
    figures = _direct_figures(tally, settings, size, with_risk) if is_direct else _reported_figures(attrs, tally)

    warnings = _study_warnings(facts, attrs["study"])
    warnings += unsolved_warnings(tally, is_direct)
    warnings += flag_warnings(tally, figures.pop("flagged_in_search", {}))
    warnings += figures.pop("warnings", ())

    any_solved = tally.count > tally.unsolved
    converged = bool(figures.pop("converged", False) and any_solved)
    return Summary(
        **figures,
        **_usage_figures(stored_usage(attrs)),
        beta=-float(ndtri(figures["pf"])),
        evaluations=tally.count,
        failures=tally.failed,
        unsolved=tally.unsolved,
        samples=size,
        converged=converged,
        seconds=float(attrs["seconds"]),
        method=settings["method"],
        choice=facts.get("choice"),
        surfaces=facts.get("surfaces"),
        elements=facts.get("elements"),
        mesh_error=facts.get("mesh_error"),
        dimension=facts.get("dimension"),
        variance_kept=facts.get("variance_kept"),
        rejected=tally.rejected or None,
        measurements=facts.get("measurements"),
        warnings=tuple(warnings),
    )


def _direct_figures(tally: Tally, settings: Mapping[str, Any], size: int, with_risk: bool) -> dict[str, Any]:
    """The estimate from equally likely samples, under the summary's names."""
    figures = estimate(tally, with_risk)
    target_cov = settings.get("target_cov")
    reached_cap = tally.count >= settings["samples"]
    met_target = figures["cov"] <= target_cov if target_cov else reached_cap
    warnings = []
    if tally.count > tally.unsolved and not tally.failed:
        _, upper = figures["pf_interval"]
        warnings.append(f"No sample failed: this shows only that Pf is under {upper:.2g}.")
    if reached_cap and not met_target:
        warnings.append(f"The cap of {tally.count:,} samples came before the target COV of {target_cov:g}.")
    is_full = tally.count >= max(size, 1)
    finished = is_full and (met_target or reached_cap)
    return figures | {"warnings": warnings, "finished": finished, "converged": finished and met_target}


def _reported_figures(attrs: Mapping[str, Any], tally: Tally) -> dict[str, Any]:
    """What an adaptive method last reported. Its samples are not equally likely, so a tally cannot tell Pf."""
    figures: dict[str, Any] = {"pf": math.nan, "pf_interval": (0.0, 1.0), "cov": math.inf, "finished": False}
    for name, value in json.loads(attrs["estimate"]).items():
        if value is not None:
            figures[name] = tuple(value) if isinstance(value, list) else value
    has_lost_samples = tally.count < sum(figures.get("evaluations_by_stage", {}).values())
    if has_lost_samples:
        figures |= {"finished": False, "converged": False}
    return figures


def _usage_figures(usage: Usage) -> dict[str, Any]:
    if usage == Usage():
        return {}
    return {"core_hours": usage.core_hours, "busy_share": usage.busy_share, "jobs_replaced": usage.jobs_replaced}


def _study_warnings(facts: Mapping[str, Any], study_json: str) -> list[str]:
    """The warnings that hold whatever the samples are."""
    warnings = list(facts["notes"])
    if "revision" not in facts:
        # This loads the code that builds geometry, which a summary otherwise does without.
        from slopedist.driver._revisions import FIRST_REVISION, correction_warnings

        warnings += correction_warnings(study_json, FIRST_REVISION)
    if not facts["dimension"]:
        warnings.append("Nothing in this study is uncertain, so every sample is the same.")
    return warnings


def to_json(result: Any, **further: Any) -> str:
    """A Check or a Summary, and any further figures, as strict JSON without those that do not apply."""
    return strict_json({name: value for name, value in (asdict(result) | further).items() if value is not None})
