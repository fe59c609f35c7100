"""The study's table for random fields, and the measurements that they honour."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist._properties import PROPERTIES
from slopedist.study._keys import LENGTH, describe
from slopedist.study._table import Table
from slopedist.study._values import AcceptsArray, AnySpelling, Lengths, Number, Point, Whole

if TYPE_CHECKING:  # A type checker cannot follow a Literal that is made from a dict.
    _Property = str
else:
    _Property = Literal[*PROPERTIES]

_PROPERTY_NAMES = ", ".join(f"``{name}``" for name in PROPERTIES)


def _error_tag(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping) else "<number>"


def _path_as_text(path: Any) -> Any:
    return str(path) if isinstance(path, Path) else path


_ErrorCov = Annotated[Number, Field(ge=0, le=10)]

_ErrorCovs = Annotated[
    Annotated[_ErrorCov, Tag("<number>")] | Annotated[dict[_Property, _ErrorCov], Tag("<table>")],
    Discriminator(_error_tag),
]
"""The COV of an error: one for all the properties, or a table by property."""


class Fields(Table):
    """How random fields are discretized, and the measurements that they honour.

    Examples
    --------
    Keeping less of the variance takes fewer terms, but lowers Pf:

    >>> import slopedist as sd
    >>> clay = sd.Layer(
    ...     unit_weight=18,
    ...     cohesion=sd.Uncertain(distribution="lognormal", mean=25, cov=0.3),
    ...     autocorrelation=sd.Autocorrelation(kind="gaussian", scale_of_fluctuation=1),
    ... )
    >>> slope = sd.Infinite(angle=15, depth=4, layers=[clay])
    >>> for fields in (sd.Fields(), sd.Fields(variance=0.9)):
    ...     print(sd.check(sd.Study(model=slope, fields=fields)).dimension)
    12
    6
    """

    cell_size: Annotated[
        Lengths | None,
        describe(
            "The size of a section's cells: one number, or ``[dx, dy]``.",
            unit=LENGTH,
            default_rule="a twentieth of the relief, or an eighth of the scale of fluctuation if less; "
            "about 20,000 cells at most",
        ),
    ] = None
    generator: Annotated[
        Annotated[Literal["karhunen_loeve", "spectral"], AnySpelling] | None,
        describe(
            "How a field is expanded into terms.",
            default_rule='``"karhunen_loeve"``; ``"spectral"`` for a rotated, spherical or Matérn field of over '
            "2,500 cells",
        ),
    ] = None
    variance: Annotated[
        Annotated[Number, Field(gt=0, le=1)] | None,
        describe("The share of each field's variance to keep.", default_rule="0.999; with measurements 0.9999"),
    ] = None
    terms: Annotated[
        Annotated[Whole, Field(ge=1, le=500_000)] | None,
        describe("The number of terms to keep of each field, in place of ``variance``."),
    ] = None
    measurements: Annotated[
        Annotated[str, BeforeValidator(_path_as_text)] | None,
        describe("A CSV or xlsx file of readings, which every realization honours. See docs/measurements.md."),
    ] = None
    conditioning: Annotated[
        Annotated[Literal["kriging", "patching"], AnySpelling] | None,
        describe("How the fields are made to honour the readings. Patching takes each as exact.", default="kriging"),
    ] = None
    measurement_error: Annotated[
        _ErrorCovs | None,
        describe(f"The COV of each reading's own error: one number, or a table by {_PROPERTY_NAMES}.", default=0),
    ] = None
    sounding_error: Annotated[
        _ErrorCovs | None,
        describe(
            "The COV of an error that all the readings of one sounding or borehole share, given in the same way.",
            default=0,
        ),
    ] = None
    section_line: Annotated[
        Annotated[tuple[Point, ...], Field(min_length=2, max_length=2), AcceptsArray] | None,
        describe(
            "Two plan points, ``[[east, north], [east, north]]``: the first at x = 0, the second towards greater x. "
            "Plan coordinates are projected on it.",
            unit=LENGTH,
        ),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("variance", "terms")
        for key in ("measurement_error", "sounding_error"):
            if getattr(self, key) and self.conditioning == "patching":
                raise InputError("patching takes every reading as exact; use kriging", key)
        if self.section_line and self.section_line[0] == self.section_line[1]:
            raise InputError("needs two different points", "section_line")
        return self
