"""How a key of a study is described, once, on its field.

``help()``, the manual's tables of keys and the JSON Schemas are all composed from these descriptions.
"""

from collections.abc import Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, Field
from pydantic.fields import FieldInfo

from slopedist._units import UNITS


def _in_either_system(quantity: str) -> str:
    return " or ".join(system[quantity] for system in UNITS.values())


LENGTH = _in_either_system("length")
STRESS = _in_either_system("stress")
UNIT_WEIGHT = _in_either_system("unit_weight")
FORCE = _in_either_system("force")
FORCE_PER_LENGTH = _in_either_system("force_per_length")
PER_LENGTH = _in_either_system("per_length")
CONDUCTIVITY = _in_either_system("conductivity")
RAIN = _in_either_system("rain")
HOURS = "hours"
DEGREES = "degrees"

_NOTES = "x-slopedist"  # the entry of a field's json_schema_extra that holds its unit and default


def describe(
    meaning: str,
    *,
    unit: str = "",
    default: str | float | None = None,
    default_rule: str = "",
    required_in_file: bool = False,
) -> Any:
    """The description of a key, to go last in its ``Annotated``. It plays no part in validation.

    A field that is None until the study is resolved says here what it then becomes: ``default`` if that is one
    value, and ``default_rule``, in words, if it depends on other keys. ``required_in_file`` marks a key that has a
    default only in Python. The choices of a ``Literal`` are listed without being named in ``meaning``.
    """
    notes: dict[str, Any] = {
        "unit": unit,
        "default": default,
        "default_rule": default_rule,
        "required_in_file": required_in_file,
    }
    return Field(description=meaning, json_schema_extra={_NOTES: notes})


class Form(NamedTuple):
    """One way in which a value may be written, such as a number, a list or a table."""

    type: Any  # neither a union nor Annotated
    constraints: tuple[Any, ...]  # pydantic's bounds and validators


class Key(NamedTuple):
    """All that the documentation says of one key."""

    name: str
    description: str  # its meaning, and its choices if it has some
    unit: str
    forms: list[Form]
    default: Any  # None if it has none, or only a rule
    default_rule: str
    required_in_python: bool
    required_in_file: bool


def keys_of(table: type[BaseModel]) -> list[Key]:
    """The keys of a table, with its own before those that it inherits. This builds no validator."""
    inherited = getattr(table.__base__, "model_fields", {})
    names = sorted(table.model_fields, key=lambda name: name in inherited)
    return [_key(name, table.model_fields[name]) for name in names]


def _key(name: str, field: FieldInfo) -> Key:
    extra: dict[str, Any] = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    notes = extra.get(_NOTES, {})
    forms = forms_of(field.annotation, field.metadata)
    has_plain_default = isinstance(field.default, str | int | float) and field.default != ""
    return Key(
        name=name,
        description=(field.description or "") + _choices_sentence(forms),
        unit=notes.get("unit", ""),
        forms=forms,
        default=field.default if has_plain_default else notes.get("default"),
        default_rule=notes.get("default_rule", ""),
        required_in_python=field.is_required(),
        required_in_file=field.is_required() or notes.get("required_in_file", False),
    )


def _choices_sentence(forms: list[Form]) -> str:
    if len(forms) != 1 or get_origin(forms[0].type) is not Literal:
        return ""
    choices = [f'``"{choice}"``' for choice in get_args(forms[0].type)]
    if len(choices) == 1:
        return f" Here it is {choices[0]}."
    return f" Choices: {', '.join(choices)}."


def forms_of(annotation: Any, metadata: Sequence[Any] = ()) -> list[Form]:
    """The forms that an annotation accepts. None is not among them, since a file just leaves the key out."""
    origin = get_origin(annotation)
    if origin is Annotated:
        inner, *own_metadata = get_args(annotation)
        return forms_of(inner, [*own_metadata, *metadata])
    if origin in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not NoneType]
        return [form for member in members for form in forms_of(member, metadata)]

    constraints: list[Any] = []
    for item in metadata:
        # A validator that converts its input, such as one number into a pair, declares what it takes.
        if isinstance(item, BeforeValidator) and get_origin(item.json_schema_input_type):
            return forms_of(item.json_schema_input_type)
        constraints += item.metadata if isinstance(item, FieldInfo) else [item]
    return [Form(annotation, tuple(constraints))]
