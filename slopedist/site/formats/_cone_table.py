"""Cone tests in a CSV, text or xlsx table."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.site.formats._cone_headings import ConeHeading, Labelled, headed_values, labelled_values
from slopedist.site.formats._cone_sheets import Block, blocks_with_cones
from slopedist.site.formats._sounding import ConeRecord, Position, SiteFile, add_cone, as_number
from slopedist.site.tables._cells import Problem, evident_decimal_marks, is_blank, is_plain_number, read_cell
from slopedist.site.tables._spreadsheet import Content, is_workbook, sheets, shifted_cells
from slopedist.site.tables._units import UNITS, Unit, study_unit
from slopedist.site.tables._vocabulary import COORDINATES, HORIZONTAL, MEASURED, VERTICAL

_STRESSES = ("qc", "qt", "fs", "u2")
_NUMERIC_ROLES = (*COORDINATES, *_STRESSES, "friction ratio", "inclination")

# A stress without a unit is known by its size. It is in the large unit if its median is under these.
_MOST_IN_LARGE_UNIT = {"qc": 80.0, "qt": 80.0, "fs": 1.0, "u2": 3.0}
_LARGE_AND_SMALL_UNITS = {"si": ("mpa", "kpa"), "us": ("tsf", "psf")}

_VOID_CODES = (9.999, 99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 99999, 32767, 32768)

_NEW_SOUNDING_RISE = 0.5  # m; without names, a sounding starts where the readings go back up by more than this
_SAME_LEVEL = 0.005  # m; a column that changes by less down a sounding is constant


def read_cone_table(data: bytes, default_name: str, system: str) -> SiteFile:
    """Lengths that have no unit are in that of ``system``, "si" or "us"."""
    site = SiteFile()
    blocks = [block for block in blocks_with_cones(data) if block.is_of_cones and block.lines]
    elsewhere = _values_on_other_sheets(data, blocks)
    has_several_sheets = len({block.sheet.name for block in blocks}) > 1
    records: list[ConeRecord] = []
    for block in blocks:
        name = block.sheet.name if has_several_sheets else default_name
        reader = _BlockReader(block, system, site.warnings)
        for record in reader.records(elsewhere | labelled_values(block.preamble), name):
            _append(records, record)
    for record in _with_distinct_names(records):
        add_cone(site, record)
    return site


def _values_on_other_sheets(data: bytes, blocks: list[Block]) -> dict[str, Labelled]:
    """They are taken to describe the workbook's table, if it has only one."""
    found: dict[str, Labelled] = {}
    if is_workbook(data) and len(blocks) == 1:
        for sheet in sheets(data):
            if sheet.name != blocks[0].sheet.name:
                found |= labelled_values(sheet.lines) | headed_values(sheet.lines)
    return found


def _append(records: list[ConeRecord], new: ConeRecord) -> None:
    """A record that goes on further down under a repeated header is part of the one before it."""
    last = records[-1] if records else None
    if last and last.name == new.name and last.columns.keys() == new.columns.keys():
        is_same_place = not new.position.is_known or np.array_equal(last.position, new.position, equal_nan=True)
        if is_same_place and abs(new.columns["length"][0]) > abs(last.columns["length"][-1]):
            columns = {name: np.append(values, new.columns[name]) for name, values in last.columns.items()}
            records[-1] = replace(last, row=np.append(last.row, new.row), columns=columns)
            return
    records.append(new)


def _with_distinct_names(records: list[ConeRecord]) -> Iterator[ConeRecord]:
    names = [record.name for record in records]
    for index, record in enumerate(records):
        is_shared = names.count(record.name) > 1
        yield replace(record, name=f"{record.name} {names[: index + 1].count(record.name)}") if is_shared else record


