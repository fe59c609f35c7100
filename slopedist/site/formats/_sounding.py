"""What every format is read into, and the steps that all cone tests go through on the way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

CONE = "cone"
"""The kind of a cone penetration test. Any other kind is a set of point tests, such as "vane"."""

_USUAL_AREA_RATIO = 0.8
_AREA_RATIOS = (0.3, 1.0)  # outside which a file's ratio is only a placeholder

# kPa. A value outside these is a logger's code for no reading.
_POSSIBLE = {"qc": (-9e3, 200e3), "qt": (-9e3, 200e3), "fs": (-100.0, 5e3), "u2": (-500.0, 50e3)}
_VOIDS_WITHIN_RANGE = (-999.0, -999.25, -999.9)  # kPa. A cone that is pulled back may read as low, so these are named.
_LONGEST = 900.0  # m; a greater length is such a code too
_STEEPEST = 60.0  # degrees; and so is a greater inclination

_DEPTH_ROUND_OFF = 0.1  # m by which a file's own depth may pass its penetration length
_LEAST_DEPTH_SHARE = 0.5  # of the penetration length: a file's "depth" under this is something else
_PREDRILL_ROUND_OFF = 1e-6  # m


class Position(NamedTuple):
    """Where a sounding was made, in m. What is not known is NaN."""

    east: float = math.nan
    north: float = math.nan
    ground: float = math.nan  # the level of its top, the collar
    chainage: float = math.nan  # x along the section, where a table gives that

    @property
    def is_known(self) -> bool:
        return not math.isnan(self.chainage) or not math.isnan(self.east + self.north)


@dataclass(frozen=True)
class Sounding:
    """The results of one kind of test at one place, from the top down. Each array has an entry for each reading.

    A cone's ``values`` are ``qc``, ``qt``, ``fs`` and ``u2``. Those of other tests are named as a table's columns are:
    ``su``, or a soil property. A missing value is NaN.
    """

    name: str
    kind: str
    position: Position
    row: Array  # its line in the file, or else its number there
    length: Array  # along the rods, from the collar
    depth: Array  # straight down from the collar
    values: Mapping[str, Array]
    level: Array | None = None  # where a table gives levels, and nothing says where the collar is

    @property
    def levels(self) -> Array:
        """Of its readings; NaN if neither they nor its collar's are known."""
        return self.position.ground - self.depth if self.level is None else self.level


@dataclass
class SiteFile:
    """What a file holds."""

    soundings: list[Sounding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class ConeRecord:
    """A cone test as its file has it.

    ``columns`` has ``length``, and any of ``depth``, ``level``, ``qc``, ``qt``, ``fs``, ``u2`` and ``inclination``.
    """

    name: str
    position: Position
    row: Array
    columns: Mapping[str, Array]
    area_ratio: Array | float = math.nan  # a, of the cone: one for all readings, or one for each
    predrilled: float = 0.0  # the length down to which the hole was open

    def column(self, name: str) -> Array:
        """With NaN for a void, and throughout if the file lacks it."""
        values = self.columns.get(name, np.full(len(self.row), np.nan))
        lowest, highest = _POSSIBLE.get(name, (-np.inf, np.inf))
        return np.where(
            (values >= lowest) & (values <= highest) & ~np.isin(values, _VOIDS_WITHIN_RANGE), values, np.nan
        )


def add_cone(site: SiteFile, record: ConeRecord) -> None:
    """Add the readings that have a length and a cone resistance, and lie under any pre-drilling."""
    length = _downwards(record.column("length"))
    qc = record.column("qc")
    qt = _corrected_resistance(record, site.warnings)
    has_resistance = ~np.isnan(qc if "qc" in record.columns else qt)
    if beyond := int(np.sum(record.columns.get("qc", qc) > _POSSIBLE["qc"][1])):
        site.warnings.append(
            f"Values of qc beyond any cone's range are taken as voids ({beyond:,}). Is its unit right?"
        )
    is_in_soil = ~(length < record.predrilled - _PREDRILL_ROUND_OFF)
    kept = np.flatnonzero(has_resistance & is_in_soil & (length >= 0) & (length < _LONGEST))
    if not len(kept):
        site.warnings.append(f"{record.name} has no reading of cone resistance.")
        return
    kept = kept[np.argsort(length[kept], kind="stable")]
    values = {"qc": qc, "qt": qt, "fs": record.column("fs"), "u2": record.column("u2")}
    sounding = Sounding(
        name=record.name,
        kind=CONE,
        position=record.position,
        row=record.row[kept],
        length=length[kept],
        depth=_depth(length[kept], np.abs(record.column("depth")[kept]), record.column("inclination")[kept]),
        values={name: column[kept] for name, column in values.items()},
        level=record.columns["level"][kept] if "level" in record.columns else None,
    )
    site.soundings.append(sounding)


def resultant_inclination(first: Array, second: Array) -> Array:
    """The angle from the vertical, from those in two upright planes at right angles."""
    return np.degrees(np.arctan(np.hypot(np.tan(np.radians(first)), np.tan(np.radians(second)))))


def as_number(text: str) -> float:
    """A finite number with either decimal mark, or else NaN."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def as_numbers(texts: Sequence[str]) -> Array:
    return np.array([as_number(text) for text in texts], float)


def malformed_warning(lines: Sequence[int], word: str = "line") -> str:
    if len(lines) == 1:
        return f"{word.capitalize()} {lines[0]} has the wrong number of values, and is left out."
    return f"{len(lines):,} {word}s, from {word} {lines[0]}, have the wrong number of values, and are left out."


def _downwards(length: Array) -> Array:
    """Some files count their lengths negative."""
    return np.abs(length) if (length < 0).sum() > (length > 0).sum() else length


def _corrected_resistance(record: ConeRecord, warnings: list[str]) -> Array:
    """qt = qc + u2 (1 - a), unless the file gives qt itself. Without u2 it is qc."""
    given = record.column("qt")
    u2 = record.column("u2")
    lowest, highest = _AREA_RATIOS
    is_known = (np.asarray(record.area_ratio) >= lowest) & (np.asarray(record.area_ratio) <= highest)
    if np.any(np.isnan(given) & ~np.isnan(u2) & ~is_known):
        warnings.append(f"A cone's area ratio is not given, and is taken as {_USUAL_AREA_RATIO} to correct qc.")
    area_ratio = np.where(is_known, record.area_ratio, _USUAL_AREA_RATIO)
    return np.where(np.isnan(given), record.column("qc") + np.nan_to_num(u2) * (1 - area_ratio), given)


def _depth(length: Array, given: Array, inclination: Array) -> Array:
    """The file's own depth where it has one, and else the sum of each step times the cosine of the inclination."""
    is_given = (given <= length + _DEPTH_ROUND_OFF) & (given >= _LEAST_DEPTH_SHARE * length - _DEPTH_ROUND_OFF)
    if is_given.sum() > len(length) / 2:
        return np.where(is_given, given, length + np.interp(length, length[is_given], (given - length)[is_given]))
    is_measured = np.abs(inclination) < _STEEPEST
    if not is_measured.any():
        return length
    cosine = np.cos(np.radians(np.interp(length, length[is_measured], inclination[is_measured])))
    return length[0] + np.cumsum(np.diff(length, prepend=length[0]) * cosine)
