"""Choosing which of a header's columns are read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import median
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist.site.tables._blocks import Block
from slopedist.site.tables._cells import is_blank, read_cell, starts_like_a_number
from slopedist.site.tables._headings import Heading
from slopedist.site.tables._units import Unit, density_unit, study_unit
from slopedist.site.tables._vocabulary import HORIZONTAL, MEASURED, PLACES, QUANTITY


class Column(NamedTuple):
    index_in_row: int
    heading: Heading
    unit: Unit  # as given, or else as assumed


class LeftColumn(NamedTuple):
    text: str
    reason: str = ""
    is_measurement: bool = False  # so the user may expect it to be used


@dataclass
class Columns:
    """A place has one column, or two for the ends of an interval."""

    sounding: int | None = None
    sounding_text: str = ""
    places: dict[str, list[Column]] = field(default_factory=dict)
    measured: list[Column] = field(default_factory=list)
    left: list[LeftColumn] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def choose_columns(block: Block, system: str, with_x: bool, marks: set[str]) -> Columns:
    """``system`` is the study's system of units, and ``marks`` are the table's decimal marks."""
    chosen = Columns()
    candidates: list[Column] = []
    for index, heading in enumerate(block.headings):
        if heading.role == "sounding" and chosen.sounding is None:
            chosen.sounding = index
            chosen.sounding_text = heading.text
        elif heading.role in QUANTITY:
            column = Column(index, heading, heading.unit or study_unit(QUANTITY[heading.role], system))
            candidates.append(column)
        elif heading.text:
            chosen.left.append(LeftColumn(heading.text, heading.objection, bool(heading.objection)))
        elif any(starts_like_a_number(line.cell(index)) for line in block.lines):
            chosen.left.append(LeftColumn(f"column {index + 1}", "it has no heading"))

    candidates = _with_unnamed_intervals(block, candidates, marks)
    for role in (*PLACES, *MEASURED):
        rivals = [column for column in candidates if column.heading.role == role]
        must_be_read = _must_be_read(role, block, with_x)
        winners = _best(block, rivals, chosen, must_be_read, study_unit(QUANTITY[role], system))
        if role in MEASURED:
            chosen.measured += [_with_density_unit(block, column, chosen, marks) for column in winners]
        elif winners:
            chosen.places[role] = winners
    return chosen


def _must_be_read(role: str, block: Block, with_x: bool) -> bool:
    """Whether trouble with a plainly named column refuses the table, as no other column can stand in for it."""
    plain = {heading.role for heading in block.headings if heading.is_plain}
    if role in HORIZONTAL:
        return with_x
    if role == "su":
        return "cohesion" not in plain
    if role == "depth":
        return not plain & {"y", "level"}
    if role == "level":
        return "y" not in plain
    return True


def _best(block: Block, rivals: Sequence[Column], chosen: Columns, must_be_read: bool, wanted: Unit) -> list[Column]:
    """The columns to read for one role. The others are added to those that are left."""
    winners: list[Column] = []
    for rank in sorted({_rank(column.heading) for column in rivals}):
        equals = []
        for column in (column for column in rivals if _rank(column.heading) == rank):
            heading = column.heading
            if winners:
                _leave(chosen, column, f'"{winners[0].heading.text}" is read instead')
            elif heading.has_unknown_unit:
                reason = f"its unit is not known; give the values in {wanted.name}"
                if heading.is_plain and must_be_read:
                    raise InputError(reason, f'column "{heading.text}"')
                _leave(chosen, column, reason)
            elif not (heading.is_plain and must_be_read) and (reason := _reason_to_doubt(block, column)):
                _leave(chosen, column, reason)
            else:
                equals.append(column)
        if len(equals) < 2 or _are_ends(equals) or _never_overlap(block, equals):
            winners += equals
            continue
        first, second = equals[:2]
        reason = f'"{first.heading.text}" and "{second.heading.text}" could both be {first.heading.role}; keep one'
        if first.heading.is_plain and must_be_read:
            raise InputError(reason, f"row {block.header.number}")
        for column in equals:
            _leave(chosen, column, reason)
    return winners


def _leave(chosen: Columns, column: Column, reason: str) -> None:
    heading = column.heading
    is_measurement = heading.role in MEASURED or heading.name in ("n", "e")
    chosen.left.append(LeftColumn(heading.text, reason, is_measurement))


def _rank(heading: Heading) -> int:
    """Among columns for the same thing, the lowest is read."""
    if heading.is_buoyant:
        return 6
    if "saturated" in heading.qualifiers:
        return 5
    if heading.end or heading.is_density:
        return 4
    if not heading.is_plain:
        return 3 if heading.name else 4
    is_own_name = heading.name == heading.role.replace("_", "") and heading.role != "su"
    return 1 if is_own_name else 2


def _reason_to_doubt(block: Block, column: Column) -> str:
    """A loose name may mean something else: "Density" may hold words, and "N" blow counts."""
    heading = column.heading
    if not any(starts_like_a_number(line.cell(column.index_in_row)) for line in block.lines):
        return "it holds no numbers"
    eastings = [other for other in block.headings if other.role == "easting" and not other.has_unknown_unit]
    if heading.name == "n" and not eastings:
        return "blow counts are not converted to strength"
    if heading.name == "e" and "northing" not in block.roles:
        return "it is not a strength or a unit weight"
    has_other_end = any(other.end and other.end != heading.end for other in block.headings)
    if heading.end and not heading.name and not has_other_end:
        return "it does not say what it is the end of"
    return ""


def _are_ends(columns: Sequence[Column]) -> bool:
    return sorted(column.heading.end for column in columns) == ["bottom", "top"]


def _never_overlap(block: Block, columns: Sequence[Column]) -> bool:
    """Whether these are one property from several kinds of test, with one test in each row."""
    if columns[0].heading.role not in MEASURED:
        return False
    return all(sum(not is_blank(line.cell(column.index_in_row)) for column in columns) < 2 for line in block.lines)


def _typical(block: Block, column: Column, marks: set[str]) -> float:
    """The median of a column's numbers as they are written, or NaN."""
    role = column.heading.role
    cells = [read_cell(line.cell(column.index_in_row), role, marks, column.unit, column.unit) for line in block.lines]
    values = [cell.value for cell in cells if not cell.fault and not cell.void_code]
    return median(values) if values else float("nan")


