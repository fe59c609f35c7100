"""The groups of an AGS4 file, as tables of text. Rows of groups that are not asked for are never looked at."""

import csv
import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site.formats._sounding import as_numbers, malformed_warning
from slopedist.site.tables._terms import words
from slopedist.site.tables._units import UNITS

_DESCRIPTOR = re.compile(r'\s*"?(GROUP|HEADING|UNIT|DATA)"?\s*,', re.IGNORECASE)
_BETWEEN_FIELDS = re.compile(r'"\s*,\s*"')


@dataclass
class Group:
    """One group's rows. A group that the file lacks is empty."""

    rows: list[dict[str, str]] = field(default_factory=list)  # each by heading
    lines: list[int] = field(default_factory=list)  # of the rows, in the file
    units: dict[str, str] = field(default_factory=dict)  # by heading

    def texts(self, heading: str) -> list[str]:
        return [row.get(heading, "") for row in self.rows]

    def numbers(self, heading: str, usual_unit: str = "") -> Array:
        """A column in m, kPa, kN/m3 or degrees, with NaN where it has no number.

        ``usual_unit`` is a key of UNITS, which holds if the file names no unit. Without one, nothing is converted.
        """
        values = as_numbers(self.texts(heading))
        if not usual_unit or np.isnan(values).all():
            return values
        written = self.units.get(heading, "")
        unit = UNITS.get("".join(words(written)) or usual_unit)
        if unit is None or unit.quantity != UNITS[usual_unit].quantity:
            raise InputError(f'its unit, "{written:.20}", is not known; give it in {UNITS[usual_unit].name}', heading)
        return values * unit.size


def read_groups(text: str, names: Collection[str], warnings: list[str]) -> dict[str, Group]:
    """The groups with these names. A group that comes twice must keep its units."""
    groups = {name: Group() for name in names}
    group = None
    headings: list[str] = []
    malformed = []
    for number, line in enumerate(text.split("\n"), 1):
        match = _DESCRIPTOR.match(line)
        descriptor = match[1].upper() if match else ""
        if descriptor == "GROUP":
            group = groups.get(_fields(line, width=1)[0].upper())
        elif group is None or not descriptor:
            continue
        elif descriptor == "HEADING":
            headings = [heading.upper() for heading in _fields(line, width=1)]
        elif len(fields := _fields(line, len(headings))) != len(headings):
            if descriptor == "UNIT":
                raise InputError("the units do not match the headings in number", f"line {number}")
            malformed.append(number)
        elif descriptor == "UNIT":
            _set_units(group, dict(zip(headings, fields, strict=True)), number)
        else:
            group.rows.append(dict(zip(headings, fields, strict=True)))
            group.lines.append(number)
    if malformed:
        warnings.append(malformed_warning(malformed))
    return groups


def _set_units(group: Group, units: dict[str, str], line: int) -> None:
    if any(group.units.get(heading, unit) != unit for heading, unit in units.items()):
        raise InputError("this group came before with other units; split the file", f"line {line}")
    group.units.update(units)


def _fields(line: str, width: int) -> list[str]:
    """The fields after the descriptor. Empty ones past ``width``, as a spreadsheet adds them, are dropped.

    A field may hold a bare quotation mark, such as the seconds of a latitude. It ends only at a quoted comma then.
    """
    line = line.strip()
    fields = _BETWEEN_FIELDS.split(line[1:-1])[1:] if line.startswith('"') and line.endswith('"') else []
    if not fields or (len(fields) != width and width > 1):
        try:
            fields = next(csv.reader([line], skipinitialspace=True))[1:]
        except csv.Error:
            return [""]
    while len(fields) > width and not fields[-1]:
        fields.pop()
    return [text.strip() for text in fields]
