"""A table's columns of coordinates as arrays, and the tests that tell what an unclear one means."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._ground import Ground
from slopedist.site.tables._columns import Column
from slopedist.site.tables._rows import Row
from slopedist.site.tables._units import Unit, study_unit
from slopedist.site.tables._vocabulary import HORIZONTAL

ROUND_OFF = 1e-6  # in the study's unit of length; coordinates this close are the same
_SURVEY_TOLERANCE = 0.5  # m; how far a surveyed level may be from the section's simplified ground, and still agree


@dataclass(frozen=True)
class Coordinates:
    """The coordinates of rows that all have the same kinds of column."""

    rows: Sequence[Row]
    values: dict[str, Array]  # by role: one for each row, NaN where it has none
    soundings: list[str]  # for each row: the name of its sounding, or else its position
    unit: Unit  # the study's, of length

    @classmethod
    def of(cls, rows: Sequence[Row], system: str) -> "Coordinates":
        """The coordinates of rows that were read into this system of units."""
        values = {role: np.array([row.coordinates[role].value for row in rows]) for role in rows[0].coordinates}
        return cls(rows, values, sounding_names(rows, HORIZONTAL), study_unit("length", system))

    def __contains__(self, role: str) -> bool:
        return role in self.values

    def __getitem__(self, role: str) -> Array:
        return self.values[role]

    @property
    def survey_tolerance(self) -> float:
        """In the study's unit of length."""
        return _SURVEY_TOLERANCE / self.unit.size

    def first_of(self, roles: Iterable[str]) -> str | None:
        """The first of these roles that has a column."""
        return next((role for role in roles if role in self.values), None)

    def written(self, role: str) -> Array:
        """A column without the values that were carried down into its blank cells."""
        return np.where([role in row.carried for row in self.rows], np.nan, self.values[role])

    def columns(self, role: str) -> list[Column]:
        """The column that gives a coordinate in the first row, or the two that give it as an interval."""
        return self.rows[0].columns.coordinates[role]

    def quoted(self, role: str) -> str:
        """The heading of a coordinate, for a message."""
        return f'"{self.columns(role)[0].heading.text}"'

    def refusal(self, cause: str) -> InputError:
        """An error about all these rows, which names the first."""
        return InputError(cause, f"row {self.rows[0].number}")

    def collar_or_ground(self, ground: Ground, x: Array) -> Array:
        """The level of the top of each row's sounding."""
        return self.values["collar"] if "collar" in self.values else ground.level(x)

    def follows_depth(self, role: str) -> bool | None:
        """True if a column falls as depth grows down each sounding, and False if it stays. None if neither shows."""
        order = np.argsort(self.soundings, kind="stable")
        soundings = np.array(self.soundings)[order]
        descent = np.diff(np.abs(self.values["depth"][order]))
        rise = np.diff(self.written(role)[order])
        is_a_step = (soundings[1:] == soundings[:-1]) & (np.abs(descent) > 0) & np.isfinite(rise)
        descent = descent[is_a_step]
        rise = rise[is_a_step]

        falls = np.abs(rise + descent) < np.abs(descent) / 2
        stays = rise == 0
        if falls.sum() + stays.sum() <= len(descent) / 2:
            return None
        # A level with fewer decimals than the depth stays for some steps, so the whole descent decides.
        whole_fall = -(rise * np.sign(descent)).sum()
        return bool(whole_fall > np.abs(descent).sum() / 2)


def sounding_names(rows: Sequence[Row], position_roles: Sequence[str]) -> list[str]:
    """The name of each row's sounding. Rows without one are of one sounding if they share these coordinates."""
    return [row.sounding or _position(row, position_roles) for row in rows]


def _position(row: Row, roles: Sequence[str]) -> str:
    values = [row.coordinates[role].value for role in roles if role in row.coordinates]
    return "at " + " ".join(f"{value:.2f}" for value in values)


def known(values: Array) -> Array:
    """The values that are finite."""
    return values[np.isfinite(values)]


def mostly_within(differences: Array, tolerance: float) -> bool:
    """Whether more than half of the known differences are this small, since a few rows may be mistyped."""
    sizes = np.abs(known(differences))
    return bool((sizes <= tolerance).sum() > len(sizes) / 2)
