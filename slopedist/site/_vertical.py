"""How high a table's rows lie: which columns give the level or the depth, and how."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._coordinates import ROUND_OFF, Coordinates, known, mostly_within
from slopedist.site._ground import Ground, InfiniteGround, SectionGround

COLLAR_ELEVATION = "collar elevation"
"""The use of a column that a row can do without, since its depth then counts from the ground."""

_LEVEL_ROLES = ("y", "level", "z")  # those that may give a level; the first that has a column is taken
_COLLAR_ON_GROUND = 1e-9  # in the study's unit of length; a collar this near the ground is on it
_NOTABLE_COLLAR_MISFIT = 2  # survey tolerances; a collar further than this from the ground gets a warning
_CLEARLY_A_DEPTH = 2  # a lone z is a depth if that puts over this many times as many rows in the soil


class Vertical(NamedTuple):
    """How high rows lie. A row has either a level or a depth, and NaN for the other."""

    y: Array  # for each row: its level
    depth: Array  # for each row: its depth under the model's ground
    uses: dict[str, str]  # by role: what its column was read as


def no_height(coordinates: Coordinates) -> InputError:
    """The error for rows without a column that gives their height."""
    return coordinates.refusal("no column gives the depth or the elevation of these readings")


class VerticalPlacer:
    """Finds the level or the depth of rows whose x is known, and gathers ``warnings`` about what it assumes."""

    def __init__(self, coordinates: Coordinates, ground: Ground, x: Array) -> None:
        self.coordinates = coordinates
        self.ground = ground
        self.x = x
        self.warnings: list[str] = []

    def in_section(self, plan_roles: Collection[str]) -> Vertical:
        """``plan_roles`` are coordinates in plan, so that a y among them is no level."""
        coordinates = self.coordinates
        level_role = coordinates.first_of(role for role in _LEVEL_ROLES if role not in plan_roles)
        if "depth" not in coordinates:
            if level_role is None:
                raise no_height(coordinates)
            return self._by_only_height(level_role)

        collar_role = coordinates.first_of(["collar"])
        if level_role and not self._repeats_depth(level_role):
            if self._is_own_level(level_role):
                return self._by_level_or_depth(level_role)
            collar_role = collar_role or level_role
        return self._by_depth_under_collar(collar_role) if collar_role else self._by_depth()

    def in_infinite_slope(self) -> Vertical:
        """Only depth counts here. A level is the depth's negative."""
        coordinates = self.coordinates
        level_role = coordinates.first_of(_LEVEL_ROLES)
        if "depth" in coordinates:
            if level_role and np.allclose(coordinates[level_role], -coordinates["depth"], atol=ROUND_OFF):
                return self._by_level(level_role)
            return self._by_depth()

        assert level_role
        if level_role == "y" and "x" in coordinates:
            level_role = self._level_beside_x_and_y()
        if "collar" in coordinates and np.any(coordinates["collar"] != 0):
            depth = coordinates["collar"] - coordinates[level_role]
            return _at_depths(depth, {"collar": "ground level", level_role: "elevation"})
        return self._by_only_height(level_role)

    # What a column means

    def _level_beside_x_and_y(self) -> str:
        """The role that gives the level. Beside a third coordinate that differs from y, x and y are in plan."""
        third = self.coordinates.first_of(("level", "z"))
        if third is None or mostly_within(self.coordinates["y"] - self.coordinates[third], ROUND_OFF):
            return "y"
        return third

    def _repeats_depth(self, role: str) -> bool:
        """Whether a z is only the depth under another name."""
        if role != "z":
            return False
        return mostly_within(np.abs(self.coordinates["z"]) - np.abs(self.coordinates["depth"]), ROUND_OFF)

    def _is_own_level(self, role: str) -> bool:
        """Whether a level beside a depth is each reading's own, rather than that of its sounding's collar.

        The heading decides if it can; then how the level changes down a sounding; and last, the fit to the ground.
        """
        coordinates = self.coordinates
        columns = coordinates.columns(role)
        is_an_interval = len(columns) == 2
        if role == "y" or is_an_interval or "sample" in columns[0].heading.qualifiers:
            return True
        level = coordinates.written(role)
        depth = np.abs(coordinates["depth"])
        if not np.isfinite(level + depth).any():  # no row has both
            return bool(np.isfinite(level).any())
        follows_depth = coordinates.follows_depth(role)
        if follows_depth is not None:
            return follows_depth

        top = coordinates.collar_or_ground(self.ground, self.x)
        misfit_as_own = _median_misfit(level + depth - top)
        misfit_as_collar = _median_misfit(level - top)
        is_own = misfit_as_own <= misfit_as_collar
        if min(misfit_as_own, misfit_as_collar) > coordinates.survey_tolerance:
            meaning = "each reading's own level" if is_own else "the collar's level"
            self.warnings.append(
                f"{coordinates.quoted(role)} is taken as {meaning}, though neither that nor the other meaning fits "
                'the ground well. Call it "ground level" or "sample elevation" to say which it is.'
            )
        return is_own

    def _is_negative_downwards(self, depth: Array) -> bool:
        """Whether all depths are negative, and cannot be levels in the soil under the wrong name."""
        given = known(depth)
        if not len(given) or given.max() > 0 or given.min() > -self.coordinates.survey_tolerance:
            return False
        return isinstance(self.ground, InfiniteGround) or not self._count_in_soil(depth)

    def _is_on_another_datum(self, misfit: float) -> bool:
        """Whether levels miss the section's ground by more than the section's whole height."""
        assert isinstance(self.ground, SectionGround)
        return bool(self.ground.profile.height < misfit < np.inf)

    def _count_in_soil(self, y: Array) -> int:
        return int((self.ground.layer_at(self.x, y) >= 0).sum())

    # The ways to place rows

    def _by_only_height(self, role: str) -> Vertical:
        """The only height in the table is a level; but a z is a depth if it fits the soil clearly better so."""
        if role != "z":
            return self._by_level(role)
        z = self.coordinates["z"]
        heading = self.coordinates.quoted("z")
        in_soil_as_level = self._count_in_soil(z)
        in_soil_as_depth = self._count_in_soil(self.ground.level(self.x) - z)
        if in_soil_as_depth > _CLEARLY_A_DEPTH * in_soil_as_level:
            self.warnings.append(f"{heading} is taken as depth, since as elevation it misses the soil.")
            return _at_depths(z, {"z": "depth"})
        if in_soil_as_depth >= in_soil_as_level > 0:
            self.warnings.append(f'{heading} is taken as elevation. If it is a depth, call it "depth".')
        return self._by_level("z")

    def _by_level_or_depth(self, role: str) -> Vertical:
        """Each reading has both. The level is surer, since the section's ground is simplified."""
        level = self.coordinates.written(role)
        misfit = level + self.coordinates["depth"] - self.ground.level(self.x)
        is_plain = self.coordinates.columns(role)[0].heading.is_plain
        if not is_plain and np.all(np.abs(misfit) < ROUND_OFF):
            return self._by_depth()  # the same points; a store's digest has them by their plainly named column
        if self._is_on_another_datum(_median_misfit(misfit)) and not self._count_in_soil(level):
            self._warn_of_datum(role)
            return self._by_depth()
        return self._by_level(role)

    def _by_level(self, role: str) -> Vertical:
        """A row without a level goes by its depth, if the table has one."""
        y = self.coordinates.written(role)
        gaps = np.isnan(y)
        if "depth" in self.coordinates and gaps.any():
            depth = np.where(gaps, self.coordinates["depth"], np.nan)
            return Vertical(y, depth, {role: "elevation", "depth": "depth, where there is no elevation"})
        return Vertical(y, depth=np.full(len(y), np.nan), uses={role: "elevation"})

    def _by_depth(self) -> Vertical:
        """Depths count from the model's ground."""
        depth = self.coordinates["depth"]
        if self._is_negative_downwards(depth):
            depth = -depth
            heading = self.coordinates.quoted("depth")
            self.warnings.append(f"{heading} is negative throughout, and is taken as downwards.")
        return _at_depths(depth, {"depth": "depth"})

    def _by_depth_under_collar(self, collar_role: str) -> Vertical:
        """Depths count from the collar, where a row has one that is not on the model's ground."""
        assert isinstance(self.ground, SectionGround)
        from_ground = self._by_depth()
        collar = self.coordinates[collar_role]
        misfit = np.where(self.ground.spans(self.x), collar - self.ground.level(self.x), np.nan)
        if self._is_on_another_datum(np.abs(known(misfit)).min(initial=np.inf)):
            self._warn_of_datum(collar_role)
            return from_ground

        self._warn_of_missing_collar(collar_role)
        self._warn_of_collar_misfit(misfit)
        is_off_ground = np.abs(misfit) > _COLLAR_ON_GROUND
        return Vertical(
            y=np.where(is_off_ground, collar - from_ground.depth, np.nan),
            depth=np.where(is_off_ground, np.nan, from_ground.depth),
            uses={"depth": "depth under the collar", collar_role: COLLAR_ELEVATION},
        )

    # Warnings

    def _warn_of_datum(self, role: str) -> None:
        self.warnings.append(
            f"{self.coordinates.quoted(role)} is far from the section's ground, so it must be on another datum. "
            "It is not used, and depths count from the section's ground."
        )

    def _warn_of_missing_collar(self, role: str) -> None:
        missing = np.flatnonzero(np.isnan(self.coordinates[role]))
        if len(missing):
            first = self.coordinates.rows[missing[0]]
            self.warnings.append(
                f"Where {self.coordinates.quoted(role)} has no number, first in row {first.number}, "
                "depths count from the section's ground."
            )

    def _warn_of_collar_misfit(self, misfit: Array) -> None:
        """``misfit`` is the height of each row's collar over the section's ground."""
        coordinates = self.coordinates
        if np.any(np.abs(known(misfit)) > _NOTABLE_COLLAR_MISFIT * coordinates.survey_tolerance):
            worst = int(np.nanargmax(np.abs(misfit)))
            side = "above" if misfit[worst] > 0 else "below"
            self.warnings.append(
                f"The collar in row {coordinates.rows[worst].number} is {abs(misfit[worst]):.1f} "
                f"{coordinates.unit.name} {side} the section's ground. Its readings are put at the "
                "collar's level less their depth; check its position and datum."
            )


def _at_depths(depth: Array, uses: dict[str, str]) -> Vertical:
    return Vertical(y=np.full(len(depth), np.nan), depth=depth, uses=uses)


def _median_misfit(differences: Array) -> float:
    """The median size of the known differences, or infinity if none is known."""
    sizes = np.abs(known(differences))
    return float(np.median(sizes)) if len(sizes) else np.inf
