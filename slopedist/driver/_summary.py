"""A run's result, computed from what its store holds."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from slopedist._errors import InputError, RunError
from slopedist._seams import Flag, Outcomes, Tally
from slopedist.reliability._monte_carlo import estimate
from slopedist.store._chunks import DamagedChunk
from slopedist.store._store import Store, require_format
from slopedist.study._estimators import ESTIMATORS

if TYPE_CHECKING:
    import xarray

_BECAUSE = "did not solve because:"

_NO_SOLUTION = (
    "since the critical surface has no admissible solution, even with a shallow crack. FS then counts on tension in "
    "the soil, and a crack (model.tension_crack) may lower it a great deal"
)

FLAG_WARNINGS = {
    Flag.CLIPPED: "a property left its physical range and was clipped to it",
    Flag.AT_SIDE: "the critical surface presses against a side of the model; extend the ground line",
    Flag.SMALL_M_ALPHA: "m-alpha is under 0.2 at the toe of the critical surface, where FS is not reliable",
    Flag.RIVAL_UNSOLVED: "a surface that did not solve could be the critical one, so FS may be too high; "
    "a tension crack often cures this",
    Flag.LEAST_SIZE: "the critical slip is as small as stability.min_depth allows, so that limit decides FS",
    Flag.CRACKED: "the critical surface has an admissible solution only with a tension crack at its head, so one "
    "was opened, no deeper than that needs; a deeper one (model.tension_crack) may lower FS further",
    Flag.BISHOP_STANDS_IN: f"Bishop's method stands in, {_NO_SOLUTION}",
    Flag.JANBU_STANDS_IN: f"Janbu's corrected method stands in, {_NO_SOLUTION}",
}


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The estimate from a store. Intervals are 95%; a figure that does not apply is None."""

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
    fs_mean: float | None = None
    fs_std: float | None = None
    risk: float | None = None
    risk_interval: tuple[float, float] | None = None
    surfaces: int | None = None
    elements: int | None = None
    dimension: int | None = None
    variance_kept: float | None = None
    rejected: int | None = None
    pf_surrogate: float | None = None
    stopped_by: str | None = None
    evaluations_by_stage: Mapping[str, int] | None = None
    measurements: Mapping[str, Any] | None = None
    warnings: tuple[str, ...] = ()


def summarize(run: "xarray.Dataset | str | os.PathLike[str]") -> Summary:
    """Estimate Pf from a store, given as a path or an opened dataset. The run need not be finished."""
    if isinstance(run, str | os.PathLike):
        summary, damage = summarize_store(Store.open(run))
        if damage:
            raise RunError(damage)
        return summary
    if run.attrs.get("source") != "slopedist":
        raise InputError("this dataset does not come from a slopedist store")
    require_format(run.attrs, run.encoding.get("source", ""))
    threshold = json.loads(run.attrs["model"])["failure_below"]
    tally = sum(
        (Tally.of(part, threshold) for part in stretches(run, ["fs", "status", "flags", "area", "rejected"])), Tally()
    )
    summary = summary_of(tally, run.attrs, run.sizes["sample"], "area" in run)
    reasons = [text for text in json.loads(run.attrs["summary"]).get("warnings", ()) if _BECAUSE in text]
    return replace(summary, warnings=(*summary.warnings, *reasons * bool(tally.unsolved)))


def stretches(run: "xarray.Dataset", names: Sequence[str], rows: int = 1 << 20) -> Iterator[Outcomes]:
    """Those of these variables that the run has, so many samples at a time."""
    needed = run[[name for name in names if name in run]]
    for start in range(0, run.sizes["sample"], rows):
        try:
            part = needed.isel(sample=slice(start, start + rows)).compute(scheduler="threads")
        except ValueError as error:
            raise RunError(f"a chunk of the store is damaged ({error}); run the study again to repair it") from None
        yield {str(name): variable.values for name, variable in part.items()}


