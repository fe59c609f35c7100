"""The plain values of a study: numbers that are not text, names in any letter case, and pairs."""

import re
import unicodedata
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

_LARGEST_NUMBER = 1e9
_LARGEST_REAL = 1e100


def _refuse_text(value: Any) -> Any:
    """Refuse text and booleans, which pydantic would turn into numbers."""
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    if isinstance(value, str):
        raise ValueError(f"must be a number, not {value!r}")
    return value


def as_name(value: Any) -> Any:
    """The standard spelling of a name, so that "Karhunen-Loève" is read as "karhunen_loeve"."""
    if not isinstance(value, str):
        return value
    decomposed = unicodedata.normalize("NFKD", value)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.sub(r"[\s\N{EN DASH}-]+", "_", unaccented.strip().lower())


def _array_as_list(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def _require_pair(value: Any) -> Any:
    pair = _array_as_list(value)
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ValueError(f"must be a pair of numbers, not {pair!r}")
    return pair


def _one_or_pair(value: Any) -> Any:
    return _require_pair(value) if is_sequence(value) else (value, value)


AnySpelling = BeforeValidator(as_name)
"""Marks a choice of names as read in any letter case, with or without accents."""

AcceptsArray = BeforeValidator(_array_as_list)
"""Marks a list that may be given as a NumPy array."""

AsPair = BeforeValidator(_require_pair)
"""Marks a tuple of two."""

Number = Annotated[
    float,
    Field(allow_inf_nan=False, ge=-_LARGEST_NUMBER, le=_LARGEST_NUMBER),
    BeforeValidator(_refuse_text),
]
"""A finite number of ordinary size, such as a length or an angle."""

Real = Annotated[
    float,
    Field(allow_inf_nan=False, ge=-_LARGEST_REAL, le=_LARGEST_REAL),
    BeforeValidator(_refuse_text),
]
"""A finite number of nearly any size, such as a variable of the user's function."""

Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(_refuse_text)]
Point = Annotated[tuple[Number, Number], AsPair]

Lengths = Annotated[
    tuple[Positive, Positive],
    BeforeValidator(_one_or_pair, json_schema_input_type=Positive | tuple[Positive, Positive]),
]
"""A horizontal and a vertical length. One number stands for both."""
