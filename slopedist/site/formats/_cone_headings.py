"""What the headings of a table of cone readings say, and the labelled values that stand around it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from slopedist.site.tables._cells import is_blank, starts_like_a_number
from slopedist.site.tables._headings import read_heading
from slopedist.site.tables._spreadsheet import Content, Line
from slopedist.site.tables._terms import words
from slopedist.site.tables._units import UNITS, Unit
from slopedist.site.tables._vocabulary import by_word

RESISTANCES = frozenset({"qc", "qt"})

_CONE_NAMES = by_word(
    {
        "qc": """qc cone coneresistance conetipresistance tip tipresistance tipstress scptres
            conusweerstand puntdruk spitzendruck spitzenwiderstand spetstryck spissmotstand resistancedepointe""",
        "qt": "qt correctedconeresistance correctedtipresistance totalconeresistance correctedtipstress scptqt",
        "fs": """fs friction sleeve sleevefriction sleeveresistance sleevestress scptfres
            plaatselijkewrijving wrijving mantelreibung mantelfriktion sidefriksjon""",
        "u2": """u2 u pore2 pwp pwp2 porepressure porewaterpressure scptpwp2 waterspanning porenwasserdruck portryck
            poretrykk""",
        "friction ratio": "rf frictionratio wrijvingsgetal",
        "inclination": "inclination incl tilt slopeomni helling neigung",
    }
)
_VAGUE_NAMES = {"cone", "tip", "friction", "u", "pwp", "porepressure", "porewaterpressure", "waterspanning"}
_FILLERS = ("in", "dynamic", "measured", "shoulder", "at", "local")
_SOUNDING_HEADINGS = (["name"], ["id"], ["test"], ["test", "id"], ["point"], ["point", "id"])
_HEAD_OF_WATER = 9.81  # kPa in a metre

_LABELS = by_word(
    {
        "name": "name location locationid pointid testid sounding soundingid cpt cptid cptno holeid",
        "east": "x xcoordinate e east easting nationaleast",
        "north": "y ycoordinate n north northing nationalnorth",
        "chainage": "chainage",
        "ground": "groundlevel groundelevation surfacelevel surfaceelevation elevation nationalelevation maaiveld",
        "area ratio": "arearatio conearearatio netarearatio conearearatioa netarearatioa",
        "predrilled": "predrill predrilled predrilleddepth predrilldepth predrilling preexcavateddepth",
    }
)
_LABEL_END = re.compile(r"[:=]")


class ConeHeading(NamedTuple):
    text: str
    role: str  # a key of a cone's columns, or a role of a site table's; empty if it is neither
    unit: Unit | None
    has_unknown_unit: bool = False
    is_vague: bool = False  # it gives way to a plainer heading for the same thing


class Labelled(NamedTuple):
    """A value such as "Ground level (m): 2.5"."""

    value: Content
    unit: Unit | None


def read_cone_heading(text: str) -> ConeHeading:
    """A cone's column is a name, perhaps with its symbol, and then a unit. Any other is read as in a site table."""
    found = [word for word in words(text) if word not in _FILLERS]
    if found in _SOUNDING_HEADINGS:
        return ConeHeading(text, "sounding", unit=None, is_vague=True)
    for length in range(len(found), 0, -1):
        name = "".join(found[:length])
        role = _CONE_NAMES.get(name)
        if not role:
            continue
        symbols = [word for word in found[length:] if _CONE_NAMES.get(word) == role]
        rest = "".join(word for word in found[length:] if word not in symbols)
        if rest == "percent" and role in ("fs", "friction ratio"):
            return ConeHeading(text, "friction ratio", unit=None)
        unit = _suitable_unit(role, rest)
        if unit or not rest:
            return ConeHeading(text, role, unit, is_vague=name in _VAGUE_NAMES and not symbols)
        is_bracketed = words(re.split(r"[(\[]", text)[0]) == found[:length]
        if is_bracketed and role in RESISTANCES:
            return ConeHeading(text, role, unit=None, has_unknown_unit=True)
    heading = read_heading(text)
    return ConeHeading(text, heading.role, heading.unit, heading.has_unknown_unit)


def _suitable_unit(role: str, spelling: str) -> Unit | None:
    """A pore pressure may be given as a head of water."""
    unit = UNITS.get(spelling)
    if unit and role == "u2" and unit.quantity == "length":
        return Unit(f"{unit.name} of water", "stress", unit.size * _HEAD_OF_WATER)
    return unit if unit and unit.quantity == ("degree" if role == "inclination" else "stress") else None


def labelled_values(lines: Sequence[Line]) -> dict[str, Labelled]:
    """By their meaning, the values in some lines that have a label before them. The first of each counts."""
    found: dict[str, Labelled] = {}
    for line in lines:
        for label, value in _pairs([cell for cell in line.cells if not is_blank(cell)]):
            _note(found, label, value)
    return found


def headed_values(lines: Sequence[Line]) -> dict[str, Labelled]:
    """Likewise for a worksheet that has one row of labels, and one of values."""
    filled = [line for line in lines if not all(map(is_blank, line.cells))]
    found: dict[str, Labelled] = {}
    if len(filled) == 2:
        for label, value in zip(filled[0].cells, filled[1].cells, strict=False):
            _note(found, str(label), value)
    return found


def _pairs(cells: Sequence[Content]) -> Iterator[tuple[str, Content]]:
    for index, cell in enumerate(cells):
        label, *value = _LABEL_END.split(str(cell), maxsplit=1)
        if value and value[0].strip():
            yield label, value[0].strip()
        elif index + 1 < len(cells):
            yield label, cells[index + 1]


def _note(found: dict[str, Labelled], label: str, value: Content) -> None:
    label_words = words(label)
    unit = UNITS.get(label_words[-1]) if len(label_words) > 1 else None
    meaning = _LABELS.get("".join(label_words[:-1] if unit else label_words))
    if meaning and not is_blank(value) and (meaning == "name" or starts_like_a_number(value)):
        found.setdefault(meaning, Labelled(value, unit))
