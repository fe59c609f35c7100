"""The study's tables for a two-dimensional section."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from slopedist._errors import InputError
from slopedist._properties import PROPERTIES
from slopedist.study._lines import LevelOrLine, Line, Polygon
from slopedist.study._table import Table
from slopedist.study._uncertainty import (
    Autocorrelation,
    CrossCorrelation,
    Uncertain,
    Value,
    is_uncertain,
    require_mean,
    require_pairs,
)
from slopedist.study._values import AnySpelling, NotNegative, Number, Point, Positive, Real


class Layer(Table):
    """A soil. Layers are listed top down, and a point belongs to the last one that covers it."""

    name: str = ""
    top: LevelOrLine | None = None
    polygon: Polygon | None = None
    unit_weight: Value
    cohesion: Value
    friction_angle: Value = 0.0
    ru: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    youngs_modulus: Annotated[Real, Field(gt=0, le=1e12)] | None = None
    poissons_ratio: Annotated[Number, Field(ge=0, le=0.495)] = 0.3
    dilation_angle: Annotated[Number, Field(ge=0, le=89)] | None = None
    autocorrelation: Autocorrelation | None = None
    cross_correlation: tuple[CrossCorrelation, ...] = ()

    @model_validator(mode="after")
    def _physical(self) -> Self:
        self._one_of("top", "polygon")
        for name in filter(PROPERTIES.__contains__, type(self).model_fields):
            entry = PROPERTIES[name]
            require_mean(self, name, 0, entry.greatest_mean, above=entry.bounds.lowest > 0)
        require_pairs(self.cross_correlation, list(uncertain_values(self)))
        return self


def uncertain_values(layer: Layer) -> dict[str, Uncertain]:
    return {name: value for name in PROPERTIES if is_uncertain(value := getattr(layer, name))}


def require_stack(layers: Sequence[Layer]) -> None:
    for number, layer in enumerate(layers):
        if not number and (layer.top is not None or layer.polygon):
            raise InputError("the first layer starts at the ground, and takes no top or polygon", "layers.0")
        if number and layer.top is None and not layer.polygon:
            raise InputError("every layer after the first needs top or polygon", f"layers.{number}")


class Surcharge(Table):
    """A vertical pressure on the ground between two x."""

    x: Point
    pressure: NotNegative


class TensionCrack(Table):
    """A vertical crack at the head of each surface, with water standing ``water_depth`` high in it."""

    depth: NotNegative
    water_depth: NotNegative = 0.0

    @model_validator(mode="after")
    def _not_overfull(self) -> Self:
        if self.water_depth > self.depth:
            raise InputError("cannot exceed the depth of the crack", "water_depth")
        return self


class Section(Table):
    """A slope in plane strain. ``kh`` acts out of the slope, and ``kv`` upwards."""

    kind: Annotated[Literal["section"], AnySpelling] = "section"
    ground: Line
    base: Number
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=100)]
    water_table: LevelOrLine | None = None
    water_unit_weight: Positive | None = None
    kh: Annotated[Number, Field(ge=0, le=2)] = 0.0
    kv: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    surcharges: tuple[Surcharge, ...] = ()
    tension_crack: TensionCrack | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        x, y = np.transpose(self.ground)
        if np.ptp(y) <= 1e-9 * np.ptp(x) and not any(load.pressure for load in self.surcharges):
            raise InputError("the ground is flat and has no surcharge, so there is nothing to fail", "ground")
        if self.base > y.min():
            raise InputError(f"must be at or under the lowest ground, {y.min():g}", "base")
        if self.base == y.max():
            raise InputError("leaves no soil under the ground", "base")
        require_stack(self.layers)
        for number, load in enumerate(self.surcharges):
            if min(max(load.x), x[-1]) <= max(min(load.x), x[0]):
                raise InputError("covers no part of the ground", f"surcharges.{number}.x")
        if self.tension_crack and self.tension_crack.depth >= y.max() - self.base:
            raise InputError("reaches the base everywhere", "tension_crack.depth")
        return self
