"""A two-dimensional slope whose FS comes from the user's own solver."""

import copy
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist.geometry._water import SECTION_LINE
from slopedist.models._outcomes import clipping_flags, one_realization, status_of
from slopedist.models._section import SoilSection
from slopedist.models._soil import Tiles
from slopedist.models._water import HEADS, POND_RISE
from slopedist.stability.external._solver import Solver

# Of the columns of cells.csv. Coordinates may be far from zero, and need more digits than the rest.
_FORMATS = {"x": "%.12g", "y": "%.12g", "layer": "%d"}
_SINGLE_PRECISION = "%.7g"


@dataclass(frozen=True)
class ExternalModel:
    section: SoilSection
    solver: Solver
    description: Mapping[str, Any]  # what section.json holds
    action_keys: Mapping[str, str]  # by its name: the dotted key in that of each uncertain action
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.section.soil.dimension

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        stored = self.section.soil.new_fields(len(xi)) if fields else {}
        return self.solve_soils(self.section.soil.realize(xi, stored), len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self.solve_soils(one_realization(self.section.soil.at_means() | self.section.mean_water), 1)

    def solve_soils(self, tiles: Tiles, count: int, fields: bool = False) -> Outcomes:
        results = []
        clipped_by_tile = []
        for rows, values, clipped in tiles:
            clipped_by_tile.append(clipped)
            for lane in range(rows.stop - rows.start):
                files = {"cells.csv": self._cells_csv(values, lane), "section.json": self._section_json(values, lane)}
                results.append(self.solver(files))
        fs = np.array([result.fs for result in results], float)
        return {
            "fs": fs,
            "status": status_of(fs),
            "flags": clipping_flags(clipped_by_tile, count),
            "area": np.array([result.area for result in results], np.float32),
            MESSAGE: np.array([result.message for result in results], object),
        }

    def _section_json(self, values: Mapping[str, Array], lane: int) -> str:
        """Each uncertain action is given as its number in one lane."""
        description = copy.deepcopy(self.description)
        for name, dotted_key in self.action_keys.items():
            *path, key = (int(part) if part.isdigit() else part for part in dotted_key.split("."))
            table: Any = description
            for part in path:
                table = table[part]
            table[key] = float(values[name][lane])
        return json.dumps({**description, **self._water(values, lane)}, indent=1)

    def _water(self, values: Mapping[str, Array], lane: int) -> dict[str, Any]:
        """Seepage is given as a table of pore pressures, and a water table that makes its ponds."""
        slope = self.section.slope
        mesh = slope.pore_mesh
        if not len(mesh.lines):
            return {}
        profile = slope.profile
        x = np.empty(len(mesh.head))
        x[mesh.rungs] = np.repeat(np.column_stack([mesh.lines[:-1], mesh.lines[1:]]), np.diff(mesh.first_rung), axis=0)
        heads = values[HEADS][:, lane] if HEADS in values else mesh.head
        pressure = slope.loads.water_unit_weight * (heads if mesh.has_suction else np.maximum(heads, 0))
        rise = values[POND_RISE][lane] if POND_RISE in values else 0.0
        levels = profile.water + rise * profile.water_lines.response[:, SECTION_LINE]
        ponds = np.column_stack([np.repeat(profile.edges, 2)[1:-1], levels.ravel()])
        points = np.column_stack([x, mesh.elevation]) + profile.origin
        return {
            "pore_pressures": np.column_stack([points, pressure]).tolist(),
            "water_table": (ponds + profile.origin).tolist(),
        }

    def _cells_csv(self, values: Mapping[str, Array], lane: int) -> str:
        """A row for each element: the centre of its cell, its layer, its area, and its properties in one lane."""
        elements = self.section.slope.elements
        origin_x, origin_y = self.section.slope.profile.origin
        columns = {
            "x": elements.grid.x[elements.column] + origin_x,
            "y": elements.grid.y[elements.row] + origin_y,
            "layer": elements.layer,
            "area": elements.area,
            **{name: values[name][:, lane] for name in self.section.soil.means},
        }
        formats = [_FORMATS.get(name, _SINGLE_PRECISION) for name in columns]
        text = io.StringIO()
        np.savetxt(text, np.column_stack(list(columns.values())), formats, ",", header=",".join(columns), comments="")
        return text.getvalue()
