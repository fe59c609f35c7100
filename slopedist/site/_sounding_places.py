"""Where the soundings of site files lie in the slope. All is in the study's units."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._ground import Ground, InfiniteGround, SectionGround
from slopedist.site._section_line import off_line_warnings, project
from slopedist.site._stresses import Vertical
from slopedist.site.formats._sounding import Sounding
from slopedist.site.tables._units import study_unit
from slopedist.study._study import Study

_NOTABLE_COLLAR_MISFIT = 1.0  # m; a collar further than this from the section's ground gets a warning
_MOST_NAMES = 5  # in a warning


class FiledSounding(NamedTuple):
    path: Path
    sounding: Sounding


class PlacedSounding(NamedTuple):
    path: Path
    sounding: Sounding
    vertical: Vertical  # its x is NaN in an infinite slope
    off_line: float
    levels: Array  # of its readings


class SoundingPlacer:
    """Places soundings, and gathers ``warnings`` about what it assumes."""

    def __init__(self, study: Study, ground: Ground) -> None:
        self._study = study
        self._ground = ground
        self._unit = study_unit("length", study.units)
        self.warnings: list[str] = []

    def place(self, filed: Sequence[FiledSounding]) -> list[PlacedSounding]:
        if isinstance(self._ground, InfiniteGround):
            return [self._placed(entry, Vertical(math.nan, collar=0.0), off_line=0.0) for entry in filed]
        x, off_line = np.transpose([self._along_and_off(entry, filed) for entry in filed])
        names = np.array([entry.sounding.name for entry in filed])
        is_within = self._ground.spans(x)
        if not is_within.all():
            first = np.flatnonzero(~is_within)[0]
            self.warnings.append(
                f"Soundings beyond the ends of the section are not used: {listed(names[~is_within])}. "
                f"{names[first]} lies at x = {x[first]:,.1f} {self._unit.name}."
            )
        distance = np.where(is_within, np.abs(off_line), 0)
        self.warnings += off_line_warnings(self._study, distance.max(), names[distance.argmax()], self._unit.name)

        given = np.array([entry.sounding.position.ground for entry in filed]) / self._unit.size
        collars = self._collars(self._ground, x, np.where(is_within, given, np.nan), names)
        return [self._placed(entry, Vertical(x[i], collars[i]), off_line[i]) for i, entry in enumerate(filed)]

    def _placed(self, entry: FiledSounding, vertical: Vertical, off_line: float) -> PlacedSounding:
        sounding = entry.sounding
        if sounding.level is not None:
            levels = sounding.level / self._unit.size
            vertical = vertical._replace(collar=max(vertical.collar, levels.max()))
        else:
            levels = vertical.collar - sounding.depth / self._unit.size
        return PlacedSounding(entry.path, sounding, vertical, off_line, levels)

    def _along_and_off(self, entry: FiledSounding, every: Sequence[FiledSounding]) -> tuple[float, float]:
        """Plan coordinates are projected on the section line. Failing that, x is a chainage, or an easting."""
        east, north, _, chainage = np.divide(entry.sounding.position, self._unit.size)
        section_line = self._study.fields.section_line
        has_plan = not np.isnan(east + north)
        if has_plan and section_line:
            x, off_line = project(east, north, section_line)
            return float(x), float(off_line)
        if not np.isnan(chainage):
            return chainage, 0.0
        name = entry.sounding.name
        if not has_plan:
            raise InputError(
                f"nothing says where {name} was made; put a table named coordinates.csv in its folder, with the "
                "columns name, easting, northing and ground level",
                file=str(entry.path),
            )
        assert isinstance(self._ground, SectionGround)
        is_in_one_row = all(other.sounding.position.north == entry.sounding.position.north for other in every)
        if not is_in_one_row or not self._ground.spans(east):
            raise InputError(
                f"{name} has plan coordinates, [{east:.10g}, {north:.10g}]; give fields.section_line, two plan points "
                "on the section with the first at x = 0",
                file=str(entry.path),
            )
        self.warnings.append(
            "The soundings' eastings are taken as x, since they share one northing. If the section runs another way, "
            "give fields.section_line."
        )
        return east, 0.0

    def _collars(self, ground: SectionGround, x: Array, given: Array, names: Array) -> Array:
        """The level of each sounding's top: its own, or the section's ground if it has none that can be used."""
        misfit = given - ground.level(x)
        is_on_another_datum = np.abs(misfit) > ground.profile.height
        if is_on_another_datum.any():
            self.warnings.append(
                f"The ground level of {listed(names[is_on_another_datum])} is far from the section's, so it must be "
                "on another datum. It is not used, and depths count from the section's ground."
            )
        misfit = np.where(is_on_another_datum, 0, np.nan_to_num(misfit))
        worst = int(np.abs(misfit).argmax())
        if abs(misfit[worst]) * self._unit.size > _NOTABLE_COLLAR_MISFIT:
            side, history = ("above", "removed") if misfit[worst] > 0 else ("below", "placed")
            self.warnings.append(
                f"{names[worst]} starts {abs(misfit[worst]):.1f} {self._unit.name} {side} the section's ground. The "
                f"soil between them is taken as {history} since the test; if it was not, check the position and datum."
            )
        return np.where(is_on_another_datum | np.isnan(given), ground.level(x), given)


def warnings_of_files(warnings: Iterable[tuple[Path, str]]) -> list[str]:
    """Each warning once, after the names of the files that it is about."""
    names_by_warning: dict[str, list[str]] = {}
    for path, warning in warnings:
        names_by_warning.setdefault(warning, []).append(path.name)
    return [f"{listed(names)}: {warning}" for warning, names in names_by_warning.items()]


def listed(names: Sequence[str] | Array) -> str:
    """The first few of some names, each once."""
    distinct = list(dict.fromkeys(str(name) for name in names))
    more = f" and {len(distinct) - _MOST_NAMES} more" if len(distinct) > _MOST_NAMES else ""
    return ", ".join(distinct[:_MOST_NAMES]) + more
