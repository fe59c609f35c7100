"""A two-dimensional slope whose FS comes from the user's own solver."""

import io
from dataclasses import dataclass

import numpy as np

from slopedist._properties import BOUNDS
from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist.models._outcomes import clipping_flags, one_realization, status_of
from slopedist.models._section import SoilSection
from slopedist.models._soil import Tiles
from slopedist.stability.external._solver import Solver


@dataclass(frozen=True)
class ExternalModel:
    section: SoilSection
    solver: Solver
    description: str  # the text of section.json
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
        elements, (x, y) = self.section.slope.elements, self.section.slope.profile.origin
        places = [
            elements.grid.x[elements.column] + x,
            elements.grid.y[elements.row] + y,
            elements.layer,
            elements.area,
        ]
        answers, masks = [], []
        for rows, values, clipped in tiles:
            masks.append(clipped)
            for lane in range(rows.stop - rows.start):
                cells, table = io.StringIO(), np.column_stack([*places, *(values[name][:, lane] for name in BOUNDS)])
                formats = ["%.12g", "%.12g", "%d", "%.7g", "%.7g", "%.7g", "%.7g"]
                np.savetxt(
                    cells, table, formats, ",", header=",".join(["x", "y", "layer", "area", *BOUNDS]), comments=""
                )
                answers.append(self.solver({"cells.csv": cells.getvalue(), "section.json": self.description}))
        fs = np.array([answer.fs for answer in answers], float)
        return {
            "fs": fs,
            "status": status_of(fs),
            "flags": clipping_flags(masks, count),
            "area": np.array([answer.area for answer in answers], np.float32),
            MESSAGE: np.array([answer.message for answer in answers], object),
        }
