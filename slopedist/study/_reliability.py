"""The study's table for how Pf is estimated."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from slopedist.study._estimators import ESTIMATORS
from slopedist.study._keys import describe
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Number, Whole

_MOST_SAMPLES = 1_000_000_000
MOST_EVALUATIONS = 100_000_000

if TYPE_CHECKING:  # A type checker cannot follow a Literal that is made from a dict.
    _Method = str
else:
    _Method = Literal[*ESTIMATORS]

_Sampling = Literal["random", "latin_hypercube", "sobol"]
_Surrogate = Literal["kriging", "mars", "svr", "multiple_kriging", "bishop"]
_Learning = Literal["u", "expected_feasibility", "nearest", "distance", "farthest", "h", "none"]


class Reliability(Table):
    """How the failure probability, Pf, is estimated.

    The keys from ``surrogate`` on belong to active learning.

    Examples
    --------
    A normal margin with its mean one standard deviation over zero has a Pf of 0.16:

    >>> import slopedist as sd
    >>> margin = sd.Uncertain(distribution="normal", mean=1, std=1)
    >>> model = sd.Function(callable=lambda margin: margin, variables={"margin": margin})
    >>> reliability = sd.Reliability(method="monte_carlo", samples=2000, sampling="latin_hypercube")
    >>> run = sd.run(sd.Study(model=model, reliability=reliability), "margin.zarr")
    >>> round(sd.summarize(run).pf, 2)
    0.16
    """

    method: Annotated[
        _Method,
        AnySpelling,
        describe('The estimator. ``"auto"`` chooses one by a short trial: see docs/choosing-a-method.md.'),
    ] = "monte_carlo"
    samples: Annotated[
        Annotated[Whole, Field(ge=1, le=_MOST_SAMPLES)] | None,
        describe(
            "The sample size of Monte Carlo, or with ``target_cov`` its cap; a level of subset simulation; the first "
            "round of importance sampling; the first pool of active learning. "
            'With ``"auto"`` it asks for Monte Carlo, or with ``target_cov`` caps any estimator.',
            default_rule="Monte Carlo 10,000, or 10,000,000 as a cap; subset 4,000; importance 1,000; "
            "active learning 40,000",
        ),
    ] = None
    target_cov: Annotated[
        Annotated[Number, Field(gt=0, le=1)] | None,
        describe(
            "The standard error of Pf over Pf at which to stop.",
            default_rule="Monte Carlo none; subset, or active learning on a coarse flow, 0.1; any other 0.05",
        ),
    ] = None
    sampling: Annotated[_Sampling, AnySpelling, describe("How Monte Carlo draws its samples.")] = "random"
    max_evaluations: Annotated[
        Annotated[Whole, Field(ge=4, le=MOST_EVALUATIONS)] | None,
        describe(
            "The most evaluations of the true model. Multiple Kriging's runs that only find surfaces come on top.",
            default_rule="Monte Carlo none; subset 2,000,000; importance 200,000; active learning 300, "
            "or 600 with multiple Kriging",
        ),
    ] = None
    surrogate: Annotated[
        Annotated[_Surrogate, AnySpelling] | None,
        describe(
            "What stands in for the true model. Bishop's method can do so for a costlier stability method, or on a "
            "coarse mesh for a flow. It is the default for flow in time through a section's field of conductivity.",
            default="kriging",
        ),
    ] = None
    initial: Annotated[
        Annotated[Whole, Field(ge=3, le=2000)] | None,
        describe(
            "The number of points before any learning.",
            default_rule="12 to 60; MARS and SVR 30; multiple Kriging 320",
        ),
    ] = None
    batch: Annotated[
        Annotated[Whole, Field(ge=1, le=500)] | None,
        describe(
            "The number of points for each refit. The first run's is kept in the store.",
            default_rule="the number of workers, up to 64",
        ),
    ] = None
    verify: Annotated[
        StrictBool | None,
        describe("Whether to correct the surrogate's Pf with true evaluations.", default=True),
    ] = None
    learning: Annotated[
        Annotated[_Learning, AnySpelling] | None,
        describe(
            "The learning function, which chooses the next points.",
            default_rule='``"u"``; ``"distance"`` for MARS; ``"farthest"`` for SVR; ``"h"`` for multiple Kriging',
        ),
    ] = None
    stop: Annotated[
        Annotated[Literal["settled", "budget"], AnySpelling] | None,
        describe("Whether to learn until Pf has settled, or until ``max_evaluations``.", default="settled"),
    ] = None
    reduction: Annotated[
        Annotated[Literal["surfaces", "sir", "none"], AnySpelling] | None,
        describe(
            "What the surrogate sees of the inputs: see docs/methods.md#active-learning.",
            default_rule='``"surfaces"`` if the model has slip surfaces, else ``"none"``; '
            '``"sir"`` for multiple Kriging',
        ),
    ] = None
    surface_samples: Annotated[
        Annotated[Whole, Field(ge=10, le=100_000)] | None,
        describe("The number of realizations whose critical surfaces multiple Kriging takes.", default=1000),
    ] = None

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        ESTIMATORS[self.method].check(self)
        return self

    def _defaults(self) -> dict[str, Any]:
        """The defaults that follow from the method."""
        return ESTIMATORS[self.method].defaults(self)
