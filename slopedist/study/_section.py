"""The study's tables for a two-dimensional section."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopedist._errors import InputError
from slopedist._properties import PROPERTIES
from slopedist._units import WATER_UNIT_WEIGHT
from slopedist.study._correlation import Autocorrelation, CrossCorrelation, require_pairs
from slopedist.study._keys import DEGREES, LENGTH, STRESS, UNIT_WEIGHT, describe
from slopedist.study._lines import LevelOrLine, Line, Polygon
from slopedist.study._table import Table
from slopedist.study._uncertainty import MeanRange, Uncertain, Value, is_uncertain, require_mean
from slopedist.study._values import AnySpelling, NotNegative, Number, Point, Positive, Real

_MOST_LAYERS = 100
FLAT_GROUND = 1e-9  # The ground is flat if its relief is at most this share of its width.

LAYER_MEAN_RANGES = {
    name: MeanRange(lowest=0, highest=entry.greatest_mean, excludes_lowest=entry.bounds.lowest > 0)
    for name, entry in PROPERTIES.items()
}


class Layer(Table):
    """A soil, and where it lies.

    Layers are listed top down, and a point belongs to the last one that covers it. Layers are independent of each
    other. Each of ``unit_weight``, ``cohesion`` and ``friction_angle`` is a number, an uncertain value, or a certain
    trend with depth, which is an uncertain value without a ``distribution``.

    Examples
    --------
    Sand over a soft clay, whose strength is a random field. The slip goes deep, through the clay:

    >>> import slopedist as sd
    >>> sand = sd.Layer(name="sand", unit_weight=19, cohesion=2, friction_angle=34)
    >>> clay = sd.Layer(
    ...     name="soft clay",
    ...     top=4,
    ...     unit_weight=17,
    ...     cohesion=sd.Uncertain(distribution="lognormal", mean=25, cov=0.3),
    ...     autocorrelation=sd.Autocorrelation(kind="gaussian", scale_of_fluctuation=(20, 2)),
    ... )
    >>> ground = [(0, 10), (15, 10), (25, 5), (40, 5)]
    >>> for layers in ([sand], [sand, clay]):
    ...     section = sd.Section(ground=ground, base=0, layers=layers)
    ...     print(round(sd.check(sd.Study(model=section)).fs, 1))
    1.8
    1.5
    """

    name: Annotated[str, describe("A label for the layer.")] = ""
    top: Annotated[
        LevelOrLine | None,
        describe(
            "Its upper boundary: a level or a line. The first layer starts at the ground, and has neither this nor "
            "``polygon``. Any other has one of them.",
            unit=LENGTH,
        ),
    ] = None
    polygon: Annotated[Polygon | None, describe("The outline of a lens, as points ``[x, y]``.", unit=LENGTH)] = None
    unit_weight: Annotated[Value, describe("The total unit weight, above and under water.", unit=UNIT_WEIGHT)]
    cohesion: Annotated[Value, describe("The cohesion, or with no friction the undrained strength.", unit=STRESS)]
    friction_angle: Annotated[Value, describe("The angle of friction.", unit=DEGREES)] = 0.0
    ru: Annotated[
        Number,
        Field(ge=0, lt=1),
        describe("The pore pressure over the weight of the soil above."),
    ] = 0.0
    youngs_modulus: Annotated[
        Annotated[Real, Field(gt=0, le=1e12)] | None,
        describe(
            "For strength reduction. It scales displacements, and does not change FS.",
            unit=STRESS,
            default_rule="100,000 kPa or 2,000,000 psf",
        ),
    ] = None
    poissons_ratio: Annotated[
        Number,
        Field(ge=0, le=0.495),
        describe("For strength reduction. It affects displacements, and does not change FS."),
    ] = 0.3
    dilation_angle: Annotated[
        Annotated[Number, Field(ge=0, le=89)] | None,
        describe("For strength reduction. A smaller one lowers FS.", unit=DEGREES, default_rule="the friction angle"),
    ] = None
    autocorrelation: Annotated[
        Autocorrelation | None,
        describe("Makes the uncertain values random fields. Without it each is one variable for the whole layer."),
    ] = None
    cross_correlation: Annotated[
        tuple[CrossCorrelation, ...],
        describe("A list of the correlations between its uncertain values."),
    ] = ()

    @model_validator(mode="after")
    def _physical(self) -> Self:
        self._one_of("top", "polygon")
        for name, value in self:
            if name in LAYER_MEAN_RANGES:
                require_mean(name, value, LAYER_MEAN_RANGES[name])
            if isinstance(value, Uncertain) and value.follows_cone_factor and name != "cohesion":
                raise InputError("only cohesion is derived by a cone factor", f"{name}.follows_cone_factor")
        require_pairs(self.cross_correlation, list(uncertain_values(self)))
        return self


def uncertain_values(layer: Layer) -> dict[str, Uncertain]:
    """The layer's random properties, in the order in which they take the standard normals."""
    values = {name: getattr(layer, name) for name in PROPERTIES}
    return {name: value for name, value in values.items() if is_uncertain(value)}


def require_layer_boundaries(layers: Sequence[Layer]) -> None:
    """Require a top or a polygon of every layer but the first."""
    for number, layer in enumerate(layers):
        has_boundary = layer.top is not None or layer.polygon is not None
        if number == 0 and has_boundary:
            raise InputError("the first layer starts at the ground, and takes no top or polygon", "layers.0")
        if number > 0 and not has_boundary:
            raise InputError("every layer after the first needs top or polygon", f"layers.{number}")


