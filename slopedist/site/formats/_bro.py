"""Cone tests in the XML of the Dutch register of the subsurface, the BRO.

Elements are found by their names alone, since their namespaces and their wrapping differ between the BRO's services.
"""

import math
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site.formats._sounding import (
    ConeRecord,
    Position,
    SiteFile,
    add_cone,
    as_number,
    as_numbers,
    malformed_warning,
    resultant_inclination,
)

_DECLARATION = re.compile(r"\s*<\?xml[^>]*>")
_GEOGRAPHIC_SYSTEMS = ("4258", "4326")  # the EPSG codes of latitude and longitude

# A record always has all its values, in one order. These are the places of those that are of use.
_RECORD_LENGTH = 25
_PLACES = {
    "length": 0,
    "depth": 1,
    "qc": 3,
    "qt": 4,
    "east-west": 11,
    "north-south": 12,
    "x-inclination": 13,
    "y-inclination": 14,
    "inclination": 15,
    "fs": 18,
    "u2": 22,
}
_IN_MPA = ("qc", "qt", "fs", "u2")
_KPA_IN_MPA = 1000
_VOID = -999999


class _BuilderWithoutEntities(ElementTree.TreeBuilder):
    """Entities are declared only in a document type, so refusing that means that none is ever expanded or fetched."""

    def doctype(self, name: str, public_id: str | None, system_id: str | None) -> None:
        raise InputError("XML with a DOCTYPE is not read, since its entities are not expanded; BRO files have none")


def is_xml(text: str) -> bool:
    return bool(re.match(r"\s*<[?!A-Za-z]", text))


def read_bro(text: str, default_name: str) -> SiteFile:
    # The text is decoded already, and its declaration may name an encoding that it has not been saved in.
    declaration = _DECLARATION.match(text)
    parser = ElementTree.XMLParser(target=_BuilderWithoutEntities())
    try:
        root = ElementTree.fromstring(text[declaration.end() :] if declaration else text, parser)
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None

    tests = [element for element in root.iter() if element.find("{*}conePenetrometerSurvey") is not None]
    if not tests:
        raise InputError("this XML file holds no cone test of the BRO")
    site = SiteFile()
    for test in tests:
        add_cone(site, _record(test, default_name, site.warnings))
    return site


def _record(test: Element, default_name: str, warnings: list[str]) -> ConeRecord:
    name = _text(test, "broId") or _text(test, "objectIdAccountableParty") or default_name
    rows, table = _table(test, warnings)
    table[table == _VOID] = np.nan
    columns = {key: table[:, place] * (_KPA_IN_MPA if key in _IN_MPA else 1) for key, place in _PLACES.items()}
    for first, second in (("north-south", "east-west"), ("x-inclination", "y-inclination")):
        from_parts = resultant_inclination(columns[first], columns[second])
        columns["inclination"] = np.where(np.isnan(columns["inclination"]), from_parts, columns["inclination"])
    return ConeRecord(
        name=name,
        position=_position(test, name, warnings),
        row=rows,
        columns=columns,
        area_ratio=as_number(_text(test, "coneSurfaceQuotient")),
        predrilled=as_number(_text(test, "predrilledDepth")),
    )


def _find(element: Element, *names: str) -> Element | None:
    """The first element that lies under those with these names, at any depth."""
    return element.find("." + "".join(f"//{{*}}{name}" for name in names))


def _text(element: Element, *names: str) -> str:
    found = _find(element, *names)
    return "" if found is None else (found.text or "").strip()


def _position(test: Element, name: str, warnings: list[str]) -> Position:
    ground = as_number(_text(test, "deliveredVerticalPosition", "offset"))
    plan = as_numbers(_text(test, "deliveredLocation", "pos").split())
    location = _find(test, "deliveredLocation")
    systems = [] if location is None else [element.get("srsName", "") for element in location.iter()]
    if any(system.endswith(_GEOGRAPHIC_SYSTEMS) for system in systems):
        warnings.append(f"The position of {name} is a latitude and a longitude, which are not used.")
        return Position(ground=ground)
    east, north = plan[:2] if len(plan) > 1 else (math.nan, math.nan)
    return Position(float(east), float(north), ground)


def _table(test: Element, warnings: list[str]) -> tuple[Array, Array]:
    """The number of each whole record, and the records ``(record, place)``. A dissipation test has its own."""
    encoding = _find(test, "cptResult", "TextEncoding")
    separators = {} if encoding is None else encoding.attrib
    blocks = _text(test, "cptResult", "values").split(separators.get("blockSeparator") or ";")
    numbers = []
    records = []
    malformed = []
    for number, block in enumerate(filter(str.strip, blocks), 1):
        cells = block.split(separators.get("tokenSeparator") or ",")
        if len(cells) == _RECORD_LENGTH:
            numbers.append(number)
            records.append(as_numbers(cells))
        else:
            malformed.append(number)
    if malformed:
        warnings.append(malformed_warning(malformed, word="record"))
    return np.array(numbers, int), np.array(records, float).reshape(-1, _RECORD_LENGTH)