class _BlockReader:
    """Reads the rows under one header."""

    def __init__(self, block: Block, system: str, warnings: list[str]) -> None:
        self._block = block
        self._system = system
        self._warnings = warnings
        self._indices: dict[str, int] = {}
        for index, heading in sorted(enumerate(block.headings), key=lambda pair: _rank(pair[1])):
            self._indices.setdefault(heading.role, index)
        # Beside qc, a "Qt" that is in no unit of stress is the normalized resistance.
        if {"qc", "qt"} <= self._indices.keys() and not block.headings[self._indices["qt"]].unit:
            del self._indices["qt"]
        self._require_aligned()
        self._warn_of_unread_columns()
        roles = [role for role in _NUMERIC_ROLES if role in self._indices]
        self._marks = evident_decimal_marks({cell for role in roles for cell in self._cells(role)}) or {"."}
        self._columns = {role: self._column(role) for role in roles}

    def records(self, labelled: Mapping[str, Labelled], default_name: str) -> Iterator[ConeRecord]:
        """One for each sounding. ``labelled`` is what the file says outside the table."""
        facts = {meaning: self._labelled_number(meaning, labelled) for meaning in (*Position._fields, "predrilled")}
        area_ratio = self._labelled_number("area ratio", labelled)
        if area_ratio > 1:
            area_ratio /= 100  # It is in per cent.
        numbers = np.array([line.number for line in self._block.lines])
        fallback = str(labelled["name"].value) if "name" in labelled else default_name
        for name, rows in self._soundings():
            own = {role: values[rows] for role, values in self._columns.items()}
            heights, ground = _heights(own)
            position = _position(own, ground, Position(*(facts[meaning] for meaning in Position._fields)))
            if "level" in heights and not math.isnan(position.ground):
                heights = {"length": position.ground - heights["level"]}
            if "friction ratio" in own:
                own.setdefault("fs", own["friction ratio"] / 100 * own["qc" if "qc" in own else "qt"])
            columns = {role: own[role] for role in (*_STRESSES, "inclination") if role in own} | heights
            yield ConeRecord(name or fallback, position, numbers[rows], columns, area_ratio, facts["predrilled"])

    def _soundings(self) -> Iterator[tuple[str, Array]]:
        """The name and the rows of each. A name or a position that is written once holds for the rows under it."""
        cells = self._cells("sounding") if "sounding" in self._indices else [""] * len(self._block.lines)
        is_named = np.array([not is_blank(cell) for cell in cells])
        names = np.array([str(cell) for cell in cells])[_last_where(is_named)]
        if is_named.any():
            for name in dict.fromkeys(names.tolist()):
                yield name, np.flatnonzero(names == name)
            return
        starts = self._goes_back_up()
        for role in self._columns.keys() & {*HORIZONTAL}:
            values = self._columns[role]
            starts |= np.abs(np.diff(values[_last_where(~np.isnan(values))])) > _NEW_SOUNDING_RISE
        for rows in np.split(np.arange(len(names)), np.flatnonzero(starts) + 1):
            yield "", rows

    def _goes_back_up(self) -> Array:
        """For each row but the first: whether it steps far against the usual direction of the height."""
        role = next(role for role in VERTICAL if role in self._columns)
        steps = np.nan_to_num(np.diff(self._columns[role]))
        return np.asarray(steps * np.sign(np.sign(steps).sum()) < -_NEW_SOUNDING_RISE)

    def _warn_of_unread_columns(self) -> None:
        read = {index for role, index in self._indices.items() if role in (*_NUMERIC_ROLES, "sounding", *MEASURED)}
        unread = [
            f'"{heading.text}"' for i, heading in enumerate(self._block.headings) if heading.text and i not in read
        ]
        if unread:
            self._warnings.append(f"These columns are not read: {', '.join(unread)}.")

    # From cells to numbers

    def _cells(self, role: str) -> list[Content]:
        return [line.cell(self._indices[role]) for line in self._block.lines]

    def _require_aligned(self) -> None:
        width = len(self._block.headings)
        for line in self._block.lines:
            if self._block.sheet.may_be_shifted(line, width):
                raise shifted_cells(line, width)

    def _column(self, role: str) -> Array:
        """In m, kPa or degrees."""
        heading = self._block.headings[self._indices[role]]
        if heading.has_unknown_unit:
            advice = "MPa" if role in _STRESSES else "m"
            raise InputError(f"its unit is not known; give the values in {advice}", f'column "{heading.text}"')
        cells = self._cells(role)
        written = np.array(
            [self._number(cell, role, line.number) for cell, line in zip(cells, self._block.lines, strict=True)]
        )
        if role in _STRESSES:
            written = _without_void_codes(written)
            return written * (heading.unit or self._unit_by_size(heading, written)).size
        if role in COORDINATES:
            return written * (heading.unit or study_unit("length", self._system)).size
        return written

    def _number(self, cell: Content, role: str, line: int) -> float:
        """As it is written, or NaN."""
        if not isinstance(cell, str) or is_plain_number(cell, self._marks):
            return float(cell)
        read = read_cell(cell, role, self._marks, unit=UNITS["m"], wanted=UNITS["m"])
        if read.problem == Problem.AMBIGUOUS:
            raise InputError(f"{role} {read.cause}", f"row {line}")
        return read.value

    def _unit_by_size(self, heading: ConeHeading, written: Array) -> Unit:
        large, small = _LARGE_AND_SMALL_UNITS[self._system]
        known = np.abs(written[~np.isnan(written)])
        is_large = not len(known) or np.median(known) < _MOST_IN_LARGE_UNIT[heading.role]
        unit = UNITS[large if is_large else small]
        self._warnings.append(f'"{heading.text}" has no unit, and is taken to be in {unit.name}.')
        return unit

    def _labelled_number(self, meaning: str, labelled: Mapping[str, Labelled]) -> float:
        if meaning not in labelled:
            return math.nan
        value, unit = labelled[meaning]
        if meaning == "area ratio":
            return as_number(str(value).rstrip("% "))
        unit = unit or study_unit("length", self._system)
        return read_cell(value, "x", self._marks, unit=unit, wanted=UNITS["m"]).value


