"""What one heading says about its column."""

import re
from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from slopedist._properties import PROPERTIES
from slopedist.site.tables._terms import KNOWN_TERMS, is_datum, is_unit, is_vocabulary, spelling, terms, words
from slopedist.site.tables._units import UNITS, Unit
from slopedist.site.tables._vocabulary import (
    ALLOWED_QUALIFIERS,
    DENSITY_NAMES,
    END_QUALIFIERS,
    MEASURED,
    NAMES,
    OTHER_MEASUREMENTS,
    PLAIN_NAMES,
    QUALIFIERS,
    QUANTITY,
    VERTICAL,
)

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_CONE_FACTOR = re.compile(r"(?<![a-z])nkt?[\s=_]*[\d.]*", re.IGNORECASE)  # as in "su (Nkt = 15)"
_GARBLED_GAMMA = re.compile("^\N{LATIN SMALL LETTER A WITH TILDE}(?=.*kN/m)")  # the Greek code page, read as Western
_PRIME = re.compile("['`\N{PRIME}\N{RIGHT SINGLE QUOTATION MARK}\N{MODIFIER LETTER PRIME}]| \N{COMBINING ACUTE ACCENT}")
_LONGEST_GARBLED_SIGN = 2  # characters that one sign may turn into in the wrong code page
_REMEMBERED_HEADINGS = 4096  # the search for a header reads the same cells many times

_SHORTEST_MISSPELLING = 5  # letters; no spelling is suggested for a shorter word, or from a shorter name
_LEAST_SIMILARITY = 0.8  # between a misspelling and the name that is suggested, as difflib measures it
_NAMES_TO_SUGGEST = [name for name, role in NAMES.items() if role in MEASURED and len(name) >= _SHORTEST_MISSPELLING]

_ROLE_OF_SEVERAL_NAMES = {
    frozenset({"su", "cohesion"}): "su",  # undrained cohesion
    frozenset({"collar", "level"}): "collar",  # ground level
    frozenset({"sounding", "level"}): "collar",  # borehole elevation
    frozenset({"sounding", "collar"}): "collar",
    frozenset({"sounding", "collar", "level"}): "collar",
    frozenset({"sounding", "easting"}): "easting",
    frozenset({"sounding", "northing"}): "northing",
    frozenset({"sounding", "chainage"}): "chainage",
    frozenset({"sounding", "su"}): "su",  # su (CPT)
    frozenset({"sounding", "friction_angle"}): "friction_angle",  # phi (CPT)
}


@dataclass(frozen=True)
class Heading:
    """The text over a column, and what it means."""

    text: str
    role: str = ""  # empty if the column cannot be read
    name: str = ""  # the term that gave the role; empty if a qualifier gave it, as in "From" or "m AOD"
    unit: Unit | None = None  # if it gives just one
    qualifiers: frozenset[str] = frozenset()  # their kinds
    is_plain: bool = False  # one of the plain names, with at most a unit and a datum
    has_unknown_unit: bool = False
    has_several_units: bool = False
    why_not_read: str = ""  # only for a column that looks like a soil measurement

    @property
    def end(self) -> str:
        """Which end of an interval this is: "top", "bottom", or empty for neither."""
        return _end_of_interval(self.qualifiers)

    @property
    def is_buoyant(self) -> bool:
        return self.role == "unit_weight" and bool(self.qualifiers & {"buoyant", "effective"})

    @property
    def is_density(self) -> bool:
        return self.name in DENSITY_NAMES


ReadHeading = Callable[[str], Heading]


class _Parts:
    """The terms of a heading, by where they stand and by what they are."""

    def __init__(self, text: str) -> None:
        cleaned = _GARBLED_GAMMA.sub("gamma", _CONE_FACTOR.sub("", text))
        brackets = [content for content in _BRACKETS.findall(cleaned) if not _is_garbled_sign(content)]
        self.label = terms(_BRACKETS.sub(" ", cleaned))  # what stands outside brackets
        self.bracketed = [term for content in brackets for term in terms(content)]
        self.terms = self.label + self.bracketed
        self.names = [term for term in self.terms if term in NAMES]
        self.units = {UNITS[term] for term in self.terms if term in UNITS}
        self.qualifiers = frozenset(QUALIFIERS[term] for term in self.terms if term in QUALIFIERS)


