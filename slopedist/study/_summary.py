"""A run's result, computed from what its store holds."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from scipy.special import ndtri

from slopedist._errors import InputError, RunError
from slopedist._seams import Flag, Outcomes, Tally
from slopedist.reliability._monte_carlo import estimate
from slopedist.store._chunks import DamagedChunk
from slopedist.store._store import Store, require_format

if TYPE_CHECKING:
    import xarray

FLAG_WARNINGS = {
    Flag.CLIPPED: "a property left its physical range and was clipped to it",
    Flag.AT_SIDE: "the critical surface presses against a side of the model; extend the ground line",
    Flag.SMALL_M_ALPHA: "m-alpha is under 0.2 at the toe of the critical surface, where FS is not reliable",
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
    converged: bool
    seconds: float
    fs_mean: float | None = None
    fs_std: float | None = None
    risk: float | None = None
    risk_interval: tuple[float, float] | None = None
    surfaces: int | None = None
    dimension: int | None = None
    variance_kept: float | None = None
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
    tally = sum((Tally.of(part, threshold) for part in _stretches(run)), Tally())
    return summary_of(tally, run.attrs, run.sizes["sample"], "area" in run)


def _stretches(run: "xarray.Dataset") -> Iterator[Outcomes]:
    needed = run[[name for name in ("fs", "status", "flags", "area") if name in run]]
    for start in range(0, run.sizes["sample"], 1 << 20):
        try:
            part = needed.isel(sample=slice(start, start + (1 << 20))).compute(scheduler="threads")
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
    figures, target = estimate(tally, with_risk), settings.get("target_cov")
    finished = tally.count >= max(size, 1)
    met = figures["cov"] <= target if target else tally.count >= settings["samples"]
    warnings = [damage] * bool(damage) + facts["notes"]
    if not facts["dimension"]:
        warnings.append("Nothing in this study is uncertain, so every sample is the same.")
    if tally.unsolved:
        warnings.append(
            f"{tally.unsolved:,} samples did not solve. Pf counts them as failures; its interval runs from "
            "none of them failing to all."
        )
    warnings += [
        f"In {count:,} of {tally.count:,} samples {FLAG_WARNINGS[flag]}."
        for flag, count in tally.flagged.items()
        if count
    ]
    if tally.count > tally.unsolved and not tally.failed:
        warnings.append(f"No sample failed: this shows only that Pf is under {figures['pf_interval'][1]:.2g}.")
    if target and not met and tally.count >= settings["samples"]:
        warnings.append(f"The cap of {tally.count:,} samples came before the target COV of {target:g}.")
    return Summary(
        **figures,
        **{name: facts[name] for name in ("surfaces", "dimension", "variance_kept") if name in facts},
        beta=-float(ndtri(figures["pf"])),
        evaluations=tally.count,
        failures=tally.failed,
        unsolved=tally.unsolved,
        samples=size,
        converged=bool(finished and met and tally.count > tally.unsolved),
        seconds=float(attrs["seconds"]),
        warnings=tuple(warnings),
    )


def to_json(result: Any) -> str:
    """A result as strict JSON. What does not apply is left out, and what is not finite is null."""

    def strict(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [strict(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return json.dumps(strict({name: value for name, value in values.items() if value is not None}))
