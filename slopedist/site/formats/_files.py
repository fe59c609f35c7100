"""Knowing a site file's format by its content, and reading its soundings."""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import lru_cache
from pathlib import Path

from slopedist._encoding import decode
from slopedist._errors import InputError
from slopedist.site.formats._ags import is_ags, read_ags
from slopedist.site.formats._bro import is_xml, read_bro
from slopedist.site.formats._cone_sheets import blocks_with_cones
from slopedist.site.formats._cone_table import read_cone_table
from slopedist.site.formats._gef import is_gef, read_gef
from slopedist.site.formats._positions import is_named_like_positions, positions_beside, read_positions
from slopedist.site.formats._sgf import is_sgf, read_sgf
from slopedist.site.formats._sounding import SiteFile
from slopedist.site.tables._spreadsheet import HEAD_BYTES, is_workbook, read_site_bytes
from slopedist.site.tables._vocabulary import MEASURED

_REMEMBERED_FILES = 256  # A run reads each file twice: for its digest, and for its model.

_Reader = Callable[[str, str], SiteFile]
"""From a file's text, and the name for a sounding that has none."""

_READERS: dict[Callable[[str], bool], _Reader] = {
    is_xml: read_bro,
    is_gef: read_gef,
    is_ags: read_ags,
    is_sgf: read_sgf,
}


class Holding(Enum):
    """What a file holds."""

    SOUNDINGS = auto()  # in a format of their own, or as a table of cone readings
    PROPERTIES = auto()  # a table of soil properties, as ``tables/`` reads it; or nothing that can be read
    CONES_AND_PROPERTIES = auto()  # a table of cone readings with unit weights beside them
    POSITIONS = auto()  # a table that places the soundings of other files


def holding_of(path: Path) -> Holding:
    """A table that gives strengths beside its cone readings is one of properties: somebody has converted them."""
    data = read_site_bytes(path)
    if _reader_of(data):
        return Holding.SOUNDINGS
    blocks = blocks_with_cones(data)
    if not blocks:
        has_positions = is_named_like_positions(path) and read_positions(data, "si")
        return Holding.POSITIONS if has_positions else Holding.PROPERTIES
    measured = {role for block in blocks for role in block.roles if role in MEASURED}
    if not measured:
        return Holding.SOUNDINGS
    return Holding.CONES_AND_PROPERTIES if measured == {"unit_weight"} else Holding.PROPERTIES


def read_soundings(path: Path, system: str) -> SiteFile:
    """A table's lengths that have no unit are in that of ``system``, "si" or "us"."""
    parsed = _parse(read_site_bytes(path), path.stem, system)
    if not parsed.soundings:
        raise InputError("it holds no reading of cone resistance")
    site = SiteFile(list(parsed.soundings), list(dict.fromkeys(parsed.warnings)))
    if not all(sounding.position.is_known for sounding in site.soundings):
        _place_by_table(site, path, system)
    return site


def _reader_of(data: bytes) -> _Reader | None:
    if is_workbook(data):
        return None
    head = decode(data[:HEAD_BYTES], fallback=True)
    return next((reader for is_of_format, reader in _READERS.items() if is_of_format(head)), None)


@lru_cache(maxsize=_REMEMBERED_FILES)
def _parse(data: bytes, default_name: str, system: str) -> SiteFile:
    """A file is known by its bytes, because it can change and keep its size and its time stamp."""
    if reader := _reader_of(data):
        return reader(decode(data, fallback=True), default_name)
    return read_cone_table(data, default_name, system)


def _place_by_table(site: SiteFile, path: Path, system: str) -> None:
    """Give each sounding without a position the one that a table in its folder has under its name, or its file's."""
    positions = positions_beside(path, system)
    for index, sounding in enumerate(site.soundings):
        names = [sounding.name, path.stem] if len(site.soundings) == 1 else [sounding.name]
        listed = next((positions[name.casefold()] for name in names if name.casefold() in positions), None)
        if listed and not sounding.position.is_known:
            position, table = listed
            if math.isnan(position.ground):
                position = position._replace(ground=sounding.position.ground)
            site.soundings[index] = replace(sounding, position=position)
            site.warnings.append(f"Positions that are not in the file are taken from {table.name}.")
