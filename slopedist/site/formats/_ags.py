"""Cone tests, and tests of strength and density, in an AGS4 file."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site.formats._ags_groups import Group, read_groups
from slopedist.site.formats._sounding import ConeRecord, Position, SiteFile, Sounding, add_cone


class _Test(NamedTuple):
    """A group of point tests."""

    kind: str
    results: Mapping[str, str]  # by our name for each: its heading
    general_group: str = ""  # the group that says in what condition each specimen was


_TESTS = {
    "TRIT": _Test("triaxial", {"su": "TRIT_CU"}, general_group="TRIG"),
    "TREG": _Test(
        "effective triaxial", {"su": "TREG_CU", "cohesion": "TREG_COH", "friction_angle": "TREG_PHI"}, "TREG"
    ),
    "TRET": _Test("effective triaxial stage", {"su": "TRET_CU"}, general_group="TREG"),
    "SHBG": _Test("shear box", {"cohesion": "SHBG_PCOH", "friction_angle": "SHBG_PHI"}, general_group="SHBG"),
    "IVAN": _Test("field vane", {"su": "IVAN_IVAN"}),
    "LVAN": _Test("laboratory vane", {"su": "LVAN_VNPK"}),
    "IPEN": _Test("field penetrometer", {"su": "IPEN_IPEN"}),
    "LPEN": _Test("penetrometer", {"su": "LPEN_PPEN"}),
    "LFCN": _Test("fall cone", {"su": "LFCN_FCPK"}),
    "LDEN": _Test("density", {"unit_weight": "LDEN_BDEN"}),
}
_USUAL_UNITS = {"su": "kpa", "cohesion": "kpa", "friction_angle": "deg", "unit_weight": "mgm3"}
_CONE_HEADINGS = {"qc": "SCPT_RES", "qt": "SCPT_QT", "fs": "SCPT_FRES", "u2": "SCPT_PWP2"}
_OTHER_GROUPS = ("LOCA", "SCPG", "SCPT", "TRIG")

_SPECIMEN_KEY = ("LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH")
_REMOULDED = re.compile(r"r$|rem|rec|dist|compact", re.IGNORECASE)  # the start of a code for a specimen's condition
_PLAN_HEADINGS = (("LOCA_NATE", "LOCA_NATN"), ("LOCA_LOCX", "LOCA_LOCY"))  # the national grid, or else a local one
_LIMIT = re.compile(r"[<>]|.*\+$")


def is_ags(text: str) -> bool:
    return bool(re.search(r'^[ \t]*("?GROUP"?\s*,\s*"?[A-Z0-9]{4}\b"?,*\s*$|"\*\*[A-Z]{4}")', text, re.MULTILINE))


def read_ags(text: str, default_name: str) -> SiteFile:
    if re.search(r'^"\*\*[A-Z]{4}"', text, re.MULTILINE):
        raise InputError("this is AGS3, which is not read; convert it to AGS4")
    site = SiteFile()
    groups = read_groups(text, [*_TESTS, *_OTHER_GROUPS], site.warnings)
    positions = _positions(groups["LOCA"])
    for record in _cone_records(groups["SCPT"], groups["SCPG"], positions):
        add_cone(site, record)
    for name in _TESTS:
        site.soundings += _point_tests(name, groups, positions)
        site.warnings += _warnings_of_limits(name, groups[name])
    if not site.soundings:
        raise InputError(f"this AGS4 file has no results in the groups that are read: SCPT, {', '.join(_TESTS)}")
    return site


def _positions(locations: Group) -> dict[str, Position]:
    grids = [[locations.numbers(heading, "m") for heading in pair] for pair in _PLAN_HEADINGS]
    east, north = next((grid for grid in grids if np.isfinite(grid).any()), grids[0])
    ground = locations.numbers("LOCA_GL", "m")
    names = locations.texts("LOCA_ID")
    return {name: Position(float(east[i]), float(north[i]), float(ground[i])) for i, name in enumerate(names)}


def _by_location(group: Group, is_wanted: Array) -> dict[str, Array]:
    """The wanted rows of each location, in the order in which the locations come."""
    rows: dict[str, list[int]] = {}
    for index in np.flatnonzero(is_wanted).tolist():
        rows.setdefault(group.rows[index].get("LOCA_ID", ""), []).append(index)
    return {name: np.array(indices) for name, indices in rows.items()}


def _cone_records(readings: Group, tests: Group, positions: Mapping[str, Position]) -> Iterator[ConeRecord]:
    """All the pushes at one location make one sounding. Each has the area ratio of its own cone."""

    def pushes(group: Group) -> list[tuple[str, str]]:
        return list(zip(group.texts("LOCA_ID"), group.texts("SCPG_TESN"), strict=True))

    ratio_of_push = dict(zip(pushes(tests), tests.numbers("SCPG_CAR"), strict=True))
    area_ratio = np.array([ratio_of_push.get(push, np.nan) for push in pushes(readings)])
    columns = {name: readings.numbers(heading, "mpa") for name, heading in _CONE_HEADINGS.items()}
    columns["length"] = readings.numbers("SCPT_DPTH", "m")
    lines = np.array(readings.lines)
    for name, rows in _by_location(readings, np.ones(len(lines), bool)).items():
        own = {key: column[rows] for key, column in columns.items() if key == "length" or _has_any(column[rows])}
        yield ConeRecord(name, positions.get(name, Position()), lines[rows], own, area_ratio[rows])


def _has_any(values: Array) -> bool:
    return not np.isnan(values).all()


def _point_tests(name: str, groups: Mapping[str, Group], positions: Mapping[str, Position]) -> Iterator[Sounding]:
    """The results of a remoulded specimen are kept apart, under names that no layer takes."""
    group = groups[name]
    test = _TESTS[name]
    is_remoulded = _is_remoulded(group, test.general_group, groups)
    values = {}
    for result, heading in test.results.items():
        numbers = group.numbers(heading, _USUAL_UNITS[result])
        values[result] = np.where(is_remoulded, np.nan, numbers)
        values[f"remoulded_{result}"] = np.where(is_remoulded, numbers, np.nan)

    depth = _depths(name, group)
    has_result = ~np.isnan(list(values.values())).all(axis=0)
    lines = np.array(group.lines)
    for location, unordered in _by_location(group, has_result & ~np.isnan(depth)).items():
        rows = unordered[np.argsort(depth[unordered], kind="stable")]
        own = {result: column[rows] for result, column in values.items() if _has_any(column[rows])}
        position = positions.get(location, Position())
        yield Sounding(location, test.kind, position, lines[rows], length=depth[rows], depth=depth[rows], values=own)


def _depths(name: str, group: Group) -> Array:
    """Of a test in the ground, or of a specimen, or else of the top of its sample."""
    depth = np.full(len(group.rows), np.nan)
    for heading in (f"{name}_DPTH", "SPEC_DPTH", "SAMP_TOP"):
        depth = np.where(np.isnan(depth), group.numbers(heading, "m"), depth)
    return depth


def _is_remoulded(group: Group, general_name: str, groups: Mapping[str, Group]) -> Array:
    def specimen(row: Mapping[str, str]) -> tuple[str, ...]:
        return tuple(row.get(heading, "") for heading in _SPECIMEN_KEY)

    general_rows = groups[general_name].rows if general_name else []
    remoulded = {specimen(row) for row in general_rows if _REMOULDED.match(row.get(f"{general_name}_COND", ""))}
    return np.array([specimen(row) in remoulded for row in group.rows], bool)


def _warnings_of_limits(name: str, group: Group) -> Iterator[str]:
    for heading in _TESTS[name].results.values():
        lines = [line for line, text in zip(group.lines, group.texts(heading), strict=True) if _LIMIT.match(text)]
        if lines:
            yield (
                f"Results of {heading} that are only limits are left out ({len(lines):,}, from line {lines[0]}). "
                "That biases the strength: without low ones it comes out too high, which is unsafe."
            )
