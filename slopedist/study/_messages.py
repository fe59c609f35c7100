"""Error messages in the words of a study file."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from slopedist._errors import InputError

_FRACTIONS = {"cov", "ru", "kh", "kv"}  # A value that is too large for one of these is probably in per cent.
_SHORTEST_FRAGMENT = 3  # Fewer letters would be found inside too many of the known words.
_LONGEST_QUOTE = 60  # characters of a wrong value that a message repeats


def as_input_error(failure: ValidationError, file: str) -> InputError:
    """The first of pydantic's errors, as a file, a dotted key and a cause."""
    error = failure.errors()[0]
    # Pydantic's path also holds the <tag> of a union's member, and "[key]" if a table's key is at fault.
    path = [str(part) for part in error["loc"] if not str(part).startswith(("<", "[key]"))]
    raised = error.get("ctx", {}).get("error")
    if isinstance(raised, InputError):
        path.append(raised.key)
        cause = raised.cause
    else:
        cause = _cause(error, key=path[-1] if path else "")
    return InputError(cause, ".".join(filter(None, path)), file)


def _cause(error: Mapping[str, Any], key: str) -> str:
    context = error.get("ctx", {})
    given = error["input"]
    message = error["msg"].replace("Input should be", "must be").removeprefix("Value error, ")
    match error["type"]:
        case "value_error":
            return message
        case "missing":
            return "this key is required"
        case "literal_error":
            choices = context["expected"].split("'")[1::2]  # It reads "'a', 'b' or 'c'".
            return f"{given!r} is not known; {suggest(str(given), choices)}"
        case "too_short":
            return f"needs at least {context['min_length']} entries, not {context['actual_length']}"
        case "too_long":
            return f"needs at most {context['max_length']:,} entries, not {context['actual_length']}"
        case "model_type" | "dict_type":
            return f"must be a table, not {_quoted(given)}"
        case "tuple_type":
            return "must be a list (a list of tables has [[double brackets]])"
        case "less_than" | "less_than_equal" if key in _FRACTIONS:
            return f"{message}, not {_quoted(given)}; it is a fraction, not per cent"
        case _:
            return f"{message}, not {_quoted(given)}"


def _quoted(value: Any) -> str:
    return repr(value)[:_LONGEST_QUOTE]


def suggest(word: str, known: Iterable[str]) -> str:
    """Advice on a word that is not among the known ones: the most similar of them, or else all."""
    choices = list(known)
    similar = get_close_matches(word.lower(), choices, n=1)
    if not similar and len(word) >= _SHORTEST_FRAGMENT:
        similar = [choice for choice in choices if word.lower() in choice]
    if similar:
        return f'did you mean "{similar[0]}"?'
    return f"use one of {', '.join(choices)}"
