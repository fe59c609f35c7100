"""Choosing which of a header's columns are read."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace
from enum import IntEnum, auto
from statistics import median
from typing import NamedTuple

from slopedist._errors import InputError
from slopedist.site.tables._blocks import Block
from slopedist.site.tables._cells import is_blank, read_cell, starts_like_a_number
from slopedist.site.tables._headings import Heading
from slopedist.site.tables._units import Unit, density_unit, study_unit
from slopedist.site.tables._vocabulary import COORDINATES, HORIZONTAL, MEASURED, QUANTITY, VERTICAL

_AMBIGUOUS_LETTERS = ("n", "e")  # a northing and an easting, or a blow count and a void ratio or modulus


class Column(NamedTuple):
    """A column of numbers."""

    index_in_row: int
    heading: Heading
    unit: Unit  # as given, or else as assumed

    @property
    def role(self) -> str:
        return self.heading.role


class UnreadColumn(NamedTuple):
    """A column that is not read."""

    text: str  # of its heading
    reason: str  # may be empty
    looks_measured: bool  # like a measurement of the soil, so the user may expect it to be used


@dataclass(eq=False)
class Columns:
    """What is made of the columns under one header."""

    sounding: int | None = None  # the index of the column that names the soundings
    sounding_text: str = ""  # its heading
    coordinates: dict[str, list[Column]] = field(default_factory=dict)  # by role: one, or the two ends of an interval
    measured: list[Column] = field(default_factory=list)
    unread: list[UnreadColumn] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Rank(IntEnum):
    """Among columns of one role, those of the first rank are read."""

    OWN_NAME = auto()  # the role's own name, such as "cohesion"
    PLAIN = auto()  # another plain name, such as "c"
    LOOSE = auto()  # such as "su vane"
    INDIRECT = auto()  # the end of an interval, a density, or a heading without a name
    SATURATED = auto()
    BUOYANT = auto()


def choose_columns(block: Block, system: str, needs_x: bool, decimal_marks: Set[str]) -> Columns:
    """The best column for each role, and why the others are not read. ``system`` is the study's system of units."""
    return _ColumnChooser(block, system, needs_x, decimal_marks).choose()


