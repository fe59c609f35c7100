"""Telling the user what became of a table's columns and readings."""

from collections.abc import Sequence
from typing import Any

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site._measurements import SiteReadings, Unusable
from slopedist.site.tables._columns import Column, UnreadColumn


def require_enough(site: SiteReadings, unusable: Sequence[Unusable], used: int) -> None:
    """Refuse a table that is more unusable than not, since its units, datum or columns are then likely wrong."""
    if len(unusable) > used:
        first = min(unusable)
        count = f". In all, {len(unusable):,} of {len(unusable) + used:,} readings cannot be used" * (len(unusable) > 1)
        raise InputError(first.cause + count, f"row {first.row}")
    if not used:
        unread = "".join(f'; "{left.text}" is not read: {left.reason}' for left in _doubtful(site))
        hint = ", or of the strength that its layer takes (su without friction, cohesion with it)"
        raise InputError(
            "no reading is of a property that is a random field (with autocorrelation) where it lies"
            + hint * bool(site.wrong_strength)
            + unread
        )


def table_warnings(site: SiteReadings, unusable: Sequence[Unusable], used: int) -> list[str]:
    name = site.path.name
    warnings = [f'Column "{left.text}" of {name} is not used: {left.reason}.' for left in _doubtful(site)]
    warnings += [f"{name}: {warning}" for warning in dict.fromkeys(site.warnings)]
    if unusable:
        first = min(unusable)
        warning = (
            f"{len(unusable):,} of the {len(unusable) + used:,} readings in {name} cannot be used, and "
            f"{'is' if len(unusable) == 1 else 'are'} left out. The first is in row {first.row}: {first.cause}."
        )
        if extreme := [reading.row for reading in unusable if reading.is_extreme]:
            warning += (
                f" Leaving out readings that are very low, or beyond a limit ({len(extreme):,}, from row "
                f"{min(extreme)}), biases the strength. Without high ones it comes out too low; without low ones "
                "too high, which is unsafe."
            )
        warnings.append(warning)
    if site.wrong_strength:
        warnings.append(
            f"{_some(site.wrong_strength)} not used: a layer without friction takes su, and one with friction "
            "takes cohesion."
        )
    if site.not_random:
        warnings.append(f"{_some(site.not_random)} not used: the property is not a random field there.")
    return warnings


def _some(rows: Sequence[int]) -> str:
    if len(rows) == 1:
        return f"1 reading, in row {rows[0]}, is"
    return f"{len(rows):,} readings, the first in row {min(rows)}, are"


def _doubtful(site: SiteReadings) -> list[UnreadColumn]:
    """The columns that are left, though they look like measurements of the soil."""
    left = {column.text: column for header in site.table.headers for column in header.unread if column.looks_measured}
    return list(left.values())


def table_facts(site: SiteReadings, is_used: Array, left_out: int) -> dict[str, Any]:
    """Which columns were used, as what and in which unit, and which were left: plain data for a result."""
    read = {column.heading.text for column, used in zip(site.columns, is_used, strict=True) if used}
    used: list[dict[str, str]] = []
    left: list[dict[str, str]] = []
    for header in site.table.headers:
        if header.sounding_text:
            used.append({"column": header.sounding_text, "as": "sounding", "unit": ""})
        for ends in header.coordinates.values():
            for column in ends:
                text = column.heading.text
                if text in site.uses:
                    used.append(_entry(column, site.uses[text] + _part_of_interval(column, len(ends))))
                else:
                    left.append({"column": text, "reason": "it is not needed to place the readings"})
        for column in header.measured:
            text = column.heading.text
            if text in read:
                used.append(_entry(column, _meaning(column, site)))
            else:
                left.append(
                    {"column": text, "reason": site.passed_over.get(text, "it has no reading that can be used")}
                )
        left += [{"column": column.text, "reason": column.reason} for column in header.unread]
    return {
        "file": site.path.name,
        "readings": int(is_used.sum()),
        "left_out": left_out,
        "used": _distinct(used),
        "left": _distinct(left),
    }


def _entry(column: Column, meaning: str) -> dict[str, str]:
    return {"column": column.heading.text, "as": meaning, "unit": column.unit.name}


def _part_of_interval(column: Column, ends: int) -> str:
    return f" ({column.heading.end} of an interval, whose middle is used)" if ends == 2 else ""


def _meaning(column: Column, site: SiteReadings) -> str:
    heading = column.heading
    if heading.role == "su":
        return "cohesion (su)"
    if heading.text in site.converted:
        return "unit_weight (buoyant, plus water)"
    return heading.role


def _distinct(entries: list[dict[str, str]]) -> list[dict[str, str]]:
    return list({tuple(entry.values()): entry for entry in entries}.values())
