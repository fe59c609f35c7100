"""The study's table for what is stored."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from slopedist._errors import InputError
from slopedist.study._keys import describe
from slopedist.study._table import Table
from slopedist.study._values import Whole


class Output(Table):
    """What the store holds besides the outcomes, and how many samples are computed and written together.

    Examples
    --------
    Leaving out the fields saves most of the disk. Any realization can still be rebuilt:

    >>> import slopedist as sd
    >>> clay = sd.Layer(unit_weight=18, cohesion=sd.Uncertain(distribution="lognormal", mean=25, cov=0.3))
    >>> study = sd.Study(
    ...     model=sd.Infinite(angle=15, depth=4, layers=[clay]),
    ...     reliability=sd.Reliability(samples=100),
    ...     output=sd.Output(fields=False),
    ... )
    >>> "cohesion" in sd.run(study, "small.zarr")
    False
    >>> "cohesion" in sd.realization("small.zarr", 7)
    True
    """

    fields: Annotated[StrictBool, describe("Whether to store each realization's fields or variables.")] = True
    mechanism: Annotated[
        StrictBool,
        describe("Whether to store the displacements and plastic strain of finite elements."),
    ] = False
    block: Annotated[
        Annotated[Whole, Field(ge=1, le=65_536)] | None,
        describe(
            "The number of samples that are computed and written together: a power of two. "
            "Set 1 for a function that takes minutes.",
            default_rule="about half a second's work",
        ),
    ] = None

    @model_validator(mode="after")
    def _power_of_two(self) -> Self:
        if self.block and self.block.bit_count() > 1:
            raise InputError(f"must be a power of two, not {self.block}", "block")
        return self
