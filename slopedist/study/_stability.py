"""The study's table for how a section's factor of safety is found."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from slopedist._errors import InputError
from slopedist.study._keys import LENGTH, describe
from slopedist.study._lines import Line, Range
from slopedist.study._stability_methods import STABILITY_METHODS, StabilityMethod
from slopedist.study._table import Table
from slopedist.study._uncertainty import Value, require_factor
from slopedist.study._values import AnySpelling, NotNegative, Number, Point, Positive, Whole

MOST_SURFACES = 200_000
MOST_SLICES = 10_000_000  # over all the surfaces of a search
MOST_ELEMENTS = 50_000
_MOST_MODEL_FACTOR = 10
_DEFAULT_EFFORT = 1.0
_DEFAULT_SEARCH = "circular"

RANGES = ("entry", "exit", "lowest_point")

SEARCH_LIMITS = {"min_depth", *RANGES}
"""The keys that say where a slip may lie."""

_FINITE_ELEMENT_DEFAULTS = STABILITY_METHODS["strength_reduction"].defaults
_EXTERNAL_DEFAULTS = STABILITY_METHODS["external"].defaults

if TYPE_CHECKING:  # A type checker cannot follow a Literal that is made from a dict.
    _Method = str
else:
    _Method = Literal[*STABILITY_METHODS]


def _refuse_shell_line(command: Any) -> Any:
    if isinstance(command, str):
        raise ValueError('must be a list of arguments, such as ["solver", "--quiet"]; no shell reads it')
    return command


class Circle(Table):
    """A given slip circle, to take the place of a search.

    Examples
    --------
    >>> import slopedist as sd
    >>> soil = sd.Layer(unit_weight=20, cohesion=10, friction_angle=30)
    >>> section = sd.Section(ground=[(0, 15), (10, 15), (20, 5), (30, 5)], base=0, layers=[soil])
    >>> circle = sd.Circle(center=(19, 19), radius=15)
    >>> round(sd.check(sd.Study(model=section, stability=sd.Stability(circle=circle))).fs, 2)
    1.54
    """

    center: Annotated[Point, describe("The point ``[x, y]`` at its centre.", unit=LENGTH)]
    radius: Annotated[Positive, describe("Its radius.", unit=LENGTH)]


class Stability(Table):
    """How a section's factor of safety is found.

    Limit equilibrium takes one of ``circle``, ``polyline`` and ``search``. The keys from ``min_depth`` to
    ``composite`` limit a search, and do not apply to a given surface. Finite elements refuse ``entry``, ``exit``
    and ``lowest_point``.

    Examples
    --------
    Only slips whose head lies at least 8 m behind the crest count, so FS is higher than a free search gives:

    >>> import slopedist as sd
    >>> soil = sd.Layer(unit_weight=20, cohesion=10, friction_angle=30)
    >>> section = sd.Section(ground=[(0, 15), (10, 15), (20, 5), (30, 5)], base=0, layers=[soil])
    >>> for stability in (sd.Stability(), sd.Stability(method="bishop", entry=(0, 2))):
    ...     print(round(sd.check(sd.Study(model=section, stability=stability)).fs, 1))
    1.2
    1.4
    """

    method: Annotated[
        _Method,
        AnySpelling,
        describe(
            "A method of limit equilibrium; finite elements, from above by strength reduction or from below by the "
            "lower bound; or your own solver."
        ),
    ] = "bishop"
    model_factor: Annotated[
        Value | None,
        describe(
            "Multiplies every FS: the true one over the computed one. It may be uncertain, and also applies to an "
            "infinite slope and a planar slide.",
            default=1,
        ),
    ] = None
    circle: Annotated[
        Circle | None,
        describe(
            "One given circle. Where it would cut the base, it runs along it. A second dip past the toe that leaves "
            "through the side is dropped."
        ),
    ] = None
    polyline: Annotated[
        Line | None,
        describe("One given line from ground to ground. Parts in the air are dropped.", unit=LENGTH),
    ] = None
    search: Annotated[
        Annotated[Literal["circular", "noncircular"], AnySpelling] | None,
        describe(
            "The shape of the surfaces that are searched. Bishop's and the ordinary method need a circle.",
            default=_DEFAULT_SEARCH,
        ),
    ] = None
    min_depth: Annotated[
        NotNegative | None,
        describe(
            "A smaller slip does not count. It must be this deep somewhere, measured vertically, and as wide. "
            "For every search, and for finite elements.",
            unit=LENGTH,
            default_rule="0.5 m or 1.64 ft; a tenth of the slope's height if that is less",
        ),
    ] = None
    entry: Annotated[
        Range | None,
        describe(
            "``[from, to]``: the x between which the head of a surface, or its crack, lies. ``[5, 5]`` is one point.",
            unit=LENGTH,
            default_rule="anywhere",
        ),
    ] = None
    exit: Annotated[
        Range | None,
        describe("``[from, to]``: the x between which its toe lies.", unit=LENGTH, default_rule="anywhere"),
    ] = None
    lowest_point: Annotated[
        Range | None,
        describe(
            "``[from, to]``: the levels between which its lowest point lies.", unit=LENGTH, default_rule="anywhere"
        ),
    ] = None
    composite: Annotated[
        StrictBool | None,
        describe(
            "Whether a searched circle that would cut the base runs along it. Most published searches leave these out.",
            default=True,
        ),
    ] = None
    surfaces: Annotated[
        Whole,
        Field(ge=1, le=MOST_SURFACES),
        describe(
            "The number of circles searched in each realization. In rough fields a run may raise a number between "
            "6,000 and 10,000, to 10,000 at most."
        ),
    ] = 6000
    slices: Annotated[
        Whole,
        Field(ge=4, le=2000),
        describe("The least number of slices on a surface. Corners, layers and cells add more."),
    ] = 50
    effort: Annotated[
        Annotated[Number, Field(ge=0.01, le=10_000)] | None,
        describe("Multiplies the trials of the non-circular search.", default=_DEFAULT_EFFORT),
    ] = None
    elements: Annotated[
        Annotated[Whole, Field(ge=50, le=MOST_ELEMENTS)] | None,
        describe(
            "Roughly, the number of triangles in a mesh of finite elements.",
            default_rule="1,200, or up to 4,800 where FS has not settled",
        ),
    ] = None
    max_iterations: Annotated[
        Annotated[Whole, Field(ge=1, le=1_000_000)] | None,
        describe(
            "The iterations after which a collapse of finite elements is unsolved.",
            default=_FINITE_ELEMENT_DEFAULTS["max_iterations"],
        ),
    ] = None
    command: Annotated[
        Annotated[tuple[str, ...], Field(min_length=1), BeforeValidator(_refuse_shell_line)] | None,
        describe("Required for an external solver: a list of arguments. See docs/external-solver.md."),
    ] = None
    timeout: Annotated[
        Positive | None,
        describe("The time limit for one run of the external solver.", unit="s", default=_EXTERNAL_DEFAULTS["timeout"]),
    ] = None
    retries: Annotated[
        Annotated[Whole, Field(ge=0, le=20)] | None,
        describe("Further tries after a run of the external solver has failed.", default=_EXTERNAL_DEFAULTS["retries"]),
    ] = None
    seats: Annotated[
        Annotated[Whole, Field(ge=1)] | None,
        describe("The most runs of the external solver at once, over all workers.", default_rule="no limit"),
    ] = None

    @property
    def _method(self) -> StabilityMethod:
        return STABILITY_METHODS[self.method]

    @property
    def _has_given_surface(self) -> bool:
        return self.circle is not None or self.polyline is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("circle", "polyline", "search")
        require_factor("model_factor", self.model_factor, most=_MOST_MODEL_FACTOR)
        if not self._has_given_surface and self.surfaces * self.slices > MOST_SLICES:
            raise InputError(f"surfaces times slices is over the limit of {MOST_SLICES:,} slices in all", "slices")
        self._require_keys_to_suit_method()
        return self

    def _require_keys_to_suit_method(self) -> None:
        for key in ("circle", "polyline"):
            if getattr(self, key) and not self._method.has_slip_surface:
                raise InputError(f"{self.method} finds its own mechanism, and cannot be held to a surface", key)
        for key in RANGES:
            if getattr(self, key) and not self._method.takes_ranges:
                raise InputError(f"{self.method} finds its own mechanism, and takes no limit but min_depth", key)
        is_noncircular = self.polyline is not None or self.search == "noncircular"
        if is_noncircular and self._method.circles_only:
            raise InputError(
                f"{self.method} takes moments about a circle's centre; off a circle use spencer, morgenstern_price, "
                "janbu or janbu_corrected",
                "method",
            )
        for key, needed_by in self._method.required.items():
            if not getattr(self, key):
                raise InputError(f"this key is required for {needed_by}", key)

    def _defaults(self) -> dict[str, Any]:
        """The defaults that follow from the method, and from the kind of surface."""
        defaults = dict(self._method.defaults)
        if not self._method.has_slip_surface:
            return defaults
        if self.search == "noncircular":
            defaults["effort"] = _DEFAULT_EFFORT
        else:
            defaults["search"] = None if self._has_given_surface else _DEFAULT_SEARCH
        return defaults

    def _search_defaults(self, min_depth: float) -> dict[str, Any]:
        """The defaults of the keys that limit a search, given the section's own least depth."""
        if self._has_given_surface:
            return {}
        composite = True if self._method.has_slip_surface else None
        return {"min_depth": min_depth, "composite": composite}