def _rank(heading: ConeHeading) -> tuple[bool, bool]:
    """Of several columns for one thing, the first of the lowest rank is read."""
    return heading.is_vague, heading.has_unknown_unit


def _without_void_codes(written: Array) -> Array:
    """A table does not say which number means no reading. Such a code is void where it is out of line with the rest."""
    is_code = np.isin(np.abs(written), _VOID_CODES)
    others = np.flatnonzero(~is_code & ~np.isnan(written))
    expected = np.interp(np.arange(len(written)), others, written[others]) if len(others) else 0.0
    return np.where(is_code & (np.abs(written - expected) > np.abs(written) / 2), np.nan, written)


def _last_where(is_given: Array) -> Array:
    """For each row, the index of the last one up to it that is given, or else 0."""
    return np.maximum.accumulate(np.where(is_given, np.arange(len(is_given)), 0))


def _first_known(columns: Mapping[str, Array], *roles: str) -> float:
    """The first value in the first of these columns that has any, or NaN."""
    for role in roles:
        if role in columns and not np.isnan(columns[role]).all():
            return float(columns[role][~np.isnan(columns[role])][0])
    return math.nan


def _is_constant(values: Array) -> bool:
    known = values[~np.isnan(values)]
    return not len(known) or bool(np.ptp(known) < _SAME_LEVEL)


def _heights(columns: Mapping[str, Array]) -> tuple[dict[str, Array], float]:
    """A sounding's ``length``, with its ``level`` if only that is given; and the level of its collar, or NaN.

    A level that stays the same is the collar's, and a y that does is a northing. A lone z that grows is a depth.
    """
    varying = [role for role in ("level", "z", "y") if role in columns and not _is_constant(columns[role])]
    constant = [role for role in ("collar", "level", "z") if role in columns and role not in varying]
    ground = _first_known(columns, *constant)
    depth = columns.get("depth")
    if depth is None and varying == ["z"] and np.nansum(np.sign(np.diff(columns["z"]))) > 0:
        return {"length": columns["z"]}, ground
    if depth is None:
        level = columns[next(role for role in (*varying, "level", "z", "y") if role in columns)]
        return {"length": np.fmax.reduce(level) - level, "level": level}, ground if varying else math.nan
    for role in varying:
        collars = columns[role] + np.abs(depth)
        if math.isnan(ground) and np.nanstd(collars) < np.nanstd(depth) / 2:
            ground = _first_known({role: collars}, role)
    return {"length": depth}, ground


def _position(columns: Mapping[str, Array], ground: float, labelled: Position) -> Position:
    """From a sounding's own columns, or else from the labelled values around its table."""
    has_plan_y = "y" in columns and _is_constant(columns["y"])
    north = _first_known(columns, "northing", *(["y"] if has_plan_y else []))
    if math.isnan(north):
        own = Position(chainage=_first_known(columns, "x", "chainage", "offset", "easting"))
    else:
        own = Position(_first_known(columns, "easting", "x"), north, chainage=_first_known(columns, "chainage"))
    position = own if own.is_known else labelled
    if math.isnan(position.north) and math.isnan(position.chainage):
        position = Position(chainage=position.east)
    return position._replace(ground=labelled.ground if math.isnan(ground) else ground)