@lru_cache(maxsize=_REMEMBERED_HEADINGS)
def read_heading(text: str) -> Heading:
    """The role, unit and qualifiers of a column."""
    parts = _Parts(text)
    role = _role(parts)
    qualifiers = parts.qualifiers
    if role in MEASURED and role != "su" and _has_prime(text):
        qualifiers |= {"effective"}

    is_understood = role and _are_understood(parts.label) and qualifiers <= ALLOWED_QUALIFIERS[role]
    if not is_understood:
        return Heading(text, qualifiers=qualifiers, why_not_read=_why_not_read(parts))
    return Heading(
        text,
        role=role,
        name=_main_name(parts.names),
        unit=next(iter(parts.units)) if len(parts.units) == 1 else None,
        qualifiers=qualifiers,
        is_plain=_is_plain(parts, role),
        has_unknown_unit=_has_unknown_unit(parts, role),
        has_several_units=len(parts.units) > 1,
    )


def heading_reader(further_properties: frozenset[str]) -> ReadHeading:
    """As ``read_heading``, which here also knows these properties, each by a whole name with at most a unit.

    They are known only on request, since a column such as "OCR" stands in many tables that are read for others.
    """
    roles: dict[str, str] = {}
    for name in further_properties:
        entry = PROPERTIES[name]
        roles |= dict.fromkeys([spelling(name), spelling(entry.long_name), *entry.other_headings.split()], name)

    def read(text: str) -> Heading:
        brackets = [spelling(content) for content in _BRACKETS.findall(text) if spelling(content)]
        *first, last = words(_BRACKETS.sub(" ", text)) or [""]
        name, units = ("".join(first), [last, *brackets]) if last in UNITS else ("".join([*first, last]), brackets)
        if name not in roles:
            return read_heading(text)
        role = roles[name]
        unit = UNITS.get(units[0]) if len(units) == 1 else None
        if units and (unit is None or unit.quantity != QUANTITY[role]):
            return Heading(text, why_not_read=f"that is no unit of {role}")
        return Heading(text, role=role, name=name, unit=unit)

    return read if roles else read_heading


def without_unit(text: str) -> str:
    """A heading without the unit that it gives in brackets."""
    return _BRACKETS.sub(lambda brackets: "" if is_unit(brackets[1]) else brackets[0], text).strip()


def _is_garbled_sign(bracketed: str) -> bool:
    """Whether this is a degree sign, or kN/m with an exponent, from a code page that we cannot know."""
    foreign = sum(not letter.isascii() for letter in bracketed)
    if not 0 < foreign <= _LONGEST_GARBLED_SIGN:
        return False
    rest = re.sub(r"[^a-z0-9]", "", bracketed.casefold())
    return rest in ("", "knm") and not is_vocabulary(bracketed)


def _role(parts: _Parts) -> str:
    """The role that a heading's names and qualifiers give it, or an empty text."""
    roles = {NAMES[name] for name in parts.names}
    if len(roles) > 1 and roles.isdisjoint(MEASURED):
        roles = _likeliest_coordinates(roles)
    if len(roles) > 1:
        return _ROLE_OF_SEVERAL_NAMES.get(frozenset(roles), "")
    role = next(iter(roles), "")
    if role and role not in VERTICAL:
        return role

    # A datum says more than a name: "Depth (m NAP)" is a level, and "z (m bgl)" a depth.
    if "below ground" in parts.qualifiers:
        return "depth"
    if "above datum" in parts.qualifiers:
        return "level"
    if not role and parts.qualifiers & END_QUALIFIERS:
        return "depth"
    return role


