"""The readings of one table of soil properties, and telling the user what became of its columns and readings."""

from collections.abc import Iterator, Sequence, Set
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slopedist._errors import InputError
from slopedist._properties import COMMON_PROPERTIES, PROPERTY_NUMBERS
from slopedist.site._ground import Ground, SectionGround
from slopedist.site._placing import place
from slopedist.site._readings import Measurements, Outcome, Unusable
from slopedist.site._selection import KeptReading, select_readings
from slopedist.site.tables._columns import Column, Columns, UnreadColumn
from slopedist.site.tables._table import read_table
from slopedist.site.tables._vocabulary import CONE_NOT_READ, SLEEVE_NOT_READ
from slopedist.study._study import Study


class _Used(NamedTuple):
    heading: str
    meaning: str
    unit: str


class _Left(NamedTuple):
    heading: str
    reason: str


class TableSource:
    """See ``Source`` for its methods. With ``reads_cones``, another source takes its columns of cone readings."""

    def __init__(self, path: Path, study: Study, ground: Ground, wanted: Sequence[Set[str]], reads_cones: bool) -> None:
        self.file = str(path)
        self._name = path.name
        self._read_elsewhere = (CONE_NOT_READ, SLEEVE_NOT_READ) if reads_cones else ()
        further = frozenset(name for names in wanted for name in names if name not in COMMON_PROPERTIES)
        self._table = read_table(path, study.units, isinstance(ground, SectionGround), further)
        self._placement = place(self._table.rows, study, ground)
        self._selection = select_readings(self._placement.rows, study, wanted)
        self.measurements = _as_measurements(self._selection.kept)
        self.sounding_names = [reading.placed.sounding for reading in self._selection.kept]

    def require_usable(self, outcome: Outcome) -> None:
        unusable = self._unusable(outcome)
        used = int(outcome.is_used.sum())
        if len(unusable) > used:
            first = min(unusable)
            cause = first.cause
            if len(unusable) > 1:
                cause += f". In all, {len(unusable):,} of {len(unusable) + used:,} readings cannot be used"
            raise InputError(cause, f"row {first.row}", self.file)

    def why_none_is_used(self) -> InputError:
        cause = "no reading is of a property that is a random field (with autocorrelation) where it lies"
        if self._selection.wrong_strength:
            cause += ", or of the strength that its layer takes (su without friction, cohesion with it)"
        for column in self._unread_measurements():
            cause += f'; "{column.text}" is not read: {column.reason}'
        return InputError(cause, file=self.file)

    def warnings(self, outcome: Outcome) -> list[str]:
        file = self._name
        selection = self._selection
        unread = self._unread_measurements()
        warnings = [f'Column "{left.text}" of {file} is not used: {left.reason}.' for left in unread]
        assumptions = self._table.warnings + self._placement.warnings + selection.warnings
        warnings += [f"{file}: {assumption}" for assumption in dict.fromkeys(assumptions)]
        if unusable := self._unusable(outcome):
            warnings.append(_unusable_warning(file, unusable, used=int(outcome.is_used.sum())))
        if selection.wrong_strength:
            reason = "a layer without friction takes su, and one with friction takes cohesion"
            warnings.append(_not_used_warning(selection.wrong_strength, reason))
        if selection.not_random:
            warnings.append(_not_used_warning(selection.not_random, "the property is not a random field there"))
        return warnings

    def facts(self, outcome: Outcome) -> dict[str, Any]:
        """Which columns were used, as what and in which unit, and which were left."""
        readings = zip(self._selection.kept, outcome.is_used, strict=True)
        used_headings = {reading.column.heading.text for reading, used in readings if used}
        entries: list[_Used | _Left] = []
        for columns in self._table.headers:
            entries += self._coordinate_entries(columns)
            entries += [self._measured_entry(column, used_headings) for column in columns.measured]
            entries += [_Left(column.text, column.reason) for column in self._unread(columns)]

        distinct = dict.fromkeys(entries)  # a header may come again on every page
        used = [entry for entry in distinct if isinstance(entry, _Used)]
        left = [entry for entry in distinct if isinstance(entry, _Left)]
        return {
            "file": self._name,
            "readings": int(outcome.is_used.sum()),
            "left_out": len(self._unusable(outcome)),
            "used": [{"column": entry.heading, "as": entry.meaning, "unit": entry.unit} for entry in used],
            "left": [{"column": entry.heading, "reason": entry.reason} for entry in left],
        }

    def _unusable(self, outcome: Outcome) -> list[Unusable]:
        return [*self._selection.unusable, *outcome.refused]

    def _unread(self, columns: Columns) -> list[UnreadColumn]:
        return [column for column in columns.unread if column.reason not in self._read_elsewhere]

    def _unread_measurements(self) -> list[UnreadColumn]:
        """The columns that are not read though they look like measurements of the soil, one for each heading."""
        unread = [column for columns in self._table.headers for column in self._unread(columns)]
        return list({column.text: column for column in unread if column.looks_measured}.values())

    def _coordinate_entries(self, columns: Columns) -> Iterator[_Used | _Left]:
        """What became of the columns that say where a reading lies."""
        if columns.sounding_text:
            yield _Used(columns.sounding_text, "sounding", unit="")
        for ends in columns.coordinates.values():
            for column in ends:
                heading = column.heading.text
                if heading not in self._placement.uses:
                    yield _Left(heading, "it is not needed to place the readings")
                    continue
                meaning = self._placement.uses[heading]
                if len(ends) == 2:
                    meaning += f" ({column.heading.end} of an interval, whose middle is used)"
                yield _Used(heading, meaning, column.unit.name)

    def _measured_entry(self, column: Column, used_headings: set[str]) -> _Used | _Left:
        """What became of a column of readings."""
        heading = column.heading.text
        if heading not in used_headings:
            return _Left(heading, self._selection.passed_over.get(heading, "it has no reading that can be used"))
        if column.role == "su":
            return _Used(heading, "cohesion (su)", column.unit.name)
        if heading in self._selection.made_total:
            return _Used(heading, "unit_weight (buoyant, plus water)", column.unit.name)
        return _Used(heading, column.role, column.unit.name)


