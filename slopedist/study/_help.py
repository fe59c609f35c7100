"""What ``help()`` shows of a study's class: its keys, and little of pydantic's machinery."""

import inspect
import textwrap
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from slopedist.study._keys import Form, Key, forms_of, keys_of

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_WIDTH = 100  # of a description, in characters
_INDENT = "    "
_EXAMPLES_HEADING = "\n\nExamples\n--------\n"

_PYDANTIC_NAMES = frozenset(dir(BaseModel))


class TableType(ModelMetaclass):
    """The type of the study's classes. It changes only what ``help()`` and ``dir()`` show of a class.

    Pydantic's own signature spells out every validator, and its members would add over 400 lines.
    """

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        return inspect.Signature([_parameter(key.name, cls.model_fields[key.name]) for key in keys_of(cls)])

    @__signature__.setter
    def __signature__(cls, ignored: Any) -> None:
        """Pydantic sets its own signature when it builds the validator."""

    def __dir__(cls) -> list[str]:
        own = [name for name in super().__dir__() if not name.startswith("_") and name not in _PYDANTIC_NAMES]
        return [*own, "model_fields"]


def with_parameters(docstring: str, table: type[BaseModel]) -> str:
    """The docstring with a Parameters section in NumPy's style, composed from the table's fields."""
    text, examples_heading, examples = inspect.cleandoc(docstring).partition(_EXAMPLES_HEADING)
    entries = "\n".join(_entry(key) for key in keys_of(table))
    return f"{text}\n\nParameters\n----------\n{entries}{examples_heading}{examples}"


def _entry(key: Key) -> str:
    heading = f"{key.name} : {_type_names(key.forms)}"
    if key.unit:
        heading += f", in {key.unit}"
    if key.default is not None:
        heading += f", default {key.default!r}"
    elif not key.required_in_python:
        heading += ", optional"

    description = key.description
    if key.default_rule:
        description += f" Default: {key.default_rule}."
    wrapped = textwrap.fill(description, _WIDTH, break_on_hyphens=False)
    return f"{heading}\n{textwrap.indent(wrapped, _INDENT)}"


def _type_names(forms: list[Form]) -> str:
    return " or ".join(_type_name(form.type) for form in forms)


def _type_name(annotation: Any) -> str:
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Literal:
        return "str"
    if origin is tuple and Ellipsis in arguments:
        return f"list of {_type_names(forms_of(arguments[0]))}"
    if origin is tuple:
        return f"({', '.join(_type_names(forms_of(item)) for item in arguments)})"
    return getattr(annotation, "__name__", str(annotation))


class _Code(str):
    """Text that a signature shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    default: Any
    if field.is_required():
        default = inspect.Parameter.empty
    elif field.default_factory:
        default = _Code(f"{_type_name(field.default_factory)}()")  # Its whole repr would fill the signature.
    else:
        default = field.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
