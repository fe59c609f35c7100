"""The factor of safety at the mean values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from slopedist._errors import RunError
from slopedist._seams import MESSAGE, Flag, Status
from slopedist.assembly._estimator import build_estimator
from slopedist.assembly._model import build, outside_inputs, resolve
from slopedist.driver._summary import FLAG_WARNINGS
from slopedist.study._study import Study


@dataclass(frozen=True, kw_only=True)
class Check:
    """FS at the mean values. ``surface`` describes the critical surface, under the store's names."""

    fs: float
    area: float | None = None
    surface: Mapping[str, Any] | None = None
    rejected: int | None = None
    dimension: int
    variance_kept: float | None = None
    measurements: Mapping[str, Any] | None = None
    warnings: tuple[str, ...] = ()


def check(study: Study) -> Check:
    """Validate a study in full, and find its FS and critical surface with every value at its mean."""
    study = resolve(study)
    outside_inputs(study)
    built = build(study, {}, means_only=True)
    build_estimator(study, built).require_suitable()
    outcome = {name: values.tolist()[0] for name, values in built.model.at_means().items()}
    cause = outcome.pop(MESSAGE, "")
    if outcome.pop("status") != Status.SOLVED:
        raise RunError(f"the model has no solution at the mean values{': ' * bool(cause)}{cause}")
    flags, rejected = outcome.pop("flags"), outcome.pop("rejected", None)
    outcome = {name: value for name, value in outcome.items() if name not in ("mode", "iterations") and value == value}
    warnings = [f"At the mean values {text}." for flag, text in FLAG_WARNINGS.items() if flag & flags]
    if (uncracked := outcome.pop("rival_fs", None)) and flags & Flag.CRACKED:
        simplified = "Bishop's" if "radius" in outcome else "Janbu's corrected"
        warnings.append(f"Without that crack, {simplified} method gives {uncracked:.3f} on the same surface.")
    return Check(
        fs=outcome.pop("fs"),
        area=outcome.pop("area", None),
        surface=outcome or None,
        rejected=rejected,
        dimension=built.model.dimension,
        variance_kept=built.facts.get("variance_kept"),
        measurements=built.facts.get("measurements"),
        warnings=(*built.notes, *warnings),
    )
