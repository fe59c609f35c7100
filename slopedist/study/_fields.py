"""The study's table for random fields, and the measurements that they honour."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist._properties import COMMON_PROPERTIES, PROPERTIES
from slopedist.study._keys import LENGTH, describe
from slopedist.study._table import Table
from slopedist.study._uncertainty import Uncertain, Value, require_factor
from slopedist.study._values import AcceptsArray, AnySpelling, Lengths, Number, Point, Whole, is_sequence

if TYPE_CHECKING:  # A type checker cannot follow a Literal that is made from a dict.
    _Property = str
else:
    _Property = Literal[*PROPERTIES]

_PROPERTY_NAMES = ", ".join(f"``{name}``" for name in COMMON_PROPERTIES) + ", or another's name in the store"

# Nkt is commonly 10 to 20. The COV is that of su from cone resistance, by Phoon and Kulhawy (1999).
DEFAULT_CONE_FACTOR = Uncertain.model_construct(distribution="lognormal", mean=15.0, cov=0.3)
DEFAULT_CONE_FACTOR_WARNING = (
    f"fields.cone_factor is not given, so it is taken as lognormal, with a mean of {DEFAULT_CONE_FACTOR.mean:g} and "
    f"a COV of {DEFAULT_CONE_FACTOR.cov:g}. It sets every undrained strength from a cone: give the site's own."
)
_MOST_CONE_FACTOR = 100
MOST_ERROR_COV = 10


def _error_tag(value: Any) -> str:
    return "<table>" if isinstance(value, Mapping) else "<number>"


def _path_as_text(path: Any) -> Any:
    return str(path) if isinstance(path, Path) else path


def _files_tag(value: Any) -> str:
    return "<list>" if is_sequence(value) else "<name>"


_File = Annotated[str, BeforeValidator(_path_as_text)]

_Files = Annotated[
    Annotated[_File, Tag("<name>")] | Annotated[tuple[_File, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(_files_tag),
]

_ErrorCov = Annotated[Number, Field(ge=0, le=MOST_ERROR_COV)]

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
        Annotated[Literal["karhunen_loeve", "spectral", "markov"], AnySpelling] | None,
        describe(
            'How a field is made from standard normals. ``"markov"`` makes an exponential field by an exact recursion, '
            "which keeps all its variance. Layers with another kind then get one of the other two.",
            default_rule='``"karhunen_loeve"``, with two exceptions on over 2,500 cells. ``"markov"`` if a field is '
            "exponential, the method is Monte Carlo or subset simulation, and neither ``variance`` nor ``terms`` is "
            'given. Otherwise ``"spectral"`` if a field is rotated, spherical or Matérn',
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
        _Files | None,
        describe(
            "A file of readings, which every realization honours, or a list of files: tables, GEF, BRO-XML, AGS4 or "
            "SGF. A name may have ``*`` in it. See docs/measurements.md."
        ),
    ] = None
    cone_factor: Annotated[
        Value | None,
        describe(
            "Nkt: a cone's net resistance over the undrained strength. If it is uncertain, all readings share it.",
            default_rule=f"lognormal, with a mean of {DEFAULT_CONE_FACTOR.mean:g} and a COV of "
            f"{DEFAULT_CONE_FACTOR.cov:g}, and a warning",
        ),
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
            "Plan coordinates are projected on it, and a reading counts for less the farther off it lies.",
            unit=LENGTH,
        ),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("variance", "terms")
        if self.terms and self.generator == "markov":
            raise InputError('the generator "markov" takes a normal for every cell; use "karhunen_loeve"', "terms")
        require_factor("cone_factor", self.cone_factor, most=_MOST_CONE_FACTOR)
        for key in ("measurement_error", "sounding_error"):
            if getattr(self, key) and self.conditioning == "patching":
                raise InputError("patching takes every reading as exact; use kriging", key)
        if self.section_line and self.section_line[0] == self.section_line[1]:
            raise InputError("needs two different points", "section_line")
        return self


def error_cov(error: float | Mapping[Any, float] | None, name: str) -> float:
    """The COV of a reading's error for one property. A study gives one for all, a table by property, or none."""
    if isinstance(error, Mapping):
        return error.get(name, 0.0)
    return error or 0.0


def cone_factor_of(fields: Fields) -> float | Uncertain:
    return DEFAULT_CONE_FACTOR if fields.cone_factor is None else fields.cone_factor
