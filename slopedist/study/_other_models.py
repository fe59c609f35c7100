"""The study's tables for the infinite slope, the planar rock slide and the user's own function."""

import keyword
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidatorFunctionWrapHandler, field_validator, model_validator

from slopedist._errors import InputError
from slopedist._properties import PLANAR_BOUNDS, Bounds
from slopedist.study._correlation import CrossCorrelation, require_pairs
from slopedist.study._flow_rules import require_infinite_flow
from slopedist.study._keys import DEGREES, LENGTH, STRESS, UNIT_WEIGHT, describe
from slopedist.study._layer import Layer, Layers, properties_of, require_layer_boundaries
from slopedist.study._rain import DurationKey, RainKey, SuctionKey, TimesKey
from slopedist.study._section import DESCRIBE_KH, DESCRIBE_KV, Kh, Kv, WaterUnitWeight
from slopedist.study._table import Table
from slopedist.study._uncertainty import MeanRange, Uncertain, Value, mean_at_datum, require_mean
from slopedist.study._values import AnySpelling, NotNegative, Number, Positive, Real, Whole

MOST_STRIPS = 4000

_DESCRIBE_KIND = describe("The kind of model.", required_in_file=True)  # Without it, a file's model is a section.

_NEEDS_A_SECTION = 'must be a number in an infinite slope; an uncertain one needs kind = "section"'


class Infinite(Table):
    """An infinite slope: a long, shallow one that fails on a plane parallel to the ground.

    Examples
    --------
    In dry sand FS is tan 35° / tan 25°. Seepage at the surface about halves it:

    >>> import slopedist as sd
    >>> sand = sd.Layer(unit_weight=20, cohesion=0, friction_angle=35)
    >>> dry = sd.Infinite(angle=25, depth=3, layers=[sand])
    >>> round(sd.check(sd.Study(model=dry)).fs, 2)
    1.5
    >>> wet = sd.Infinite(angle=25, depth=3, layers=[sand], water_table=0)
    >>> round(sd.check(sd.Study(model=wet)).fs, 2)
    0.77
    """

    kind: Annotated[Literal["infinite"], AnySpelling, _DESCRIBE_KIND] = "infinite"
    angle: Annotated[Number, Field(gt=0, lt=90), describe("The inclination of the ground.", unit=DEGREES)]
    depth: Annotated[Positive, describe("The depth to firm ground, measured vertically.", unit=LENGTH)]
    strips: Annotated[
        Whole,
        Field(ge=1, le=MOST_STRIPS),
        describe(
            "The number of strips in that depth. A plane is tried at the bottom of each, and on both sides of each "
            "boundary between layers."
        ),
    ] = 200
    layers: Annotated[
        Layers,
        describe(
            "The soils, top down, as in a section; but ``top`` is a vertical depth. "
            "For a submerged slope, give the buoyant unit weight."
        ),
    ]
    water_table: Annotated[
        NotNegative | None,
        describe(
            "Its vertical depth under the ground. Seepage is parallel to the slope. With rain it is that at the start.",
            unit=LENGTH,
        ),
    ] = None
    rain: RainKey = None
    drainage: Annotated[
        Annotated[Literal["none", "free", "water_table"], AnySpelling] | None,
        describe(
            "In rain, what the firm ground does: it passes no water, it lets gravity drain the soil, or it keeps the "
            "pressure that the water table gives it.",
            default="none",
        ),
    ] = None
    duration: DurationKey = None
    times: TimesKey = None
    suction: SuctionKey = None
    water_unit_weight: WaterUnitWeight = None
    kh: Annotated[Kh, DESCRIBE_KH] = 0.0
    kv: Annotated[Kv, DESCRIBE_KV] = 0.0

    @field_validator("kh", "kv", mode="before")
    @classmethod
    def _certain(cls, value: Any) -> Any:
        if isinstance(value, Mapping | Uncertain):
            raise InputError(_NEEDS_A_SECTION)
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_layer_boundaries(self.layers)
        previous_top = 0.0
        for number, layer in enumerate(self.layers):
            key = f"layers.{number}"
            _require_ordinary_soil(layer, key)
            _require_one_dimensional(layer, key)
            if number == 0:
                continue
            if not isinstance(layer.top, float) or not previous_top < layer.top < self.depth:
                raise InputError(f"must be a depth between {previous_top:g} and {self.depth:g}", f"{key}.top")
            previous_top = layer.top
        require_infinite_flow(self)
        return self


def _require_ordinary_soil(layer: Layer, key: str) -> None:
    """Refuse what only a section can model."""
    for name in ("strength", "saturated_unit_weight", "water_table", "conductivity_ratio", "undrained"):
        if getattr(layer, name) is not None:
            raise InputError('an infinite slope cannot model this; it needs kind = "section"', f"{key}.{name}")
    if isinstance(layer.ru, Uncertain):
        raise InputError(_NEEDS_A_SECTION, f"{key}.ru")


def _require_one_dimensional(layer: Layer, key: str) -> None:
    """Refuse a layer whose soil would vary along the slope."""
    if layer.autocorrelation and layer.autocorrelation.rotation:
        raise InputError("an infinite slope varies with depth alone", f"{key}.autocorrelation.rotation")
    for name, value in properties_of(layer).items():
        if isinstance(value, Uncertain) and isinstance(value.datum, tuple):
            raise InputError('in an infinite slope this is "ground", "top" or a depth', f"{key}.{name}.datum")


