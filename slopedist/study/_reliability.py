"""The study's table for how Pf is estimated."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from slopedist._errors import InputError
from slopedist.study._table import Name, Number, Table, Whole

MAX_SAMPLES = 1_000_000_000
_MAX_LEVEL, _MAX_LEARNED = 1_000_000, 20_000

_Learning = Literal["u", "expected_feasibility", "nearest", "distance", "farthest", "h", "none"]
_LEARNING = {"kriging": "u", "mars": "distance", "svr": "farthest", "multiple_kriging": "h", "bishop": "none"}


class Reliability(Table):
    """How the failure probability is estimated.

    ``samples`` is the sample size for Monte Carlo (the cap, with ``target_cov``), the size of a level for
    subset simulation, the first round of importance sampling, and the first pool for active learning.
    The keys from ``surrogate`` on belong to active learning.
    """

    method: Annotated[Literal["monte_carlo", "subset", "importance", "active_learning"], Name] = "monte_carlo"
    samples: Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)] | None = None
    target_cov: Annotated[Number, Field(gt=0, le=1)] | None = None
    sampling: Annotated[Literal["random", "latin_hypercube", "sobol"], Name] = "random"
    max_evaluations: Annotated[Whole, Field(ge=4, le=100_000_000)] | None = None
    surrogate: Annotated[Literal["kriging", "mars", "svr", "multiple_kriging", "bishop"], Name] | None = None
    initial: Annotated[Whole, Field(ge=3, le=2000)] | None = None
    batch: Annotated[Whole, Field(ge=1, le=500)] | None = None
    verify: StrictBool | None = None
    learning: Annotated[_Learning, Name] | None = None
    stop: Annotated[Literal["settled", "budget"], Name] | None = None
    reduction: Annotated[Literal["surfaces", "sir", "none"], Name] | None = None
    surface_samples: Annotated[Whole, Field(ge=10, le=100_000)] | None = None

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if self.method == "subset" and not 100 <= (self.samples or 100) <= _MAX_LEVEL:
            raise InputError(f"a level of subset simulation takes 100 to {_MAX_LEVEL:,} samples", "samples")
        if self.method in ("importance", "active_learning") and not 100 <= (self.samples or 100) <= 100 * _MAX_LEVEL:
            raise InputError(f"this method takes 100 to {100 * _MAX_LEVEL:,} samples", "samples")
        if self.method in ("subset", "importance") and (self.max_evaluations or 100) < 100:
            raise InputError("this method needs at least 100", "max_evaluations")
        if self.method != "active_learning":
            return self
        if (self.max_evaluations or 0) > _MAX_LEARNED:
            raise InputError(f"active learning takes at most {_MAX_LEARNED:,}", "max_evaluations")
        if self.initial and self.max_evaluations and self.initial > self.max_evaluations:
            raise InputError(f"cannot exceed max_evaluations, {self.max_evaluations}", "initial")
        if self.surrogate == "bishop" and self.verify is False:
            raise InputError("without it, this would be Bishop's Pf; ask for that by its name", "verify")
        return self

    def _defaults(self) -> dict[str, Any]:
        if self.method == "monte_carlo":
            return {"samples": 10_000_000 if self.target_cov else 10_000}
        if self.method == "subset":
            return {"samples": 4000, "target_cov": 0.1, "max_evaluations": max(2_000_000, 20 * (self.samples or 0))}
        if self.method == "importance":
            return {"samples": 1000, "target_cov": 0.05, "max_evaluations": max(200_000, 10 * (self.samples or 0))}
        surrogate = self.surrogate or "kriging"
        return {
            "samples": 40_000,
            "target_cov": 0.05,
            "max_evaluations": max(600 if surrogate == "multiple_kriging" else 300, 2 * (self.initial or 0)),
            "surrogate": surrogate,
            "verify": True,
            "learning": _LEARNING[surrogate],
            "stop": "settled",
            "surface_samples": 1000 if surrogate == "multiple_kriging" else None,
        }
