"""The study, and its tables for fields and output."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, PrivateAttr, StrictBool, Tag, model_validator

from slopedist._errors import InputError
from slopedist._properties import PROPERTIES
from slopedist.study._messages import suggest
from slopedist.study._other_models import Function, Infinite, Planar
from slopedist.study._reliability import Reliability
from slopedist.study._section import Section
from slopedist.study._stability import Stability
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._table import Table
from slopedist.study._values import AcceptsArray, AnySpelling, Lengths, Number, Point, Whole, as_name

REVISION = 2
"""Of the mechanics. It goes up with each correction that changes samples: see driver/_revisions.py."""

if TYPE_CHECKING:
    _Property = str
else:
    _Property = Literal[*PROPERTIES]

_Error = Annotated[Number, Field(ge=0, le=10)]
_Errors = Annotated[
    Annotated[_Error, Tag("<number>")] | Annotated[dict[_Property, _Error], Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, Mapping) else "<number>"),
]


class Fields(Table):
    """How random fields are discretized, to a share of their ``variance`` or to so many ``terms``, and the
    ``measurements`` that they honour.

    ``measurement_error`` is the COV of each reading's own error, and ``sounding_error`` that of an error which all
    the readings of one sounding share. ``section_line`` places plan coordinates: it is two plan points on the
    section, the first at x = 0 and the second towards greater x.
    """

    cell_size: Lengths | None = None
    generator: Annotated[Literal["karhunen_loeve", "spectral"], AnySpelling] | None = None
    variance: Annotated[Number, Field(gt=0, le=1)] | None = None
    terms: Annotated[Whole, Field(ge=1, le=500_000)] | None = None
    measurements: Annotated[str, BeforeValidator(lambda p: str(p) if isinstance(p, Path) else p)] | None = None
    conditioning: Annotated[Literal["kriging", "patching"], AnySpelling] | None = None
    measurement_error: _Errors | None = None
    sounding_error: _Errors | None = None
    section_line: Annotated[tuple[Point, ...], Field(min_length=2, max_length=2), AcceptsArray] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("variance", "terms")
        for key in ("measurement_error", "sounding_error"):
            if getattr(self, key) and self.conditioning == "patching":
                raise InputError("patching takes every reading as exact; use kriging", key)
        if self.section_line and self.section_line[0] == self.section_line[1]:
            raise InputError("needs two different points", "section_line")
        return self


class Output(Table):
    """What the store holds besides the outcomes, and how many samples are computed and written together."""

    fields: StrictBool = True
    mechanism: StrictBool = False
    block: Annotated[Whole, Field(ge=1, le=65_536)] | None = None

    @model_validator(mode="after")
    def _power_of_two(self) -> Self:
        if self.block and self.block.bit_count() > 1:
            raise InputError(f"must be a power of two, not {self.block}", "block")
        return self


def _kind(model: Any) -> str:
    kind = model.get("kind", "section") if isinstance(model, Mapping) else getattr(model, "kind", "section")
    return f"<{as_name(kind)}>"


def _known_kind(model: Any) -> Any:
    kinds = ("section", "infinite", "planar", "function")
    if (kind := _kind(model)[1:-1]) not in kinds:
        raise InputError(f"{kind!r} is not known; {suggest(kind, kinds)}", "kind")
    return model


_Model = Annotated[
    Annotated[Section, Tag("<section>")]
    | Annotated[Infinite, Tag("<infinite>")]
    | Annotated[Planar, Tag("<planar>")]
    | Annotated[Function, Tag("<function>")],
    Discriminator(_kind),
    BeforeValidator(_known_kind),
]


def _require_reachable(stability: Stability, section: Section) -> None:
    """Refuse a limit that no surface in this section could keep to."""
    width = (section.ground[0][0], section.ground[-1][0])
    height = (section.base, max(y for _, y in section.ground))
    for key, (low, high) in {"entry": width, "exit": width, "lowest_point": height}.items():
        if (given := getattr(stability, key)) and (given[1] < low or given[0] > high):
            raise InputError(f"lies outside the section, which runs from {low:.10g} to {high:.10g}", f"stability.{key}")
    if (stability.min_depth or 0) > height[1] - height[0]:
        raise InputError(f"is more than the depth of the soil, {height[1] - height[0]:g}", "stability.min_depth")


class Study(Table):
    """A slope, its uncertainty, and how to analyse it. These classes also read study files."""

    title: str = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**128)] = 0
    units: Annotated[Literal["si", "us"], AnySpelling] = "si"
    model: _Model
    fields: Fields = Field(default_factory=Fields)
    stability: Stability = Field(default_factory=Stability)
    reliability: Reliability = Field(default_factory=Reliability)
    output: Output = Field(default_factory=Output)

    _file: str = PrivateAttr("")
    _folder: Path = PrivateAttr(default_factory=Path.cwd)  # that paths are relative to
    _revision: int = PrivateAttr(REVISION)  # lower for the study of a store that an earlier release began

    @model_validator(mode="after")
    def _tables_suit_the_model(self) -> Self:
        kind = self.model.kind
        unused = {} if kind == "section" else {"stability": self.stability.model_dump(exclude_defaults=True)}
        if kind != "section":
            given = self.fields.model_dump(exclude_defaults=True)
            of_sections = ("cell_size", "section_line")
            unused["fields"] = {key: given[key] for key in given if kind != "infinite" or key in of_sections}
        for table, keys in unused.items():
            if keys:
                raise InputError(f'does not apply to a model of kind "{kind}"', f"{table}.{next(iter(keys))}")
        if isinstance(self.model, Section):
            _require_reachable(self.stability, self.model)
        if self.output.mechanism and not STABILITY_METHODS[self.stability.method].has_displacements:
            raise InputError("only strength reduction has displacements to store", "output.mechanism")
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self.__dict__ == other.__dict__  # wherever each was read from

    def __hash__(self) -> int:
        return hash(self.model_dump_json())