# The keys that a section shares with other models.
Layers = Annotated[tuple[Layer, ...], Field(min_length=1, max_length=_MOST_LAYERS)]
WaterUnitWeight = Annotated[
    Positive | None,
    describe("The unit weight of water.", unit=UNIT_WEIGHT, default_rule="{si} or {us}".format(**WATER_UNIT_WEIGHT)),
]
DESCRIBE_KH = describe("The horizontal seismic coefficient, as a fraction of g. It acts out of the slope.")
DESCRIBE_KV = describe("The vertical seismic coefficient, as a fraction of g. It acts upwards.")
Kh = Annotated[Number, Field(ge=0, le=2), DESCRIBE_KH]
Kv = Annotated[Number, Field(gt=-1, lt=1), DESCRIBE_KV]


class Surcharge(Table):
    """A vertical pressure on a stretch of the ground.

    Examples
    --------
    A strip footing on level clay. On a circle it fails at about 5.5 times the cohesion:

    >>> import slopedist as sd
    >>> footing = sd.Surcharge(x=(8, 12), pressure=100)
    >>> clay = sd.Layer(unit_weight=18, cohesion=20)
    >>> section = sd.Section(ground=[(0, 8), (20, 8)], base=0, layers=[clay], surcharges=[footing])
    >>> round(sd.check(sd.Study(model=section)).fs, 1)
    1.1
    """

    x: Annotated[Point, describe("``[from, to]``: the stretch that is loaded.", unit=LENGTH)]
    pressure: Annotated[NotNegative, describe("The vertical pressure, on the plan area.", unit=STRESS)]


class TensionCrack(Table):
    """A vertical crack at the head of each slip surface.

    Examples
    --------
    Rain that fills the crack lowers FS:

    >>> import slopedist as sd
    >>> ground = [(0, 10), (15, 10), (25, 5), (40, 5)]
    >>> clay = sd.Layer(unit_weight=19, cohesion=15, friction_angle=15)
    >>> for crack in (sd.TensionCrack(depth=2), sd.TensionCrack(depth=2, water_depth=2)):
    ...     section = sd.Section(ground=ground, base=0, layers=[clay], tension_crack=crack)
    ...     print(round(sd.check(sd.Study(model=section)).fs, 1))
    2.0
    1.8
    """

    depth: Annotated[NotNegative, describe("Its depth under the ground, at the head of each surface.", unit=LENGTH)]
    water_depth: Annotated[NotNegative, describe("The height of the water in it.", unit=LENGTH)] = 0.0

    @model_validator(mode="after")
    def _not_overfull(self) -> Self:
        if self.water_depth > self.depth:
            raise InputError("cannot exceed the depth of the crack", "water_depth")
        return self


class Section(Table):
    """A slope in plane strain: its ground, layers, water and loads.

    x runs to the right and y up. The slope may face either way, or both.

    Examples
    --------
    A slope 10 m high at 45°, dry and then with a water table:

    >>> import slopedist as sd
    >>> ground = [(0, 15), (10, 15), (20, 5), (30, 5)]
    >>> soil = sd.Layer(unit_weight=20, cohesion=10, friction_angle=30)
    >>> dry = sd.Section(ground=ground, base=0, layers=[soil])
    >>> round(sd.check(sd.Study(model=dry)).fs, 1)
    1.2
    >>> wet = sd.Section(ground=ground, base=0, layers=[soil], water_table=[(0, 13), (12, 12), (20, 5), (30, 5)])
    >>> round(sd.check(sd.Study(model=wet)).fs, 1)
    0.8
    """

    kind: Annotated[Literal["section"], AnySpelling, describe("The kind of model.")] = "section"
    ground: Annotated[
        Line,
        describe(
            "Points ``[x, y]`` in either order. Vertical steps are allowed, overhangs are not. "
            "Level ground needs a surcharge.",
            unit=LENGTH,
        ),
    ]
    base: Annotated[Number, describe("The level of firm ground, which no surface cuts.", unit=LENGTH)]
    layers: Annotated[Layers, describe("The soils, top down.")]
    water_table: Annotated[
        LevelOrLine | None,
        describe("The piezometric line, or a level. Above the ground it is a pond.", unit=LENGTH),
    ] = None
    water_unit_weight: WaterUnitWeight = None
    kh: Kh = 0.0
    kv: Kv = 0.0
    surcharges: Annotated[tuple[Surcharge, ...], describe("A list of the pressures on the ground.")] = ()
    tension_crack: Annotated[
        TensionCrack | None,
        describe("A crack at the head of each surface. Not for strength reduction."),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        x, y = np.transpose(self.ground)
        is_flat = np.ptp(y) <= FLAT_GROUND * np.ptp(x)
        is_loaded = any(surcharge.pressure for surcharge in self.surcharges)
        if is_flat and not is_loaded:
            raise InputError("the ground is flat and has no surcharge, so there is nothing to fail", "ground")
        if self.base > y.min():
            raise InputError(f"must be at or under the lowest ground, {y.min():g}", "base")
        if self.base == y.max():
            raise InputError("leaves no soil under the ground", "base")
        require_layer_boundaries(self.layers)
        for number, surcharge in enumerate(self.surcharges):
            loaded_from = max(min(surcharge.x), x[0])
            loaded_to = min(max(surcharge.x), x[-1])
            if loaded_to <= loaded_from:
                raise InputError("covers no part of the ground", f"surcharges.{number}.x")
        if self.tension_crack and self.tension_crack.depth >= y.max() - self.base:
            raise InputError("reaches the base everywhere", "tension_crack.depth")
        return self


def layer_label(layer: Layer, number: int) -> str:
    """What a message calls a layer."""
    return layer.name or f"layer {number}"
