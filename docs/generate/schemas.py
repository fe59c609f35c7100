"""JSON Schemas of the study file and the cluster file, for editors.

Pydantic's own schema describes values after they are converted, and with nulls. These describe what is written in
TOML. They keep to draft 4, which is the one that Taplo supports. Rules that tie several keys are left out.
"""

import inspect
import json
import math
from collections.abc import Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic import Field

from docs.generate import markdown
from slopedist import Layer, Planar
from slopedist.study._keys import Form, Key, forms_of, keys_of
from slopedist.study._layer import LAYER_MEAN_RANGES
from slopedist.study._other_models import PLANAR_MEAN_RANGES
from slopedist.study._table import Table
from slopedist.study._uncertainty import MeanRange
from slopedist.study._values import AnySpelling

Schema = dict[str, Any]

_DRAFT_4 = "http://json-schema.org/draft-04/schema#"

_MEAN_RANGES: dict[type[Table], dict[str, MeanRange]] = {Layer: LAYER_MEAN_RANGES, Planar: PLANAR_MEAN_RANGES}
"""The ranges that these tables check themselves, and that their fields therefore do not show."""

_SPELLINGS = {"_": "(_|[ \N{EN DASH}-]+)", "e": "[eEéÉèÈ]"}  # as in Karhunen-Loève and Matérn


def json_schema(table: type[Table], title: str) -> str:
    """The text of the schema for a file whose top level is this table."""
    definitions: dict[str, Schema] = {}
    schema = {
        "$schema": _DRAFT_4,
        "$comment": "Written by `make docs` from the descriptions in the code.",
        "title": title,
        **_table_schema(table, definitions),
    }
    if definitions:
        schema["definitions"] = dict(sorted(definitions.items()))
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"


def _table_schema(table: type[Table], definitions: dict[str, Schema]) -> Schema:
    """The schema of a table. Those of the tables within it are added to ``definitions``."""
    keys = keys_of(table)
    mean_ranges = _MEAN_RANGES.get(table, {})
    summary = inspect.cleandoc(table.__doc__ or "").split("\n\n")[0]
    schema = {
        "description": markdown.single_backticks(summary),
        "type": "object",
        "properties": {key.name: _key_schema(key, mean_ranges.get(key.name), definitions) for key in keys},
        "additionalProperties": False,
    }
    required = [key.name for key in keys if key.required_in_file]
    if required:
        schema["required"] = required
    return schema


def _key_schema(key: Key, mean_range: MeanRange | None, definitions: dict[str, Schema]) -> Schema:
    description = key.description
    if key.unit:
        description += f" In {key.unit}."
    if key.default_rule:
        description += f" Default: {key.default_rule}."
    schema: Schema = {"description": markdown.single_backticks(description)}
    if key.default is not None and not key.required_in_file:
        schema["default"] = key.default

    forms = [_within(form, mean_range) for form in key.forms] if mean_range else key.forms
    value = _any_of(forms, definitions)
    if "$ref" in value:  # In draft 4 a reference hides whatever stands beside it.
        value = {"allOf": [value]}
    return schema | value


def _within(form: Form, allowed: MeanRange) -> Form:
    """The form with the bounds of this range. Only a number heeds them."""
    lowest = Field(gt=allowed.lowest) if allowed.excludes_lowest else Field(ge=allowed.lowest)
    highest = Field(le=allowed.highest)
    return Form(form.type, (*form.constraints, *lowest.metadata, *highest.metadata))


def _any_of(forms: Sequence[Form], definitions: dict[str, Schema]) -> Schema:
    schemas = [_form_schema(form, definitions) for form in forms]
    return schemas[0] if len(schemas) == 1 else {"anyOf": schemas}


def _form_schema(form: Form, definitions: dict[str, Schema]) -> Schema:
    origin = get_origin(form.type)
    if origin is Literal:
        return _choice_schema(form)
    if origin is tuple:
        return _list_schema(form, definitions)
    if origin is dict:
        return _mapping_schema(form, definitions)
    if form.type is str:
        return {"type": "string"}
    if form.type is bool:
        return {"type": "boolean"}
    if form.type is float:
        return {"type": "number", **_bounds(form)}
    if form.type is int:  # 1e6 is a whole number to slopedist, but no integer in draft 4.
        return {"type": "number", "multipleOf": 1, **_bounds(form)}
    if issubclass(form.type, Table):
        name = form.type.__name__
        if name not in definitions:
            definitions[name] = {}  # An uncertain value may hold another.
            definitions[name] = _table_schema(form.type, definitions)
        return {"$ref": f"#/definitions/{name}"}
    raise TypeError(f"there is no schema for {form.type}")


def _choice_schema(form: Form) -> Schema:
    """The list of names is what an editor offers. The pattern lets their other spellings pass."""
    names = get_args(form.type)
    if AnySpelling not in form.constraints:
        return {"enum": list(names)}
    patterns = "|".join(_any_spelling(name) for name in names)
    return {"anyOf": [{"enum": list(names)}, {"type": "string", "pattern": f"^ *({patterns}) *$"}]}


def _any_spelling(name: str) -> str:
    """A pattern for a name in any letter case. JSON Schema has no flag for that."""
    return "".join(_SPELLINGS.get(letter, f"[{letter}{letter.upper()}]") for letter in name)


def _list_schema(form: Form, definitions: dict[str, Schema]) -> Schema:
    """A list of any length, or of a fixed one. Either way its items are all of one type."""
    arguments = get_args(form.type)
    schema = {"type": "array", "items": _any_of(forms_of(arguments[0]), definitions)}
    if Ellipsis in arguments:
        return schema | _size_limits(form, "minItems", "maxItems")
    return schema | {"minItems": len(arguments), "maxItems": len(arguments)}


def _mapping_schema(form: Form, definitions: dict[str, Schema]) -> Schema:
    """A table whose keys are any names, or some of a few."""
    key_type, value_type = get_args(form.type)
    value = _any_of(forms_of(value_type), definitions)
    schema = {"type": "object", **_size_limits(form, "minProperties", "maxProperties")}
    if key_type is str:
        return schema | {"additionalProperties": value}
    return schema | {"properties": dict.fromkeys(get_args(key_type), value), "additionalProperties": False}


def _size_limits(form: Form, least_keyword: str, most_keyword: str) -> Schema:
    limits = {}
    for least in _constraint_values(form, "min_length"):
        limits[least_keyword] = least
    for most in _constraint_values(form, "max_length"):
        limits[most_keyword] = most
    return limits


def _bounds(form: Form) -> Schema:
    """The tightest of a number's bounds. In draft 4, a flag beside a bound says that it is itself excluded."""
    above = _constraint_values(form, "gt")
    below = _constraint_values(form, "lt")
    minimum = max(above + _constraint_values(form, "ge"), default=-math.inf)
    maximum = min(below + _constraint_values(form, "le"), default=math.inf)
    bounds: Schema = {}
    if math.isfinite(minimum):
        bounds["minimum"] = float(minimum)
    if minimum in above:
        bounds["exclusiveMinimum"] = True
    if math.isfinite(maximum):
        bounds["maximum"] = float(maximum)
    if maximum in below:
        bounds["exclusiveMaximum"] = True
    return bounds


def _constraint_values(form: Form, name: str) -> list[float]:
    """The values of each constraint of one name, such as ``ge``, that pydantic holds for this form."""
    return [getattr(constraint, name) for constraint in form.constraints if hasattr(constraint, name)]