def _as_measurements(kept: Sequence[KeptReading]) -> Measurements:
    rows = [reading.placed for reading in kept]
    return Measurements(
        row=np.array([placed.row.number for placed in rows], int),
        x=np.array([placed.x for placed in rows], float),
        y=np.array([placed.y for placed in rows], float),
        depth=np.array([placed.depth for placed in rows], float),
        property=np.array([PROPERTY_NUMBERS[reading.property_name] for reading in kept], int),
        value=np.array([reading.value for reading in kept], float),
        sounding=np.zeros(len(rows), int),
        off_line=np.array([placed.off_line for placed in rows], float),
        from_cone=np.zeros(len(rows), bool),
    )


def _unusable_warning(file: str, unusable: Sequence[Unusable], used: int) -> str:
    first = min(unusable)
    verb = "is" if len(unusable) == 1 else "are"
    warning = (
        f"{len(unusable):,} of the {len(unusable) + used:,} readings in {file} cannot be used, and "
        f"{verb} left out. The first is in row {first.row}: {first.cause}."
    )
    extreme_rows = [reading.row for reading in unusable if reading.is_extreme]
    if extreme_rows:
        warning += (
            f" Leaving out readings that are very low, or beyond a limit ({len(extreme_rows):,}, from row "
            f"{min(extreme_rows)}), biases the strength. Without high ones it comes out too low; without low ones "
            "too high, which is unsafe."
        )
    return warning


def _not_used_warning(rows: Sequence[int], reason: str) -> str:
    if len(rows) == 1:
        return f"1 reading, in row {rows[0]}, is not used: {reason}."
    return f"{len(rows):,} readings, the first in row {min(rows)}, are not used: {reason}."
