"""The factor of safety at the mean values."""

from collections.abc import Mapping
from dataclasses import dataclass

from slopedist._errors import RunError
from slopedist._seams import Status
from slopedist.study._model import build, resolve
from slopedist.study._study import Study
from slopedist.study._summary import FLAG_WARNINGS


@dataclass(frozen=True, kw_only=True)
class Check:
    """FS at the mean values. ``surface`` describes the critical surface, under the store's names."""

    fs: float
    area: float | None = None
    surface: Mapping[str, float] | None = None
    dimension: int
    variance_kept: float | None = None
    warnings: tuple[str, ...] = ()


def check(study: Study) -> Check:
    """Validate a study in full, and find its FS and critical surface with every value at its mean."""
    built = build(resolve(study), {}, means_only=True)
    outcome = {name: values[0].tolist() for name, values in built.model.at_means().items()}
    if outcome.pop("status") != Status.SOLVED:
        raise RunError("the model has no solution at the mean values")
    flags, _ = outcome.pop("flags"), outcome.pop("mode", None)
    warnings = [f"At the mean values {text}." for flag, text in FLAG_WARNINGS.items() if flag & flags]
    return Check(
        fs=outcome.pop("fs"),
        area=outcome.pop("area", None),
        surface=outcome or None,
        dimension=built.model.dimension,
        variance_kept=built.facts.get("variance_kept"),
        warnings=(*built.notes, *warnings),
    )
