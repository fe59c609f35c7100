"""The yield acceleration: the kh at which FS at the mean values is 1.

1 / FS is nearly straight in kh, so the secant method finds it in a few searches. Each search is a whole one, since the
critical surface goes deeper as the shaking grows.
"""

import math

from slopedist._properties import ACTION_BOUNDS
from slopedist.assembly._built import Setup
from slopedist.assembly._model import build
from slopedist.study._other_models import Function
from slopedist.study._study import Study

_TOLERANCE = 2e-3  # on FS; the last step of the secant then leaves far less
_MOST_SEARCHES = 12
_FIRST_STEP = 0.4  # in kh, for each unit by which 1 / FS is under 1: about right for an ordinary slope

_OF_ONE_SEARCH = ("circles_", "screen_", "starts_", "mesh_")
"""What a setup holds that depends on kh. The rest serves every search."""


def has_yield_acceleration(study: Study) -> bool:
    """A function has no kh, and an external solver is not run more often than the user asks."""
    return not isinstance(study.model, Function) and study.stability.method != "external"


def find_yield_acceleration(study: Study, setup: Setup, fs: float) -> float | None:
    """``setup`` and ``fs`` are those of the resolved study's own check.

    It is 0 if the slope fails unshaken, and None if it stands at the highest kh, or a search has no solution.
    """
    highest = ACTION_BOUNDS["kh"].highest
    last_kh = 0.0
    last_excess = _excess(fs if getattr(study.model, "kh", None) == 0 else _fs_at(study, setup, last_kh))
    if not last_excess < 0:
        return None if math.isnan(last_excess) else 0.0

    stands, fails = 0.0, math.inf
    kh = -_FIRST_STEP * last_excess
    for _ in range(_MOST_SEARCHES):
        excess = _excess(_fs_at(study, setup, kh))
        if math.isnan(excess) or (excess < 0 and kh == highest):
            return None
        if excess < 0:
            stands = kh
        else:
            fails = kh
        rises = (excess - last_excess) * (kh - last_kh) > 0 and math.isfinite(excess + last_excess)
        next_kh = kh - excess * (kh - last_kh) / (excess - last_excess) if rises else math.nan
        if abs(excess) < _TOLERANCE:
            return next_kh if stands <= next_kh <= fails else kh
        if not stands < next_kh < fails:
            next_kh = 2 * stands if fails == math.inf else (stands + fails) / 2
        last_kh = kh
        last_excess = excess
        kh = min(next_kh, highest)
    return stands if fails < math.inf else None  # FS jumps across 1.


def _excess(fs: float) -> float:
    """Of what drives the slope over what holds it, as a share of the latter."""
    return math.inf if fs == 0 else 1 / fs - 1


def _fs_at(study: Study, setup: Setup, kh: float) -> float:
    update: dict[str, object] = {"kh": kh}
    if pairs := getattr(study.model, "cross_correlation", ()):
        update["cross_correlation"] = tuple(pair for pair in pairs if "kh" not in pair.between)
    shaken = study.model_copy(update={"model": study.model.model_copy(update=update)})
    shared = {name: array for name, array in setup.items() if not name.startswith(_OF_ONE_SEARCH)}
    return float(build(shaken, shared, means_only=True).model.at_means()["fs"][0])
