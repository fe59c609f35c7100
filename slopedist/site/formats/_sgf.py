"""Cone tests in the format of the Swedish Geotechnical Society, SGF, which Nordic rigs write.

A test starts at a line with $. Its header and its readings are lines of CODE=value, with a line of # between them.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from slopedist._errors import InputError
from slopedist.site.formats._sounding import ConeRecord, Position, SiteFile, add_cone, as_number, as_numbers

_ENTRY = re.compile(r"(?:^|,)\s*([A-Z]+)=((?:(?!,\s*(?:[A-Za-z]+=|%|$)).)*)")

# The codes that a column may have, the newer first, and the kPa or degrees in the format's unit for it.
_COLUMNS = {
    "length": (("D",), 1.0),
    "qc": (("QC", "Q"), 1000.0),
    "fs": (("FS", "F"), 1.0),
    "u2": (("U",), 1.0),
    "inclination": (("TA",), 1.0),
}
_AREA_RATIO_CODES = ("IE", "MA")
_LEAST_NORTHING = 1e6  # m; every Nordic national grid has greater northings, and they exceed its eastings


@dataclass
class _Test:
    header: dict[str, str] = field(default_factory=dict)
    readings: list[dict[str, str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)  # of the readings, in the file

    def code_of(self, codes: tuple[str, ...]) -> str | None:
        """The first of these that most readings have. F is a flag on a few readings of a file that has FS."""
        for code in codes:
            if sum(code in reading for reading in self.readings) > len(self.readings) / 2:
                return code
        return None


def is_sgf(text: str) -> bool:
    has_start = re.search(r"^[ \t]*\$[ \t]*$", text, re.MULTILINE)
    return bool(has_start and re.search(r"(^|,) *(H[A-Z]|D)=", text, re.MULTILINE))


def read_sgf(text: str, default_name: str) -> SiteFile:
    """A file of one test is named after it. In a file of several, each has the name that its header gives."""
    tests = [test for test in _tests(text) if test.code_of(_COLUMNS["qc"][0])]
    if not tests:
        raise InputError("this SGF file holds no cone test: its readings have no QC")
    site = SiteFile()
    for number, test in enumerate(tests, 1):
        name = default_name if len(tests) == 1 else test.header.get("HK") or f"{default_name} {number}"
        add_cone(site, _record(test, name))
    return site


def _tests(text: str) -> list[_Test]:
    tests: list[_Test] = []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() == "$":
            tests.append(_Test())
        elif tests:
            entries: dict[str, str] = {}
            for code, value in _ENTRY.findall(line):
                entries.setdefault(code, value.strip())  # A code that comes again on a line is a flag.
            if "D" in entries:
                tests[-1].readings.append(entries)
                tests[-1].lines.append(number)
            elif not tests[-1].readings:
                tests[-1].header.update(entries)
    return tests


def _record(test: _Test, name: str) -> ConeRecord:
    columns = {}
    for column, (codes, size) in _COLUMNS.items():
        if code := test.code_of(codes):
            columns[column] = size * as_numbers([reading.get(code, "") for reading in test.readings])
    area_ratios = [as_number(test.header.get(code, "")) for code in _AREA_RATIO_CODES]
    return ConeRecord(
        name=name,
        position=_position(test.header),
        row=np.array(test.lines),
        columns=columns,
        area_ratio=next((ratio for ratio in area_ratios if ratio > 0), math.nan),
        predrilled=as_number(test.header.get("HO", "")),
    )


def _position(header: Mapping[str, str]) -> Position:
    """A rig that knows no position writes zeros. Surveyors call the northing X, and other programs the easting."""
    x = as_number(header.get("HX", ""))
    y = as_number(header.get("HY", ""))
    ground = as_number(header.get("HZ", ""))
    if x == y == 0:
        return Position(ground=ground or math.nan)
    if x > max(y, _LEAST_NORTHING):
        return Position(east=y, north=x, ground=ground)
    return Position(east=x, north=y, ground=ground)
