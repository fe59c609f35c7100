"""A two-dimensional slope whose FS comes from the user's own solver."""

import copy
import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist.models._outcomes import clipping_flags, one_realization, status_of
from slopedist.models._section import SoilSection
from slopedist.models._soil import Tiles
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
        return self._solve(self.section.soil.realize(xi, stored), len(xi)) | stored

    def at_means(self) -> Outcomes:
        return self._solve(one_realization(self.section.soil.at_means()), 1)

    def _solve(self, tiles: Tiles, count: int) -> Outcomes:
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
        return json.dumps(description, indent=1)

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
