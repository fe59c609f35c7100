"""The study's tables for the infinite slope, the planar rock slide and the user's own function."""

import keyword
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidatorFunctionWrapHandler, model_validator

from slopedist._errors import InputError
from slopedist._properties import PLANAR_BOUNDS, PROPERTIES
from slopedist.study._section import Layer, require_stack
from slopedist.study._table import Table
from slopedist.study._uncertainty import CrossCorrelation, Uncertain, Value, mean_at, require_mean, require_pairs
from slopedist.study._values import AnySpelling, NotNegative, Number, Positive, Real, Whole


class Infinite(Table):
    """An infinite slope. A layer's ``top`` and the ``water_table`` are vertical depths under the ground."""

    kind: Annotated[Literal["infinite"], AnySpelling] = "infinite"
    angle: Annotated[Number, Field(gt=0, lt=90)]
    depth: Positive
    strips: Annotated[Whole, Field(ge=1, le=4000)] = 200
    layers: Annotated[tuple[Layer, ...], Field(min_length=1, max_length=100)]
    water_table: NotNegative | None = None
    water_unit_weight: Positive | None = None
    kh: Annotated[Number, Field(ge=0, le=2)] = 0.0
    kv: Annotated[Number, Field(gt=-1, lt=1)] = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_stack(self.layers)
        above = 0.0
        for number, layer in enumerate(self.layers):
            if layer.autocorrelation and layer.autocorrelation.rotation:
                raise InputError(
                    "an infinite slope varies with depth alone", f"layers.{number}.autocorrelation.rotation"
                )
            for name in PROPERTIES:
                if isinstance(getattr(getattr(layer, name), "datum", None), tuple):
                    cause = 'in an infinite slope this is "ground", "top" or a depth'
                    raise InputError(cause, f"layers.{number}.{name}.datum")
            if number:
                if not isinstance(layer.top, float) or not above < layer.top < self.depth:
                    raise InputError(f"must be a depth between {above:g} and {self.depth:g}", f"layers.{number}.top")
                above = layer.top
        return self


class _Named(Table):
    """A model of plain random variables."""

    cross_correlation: tuple[CrossCorrelation, ...] = ()

    def _require_variables(self, values: dict[str, float | Uncertain], prefix: str = "") -> None:
        uncertain = {name: value for name, value in values.items() if isinstance(value, Uncertain)}
        for name, value in uncertain.items():
            if value.distribution is None:
                raise InputError("this key is required", f"{prefix}{name}.distribution")
            if value.gradient:
                raise InputError("this model has no depth for a gradient to follow", f"{prefix}{name}.gradient")
        require_pairs(self.cross_correlation, list(uncertain))


class Planar(_Named):
    """A rock block on a planar joint. ``crack_depth`` is measured from the level of the crest."""

    kind: Annotated[Literal["planar"], AnySpelling] = "planar"
    height: Value
    face_angle: Value
    joint_dip: Value
    crack_depth: Value = 0.0
    unit_weight: Value
    jrc: Value
    jcs: Value
    residual_friction_angle: Value
    crack_water_depth: Value = 0.0
    kh: Value = 0.0
    kv: Value = 0.0
    water_unit_weight: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        values = {name: getattr(self, name) for name in PLANAR_BOUNDS}
        self._require_variables(values)
        for name, (lowest, highest) in PLANAR_BOUNDS.items():
            require_mean(self, name, 0 if lowest > 0 else lowest, highest, above=lowest > 0)
        mean = {name: mean_at(value, np.zeros(1))[0] for name, value in values.items()}
        if mean["joint_dip"] >= mean["face_angle"]:
            raise InputError("must be under face_angle, or the joint never comes out of the face", "joint_dip")
        if mean["crack_depth"] >= mean["height"]:
            raise InputError("must be under the height", "crack_depth")
        if mean["crack_water_depth"] > mean["crack_depth"]:
            raise InputError("cannot exceed crack_depth", "crack_water_depth")
        return self


class Function(_Named):
    """Your own limit state. ``callable`` is "file.py:name", "module:name", or in Python the function itself."""

    kind: Annotated[Literal["function"], AnySpelling] = "function"
    callable: str
    variables: Annotated[dict[str, Value], Field(min_length=1, max_length=10_000)]
    failure_below: Real = 0.0

    _function: Callable[..., Any] | None = PrivateAttr(None)

    @model_validator(mode="wrap")
    @classmethod
    def _hold_function(cls, given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        function = given.get("callable") if isinstance(given, dict) else None
        if not callable(function):
            return handler(given)
        name = getattr(function, "__qualname__", type(function).__qualname__)
        table = handler(given | {"callable": f"{function.__module__}:{name}"})
        table._function = function
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not all(self.callable.rpartition(":")):
            raise InputError(f'must be "file.py:name" or "module:name", not {self.callable!r}', "callable")
        for name in self.variables:
            if not name.isidentifier() or keyword.iskeyword(name):
                raise InputError("must be a name that a Python argument can have", f"variables.{name}")
        self._require_variables(self.variables, "variables.")
        return self
