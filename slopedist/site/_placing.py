"""Where a table's rows lie in the slope: which columns give x and the level, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._ground import Ground, InfiniteGround, SectionGround
from slopedist.site.tables._rows import Row
from slopedist.site.tables._units import study_unit
from slopedist.site.tables._vocabulary import HORIZONTAL
from slopedist.study._study import Study
from slopedist.study._uncertainty import correlation

_HEIGHTS: tuple[str, ...] = ("y", "level", "z")  # the roles that may give a level
_SURVEY_METRES = 0.5  # how far a surveyed level may be from the section's simplified ground, and still agree
_NOTABLY_OFF_LINE = 0.1  # of the horizontal scale of fluctuation; there an exponential correlation is down to 0.8


@dataclass
class Placement:
    """One entry for each row. A row has either ``y`` or a ``depth`` under the model's ground; the other is NaN."""

    x: Array
    y: Array
    depth: Array
    soundings: list[str]  # a name, or else the position
    uses: dict[str, str] = field(default_factory=dict)  # what each role was read as
    warnings: list[str] = field(default_factory=list)
    is_projected: bool = False


def place(rows: Sequence[Row], study: Study, ground: Ground) -> Placement:
    """Place rows that all have the same kinds of column."""
    return _Placer(rows, study, ground).place()