def _likeliest_coordinates(roles: set[str]) -> set[str]:
    """Settle an axis beside other names: "Easting X" is an easting, "Borehole X" an x, and "Borehole Z" a collar."""
    axes = roles & {"x", "y", "z"}
    if not axes:
        return roles
    if axes == {"z"} and "sounding" in roles:
        return {"collar"}
    others = roles - axes - {"sounding"}
    return others or axes


def _has_prime(text: str) -> bool:
    """Whether a symbol is marked as effective, as in c'. Quotation marks around a heading are no primes."""
    unquoted = text.strip("'") if text.startswith("'") else text
    return bool(_PRIME.search(unquoted))


def _are_understood(found: Sequence[str]) -> bool:
    """Whether all these terms are known, and none names a measurement that cannot be used."""
    return all(term in KNOWN_TERMS and term not in OTHER_MEASUREMENTS for term in found)


def _main_name(names: Sequence[str]) -> str:
    """The first name; but that of a density comes before any other, since it bears on the unit."""
    for name in names:
        if name in DENSITY_NAMES:
            return name
    return names[0] if names else ""


def _is_plain(parts: _Parts, role: str) -> bool:
    """Whether a heading leaves no doubt that its column is meant to be read."""
    if parts.qualifiers & {"test", "saturated"}:
        return False
    if role in VERTICAL and _end_of_interval(parts.qualifiers):
        return False
    bare_label = [term for term in parts.label if term not in UNITS and term != "in" and not is_datum(term)]
    return len(bare_label) == len(parts.names) == 1 and parts.names[0] in PLAIN_NAMES


def _has_unknown_unit(parts: _Parts, role: str) -> bool:
    """Whether a heading has several units, one of the wrong quantity, or strange words where a unit may stand."""
    if role == "sounding":
        return False
    if len(parts.units) > 1 or any(unit.quantity != QUANTITY[role] for unit in parts.units):
        return True
    if parts.units and role in ("level", "collar"):
        return False  # any other words name a local datum, as in "(m Malin Head)"
    return not _are_understood(parts.bracketed)


def _end_of_interval(qualifiers: Set[str]) -> str:
    if {"from", "to"} <= qualifiers or {"top", "bottom"} <= qualifiers:
        return ""  # the column holds the whole interval
    if "bottom" in qualifiers:
        return "bottom"
    if "top" in qualifiers or "from" in qualifiers:
        return "top"  # also for "Depth to top"
    return "bottom" if "to" in qualifiers else ""


def _why_not_read(parts: _Parts) -> str:
    """Why a column is not read, if it looks like a soil measurement; else an empty text."""
    roles = {NAMES[name] for name in parts.names}
    names_a_property = not roles.isdisjoint(MEASURED)
    has_a_soil_unit = any(unit.quantity in ("stress", "unit_weight") for unit in parts.units)
    if "remoulded" in parts.qualifiers and (names_a_property or has_a_soil_unit):
        return "it is a remoulded or residual strength"
    if "dry" in parts.qualifiers and "unit_weight" in roles:
        return "a dry weight leaves out the water in the soil"
    for term in parts.terms:
        if term in OTHER_MEASUREMENTS:
            return OTHER_MEASUREMENTS[term]
    if not names_a_property and (meant := _misspelt_role(parts)):
        return f'its heading is not known; did you mean "{meant}"?'
    if names_a_property or has_a_soil_unit or "strength" in parts.terms:
        return "its heading is not known"
    return ""


def _misspelt_role(parts: _Parts) -> str:
    """The measured role with a name that is spelt much like this heading, or an empty text."""
    spelling = "".join(term for term in parts.terms if term not in UNITS)
    if len(spelling) < _SHORTEST_MISSPELLING:
        return ""
    close = get_close_matches(spelling, _NAMES_TO_SUGGEST, n=1, cutoff=_LEAST_SIMILARITY)
    return NAMES[close[0]] if close else ""
