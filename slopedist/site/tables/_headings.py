"""What one heading says about its column."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache

from slopedist.site.tables._units import UNITS, Unit
from slopedist.site.tables._vocabulary import (
    ALLOWED,
    DENSITY_NAMES,
    MEASURED,
    NAMES,
    OTHER_MEASUREMENTS,
    PLAIN_NAMES,
    QUALIFIERS,
    QUANTITY,
    VERTICAL,
)

_KNOWN = {*NAMES, *QUALIFIERS, *UNITS, *OTHER_MEASUREMENTS}
_LONGEST_TERM = 5  # words, as in "m below ground level"
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_CONE_FACTOR = re.compile(r"(?<![a-z])nkt?[\s=_]*[\d.]*", re.IGNORECASE)  # as in "su (Nkt = 15)"
_GARBLED_GAMMA = re.compile("^\N{LATIN SMALL LETTER A WITH TILDE}(?=.*kN/m)")  # the Greek code page, read as Western
_PRIME = re.compile("['`\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{MODIFIER LETTER PRIME}]| \N{COMBINING ACUTE ACCENT}")
_SYMBOLS = str.maketrans(
    {
        "\N{GREEK SMALL LETTER GAMMA}": " gamma ",
        "\N{GREEK SMALL LETTER PHI}": " phi ",
        "\N{GREEK SMALL LETTER RHO}": " rho ",
        "\N{GREEK SMALL LETTER TAU}": " tau ",
        "%": " percent ",
    }
)
_MEASURED_NAMES = [name for name, role in NAMES.items() if role in MEASURED and len(name) > 4]

_NAMED_TWICE = {
    frozenset({"su", "cohesion"}): "su",  # undrained cohesion
    frozenset({"collar", "level"}): "collar",  # ground level
    frozenset({"sounding", "level"}): "collar",  # borehole elevation
    frozenset({"sounding", "collar"}): "collar",
    frozenset({"sounding", "collar", "level"}): "collar",
    frozenset({"sounding", "easting"}): "easting",
    frozenset({"sounding", "northing"}): "northing",
    frozenset({"sounding", "chainage"}): "chainage",
    frozenset({"sounding", "su"}): "su",  # su (CPT)
    frozenset({"sounding", "friction_angle"}): "friction_angle",
}


@dataclass(frozen=True)
class Heading:
    text: str
    role: str = ""  # empty if the column cannot be read
    name: str = ""  # the word that gave the role
    unit: Unit | None = None
    qualifiers: frozenset[str] = frozenset()  # their kinds
    is_plain: bool = False  # one of the plain names, with at most a unit
    has_unknown_unit: bool = False
    objection: str = ""  # why a column that looks like a soil measurement cannot be read

    @property
    def end(self) -> str:
        """Which end of an interval this is: "top", "bottom", or neither."""
        kinds = self.qualifiers
        if {"from", "to"} <= kinds or {"top", "bottom"} <= kinds:
            return ""
        if "bottom" in kinds:
            return "bottom"
        if kinds & {"top", "from"}:
            return "top"
        return "bottom" if "to" in kinds else ""

    @property
    def is_buoyant(self) -> bool:
        return self.role == "unit_weight" and bool(self.qualifiers & {"buoyant", "effective"})

    @property
    def is_density(self) -> bool:
        return self.name in DENSITY_NAMES


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_SYMBOLS)
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", unaccented)


def terms(text: str) -> list[str]:
    """The words of a text, joined or split wherever that makes known ones."""
    remaining = words(text)
    if remaining[-1:] == ["in"]:
        remaining[-1] = "inch"
    found: list[str] = []
    while remaining:
        lengths = range(min(len(remaining), _LONGEST_TERM), 0, -1)
        length = next((n for n in lengths if "".join(remaining[:n]) in _KNOWN), 1)
        found += _unglued("".join(remaining[:length]))
        remaining = remaining[length:]
    return found


def _unglued(word: str) -> list[str]:
    """Two known words that were written as one, such as "mbgl" or "DepthFrom"; or three, if the last is a unit."""
    if word in _KNOWN:
        return [word]
    for cut in range(len(word) - 1, 0, -1):
        first = word[:cut]
        rest = word[cut:]
        if first in _KNOWN and rest in _KNOWN and _may_be_glued(first, rest):
            return [first, rest]
    for unit in UNITS:
        if word.endswith(unit) and len(word) > 6 and len(parts := _unglued(word.removesuffix(unit))) == 2:
            return [*parts, unit]
    return [word]


def _may_be_glued(first: str, second: str) -> bool:
    """Short words hide in many others, so they count only where they make sense together."""
    if min(len(first), len(second)) > 2:
        return True
    kind = QUALIFIERS.get(second, "")
    if first in UNITS:
        return kind in ("above datum", "below ground") or second == "rl"
    role = NAMES.get(first, "")
    if second in UNITS:
        return UNITS[second].quantity == QUANTITY.get(role)
    return kind in ALLOWED.get(role, ()) or (role in MEASURED and kind in ("remoulded", "dry"))


def is_unit(text: str) -> bool:
    found = terms(text)
    return any(term in UNITS for term in found) and all(term in UNITS or _is_datum(term) for term in found)


def _is_datum(term: str) -> bool:
    return QUALIFIERS.get(term) in ("above datum", "below ground")


def is_vocabulary(text: str) -> bool:
    """Whether a text could be part of a heading, such as a unit or "peak"."""
    found = terms(text)
    return bool(found) and all(term in _KNOWN and NAMES.get(term) != "sounding" for term in found)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    """The role, unit and qualifiers of a column."""
    shortened = _CONE_FACTOR.sub("", text)
    shortened = _GARBLED_GAMMA.sub("gamma", shortened)
    label = terms(_BRACKETS.sub(" ", shortened))
    brackets = [part for part in _BRACKETS.findall(shortened) if not _is_garbled_sign(part)]
    bracketed = [term for part in brackets for term in terms(part)]
    every = label + bracketed

    names = [term for term in every if term in NAMES]
    units = {UNITS[term] for term in every if term in UNITS}
    kinds = {QUALIFIERS[term] for term in every if term in QUALIFIERS}
    role = _role(names, kinds)
    if _PRIME.search(text.strip("'") if text.startswith("'") else text) and role in MEASURED and role != "su":
        kinds.add("effective")

    understood = all(term in _KNOWN and term not in OTHER_MEASUREMENTS for term in label)
    if not role or not understood or not kinds <= ALLOWED[role]:
        return Heading(text, qualifiers=frozenset(kinds), objection=_objection(every, kinds, units))

    unit = next(iter(units), None)
    is_wrong_unit = len(units) > 1 or (unit is not None and unit.quantity != QUANTITY.get(role))
    has_strange_words = any(term not in _KNOWN or term in OTHER_MEASUREMENTS for term in bracketed)
    if unit and role in ("level", "collar"):
        has_strange_words = False  # a local datum
    bare_label = [term for term in label if term not in UNITS and term != "in" and not _is_datum(term)]
    heading = Heading(
        text,
        role=role,
        name=next((name for name in names if name in DENSITY_NAMES), names[0] if names else ""),
        unit=unit,
        qualifiers=frozenset(kinds),
        is_plain=len(bare_label) == len(names) == 1 and names[0] in PLAIN_NAMES and not kinds & {"test", "saturated"},
        has_unknown_unit=role != "sounding" and (is_wrong_unit or has_strange_words),
    )
    if heading.end and role in VERTICAL:
        return replace(heading, is_plain=False)
    return heading


def _is_garbled_sign(bracketed: str) -> bool:
    """Whether this is a degree sign, or kN/m with an exponent, from a code page that we cannot know."""
    foreign = [letter for letter in bracketed if not letter.isascii()]
    rest = re.sub(r"[^a-z0-9]", "", bracketed.casefold())
    return 0 < len(foreign) <= 2 and rest in ("", "knm") and not is_vocabulary(bracketed)


def _role(names: Sequence[str], kinds: set[str]) -> str:
    roles = {NAMES[name] for name in names}
    if len(roles) > 1 and not roles & set(MEASURED):
        letters = roles & {"x", "y", "z"}
        others = roles - letters - {"sounding"}
        if letters == {"z"} and "sounding" in roles:
            return "collar"
        if letters:
            roles = others or letters  # "Easting X" is an easting, and "Borehole X" an x
    if len(roles) > 1:
        return _NAMED_TWICE.get(frozenset(roles), "")
    role = next(iter(roles), "")
    if role not in ("", *VERTICAL):
        return role
    # A datum says more than a name: "Depth (m NAP)" is a level, and "z (m bgl)" a depth.
    if "below ground" in kinds:
        return "depth"
    if "above datum" in kinds:
        return "level"
    if not role and kinds & {"from", "to", "top", "bottom"}:
        return "depth"
    return role


def _objection(every: Sequence[str], kinds: set[str], units: set[Unit]) -> str:
    """Why a column is not read, if it looks like a soil measurement."""
    names_a_property = any(NAMES.get(term) in MEASURED for term in every)
    has_a_soil_unit = any(unit.quantity in ("stress", "unit_weight") for unit in units)
    if "remoulded" in kinds and (names_a_property or has_a_soil_unit):
        return "it is a remoulded or residual strength"
    if "dry" in kinds and any(NAMES.get(term) == "unit_weight" for term in every):
        return "a dry weight leaves out the water in the soil"
    for term in every:
        if term in OTHER_MEASUREMENTS:
            return OTHER_MEASUREMENTS[term]
    label = "".join(term for term in every if term not in UNITS)
    close = get_close_matches(label, _MEASURED_NAMES, 1, cutoff=0.8) if len(label) > 4 else []
    if close and not names_a_property:
        return f'its heading is not known; did you mean "{NAMES[close[0]]}"?'
    if names_a_property or has_a_soil_unit or "strength" in every:
        return "its heading is not known"
    return ""


def without_unit(text: str) -> str:
    """A heading without the unit that it gives in brackets."""
    return _BRACKETS.sub(lambda found: "" if is_unit(found[1]) else found[0], text).strip()