def summarize_store(store: Store) -> tuple[Summary, str]:
    """The summary without the damaged blocks, and what to say about those."""
    tally, damaged, threshold = Tally(), [], store.document("model")["failure_below"]
    for block in store.marked_blocks():
        try:
            tally += Tally.of(store.read_block(block), threshold)
        except DamagedChunk as error:
            damaged.append(str(error))
    damage = ""
    if damaged:
        others = f", and so are {len(damaged) - 1} more blocks" * (len(damaged) > 1)
        damage = f"{damaged[0]}{others}. Those samples are left out; run the study again to recompute them."
    return summary_of(tally, store.attrs, store.size, "area" in store.outcomes, damage), damage


def summary_of(tally: Tally, attrs: Mapping[str, Any], size: int, with_risk: bool, damage: str = "") -> Summary:
    facts, settings = json.loads(attrs["model"]), json.loads(attrs["study"])["reliability"]
    direct = ESTIMATORS[settings["method"]].is_direct
    figures = _direct(tally, settings, size, with_risk) if direct else _reported(attrs)
    warnings = [damage] * bool(damage) + facts["notes"]
    if "revision" not in facts:
        from slopedist.driver._revisions import (
            caveats,  # it builds the geometry, which a summary otherwise does without
        )

        warnings += caveats(attrs["study"], 1)
    if not facts["dimension"]:
        warnings.append("Nothing in this study is uncertain, so every sample is the same.")
    if tally.unsolved:
        warnings.append(
            f"{tally.unsolved:,} samples did not solve. Pf counts them as failures"
            + ("; its interval runs from none of them failing to all." if direct else ", so it may be too high.")
        )
        warnings += [f"{count:,} {_BECAUSE} {text}" for text, count in tally.messages.items()]
    in_search = figures.pop("flagged_in_search", {})
    flagged = {flag: count - in_search.get(str(int(flag)), 0) for flag, count in tally.flagged.items()}
    warnings += [
        f"In {count:,} of {tally.count:,} samples {FLAG_WARNINGS[flag]}."
        for flag, count in flagged.items()
        if count > 0
    ]
    figures["warnings"] = (*warnings, *figures.get("warnings", ()))
    figures["converged"] = bool(figures.get("converged") and tally.count > tally.unsolved and not damage)
    return Summary(
        **figures,
        **{name: facts[name] for name in ("surfaces", "elements", "dimension", "variance_kept") if name in facts},
        measurements=facts.get("measurements"),
        method=settings["method"],
        beta=-float(ndtri(figures["pf"])),
        evaluations=tally.count,
        failures=tally.failed,
        unsolved=tally.unsolved,
        rejected=tally.rejected or None,
        samples=size,
        seconds=float(attrs["seconds"]),
    )


def _direct(tally: Tally, settings: Mapping[str, Any], size: int, with_risk: bool) -> dict[str, Any]:
    figures, target, warnings = estimate(tally, with_risk), settings.get("target_cov"), []
    capped = tally.count >= settings["samples"]
    met = figures["cov"] <= target if target else capped
    if tally.count > tally.unsolved and not tally.failed:
        warnings.append(f"No sample failed: this shows only that Pf is under {figures['pf_interval'][1]:.2g}.")
    if target and not met and capped:
        warnings.append(f"The cap of {tally.count:,} samples came before the target COV of {target:g}.")
    finished = tally.count >= max(size, 1) and (met or capped)
    return figures | {"warnings": warnings, "finished": finished, "converged": finished and met}


def _reported(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """What an adaptive method last said. Its samples are not equally likely, so a tally cannot tell Pf."""
    said = {name: value for name, value in json.loads(attrs["estimate"]).items() if value is not None}
    blank = {"pf": math.nan, "pf_interval": (0.0, 1.0), "cov": math.inf, "finished": False}
    return blank | {name: tuple(value) if isinstance(value, list) else value for name, value in said.items()}


def strict_json(value: Any) -> str:
    """What is not finite is null."""

    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [strict(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(strict(value))


def to_json(result: Any) -> str:
    """A result as strict JSON, without what does not apply."""
    return strict_json({name: value for name, value in asdict(result).items() if value is not None})
