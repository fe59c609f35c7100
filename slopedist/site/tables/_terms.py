"""Splitting the text of a heading into terms: words, joined or divided so as to match the vocabulary."""

import re
import unicodedata
from collections.abc import Sequence

from slopedist.site.tables._units import UNITS
from slopedist.site.tables._vocabulary import (
    ALLOWED_QUALIFIERS,
    DATUM_QUALIFIERS,
    MEASURED,
    NAMES,
    OTHER_MEASUREMENTS,
    QUALIFIERS,
    QUANTITY,
)

KNOWN_TERMS = {*NAMES, *QUALIFIERS, *UNITS, *OTHER_MEASUREMENTS}

_LONGEST_TERM = 5  # words, as in "m below ground level"
_LONGEST_SHORT_TERM = 2  # letters; so short a term hides in many other words
_SHORTEST_THREE_TERMS = 7  # letters; a shorter word is not split into two terms and a unit
_SYMBOL_NAMES = str.maketrans(
    {
        "\N{GREEK SMALL LETTER GAMMA}": " gamma ",
        "\N{GREEK SMALL LETTER PHI}": " phi ",
        "\N{GREEK SMALL LETTER RHO}": " rho ",
        "\N{GREEK SMALL LETTER TAU}": " tau ",
        "%": " percent ",
    }
)


def terms(text: str) -> list[str]:
    """The words of a text, joined or split wherever that makes known ones."""
    remaining = words(text)
    if remaining and remaining[-1] == "in":
        remaining[-1] = "inch"  # anywhere else it is the preposition, as in "depth in m"
    found: list[str] = []
    while remaining:
        length = _words_in_first_term(remaining)
        found += _split_compound("".join(remaining[:length]))
        remaining = remaining[length:]
    return found


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_SYMBOL_NAMES)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", unaccented)


def spelling(text: str) -> str:
    """Those words as one, as the vocabulary has them."""
    return "".join(words(text))


def is_unit(text: str) -> bool:
    """Whether a text is a unit, with at most a datum beside it, as in "m bgl"."""
    found = terms(text)
    has_a_unit = any(term in UNITS for term in found)
    return has_a_unit and all(term in UNITS or is_datum(term) for term in found)


def is_datum(term: str) -> bool:
    """Whether a term says where a height is counted from, as "aod" and "bgl" do."""
    return QUALIFIERS.get(term) in DATUM_QUALIFIERS


def is_vocabulary(text: str) -> bool:
    """Whether a text could be part of a heading, such as a unit or "peak"."""
    found = terms(text)
    return bool(found) and all(term in KNOWN_TERMS and NAMES.get(term) != "sounding" for term in found)


def _words_in_first_term(remaining: Sequence[str]) -> int:
    """The most words from the start that together make a known term, or else one."""
    for length in range(min(len(remaining), _LONGEST_TERM), 1, -1):
        if "".join(remaining[:length]) in KNOWN_TERMS:
            return length
    return 1


def _split_compound(word: str) -> list[str]:
    """Two known terms that were written as one word, such as "mbgl" or "DepthFrom"; or three, if the last is a unit."""
    if word in KNOWN_TERMS:
        return [word]
    for cut in range(len(word) - 1, 0, -1):
        first = word[:cut]
        second = word[cut:]
        if first in KNOWN_TERMS and second in KNOWN_TERMS and _may_form_a_compound(first, second):
            return [first, second]
    if len(word) < _SHORTEST_THREE_TERMS:
        return [word]
    for unit in UNITS:
        if word.endswith(unit):
            parts = _split_compound(word.removesuffix(unit))
            if len(parts) == 2:
                return [*parts, unit]
    return [word]


def _may_form_a_compound(first: str, second: str) -> bool:
    """Short terms count only where they make sense together."""
    if min(len(first), len(second)) > _LONGEST_SHORT_TERM:
        return True
    if first in UNITS:
        return is_datum(second) or second == "rl"
    role = NAMES.get(first, "")
    if second in UNITS:
        return UNITS[second].quantity == QUANTITY.get(role)
    kind = QUALIFIERS.get(second, "")
    if kind in ALLOWED_QUALIFIERS.get(role, ()):
        return True
    return role in MEASURED and kind in ("remoulded", "dry")
