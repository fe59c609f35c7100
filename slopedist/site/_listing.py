"""What site files hold, without a study."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from slopedist._errors import located
from slopedist._seams import Array
from slopedist.site._coordinates import sounding_names
from slopedist.site._sounding_places import FiledSounding, warnings_of_files
from slopedist.site.formats._files import Holding, holding_of, read_soundings
from slopedist.site.formats._sounding import Position, SiteFile, Sounding
from slopedist.site.tables._rows import Row
from slopedist.site.tables._table import read_table
from slopedist.site.tables._vocabulary import HORIZONTAL

if TYPE_CHECKING:
    import pandas

_TABLE = "table"  # the kind of the readings in a table of properties


class Listing(NamedTuple):
    soundings: list[FiledSounding]
    warnings: list[str]


def read_site(*files: str | os.PathLike[str]) -> "pandas.DataFrame":
    """Read cone tests and laboratory results from GEF, BRO-XML, AGS4, SGF, CSV or xlsx files.

    Voids, and readings in a pre-drilled hole, are left out. Nothing here depends on a slope; to use the readings,
    name the files in a study's ``fields.measurements``.

    Parameters
    ----------
    *files : path
        The files, whose formats are known by their content.

    Returns
    -------
    pandas.DataFrame
        A row for each reading, in m, kPa, kN/m3 and degrees, with NaN for what is not known. ``file``, ``sounding``
        and ``kind`` say where it is from, and ``x``, ``y`` and ``ground`` are the sounding's plan position and level.
        ``length`` is along the rods, ``depth`` is straight down, and ``level`` is the reading's own. A cone has
        ``qc``, ``qt``, ``fs`` and ``u2``, and other tests have ``su`` or soil properties. ``attrs["warnings"]`` says
        what was assumed.

    Raises
    ------
    InputError
        If a file cannot be read, or holds no readings.

    Examples
    --------
    >>> import pathlib
    >>> import slopedist as sd
    >>> table = "depth (m), qc (MPa), u2 (kPa)\\n1.00, 0.50, 100\\n1.02, 0.52, 110"
    >>> _ = pathlib.Path("cpt7.csv").write_text("Cone area ratio: 0.7\\n" + table)
    >>> sd.read_site("cpt7.csv")[["sounding", "depth", "qc", "qt"]]
      sounding  depth     qc     qt
    0     cpt7   1.00  500.0  530.0
    1     cpt7   1.02  520.0  553.0
    """
    import pandas

    listing = list_files(Path(file).expanduser() for file in files)
    frames = []
    for path, sounding in listing.soundings:
        facts = sounding_facts(FiledSounding(path, sounding))
        columns = {"file": facts["file"], "sounding": sounding.name, "kind": sounding.kind}
        columns |= {key: facts[key] for key in ("x", "y", "ground")}
        columns |= {"length": sounding.length, "depth": sounding.depth, "level": sounding.levels}
        frames.append(pandas.DataFrame(columns | dict(sounding.values)))
    readings = pandas.concat(frames, ignore_index=True) if frames else pandas.DataFrame()
    readings.attrs["warnings"] = listing.warnings
    return readings


def list_files(paths: Iterable[Path]) -> Listing:
    """Lengths without a unit are taken to be in m."""
    soundings = []
    warnings = []
    for path in paths:
        with located(file=str(path)):
            holding = holding_of(path)
            if holding == Holding.POSITIONS:
                continue
            site = _table_of_properties(path) if holding == Holding.PROPERTIES else read_soundings(path, "si")
        soundings += [FiledSounding(path, sounding) for sounding in site.soundings]
        warnings += [(path, warning) for warning in site.warnings]
    return Listing(soundings, warnings_of_files(warnings))


def sounding_facts(filed: FiledSounding) -> dict[str, Any]:
    """Plain data for a result. ``top`` and ``bottom`` are lengths along the rods."""
    sounding = filed.sounding
    east, north, ground, chainage = sounding.position
    return {
        "name": sounding.name,
        "x": chainage if math.isnan(east) else east,
        "y": north,
        "ground": ground,
        "readings": len(sounding.row),
        "top": float(np.fmin.reduce(sounding.length)),
        "bottom": float(np.fmax.reduce(sounding.length)),
        "kind": sounding.kind,
        "quantities": [name for name, values in sounding.values.items() if not np.isnan(values).all()],
        "file": str(filed.path),
    }


def _table_of_properties(path: Path) -> SiteFile:
    table = read_table(path, "si", needs_x=False)
    rows_by_name: dict[str, list[Row]] = {}
    for name, row in zip(sounding_names(table.rows, HORIZONTAL), table.rows, strict=True):
        rows_by_name.setdefault(path.stem if name == "at " else name, []).append(row)
    unread = [column for columns in table.headers for column in columns.unread if column.looks_measured]
    warnings = [*table.warnings, *(f'Column "{column.text}" is not read: {column.reason}.' for column in unread)]
    return SiteFile([_as_sounding(name, rows) for name, rows in rows_by_name.items()], list(dict.fromkeys(warnings)))


def _as_sounding(name: str, rows: Sequence[Row]) -> Sounding:
    """Only a section can settle what an unclear coordinate means. Here, beside a depth, y is a northing."""

    def coordinate(*roles: str) -> Array:
        cells = [next((row.coordinates[role] for role in roles if role in row.coordinates), None) for row in rows]
        return np.array([cell.value if cell else np.nan for cell in cells])

    depth = coordinate("depth")
    has_depth = not np.isnan(depth).all()
    values: dict[str, Array] = {}
    for index, row in enumerate(rows):
        for column, cell in row.readings:
            is_void = cell.void_code and cell.value < 0
            values.setdefault(column.role, np.full(len(rows), np.nan))[index] = np.nan if is_void else cell.value
    position = Position(
        east=coordinate("easting", "x", "chainage", "offset")[0],
        north=(coordinate("northing", "y") if has_depth else coordinate("northing"))[0],
        ground=coordinate("collar")[0],
    )
    level = None if has_depth else coordinate("level", "z", "y")
    return Sounding(name, _TABLE, position, np.array([row.number for row in rows]), depth, depth, values, level)
