"""The study's table for how a section's factor of safety is found."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from slopedist._errors import InputError
from slopedist.study._lines import Line, Range
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, NotNegative, Number, Point, Positive, Whole

MAX_SURFACES = 200_000
MAX_SLICES = 10_000_000

SEARCH_LIMITS = {"min_depth", "entry", "exit", "lowest_point"}
"""The keys that say where a slip may lie."""

if TYPE_CHECKING:
    _Method = str
else:
    _Method = Literal[*STABILITY_METHODS]


def _arguments(command: Any) -> Any:
    if isinstance(command, str):
        raise ValueError('must be a list of arguments, such as ["solver", "--quiet"]; no shell reads it')
    return command


class Circle(Table):
    """A slip circle."""

    center: Point
    radius: Positive


class Stability(Table):
    """How the factor of safety is found.

    Limit equilibrium takes a ``circle``, a ``polyline`` or a ``search``, which the keys from ``min_depth`` to
    ``composite`` limit. ``elements`` and ``max_iterations`` belong to strength reduction, and the keys from
    ``command`` on to an external solver.
    """

    method: Annotated[_Method, AnySpelling] = "bishop"
    circle: Circle | None = None
    polyline: Line | None = None
    search: Annotated[Literal["circular", "noncircular"], AnySpelling] | None = None
    min_depth: NotNegative | None = None
    entry: Range | None = None
    exit: Range | None = None
    lowest_point: Range | None = None
    composite: StrictBool | None = None
    surfaces: Annotated[Whole, Field(ge=1, le=MAX_SURFACES)] = 6000
    slices: Annotated[Whole, Field(ge=4, le=2000)] = 50
    effort: Annotated[Number, Field(ge=0.01, le=10_000)] | None = None
    elements: Annotated[Whole, Field(ge=50, le=50_000)] | None = None
    max_iterations: Annotated[Whole, Field(ge=1, le=1_000_000)] | None = None
    command: Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_arguments)] | None = None
    timeout: Positive | None = None
    retries: Annotated[Whole, Field(ge=0, le=20)] | None = None
    seats: Annotated[Whole, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("circle", "polyline", "search")
        method = STABILITY_METHODS[self.method]
        given = "circle" if self.circle else "polyline" if self.polyline else ""
        if not given and self.surfaces * self.slices > MAX_SLICES:
            raise InputError(f"surfaces times slices is over the limit of {MAX_SLICES:,} slices in all", "slices")
        if given and not method.has_slip_surface:
            raise InputError(f"{self.method} finds its own mechanism, and cannot be held to a surface", given)
        for key in ("entry", "exit", "lowest_point"):
            if getattr(self, key) and not method.takes_ranges:
                raise InputError(f"{self.method} finds its own mechanism, and takes no limit but min_depth", key)
        if method.circles_only and (self.polyline or self.search == "noncircular"):
            raise InputError(
                f"{self.method} takes moments about a circle's centre; off a circle use spencer, morgenstern_price, "
                "janbu or janbu_corrected",
                "method",
            )
        for key, user in method.required.items():
            if not getattr(self, key):
                raise InputError(f"this key is required for {user}", key)
        return self

    def _search_defaults(self, min_depth: float) -> dict[str, Any]:
        if self.circle or self.polyline:
            return {}
        return {
            "min_depth": min_depth,
            "composite": True if STABILITY_METHODS[self.method].has_slip_surface else None,
        }

    def _defaults(self) -> dict[str, Any]:
        method = STABILITY_METHODS[self.method]
        if not method.has_slip_surface:
            return dict(method.defaults)
        if self.search == "noncircular":
            return {**method.defaults, "effort": 1.0}
        return {**method.defaults, "search": None if self.circle or self.polyline else "circular"}