class _Placer:
    def __init__(self, rows: Sequence[Row], study: Study, ground: Ground) -> None:
        self.rows = rows
        self.study = study
        self.ground = ground
        self.values = {role: np.array([row.coordinates[role].value for row in rows]) for role in rows[0].coordinates}
        self.unit = study_unit("length", study.units)
        self.tolerance = _SURVEY_METRES / self.unit.size
        nowhere = np.full(len(rows), np.nan)
        self.result = Placement(nowhere, nowhere, nowhere, [_sounding(row) for row in rows])

    def place(self) -> Placement:
        if not self.values.keys() & {"depth", *_HEIGHTS}:
            raise self._no_height()
        if isinstance(self.ground, InfiniteGround):
            self._place_in_infinite_slope()
            return self.result
        plan = self._plan_roles()
        if plan:
            self.result.soundings = [row.sounding or _position(row, plan) for row in self.rows]
        self._place_along(self.ground, plan)
        height = next((role for role in _HEIGHTS if role in self.values and role not in plan), None)
        if "depth" not in self.values:
            if height is None:
                raise self._no_height()
            self._use_alone(height)
        elif height is None or self._repeats_depth(height):
            self._use_depth("collar" if "collar" in self.values else None)
        elif self._is_own_level(height):
            self._use_level_or_depth(self.ground, height)
        else:
            self._use_depth("collar" if "collar" in self.values else height)
        return self.result

    def _no_height(self) -> InputError:
        return InputError("no column gives the depth or the elevation of these readings", f"row {self.rows[0].number}")

    def _heading(self, role: str) -> str:
        return f'"{self.rows[0].columns.coordinates[role][0].heading.text}"'

    def _written(self, role: str) -> Array:
        """A column without the values that were carried down into its blank cells."""
        return np.where([role in row.carried for row in self.rows], np.nan, self.values[role])

    # Along the section

    def _plan_roles(self) -> tuple[str, ...]:
        """The two columns that are plan coordinates, if there are any."""
        values = self.values
        if "northing" in values and "easting" in values:
            return ("easting", "northing")
        if "northing" in values and "x" in values and self.study.fields.section_line:
            return ("x", "northing")
        east = next((role for role in ("x", "easting") if role in values), None)
        if east is None or "y" not in values:
            return ()
        levels = [role for role in ("level", "z") if role in values]
        if not levels and "depth" not in values:
            return ()
        if any(_mostly_within(values["y"] - values[role], 1e-6) for role in levels):
            return ()  # one height under two names
        if "depth" not in values and self._varies_alone("y", levels[0]):
            return ()  # y is the reading's level, and the other column the collar's
        if "depth" in values:
            follows = self._follows_depth("y")
            if follows is None and not levels:
                top = values.get("collar", self.ground.level(values[east]))
                follows = _mostly_within(self._written("y") + np.abs(values["depth"]) - top, self.tolerance)
            if follows:
                return ()
        return (east, "y")

    def _varies_alone(self, role: str, other: str) -> bool:
        """Whether one column changes from row to row of a sounding, while the other stays."""
        soundings = np.array(self.result.soundings)
        is_a_step = soundings[1:] == soundings[:-1]
        changes = np.abs(np.diff(self.values[role])[is_a_step]) > 0
        stays = np.diff(self.values[other])[is_a_step] == 0
        return bool(is_a_step.any() and (changes & stays).all())

    def _place_along(self, ground: SectionGround, plan: tuple[str, ...]) -> None:
        line = self.study.fields.section_line
        along = [role for role in ("x", "chainage", "offset") if role in self.values and role not in plan]
        if plan and line:
            self._project(plan, np.array(line))
        elif along:
            self._use_x(self._chainage_or_offset(ground) if along == ["chainage", "offset"] else along[0])
        elif plan or "easting" in self.values:
            self._use_easting(ground, plan or ("easting",))
        else:
            raise InputError("no column says where along the section these readings lie", f"row {self.rows[0].number}")

    def _use_x(self, role: str) -> None:
        self.result.x = self.values[role]
        self.result.uses[role] = "x"

    def _chainage_or_offset(self, ground: SectionGround) -> str:
        """A long section runs along the chainage, and a cross-section along the offset."""
        chainage = self.values["chainage"]
        offset = self.values["offset"]
        fits_chainage = ground.spans(chainage).sum() >= ground.spans(offset).sum()
        is_cross_section = not fits_chainage or (_is_constant(chainage) and not _is_constant(offset))
        used, left = ("offset", "chainage") if is_cross_section else ("chainage", "offset")
        self.result.warnings.append(
            f"{self._heading(used)} is taken as x, and every reading is put on the section whatever its "
            f"{self._heading(left)}. If that is wrong, call the right column x."
        )
        return used

    def _use_easting(self, ground: SectionGround, plan: tuple[str, ...]) -> None:
        """Without a section line, an easting is x only where the readings lie in one row within the section."""
        east = self.values[plan[0]]
        is_one_row = len(plan) == 1 or _is_constant(self.values[plan[1]])
        if not is_one_row or not ground.spans(east[np.isfinite(east)]).all():
            are = "are plan coordinates" if len(plan) == 2 else "is a plan coordinate, and needs a northing"
            otherwise = ""
            if "y" in plan:
                otherwise = f'. If {self._heading("y")} is a level, call it "elevation" or "ground level"'
            raise InputError(
                f"{' and '.join(map(self._heading, plan))} {are}; give fields.section_line, "
                f"two plan points on the section with the first at x = 0{otherwise}"
            )
        self._use_x(plan[0])
        why = (
            f"all the readings share one {self._heading(plan[1])} in plan" if plan[1:] else "it lies within the section"
        )
        self.result.warnings.append(
            f"{self._heading(plan[0])} is taken as x, since {why}. If the section runs another way, "
            "give fields.section_line."
        )

    def _project(self, plan: tuple[str, ...], line: Array) -> None:
        direction = (line[1] - line[0]) / np.hypot(*(line[1] - line[0]))
        east = self.values[plan[0]] - line[0, 0]
        north = self.values[plan[1]] - line[0, 1]
        # Grid coordinates lose digits. Rounding keeps a reading on the edge of a cell from slipping over it.
        self.result.x = np.round(east * direction[0] + north * direction[1], 7) + 0.0
        self.result.is_projected = True
        self.result.uses[plan[0]] = "easting, projected on section_line"
        self.result.uses[plan[1]] = "northing, projected on section_line"

        assert isinstance(self.ground, SectionGround)
        off_line = np.where(self.ground.spans(self.result.x), np.abs(north * direction[0] - east * direction[1]), 0)
        layers = getattr(self.study.model, "layers", ())
        scales = [correlation(layer.autocorrelation).scales[0] for layer in layers if layer.autocorrelation]
        furthest = int(off_line.argmax())
        if scales and off_line[furthest] > _NOTABLY_OFF_LINE * min(scales):
            self.result.warnings.append(
                f"The readings lie up to {off_line[furthest]:,.1f} {self.unit.name} off the section line (row "
                f"{self.rows[furthest].number}), where the horizontal scale of fluctuation is {min(scales):.4g} "
                f"{self.unit.name}. They are honoured as if they lay on it, which overstates what they tell; "
                "leave out far soundings, or give fields.sounding_error."
            )

    # Up and down

    def _place_in_infinite_slope(self) -> None:
        """Only depth counts here. A level is the depth's negative."""
        height = next((role for role in _HEIGHTS if role in self.values), None)
        if "depth" in self.values:
            if height and np.allclose(self.values[height], -self.values["depth"], atol=1e-6):
                self._use_level(height)
            else:
                self._use_depth(None)
            return
        if height == "y" and "x" in self.values:  # beside a third coordinate, these two are in plan
            third = next((role for role in ("level", "z") if role in self.values), "y")
            height = "y" if _mostly_within(self.values["y"] - self.values[third], 1e-6) else third
        assert height
        if "collar" in self.values and np.any(self.values["collar"] != 0):
            self.result.depth = self.values["collar"] - self.values[height]
            self.result.uses |= {"collar": "ground level", height: "elevation"}
        else:
            self._use_alone(height)

    def _follows_depth(self, role: str) -> bool | None:
        """Whether a column falls as depth grows down each sounding, or else stays. None if no sounding shows that."""
        order = np.argsort(self.result.soundings, kind="stable")
        soundings = np.array(self.result.soundings)[order]
        descent = np.diff(np.abs(self.values["depth"][order]))
        rise = np.diff(self._written(role)[order])
        is_a_step = (soundings[1:] == soundings[:-1]) & (np.abs(descent) > 0)
        falls = int((is_a_step & (np.abs(rise + descent) < 0.5 * np.abs(descent))).sum())
        stays = int((is_a_step & (rise == 0)).sum())
        if falls + stays <= is_a_step[np.isfinite(rise)].sum() / 2:
            return None
        # A level with fewer decimals than the depth stays for some steps, so the whole descent decides.
        steps = is_a_step & np.isfinite(rise)
        return bool(-(rise * np.sign(descent))[steps].sum() > 0.5 * np.abs(descent[steps]).sum())

    def _repeats_depth(self, role: str) -> bool:
        """Whether a z is only the depth under another name."""
        return role == "z" and _mostly_within(np.abs(self.values[role]) - np.abs(self.values["depth"]), 1e-6)

    def _is_own_level(self, role: str) -> bool:
        """Whether a level beside a depth is each reading's own, rather than that of its sounding's collar."""
        columns = self.rows[0].columns.coordinates[role]
        if role == "y" or len(columns) == 2 or "sample" in columns[0].heading.qualifiers:
            return True
        level = self._written(role)
        depth = np.abs(self.values["depth"])
        if not np.isfinite(level + depth).any():
            return bool(np.isfinite(level).any())
        if (follows := self._follows_depth(role)) is not None:
            return follows

        top = self.values.get("collar", self.ground.level(self.result.x))
        misfit_as_own = _median(np.abs(level + depth - top))
        misfit_as_collar = _median(np.abs(level - top))
        if min(misfit_as_own, misfit_as_collar) > self.tolerance:
            taken = "the collar's level" if misfit_as_collar < misfit_as_own else "each reading's own level"
            self.result.warnings.append(
                f"{self._heading(role)} is taken as {taken}, though neither that nor the other meaning fits the "
                'ground well. Call it "ground level" or "sample elevation" to say which it is.'
            )
        return not misfit_as_collar < misfit_as_own

    def _use_level_or_depth(self, ground: SectionGround, role: str) -> None:
        """Each reading has both. The level is surer, since the section's ground is simplified."""
        level = self._written(role)
        misfit = np.abs(level + self.values["depth"] - ground.level(self.result.x))
        is_plain = self.rows[0].columns.coordinates[role][0].heading.is_plain
        if not is_plain and np.all(misfit < 1e-6):
            self._use_depth(None)  # the same points; a store's digest has them by their plainly named column
        elif ground.profile.height < _median(misfit) < np.inf and not self._count_in_soil(level):
            self._warn_of_datum(role)
            self._use_depth(None)
        else:
            self._use_level(role)

    def _warn_of_datum(self, role: str) -> None:
        self.result.warnings.append(
            f"{self._heading(role)} is far from the section's ground, so it must be on another datum. "
            "It is not used, and depths count from the section's ground."
        )

    def _use_level(self, role: str) -> None:
        self.result.y = self._written(role)
        self.result.uses[role] = "elevation"
        gaps = np.isnan(self.result.y)
        if "depth" in self.values and gaps.any():
            self.result.depth = np.where(gaps, self.values["depth"], np.nan)
            self.result.uses["depth"] = "depth, where there is no elevation"

    def _use_alone(self, role: str) -> None:
        """The only height in the table. A z is an elevation, unless it fits the soil better as a depth."""
        if role != "z":
            self._use_level(role)
            return
        z = self.values[role]
        as_level = self._count_in_soil(z)
        as_depth = self._count_in_soil(self.ground.level(self.result.x) - z)
        if as_depth > 2 * as_level:
            self.result.depth = z
            self.result.uses[role] = "depth"
            self.result.warnings.append(
                f"{self._heading(role)} is taken as depth, since as elevation it misses the soil."
            )
            return
        self._use_level(role)
        if as_depth >= as_level > 0:
            self.result.warnings.append(
                f'{self._heading(role)} is taken as elevation. If it is a depth, call it "depth".'
            )

    def _use_depth(self, collar_role: str | None) -> None:
        """Depths count from the collar where the table gives one, and else from the model's ground."""
        depth = self.values["depth"]
        self.result.uses["depth"] = "depth"
        if self._is_negative_downwards(depth):
            depth = -depth
            self.result.warnings.append(f"{self._heading('depth')} is negative throughout, and is taken as downwards.")
        self.result.depth = depth
        if collar_role is None:
            return

        assert isinstance(self.ground, SectionGround)
        collar = self.values[collar_role]
        step = np.where(self.ground.spans(self.result.x), collar - self.ground.level(self.result.x), np.nan)
        known = np.abs(step[np.isfinite(step)])
        if len(known) and known.min() > self.ground.profile.height:
            self._warn_of_datum(collar_role)
            return
        differs = np.abs(step) > 1e-9
        self.result.y = np.where(differs, collar - depth, np.nan)
        self.result.depth = np.where(differs, np.nan, depth)
        self.result.uses |= {collar_role: "collar elevation", "depth": "depth under the collar"}
        if len(without := np.flatnonzero(np.isnan(collar))):
            self.result.warnings.append(
                f"Where {self._heading(collar_role)} has no number, first in row {self.rows[without[0]].number}, "
                "depths count from the section's ground."
            )
        if len(known) and known.max() > 2 * self.tolerance:
            worst = int(np.nanargmax(np.abs(step)))
            self.result.warnings.append(
                f"The collar in row {self.rows[worst].number} is {abs(step[worst]):.1f} {self.unit.name} "
                f"{'above' if step[worst] > 0 else 'below'} the section's ground. Its readings are put at the "
                "collar's level less their depth; check its position and datum."
            )

    def _is_negative_downwards(self, depth: Array) -> bool:
        """Whether all depths are negative, and cannot be levels in the soil under the wrong name."""
        given = depth[np.isfinite(depth)]
        if not len(given) or given.max() > 0 or given.min() > -self.tolerance:
            return False
        return isinstance(self.ground, InfiniteGround) or not self._count_in_soil(depth)

    def _count_in_soil(self, y: Array) -> int:
        return int((self.ground.layer_at(self.result.x, y) >= 0).sum())


def _sounding(row: Row) -> str:
    """Rows without a name are of one sounding if they share a position."""
    return row.sounding or _position(row, HORIZONTAL)


def _position(row: Row, roles: Sequence[str]) -> str:
    return "at " + " ".join(f"{row.coordinates[role].value:.2f}" for role in roles if role in row.coordinates)


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.inf


def _mostly_within(differences: Array, tolerance: float) -> bool:
    """Whether more than half of the known differences are this small; a few rows may be mistyped."""
    known = differences[np.isfinite(differences)]
    return bool((np.abs(known) <= tolerance).sum() > len(known) / 2)


def _is_constant(values: Array) -> bool:
    return len(np.unique(values[np.isfinite(values)])) < 2
