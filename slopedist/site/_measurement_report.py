"""Telling the user what became of a table's columns and readings.

Only the model's builder knows all the readings that are ``unusable``, and how many are ``used``, since a layer's
distribution may refuse some that the selection kept.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._measurements import SiteReadings
from slopedist.site._selection import Unusable
from slopedist.site.tables._columns import Column, Columns, UnreadColumn


def require_enough(site: SiteReadings, unusable: Sequence[Unusable], used: int) -> None:
    """Refuse a table that is more unusable than not, since its units, datum or columns are then likely wrong."""
    if len(unusable) > used:
        first = min(unusable)
        cause = first.cause
        if len(unusable) > 1:
            cause += f". In all, {len(unusable):,} of {len(unusable) + used:,} readings cannot be used"
        raise InputError(cause, f"row {first.row}")
    if not used:
        cause = "no reading is of a property that is a random field (with autocorrelation) where it lies"
        if site.selection.wrong_strength:
            cause += ", or of the strength that its layer takes (su without friction, cohesion with it)"
        for column in _unread_measurements(site):
            cause += f'; "{column.text}" is not read: {column.reason}'
        raise InputError(cause)


# Warnings


def table_warnings(site: SiteReadings, unusable: Sequence[Unusable], used: int) -> list[str]:
    """What was assumed in reading a table, and what was left out."""
    file = site.path.name
    selection = site.selection
    warnings = [f'Column "{left.text}" of {file} is not used: {left.reason}.' for left in _unread_measurements(site)]
    assumptions = site.table.warnings + site.placement.warnings + selection.warnings
    warnings += [f"{file}: {assumption}" for assumption in dict.fromkeys(assumptions)]
    if unusable:
        warnings.append(_unusable_warning(file, unusable, used))
    if selection.wrong_strength:
        reason = "a layer without friction takes su, and one with friction takes cohesion"
        warnings.append(_not_used_warning(selection.wrong_strength, reason))
    if selection.not_random:
        warnings.append(_not_used_warning(selection.not_random, "the property is not a random field there"))
    return warnings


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


def _unread_measurements(site: SiteReadings) -> list[UnreadColumn]:
    """The columns that are not read though they look like measurements of the soil, one for each heading."""
    unread = [column for columns in site.table.headers for column in columns.unread if column.looks_measured]
    return list({column.text: column for column in unread}.values())


# Facts for a result


class _Used(NamedTuple):
    heading: str
    meaning: str
    unit: str


class _Left(NamedTuple):
    heading: str
    reason: str


def table_facts(site: SiteReadings, is_used: Array, left_out: int) -> dict[str, Any]:
    """Which columns were used, as what and in which unit, and which were left: plain data for a result.

    ``is_used`` has an entry for each of the site's measurements.
    """
    readings = zip(site.selection.kept, is_used, strict=True)
    used_headings = {reading.column.heading.text for reading, used in readings if used}
    entries: list[_Used | _Left] = []
    for columns in site.table.headers:
        entries += _coordinate_entries(site, columns)
        entries += [_measured_entry(site, column, used_headings) for column in columns.measured]
        entries += [_Left(column.text, column.reason) for column in columns.unread]

    distinct = dict.fromkeys(entries)  # a header may come again on every page
    used = [entry for entry in distinct if isinstance(entry, _Used)]
    left = [entry for entry in distinct if isinstance(entry, _Left)]
    return {
        "file": site.path.name,
        "readings": int(is_used.sum()),
        "left_out": left_out,
        "used": [{"column": entry.heading, "as": entry.meaning, "unit": entry.unit} for entry in used],
        "left": [{"column": entry.heading, "reason": entry.reason} for entry in left],
    }


def _coordinate_entries(site: SiteReadings, columns: Columns) -> Iterator[_Used | _Left]:
    """What became of the columns that say where a reading lies."""
    if columns.sounding_text:
        yield _Used(columns.sounding_text, "sounding", unit="")
    for ends in columns.coordinates.values():
        for column in ends:
            heading = column.heading.text
            if heading not in site.placement.uses:
                yield _Left(heading, "it is not needed to place the readings")
                continue
            meaning = site.placement.uses[heading]
            if len(ends) == 2:
                meaning += f" ({column.heading.end} of an interval, whose middle is used)"
            yield _Used(heading, meaning, column.unit.name)


def _measured_entry(site: SiteReadings, column: Column, used_headings: set[str]) -> _Used | _Left:
    """What became of a column of readings."""
    heading = column.heading.text
    if heading not in used_headings:
        return _Left(heading, site.selection.passed_over.get(heading, "it has no reading that can be used"))
    if column.role == "su":
        return _Used(heading, "cohesion (su)", column.unit.name)
    if heading in site.selection.made_total:
        return _Used(heading, "unit_weight (buoyant, plus water)", column.unit.name)
    return _Used(heading, column.role, column.unit.name)
