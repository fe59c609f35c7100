"""The study's table for a layer of soil, and the values of its properties."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist._properties import PROPERTIES, STRENGTH_MODELS, UNDRAINED_KEYS
from slopedist.study._correlation import Autocorrelation, CrossCorrelation, require_pairs
from slopedist.study._keys import CONDUCTIVITY, DEGREES, LENGTH, STRESS, UNIT_WEIGHT, describe
from slopedist.study._lines import LevelOrLine, Polygon, Response
from slopedist.study._soil_water import Retention, Undrained
from slopedist.study._strength import Anisotropic, Strength
from slopedist.study._table import Table
from slopedist.study._uncertainty import (
    MeanRange,
    OrUncertain,
    Uncertain,
    Value,
    is_uncertain,
    require_action,
    require_mean,
    value_tag,
)
from slopedist.study._values import Number, Real

_MOST_LAYERS = 100
_JUST_OVER_ZERO = 1e-3  # a lowest bound under this only keeps a value from zero


def _mean_range(name: str) -> MeanRange:
    entry = PROPERTIES[name]
    lowest = entry.bounds.lowest
    if 0 < lowest < _JUST_OVER_ZERO:
        return MeanRange(lowest=0, highest=entry.greatest_mean, excludes_lowest=True)
    return MeanRange(lowest=lowest, highest=entry.greatest_mean, excludes_lowest=False)


LAYER_MEAN_RANGES = {name: _mean_range(name) for name in PROPERTIES}


class Layer(Table):
    """A soil, and where it lies.

    Layers are listed top down, and a point belongs to the last one that covers it. Layers are independent of each
    other. Each unit weight and each parameter of strength is a number, an uncertain value, or a certain trend with
    depth, which is an uncertain value without a ``distribution``.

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
    unit_weight: Annotated[Value, describe("The total unit weight.", unit=UNIT_WEIGHT)]
    saturated_unit_weight: Annotated[
        Value | None,
        describe("The total unit weight under its water table.", unit=UNIT_WEIGHT, default_rule="``unit_weight``"),
    ] = None
    cohesion: Annotated[
        Value | None,
        describe(
            "The cohesion, or with no friction the undrained strength. It is required, unless ``strength`` takes its "
            "place.",
            unit=STRESS,
        ),
    ] = None
    friction_angle: Annotated[Value, describe("The angle of friction.", unit=DEGREES)] = 0.0
    strength: Annotated[
        Strength | None,
        describe("Another model of strength than Mohr and Coulomb's, chosen by its ``kind``."),
    ] = None
    ru: Annotated[
        Annotated[Number, Field(ge=0, lt=1), Tag("<number>")] | OrUncertain,
        Discriminator(value_tag),
        describe("The pore pressure over the weight of the soil above. If uncertain, it is one value for the layer."),
    ] = 0.0
    water_table: Annotated[
        LevelOrLine | None,
        describe(
            "Its own piezometric line, or a level. It makes no pond.", unit=LENGTH, default_rule="the section's water"
        ),
    ] = None
    water_table_response: Annotated[
        Response | None,
        describe("The share of the section's ``water_table_shift`` by which its own line rises, as there.", default=1),
    ] = None
    conductivity: Annotated[
        Value | None,
        describe(
            "The saturated hydraulic conductivity, in the horizontal direction. Steady seepage through soils that are "
            "all alike can do without it, but then has no discharge.",
            unit=CONDUCTIVITY,
        ),
    ] = None
    conductivity_ratio: Annotated[
        Annotated[Number, Field(ge=1e-4, le=1e4)] | None,
        describe("The vertical conductivity over the horizontal one.", default=1),
    ] = None
    retention: Annotated[
        Retention | None,
        describe("How it holds water under suction. Without this its free surface is sharp. Flow in time needs it."),
    ] = None
    undrained: Annotated[
        Undrained | None,
        describe("Its undrained envelope in a rapid drawdown. Without one the layer drains freely."),
    ] = None
    youngs_modulus: Annotated[
        Annotated[Real, Field(gt=0, le=1e12)] | None,
        describe(
            "For finite elements. It scales displacements, and does not change FS.",
            unit=STRESS,
            default_rule="100,000 kPa or 2,000,000 psf",
        ),
    ] = None
    poissons_ratio: Annotated[
        Number,
        Field(ge=0, le=0.495),
        describe("For finite elements. It affects displacements, and does not change FS."),
    ] = 0.3
    dilation_angle: Annotated[
        Annotated[Number, Field(ge=0, le=89)] | None,
        describe("For finite elements. A smaller one lowers FS.", unit=DEGREES, default_rule="the friction angle"),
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
        self._require_one_strength()
        for name, value in properties_of(self).items():
            key = key_of(self, name)
            require_mean(key, value, LAYER_MEAN_RANGES[name])
            if isinstance(value, Uncertain) and value.follows_cone_factor and name != "cohesion":
                raise InputError("only cohesion is derived by a cone factor", f"{key}.follows_cone_factor")
        require_action("ru", self.ru)
        if self.water_table_response is not None and self.water_table is None:
            raise InputError("needs the layer's own water_table", "water_table_response")
        require_pairs(correlated_pairs(self), list(uncertain_values(self)))
        return self

    def _require_one_strength(self) -> None:
        if self.undrained and self.strength:
            raise InputError("goes with cohesion and friction_angle, not with a model of strength", "undrained")
        if _has_straight_envelope(self):
            if self.cohesion is None:
                raise InputError("this key is required", "cohesion")
            return
        for key in ("cohesion", "friction_angle"):
            if getattr(self, key):
                raise InputError(f'a strength of kind "{strength_kind(self)}" takes its place; remove it', key)


def strength_kind(layer: Layer) -> str:
    """A key of STRENGTH_MODELS."""
    return layer.strength.kind if layer.strength else "mohr_coulomb"


def _has_straight_envelope(layer: Layer) -> bool:
    """Whether the layer's own cohesion and friction angle count."""
    return layer.strength is None or isinstance(layer.strength, Anisotropic)


def is_undrained(layer: Layer) -> bool:
    """Whether its strength does not grow with the normal stress."""
    return strength_kind(layer) == "shansep" or (_has_straight_envelope(layer) and layer.friction_angle == 0)


def properties_of(layer: Layer) -> dict[str, float | Uncertain]:
    """The values of those PROPERTIES that a layer has, in their order."""
    given = {"unit_weight": layer.unit_weight, "saturated_unit_weight": layer.saturated_unit_weight}
    if _has_straight_envelope(layer):
        given.update(cohesion=layer.cohesion, friction_angle=layer.friction_angle)
    for key, name in STRENGTH_MODELS[strength_kind(layer)].items():
        given[name] = getattr(layer.strength, key)
    given["conductivity"] = layer.conductivity
    if layer.undrained:
        given |= {name: getattr(layer.undrained, key) for key, name in UNDRAINED_KEYS.items()}
    return {name: value for name in PROPERTIES if (value := given.get(name)) is not None}


def key_of(layer: Layer, name: str) -> str:
    """The dotted key, within a layer, of one of its properties."""
    keys = {parameter: f"strength.{key}" for key, parameter in STRENGTH_MODELS[strength_kind(layer)].items()}
    keys |= {parameter: f"undrained.{key}" for key, parameter in UNDRAINED_KEYS.items()}
    return keys.get(name, name)


def uncertain_values(layer: Layer) -> dict[str, Uncertain]:
    """The layer's random properties, in the order in which they take the standard normals."""
    return {name: value for name, value in properties_of(layer).items() if is_uncertain(value)}


def correlated_pairs(layer: Layer) -> list[CrossCorrelation]:
    """Its cross-correlations by the names of the properties, which a study may also give by their keys."""
    names = STRENGTH_MODELS[strength_kind(layer)] | {f"undrained.{key}": name for key, name in UNDRAINED_KEYS.items()}
    pairs = []
    for pair in layer.cross_correlation:
        between = tuple(names.get(key.removeprefix("strength."), key) for key in pair.between)
        pairs.append(pair.model_copy(update={"between": between}))
    return pairs


def require_layer_boundaries(layers: Sequence[Layer]) -> None:
    """Require a top or a polygon of every layer but the first."""
    for number, layer in enumerate(layers):
        has_boundary = layer.top is not None or layer.polygon is not None
        if number == 0 and has_boundary:
            raise InputError("the first layer starts at the ground, and takes no top or polygon", "layers.0")
        if number > 0 and not has_boundary:
            raise InputError("every layer after the first needs top or polygon", f"layers.{number}")


Layers = Annotated[tuple[Layer, ...], Field(min_length=1, max_length=_MOST_LAYERS)]


def layer_label(layer: Layer, number: int) -> str:
    """What a message calls a layer."""
    return layer.name or f"layer {number}"