class _VariablesModel(Table):
    """A model of plain random variables, which have no place in space."""

    cross_correlation: Annotated[
        tuple[CrossCorrelation, ...],
        describe("A list of the correlations between its uncertain values."),
    ] = ()

    def _require_plain_variables(self, values: Mapping[str, float | Uncertain], key_prefix: str = "") -> None:
        uncertain = {name: value for name, value in values.items() if isinstance(value, Uncertain)}
        for name, value in uncertain.items():
            if value.distribution is None:
                raise InputError("this key is required", f"{key_prefix}{name}.distribution")
            if value.gradient:
                raise InputError("this model has no depth for a gradient to follow", f"{key_prefix}{name}.gradient")
            if value.follows_cone_factor:
                raise InputError("this model has no cone factor", f"{key_prefix}{name}.follows_cone_factor")
        require_pairs(self.cross_correlation, list(uncertain))


def _mean_range(bounds: Bounds) -> MeanRange:
    """A lowest bound that is just over zero means that a study may give any positive value."""
    if bounds.lowest > 0:
        return MeanRange(lowest=0, highest=bounds.highest, excludes_lowest=True)
    return MeanRange(lowest=bounds.lowest, highest=bounds.highest, excludes_lowest=False)


PLANAR_MEAN_RANGES = {name: _mean_range(bounds) for name, bounds in PLANAR_BOUNDS.items()}


class Planar(_VariablesModel):
    """A block of rock on a planar joint, with Barton and Bandis's strength.

    The joint comes out at the toe, and the top of the slope is level. Any value but ``water_unit_weight`` can be
    uncertain.

    Examples
    --------
    >>> import slopedist as sd
    >>> block = sd.Planar(
    ...     height=25,
    ...     face_angle=65,
    ...     joint_dip=35,
    ...     unit_weight=26,
    ...     jrc=sd.Uncertain(distribution="uniform", lower=4, upper=9),
    ...     jcs=40_000,
    ...     residual_friction_angle=28,
    ... )
    >>> round(sd.check(sd.Study(model=block)).fs, 2)
    1.37
    """

    kind: Annotated[Literal["planar"], AnySpelling, _DESCRIBE_KIND] = "planar"
    height: Annotated[Value, describe("The height from the toe to the crest.", unit=LENGTH)]
    face_angle: Annotated[Value, describe("The inclination of the face.", unit=DEGREES)]
    joint_dip: Annotated[Value, describe("The inclination of the joint, which is under the face's.", unit=DEGREES)]
    crack_depth: Annotated[
        Value,
        describe("The depth of a vertical crack, from the level of the crest. It may lie in the face.", unit=LENGTH),
    ] = 0.0
    unit_weight: Annotated[Value, describe("The unit weight of the rock.", unit=UNIT_WEIGHT)]
    jrc: Annotated[Value, describe("The joint roughness coefficient.")]
    jcs: Annotated[Value, describe("The compressive strength of the joint's walls.", unit=STRESS)]
    residual_friction_angle: Annotated[Value, describe("The joint's residual angle of friction.", unit=DEGREES)]
    crack_water_depth: Annotated[Value, describe("The height of the water in the crack.", unit=LENGTH)] = 0.0
    kh: Annotated[Value, DESCRIBE_KH] = 0.0
    kv: Annotated[Value, DESCRIBE_KV] = 0.0
    water_unit_weight: WaterUnitWeight = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        values = {name: getattr(self, name) for name in PLANAR_MEAN_RANGES}
        self._require_plain_variables(values)
        for name, value in values.items():
            require_mean(name, value, PLANAR_MEAN_RANGES[name])
        means = {name: mean_at_datum(value) for name, value in values.items()}
        if means["joint_dip"] >= means["face_angle"]:
            raise InputError("must be under face_angle, or the joint never comes out of the face", "joint_dip")
        if means["crack_depth"] >= means["height"]:
            raise InputError("must be under the height", "crack_depth")
        if means["crack_water_depth"] > means["crack_depth"]:
            raise InputError("cannot exceed crack_depth", "crack_water_depth")
        return self


class Function(_VariablesModel):
    """Your own limit state. Checking or running its study runs its code.

    The function gets one keyword array for each variable, and returns one number for each sample. That number takes
    the place of FS in the results.

    Examples
    --------
    >>> import slopedist as sd
    >>> def margin(resistance, load):
    ...     return resistance - load
    >>> resistance = sd.Uncertain(distribution="lognormal", mean=200, cov=0.15)
    >>> model = sd.Function(callable=margin, variables={"resistance": resistance, "load": 120})
    >>> round(sd.check(sd.Study(model=model)).fs, 1)  # the margin at the mean values
    80.0
    """

    kind: Annotated[Literal["function"], AnySpelling, _DESCRIBE_KIND] = "function"
    callable: Annotated[str, describe('``"file.py:name"`` or ``"module:name"``; in Python also the function itself.')]
    variables: Annotated[
        dict[str, Value],
        Field(min_length=1, max_length=10_000),
        describe("A table of numbers and uncertain values, by the names of the function's arguments."),
    ]
    failure_below: Annotated[Real, describe("A sample fails if the function returns less than this.")] = 0.0

    _function: Callable[..., Any] | None = PrivateAttr(None)  # if it was given as an object

    @model_validator(mode="wrap")
    @classmethod
    def _hold_function(cls, given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        """Keep a function that is given as an object aside, and put its name in the field, which must be text."""
        function = given.get("callable") if isinstance(given, dict) else None
        if not callable(function):
            return handler(given)
        name = getattr(function, "__qualname__", type(function).__qualname__)
        table = handler(given | {"callable": f"{function.__module__}:{name}"})
        table._function = function
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        source, _, function_name = self.callable.rpartition(":")
        if not source or not function_name:
            raise InputError(f'must be "file.py:name" or "module:name", not {self.callable!r}', "callable")
        for name in self.variables:
            if not name.isidentifier() or keyword.iskeyword(name):
                raise InputError("must be a name that a Python argument can have", f"variables.{name}")
        self._require_plain_variables(self.variables, key_prefix="variables.")
        return self
