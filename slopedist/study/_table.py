"""What the study's classes have in common: strict numbers, known keys, and plain error messages."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from slopedist._errors import InputError

LARGEST = 1e9


def _no_text(value: Any) -> Any:
    if isinstance(value, str | bool):
        raise ValueError(f"must be a number, not {str(value).lower() if isinstance(value, bool) else repr(value)}")
    return value


def as_name(value: Any) -> Any:
    """A method's or distribution's name, in any letter case and with or without accents."""
    if not isinstance(value, str):
        return value
    letters = "".join(c for c in unicodedata.normalize("NFKD", value) if not unicodedata.combining(c))
    return re.sub(r"[\s\N{EN DASH}-]+", "_", letters.strip().lower())


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _pair(value: Any) -> Any:
    value = _listed(value)
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"must be a pair of numbers, not {value!r}")
    return value


def _both(value: Any) -> Any:
    return _pair(value) if isinstance(value, list | tuple | np.ndarray) else (value, value)


Name = BeforeValidator(as_name)
Listed = BeforeValidator(_listed)
Number = Annotated[float, Field(allow_inf_nan=False, ge=-LARGEST, le=LARGEST), BeforeValidator(_no_text)]
Real = Annotated[float, Field(allow_inf_nan=False, ge=-1e100, le=1e100), BeforeValidator(_no_text)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(_no_text)]
Point = Annotated[tuple[Number, Number], BeforeValidator(_pair)]
Lengths = Annotated[tuple[Positive, Positive], BeforeValidator(_both)]


class Table(BaseModel):
    """One table of a study file."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise InputError(f"unknown key; {_hint(str(key), cls)}", str(key))
        return given

    def _one_of(self, *keys: str, required: bool = False) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both", given[1])
        if required and not given:
            raise InputError(f"give {' or '.join(keys)}")


def nearest(word: str, known: Iterable[str]) -> str:
    """A suggestion for a word that is not among the known ones."""
    known = list(known)
    close = get_close_matches(word.lower(), known, 1) or [k for k in known if len(word) > 2 and word.lower() in k]
    return f'did you mean "{close[0]}"?' if close else f"use one of {', '.join(known)}"


def _hint(key: str, table: type[Table]) -> str:
    if key == "partition" and "queue" in table.model_fields:
        return 'did you mean "queue"?'
    homes = [other.__name__ for other in Table.__subclasses__() if key in other.model_fields]
    if table.__name__ in ("Infinite", "Planar", "Function") and "Section" in homes:
        return 'it belongs to kind = "section"'
    elsewhere = {"Study": "at the top, before any table", "Section": "in [model]", "Layer": "in [[model.layers]]"}
    elsewhere |= {name: f"in [{name.lower()}]" for name in ("Fields", "Stability", "Reliability", "Output")}
    places = [elsewhere[home] for home in homes if home in elsewhere]
    return f"it belongs {' or '.join(places)}" if places else nearest(key, table.model_fields)


def plain(failure: ValidationError, file: str) -> InputError:
    """The first of pydantic's complaints, in the words of a study file."""
    error = failure.errors()[0]
    context, given = error.get("ctx", {}), error["input"]
    keys = [
        str(part) for part in error["loc"] if not str(part).startswith(("<", "[key]"))
    ]  # <tags> name a union's member
    cause = error["msg"].replace("Input should be", "must be").removeprefix("Value error, ")
    if isinstance(inner := context.get("error"), InputError):
        keys, cause = [*keys, inner.key], inner.cause
    elif error["type"] == "missing":
        cause = "this key is required"
    elif error["type"] == "literal_error":
        cause = f"{given!r} is not known; {nearest(str(given), context['expected'].split(chr(39))[1::2])}"
    elif error["type"] in ("too_short", "too_long"):
        limit = f"at least {context['min_length']}" if "min_length" in context else f"at most {context['max_length']:,}"
        cause = f"needs {limit} entries, not {context['actual_length']}"
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"must be a table, not {given!r:.60}"
    elif error["type"] == "tuple_type":
        cause = "must be a list (a list of tables has [[double brackets]])"
    elif error["type"] != "value_error":
        cause = f"{cause}, not {given!r:.60}"
        if error["type"].startswith("less_than") and {"cov", "ru", "kh", "kv"} & set(keys[-1:]):
            cause += "; it is a fraction, not per cent"
    return InputError(cause, ".".join(filter(None, keys)), file)
