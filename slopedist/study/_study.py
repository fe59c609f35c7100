"""The study, and its tables of settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, StrictBool, model_validator

from slopedist._errors import InputError
from slopedist.study._section import Section
from slopedist.study._table import Lengths, Name, Number, Point, Positive, Table, Whole

MAX_SAMPLES = 1_000_000_000
MAX_SURFACES = 200_000
MAX_SLICES = 10_000_000


class Fields(Table):
    """How random fields are discretized: to a share of their ``variance``, or to so many ``terms``."""

    cell_size: Lengths | None = None
    generator: Annotated[Literal["karhunen_loeve"], Name] = "karhunen_loeve"
    variance: Annotated[Number, Field(gt=0, le=1)] | None = None
    terms: Annotated[Whole, Field(ge=1, le=500_000)] | None = None

    @model_validator(mode="after")
    def _one_truncation(self) -> Self:
        self._one_of("variance", "terms")
        return self


class Circle(Table):
    """A slip circle."""

    center: Point
    radius: Positive


class Stability(Table):
    """How the factor of safety is found: on a given ``circle``, or by a search of so many ``surfaces``."""

    method: Annotated[Literal["bishop"], Name] = "bishop"
    circle: Circle | None = None
    search: Annotated[Literal["circular"], Name] | None = None
    surfaces: Annotated[Whole, Field(ge=1, le=MAX_SURFACES)] = 6000
    slices: Annotated[Whole, Field(ge=4, le=2000)] = 50

    @model_validator(mode="after")
    def _one_surface(self) -> Self:
        self._one_of("circle", "search")
        if not self.circle and self.surfaces * self.slices > MAX_SLICES:
            raise InputError(f"surfaces times slices is over the limit of {MAX_SLICES:,} slices in all", "slices")
        return self


class Reliability(Table):
    """How the failure probability is estimated. With ``target_cov``, ``samples`` is the cap."""

    method: Annotated[Literal["monte_carlo"], Name] = "monte_carlo"
    samples: Annotated[Whole, Field(ge=1, le=MAX_SAMPLES)] | None = None
    target_cov: Annotated[Number, Field(gt=0, le=1)] | None = None
    sampling: Annotated[Literal["random", "latin_hypercube", "sobol"], Name] = "random"


class Output(Table):
    """What the store holds besides the outcomes."""

    fields: StrictBool = True


class Study(Table):
    """A slope, its uncertainty, and how to analyse it. These classes also read study files."""

    title: str = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**128)] = 0
    units: Annotated[Literal["si", "us"], Name] = "si"
    model: Section
    fields: Fields = Field(default_factory=Fields)
    stability: Stability = Field(default_factory=Stability)
    reliability: Reliability = Field(default_factory=Reliability)
    output: Output = Field(default_factory=Output)

    _file: str = PrivateAttr("")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self.__dict__ == other.__dict__  # wherever each was read from

    def __hash__(self) -> int:
        return hash(self.model_dump_json())