def _with_unnamed_intervals(block: Block, columns: list[Column], marks: set[str]) -> list[Column]:
    """Settle what a bare "From" or "Bottom" is: like the other end, and a level if the top is the greater number."""
    ends = [column for column in columns if column.heading.end]
    if not _are_ends(ends):
        return columns
    top, bottom = sorted(ends, key=lambda column: column.heading.end != "top")
    named = [column for column in ends if column.heading.name or column.heading.role == "level"]
    if len(named) == 2:
        role = ""
    elif named:
        role = named[0].heading.role
    else:
        falls = _typical(block, top, marks) > _typical(block, bottom, marks)
        role = "level" if falls and not any("below ground" in end.heading.qualifiers for end in ends) else "depth"
    given_unit = top.heading.unit or bottom.heading.unit  # it is often written once for the two
    settled = [
        end._replace(
            heading=replace(end.heading, role=role or end.heading.role), unit=end.heading.unit or given_unit or end.unit
        )
        for end in (top, bottom)
    ]
    return [column for column in columns if column not in ends] + settled


def _with_density_unit(block: Block, column: Column, chosen: Columns, marks: set[str]) -> Column:
    """A density without a unit shows its unit by its size."""
    if not column.heading.is_density or column.heading.unit:
        return column
    unit = density_unit(_typical(block, column, marks)) or column.unit
    chosen.warnings.append(f'"{column.heading.text}" has no unit, and is taken to be in {unit.name}.')
    return column._replace(unit=unit)
