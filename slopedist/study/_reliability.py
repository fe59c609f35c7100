"""The study's table for how Pf is estimated."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from slopedist.study._estimators import ESTIMATORS
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Number, Whole

MAX_SAMPLES = 1_000_000_000

if TYPE_CHECKING:
    _Method = str
else:
    _Method = Literal[*ESTIMATORS]

_Learning = Literal["u", "expected_feasibility", "nearest", "distance", "farthest", "h", "none"]


class Reliability(Table):
    """How the failure probability is estimated.

    ``samples`` is the sample size for Monte Carlo (the cap, with ``target_cov``), the size of a level for
    subset simulation, the first round of importance sampling, and the first pool for active learning.
    The keys from ``surrogate`` on belong to active learning.
    """

    method: Annotated[_Method, AnySpelling] = "monte_carlo"
    samples: Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)] | None = None
    target_cov: Annotated[Number, Field(gt=0, le=1)] | None = None
    sampling: Annotated[Literal["random", "latin_hypercube", "sobol"], AnySpelling] = "random"
    max_evaluations: Annotated[Whole, Field(ge=4, le=100_000_000)] | None = None
    surrogate: Annotated[Literal["kriging", "mars", "svr", "multiple_kriging", "bishop"], AnySpelling] | None = None
    initial: Annotated[Whole, Field(ge=3, le=2000)] | None = None
    batch: Annotated[Whole, Field(ge=1, le=500)] | None = None
    verify: StrictBool | None = None
    learning: Annotated[_Learning, AnySpelling] | None = None
    stop: Annotated[Literal["settled", "budget"], AnySpelling] | None = None
    reduction: Annotated[Literal["surfaces", "sir", "none"], AnySpelling] | None = None
    surface_samples: Annotated[Whole, Field(ge=10, le=100_000)] | None = None

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        ESTIMATORS[self.method].check(self)
        return self

    def _defaults(self) -> dict[str, Any]:
        return ESTIMATORS[self.method].defaults(self)