class _ColumnChooser:
    """Fills in the Columns of one block."""

    def __init__(self, block: Block, system: str, needs_x: bool, decimal_marks: Set[str]) -> None:
        self.header = block.header
        self.lines = block.lines
        self.system = system
        self.needs_x = needs_x
        self.decimal_marks = decimal_marks
        self.columns = Columns()

    def choose(self) -> Columns:
        candidates = self._with_interval_settled(self._candidates())
        for role in COORDINATES:
            if best := self._best(role, candidates):
                self.columns.coordinates[role] = best
        for role in MEASURED:
            self.columns.measured += [self._with_density_unit(column) for column in self._best(role, candidates)]
        return self.columns

    def _candidates(self) -> list[Column]:
        """The columns that may give numbers. The others are noted as the soundings' names, or as unread."""
        candidates = []
        for index, heading in enumerate(self.header.headings):
            if heading.role == "sounding" and self.columns.sounding is None:
                self.columns.sounding = index
                self.columns.sounding_text = heading.text
            elif heading.role in QUANTITY:
                candidates.append(Column(index, heading, heading.unit or self._study_unit(heading.role)))
            elif heading.text:
                reason = heading.why_not_read
                self.columns.unread.append(UnreadColumn(heading.text, reason, looks_measured=bool(reason)))
            elif self._holds_numbers(index):
                unnamed = UnreadColumn(f"column {index + 1}", "it has no heading", looks_measured=False)
                self.columns.unread.append(unnamed)
        return candidates

    # The ends of an interval

    def _with_interval_settled(self, candidates: list[Column]) -> list[Column]:
        """Give the two ends of an interval the role and the unit that one of them, or both, may lack."""
        ends = [column for column in candidates if column.heading.end]
        if not _are_top_and_bottom(ends):
            return candidates
        top, bottom = ends if ends[0].heading.end == "top" else reversed(ends)
        shared_role = self._role_of_interval(top, bottom)
        shared_unit = top.heading.unit or bottom.heading.unit  # it is often written once for the two

        settled = [column for column in candidates if not column.heading.end]
        in_doubt = [end.heading for end in ends if end.heading.has_several_units]
        if in_doubt and not shared_unit:
            return self._without_interval(ends, in_doubt[0], settled)
        for end in (top, bottom):
            heading = replace(end.heading, role=shared_role or end.role)
            settled.append(Column(end.index_in_row, heading, heading.unit or shared_unit or end.unit))
        return settled

    def _without_interval(self, ends: list[Column], in_doubt: Heading, others: list[Column]) -> list[Column]:
        """Leave out an interval whose only heading with a unit gives several. Another column must give the height."""
        reason = f"its unit is not known; give the values in {self._study_unit('depth').name}"
        if not any(column.role in VERTICAL for column in others):
            raise InputError(reason, f'column "{in_doubt.text}"')
        for end in ends:
            self._leave(end, reason)
        return others

    def _role_of_interval(self, top: Column, bottom: Column) -> str:
        """The role of a bare "From" or "Bottom", or an empty text if each end says what it is.

        It is that of the other end. If both are bare, they are levels where the top is the greater number.
        """
        named = [end for end in (top, bottom) if end.heading.name or end.role == "level"]
        if len(named) == 2:
            return ""
        if named:
            return named[0].role
        is_top_greater = self._typical_value(top) > self._typical_value(bottom)
        is_below_ground = "below ground" in top.heading.qualifiers | bottom.heading.qualifiers
        return "level" if is_top_greater and not is_below_ground else "depth"

    # Several columns of one role

    def _best(self, role: str, candidates: Sequence[Column]) -> list[Column]:
        """The columns to read for one role: those of the first rank that has any which can be read."""
        by_rank: dict[_Rank, list[Column]] = {}
        for column in candidates:
            if column.role == role:
                by_rank.setdefault(_rank(column.heading), []).append(column)

        best: list[Column] = []
        for rank in sorted(by_rank):
            if best:
                for column in by_rank[rank]:
                    self._leave(column, f'"{best[0].heading.text}" is read instead')
            else:
                best = self._unless_in_conflict(self._readable(by_rank[rank]))
        return best

    def _readable(self, columns: Sequence[Column]) -> list[Column]:
        """Those of the columns whose unit is known, and whose meaning is not in doubt."""
        readable = []
        for column in columns:
            if column.heading.has_unknown_unit:
                reason = f"its unit is not known; give the values in {self._study_unit(column.role).name}"
                if self._is_required(column):
                    raise InputError(reason, f'column "{column.heading.text}"')
                self._leave(column, reason)
            elif not self._is_required(column) and (doubt := self._reason_to_doubt(column)):
                self._leave(column, doubt)
            else:
                readable.append(column)
        return readable

    def _unless_in_conflict(self, equals: list[Column]) -> list[Column]:
        """All of these columns of one role and rank if they can be read together, and else none."""
        if len(equals) < 2 or _are_top_and_bottom(equals) or self._never_overlap(equals):
            return equals
        first, second = equals[:2]
        reason = f'"{first.heading.text}" and "{second.heading.text}" could both be {first.role}; keep one'
        if self._is_required(first):
            raise InputError(reason, f"row {self.header.line.number}")
        for column in equals:
            self._leave(column, reason)
        return []

    def _is_required(self, column: Column) -> bool:
        """Whether trouble with a column refuses the table: it is plainly named, and no other can stand in for it."""
        if not column.heading.is_plain:
            return False
        plain_roles = self.header.plain_roles
        if column.role in HORIZONTAL:
            return self.needs_x
        if column.role == "su":
            return "cohesion" not in plain_roles
        if column.role == "depth":
            return "y" not in plain_roles and "level" not in plain_roles
        if column.role == "level":
            return "y" not in plain_roles
        return True

    def _reason_to_doubt(self, column: Column) -> str:
        """A loose name may mean something else: "Density" may hold words, and "N" blow counts."""
        heading = column.heading
        headings = self.header.headings
        if not self._holds_numbers(column.index_in_row):
            return "it holds no numbers"
        has_easting = any(other.role == "easting" and not other.has_unknown_unit for other in headings)
        if heading.name == "n" and not has_easting:
            return "blow counts are not converted to strength"
        if heading.name == "e" and "northing" not in self.header.roles:
            return "it is not a strength or a unit weight"
        has_other_end = any(other.end and other.end != heading.end for other in headings)
        if heading.end and not heading.name and not has_other_end:
            return "it does not say what it is the end of"
        return ""

    def _never_overlap(self, columns: Sequence[Column]) -> bool:
        """Whether these are one property from several kinds of test, with one test in each row."""
        if columns[0].role not in MEASURED:
            return False
        for line in self.lines:
            filled = sum(not is_blank(line.cell(column.index_in_row)) for column in columns)
            if filled > 1:
                return False
        return True

    def _leave(self, column: Column, reason: str) -> None:
        looks_measured = column.role in MEASURED or column.heading.name in _AMBIGUOUS_LETTERS
        self.columns.unread.append(UnreadColumn(column.heading.text, reason, looks_measured))

    # Units and values

    def _with_density_unit(self, column: Column) -> Column:
        """A density without a unit shows its unit by its size."""
        if not column.heading.is_density or column.heading.unit:
            return column
        unit = density_unit(self._typical_value(column)) or column.unit
        self.columns.warnings.append(f'"{column.heading.text}" has no unit, and is taken to be in {unit.name}.')
        return column._replace(unit=unit)

    def _study_unit(self, role: str) -> Unit:
        return study_unit(QUANTITY[role], self.system)

    def _holds_numbers(self, index: int) -> bool:
        return any(starts_like_a_number(line.cell(index)) for line in self.lines)

    def _typical_value(self, column: Column) -> float:
        """The median of a column's numbers as they are written, or NaN."""
        values = []
        for line in self.lines:
            content = line.cell(column.index_in_row)
            cell = read_cell(content, column.role, self.decimal_marks, unit=column.unit, wanted=column.unit)
            if not cell.problem and not cell.void_code:
                values.append(cell.value)
        return median(values) if values else math.nan


def _rank(heading: Heading) -> _Rank:
    if heading.is_buoyant:
        return _Rank.BUOYANT
    if "saturated" in heading.qualifiers:
        return _Rank.SATURATED
    if heading.end or heading.is_density or not heading.name:
        return _Rank.INDIRECT
    if not heading.is_plain:
        return _Rank.LOOSE
    is_own_name = heading.name == heading.role.replace("_", "")
    if is_own_name and heading.role != "su":  # "su" is no better than "cu"
        return _Rank.OWN_NAME
    return _Rank.PLAIN


def _are_top_and_bottom(columns: Sequence[Column]) -> bool:
    return sorted(column.heading.end for column in columns) == ["bottom", "top"]
