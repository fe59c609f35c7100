"""Where along a section a table's rows lie: which columns give x, and how."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._coordinates import ROUND_OFF, Coordinates, known, mostly_within
from slopedist.site._ground import SectionGround
from slopedist.site._section_line import off_line_warnings, project
from slopedist.study._study import Study


class PlanRoles(NamedTuple):
    """The roles of the two columns that are coordinates in plan."""

    east: str
    north: str


class Horizontal(NamedTuple):
    """Where rows lie along the section."""

    x: Array  # for each row
    uses: dict[str, str]  # by role: what its column was read as
    warnings: Sequence[str] = ()
    off_line: Array | None = None  # for each row, if plan coordinates were projected on the section line


def place_horizontally(
    coordinates: Coordinates, plan: PlanRoles | None, study: Study, ground: SectionGround
) -> Horizontal:
    """Project plan coordinates on the section line. Failing that, x is a distance along the section, or an easting."""
    if plan and study.fields.section_line:
        return _project(coordinates, plan, study, ground)
    distances = [role for role in ("x", "chainage", "offset") if role in coordinates and role not in (plan or ())]
    if distances == ["chainage", "offset"]:
        return _chainage_or_offset(coordinates, ground)
    if distances:
        return _use_as_x(coordinates, distances[0])
    if plan:
        return _easting_of_one_row(coordinates, plan, ground)
    if "easting" in coordinates:
        return _lone_easting(coordinates, ground)
    raise coordinates.refusal("no column says where along the section these readings lie")


def plan_roles(coordinates: Coordinates, study: Study, ground: SectionGround) -> PlanRoles | None:
    """The two columns that are plan coordinates, if there are any."""
    if "northing" in coordinates:
        if "easting" in coordinates:
            return PlanRoles("easting", "northing")
        if "x" in coordinates and study.fields.section_line:
            return PlanRoles("x", "northing")
    east = coordinates.first_of(("x", "easting"))
    if east and "y" in coordinates and not _y_is_a_level(coordinates, east, ground):
        return PlanRoles(east, "y")
    return None


def _y_is_a_level(coordinates: Coordinates, east: str, ground: SectionGround) -> bool:
    """Whether a y is each reading's level, rather than a northing."""
    other_levels = [role for role in ("level", "z") if role in coordinates]
    if any(mostly_within(coordinates["y"] - coordinates[role], ROUND_OFF) for role in other_levels):
        return True  # one height under two names
    if "depth" not in coordinates:
        # If y alone changes down a sounding, the other level is the collar's.
        return not other_levels or _varies_alone(coordinates, "y", other_levels[0])

    follows_depth = coordinates.follows_depth("y")
    if follows_depth is not None:
        return follows_depth
    if other_levels:
        return False
    top = coordinates.collar_or_ground(ground, coordinates[east])
    misfit = coordinates.written("y") + np.abs(coordinates["depth"]) - top
    return mostly_within(misfit, coordinates.survey_tolerance)


def _varies_alone(coordinates: Coordinates, role: str, other_role: str) -> bool:
    """Whether one column changes from row to row of a sounding, while the other stays."""
    soundings = np.array(coordinates.soundings)
    is_a_step = soundings[1:] == soundings[:-1]
    changes = np.abs(np.diff(coordinates[role])[is_a_step]) > 0
    other_stays = np.diff(coordinates[other_role])[is_a_step] == 0
    return bool(is_a_step.any() and (changes & other_stays).all())


# With a section line


def _project(coordinates: Coordinates, plan: PlanRoles, study: Study, ground: SectionGround) -> Horizontal:
    """x is the distance along the section line, from its first point."""
    assert study.fields.section_line
    x, off_line = project(coordinates[plan.east], coordinates[plan.north], study.fields.section_line)
    distance = np.where(ground.spans(x), np.abs(off_line), 0)
    farthest = f"row {coordinates.rows[int(distance.argmax())].number}"
    uses = {plan.east: "easting, projected on section_line", plan.north: "northing, projected on section_line"}
    return Horizontal(x, uses, off_line_warnings(study, distance.max(), farthest, coordinates.unit.name), off_line)


# Without a section line


def _use_as_x(coordinates: Coordinates, role: str, warnings: Sequence[str] = ()) -> Horizontal:
    return Horizontal(coordinates[role], {role: "x"}, warnings)


def _chainage_or_offset(coordinates: Coordinates, ground: SectionGround) -> Horizontal:
    """A long section runs along the chainage, and a cross-section along the offset."""
    chainage = coordinates["chainage"]
    offset = coordinates["offset"]
    offset_fits_better = ground.spans(offset).sum() > ground.spans(chainage).sum()
    only_offset_varies = _is_constant(chainage) and not _is_constant(offset)
    is_cross_section = offset_fits_better or only_offset_varies
    used = "offset" if is_cross_section else "chainage"
    ignored = "chainage" if is_cross_section else "offset"
    warning = (
        f"{coordinates.quoted(used)} is taken as x, and every reading is put on the section whatever its "
        f"{coordinates.quoted(ignored)}. If that is wrong, call the right column x."
    )
    return _use_as_x(coordinates, used, [warning])


def _easting_of_one_row(coordinates: Coordinates, plan: PlanRoles, ground: SectionGround) -> Horizontal:
    """An easting beside a northing is x only where the readings lie in one row, within the section."""
    east = coordinates.quoted(plan.east)
    north = coordinates.quoted(plan.north)
    if _is_constant(coordinates[plan.north]) and _is_within(ground, coordinates[plan.east]):
        return _easting_as_x(coordinates, plan.east, reason=f"all the readings share one {north} in plan")
    advice = f'. If {north} is a level, call it "elevation" or "ground level"' if plan.north == "y" else ""
    raise _needs_section_line(f"{east} and {north} are plan coordinates", advice)


def _lone_easting(coordinates: Coordinates, ground: SectionGround) -> Horizontal:
    """An easting without a northing is x only where it lies within the section."""
    if _is_within(ground, coordinates["easting"]):
        return _easting_as_x(coordinates, "easting", reason="it lies within the section")
    raise _needs_section_line(f"{coordinates.quoted('easting')} is a plan coordinate, and needs a northing")


def _easting_as_x(coordinates: Coordinates, role: str, reason: str) -> Horizontal:
    warning = (
        f"{coordinates.quoted(role)} is taken as x, since {reason}. If the section runs another way, "
        "give fields.section_line."
    )
    return _use_as_x(coordinates, role, [warning])


def _needs_section_line(cause: str, advice: str = "") -> InputError:
    return InputError(
        f"{cause}; give fields.section_line, two plan points on the section with the first at x = 0{advice}"
    )


def _is_within(ground: SectionGround, x: Array) -> bool:
    return bool(ground.spans(known(x)).all())


def _is_constant(values: Array) -> bool:
    return len(np.unique(known(values))) < 2
