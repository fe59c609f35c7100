"""A two-dimensional slope, by limit equilibrium on the lowest of its circles and a non-circular search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopedist._seams import Array, Outcomes
from slopedist.geometry._arcs import pivots
from slopedist.models._fixed_surfaces import SolverTiles, SurfacesModel, lowest_so_far, rigorous_outcomes
from slopedist.models._outcomes import RealizedTile, one_realization
from slopedist.models._soil import Tiles
from slopedist.stability._conditions import SolverSoil
from slopedist.stability.limit_equilibrium._free_search import FreeSearch
from slopedist.stability.limit_equilibrium._free_shapes import shapes_of_arcs
from slopedist.stability.limit_equilibrium._free_trials import LEAST_OF_JANBU
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._tension import SurfaceInSoil, stand_in

# Janbu's corrected method is often some per cent under a rigorous one. So it must put a surface with no admissible
# solution under these shares of the result:
_CLEARLY_LOWER = 0.92  # for that surface to count
_MAYBE_LOWER = 0.98  # for such surfaces to be searched

_LEAST_ROOT = 0.99 * LEAST_OF_JANBU  # a search ends on that limit, and more slices move a root a little
_EFFORT_AT_MEANS = 9  # times that for a sample, since the mean soil is searched only once


@dataclass(frozen=True)
class FreeModel:
    circular: SurfacesModel
    starts: Array  # shapes, from which each realization's search starts
    blocks: Array  # lines that are tried as they are, since they may follow a seam over a fold
    effort: float
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.circular.dimension

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        section = self.circular.section
        stored = section.soil.new_fields(len(xi)) if fields else {}
        return self._solve(section.realize(xi, stored), self.effort) | stored

    def at_means(self) -> Outcomes:
        return self._solve(one_realization(self.circular.section.at_means()), _EFFORT_AT_MEANS * self.effort)

    def solve_soils(self, tiles: Tiles, count: int, fields: bool = False) -> Outcomes:
        return self._solve(self.circular.section.solver_tiles(tiles), self.effort)

    @cached_property
    def _search(self) -> FreeSearch:
        return free_search(self.circular, self.circular.method)

    @cached_property
    def _simplified_search(self) -> FreeSearch:
        return free_search(self.circular, stand_in(self.circular.method, on_line=True))

    def _solve(self, tiles: SolverTiles, effort: float) -> Outcomes:
        # A first part with no rows gives the outcomes their names, though there be no tiles.
        no_circles = self.circular.solve(iter([]), 0)
        parts = [self._search_tile(no_circles, np.zeros(0), effort)]
        for rows, tile, clipped in tiles:
            lanes = rows.stop - rows.start
            on_circles = self.circular.solve(iter([RealizedTile(slice(0, lanes), tile, clipped)]), lanes)
            parts.append(self._search_tile(on_circles, tile, effort))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _search_tile(self, on_circles: Outcomes, soil: SolverSoil, effort: float) -> Outcomes:
        """The circles' outcomes, with those of free surfaces where they are lower."""
        outcomes = rigorous_outcomes(len(on_circles["fs"])) | on_circles
        profile = self.circular.section.slope.profile
        for lane, circle in enumerate(outcomes.pop("mode")):
            critical_circle = shapes_of_arcs(profile, self.circular.circles.arcs[[circle]])
            self._search_lane(outcomes, soil, lane, np.vstack([critical_circle, self.starts]), effort)
        return outcomes

    def _search_lane(self, outcomes: Outcomes, soil: SolverSoil, lane: int, starts: Array, effort: float) -> None:
        method = self.circular.method
        found = self._search(soil, lane, starts, effort)
        outcomes["rejected"][lane] += found.rejected
        lines = np.vstack([found.lowest_lines, self.blocks])
        if not method.rigorous:
            self._record_lowest(outcomes, lane, lines, _solve_lines(method, lines, soil, lane))
            return
        if found.unsolved_fs < _MAYBE_LOWER * min(lowest_so_far(outcomes, lane), found.fs[0]):
            by_janbu = self._simplified_search(soil, lane, found.shapes, effort)
            lines = np.vstack([lines, by_janbu.lowest_lines[:1]])
        self._record_rigorously(outcomes, soil, lane, lines)

    def _record_rigorously(self, outcomes: Outcomes, soil: SolverSoil, lane: int, lines: Array) -> None:
        """Record the lowest root on these lines, and then the lowest line without one if that is clearly lower."""
        method = self.circular.method
        simplified_fs = _solve_lines(stand_in(method, on_line=True), lines, soil, lane)
        roots = _solve_lines(method, lines, soil, lane)
        has_root = roots >= _LEAST_ROOT * simplified_fs
        self._record_lowest(outcomes, lane, lines[has_root], roots[has_root])

        # A root that is too low still shows that Janbu's method does not overstate the danger of its surface.
        margin = np.where(np.isnan(roots), _CLEARLY_LOWER, 1.0)
        unsolved = np.flatnonzero(~has_root & (simplified_fs < margin * lowest_so_far(outcomes, lane)))
        if len(unsolved):
            lowest = unsolved[simplified_fs[unsolved].argmin()]
            line = lines[[lowest]]
            surface = SurfaceInSoil(pivots(line), line, soil, lane)
            self.circular.record_fallback(outcomes, lane, surface, simplified_fs[lowest])

    def _record_lowest(self, outcomes: Outcomes, lane: int, lines: Array, fs: Array) -> None:
        """Record the lowest of these lines if it is the lowest so far."""
        if (fs < lowest_so_far(outcomes, lane)).any():
            line = lines[[np.nanargmin(fs)]]
            arc = pivots(line)
            self.circular.record(outcomes, lane, np.nanmin(fs), self.circular.method.cut(arc, line), arc)


def free_search(circular: SurfacesModel, method: Method) -> FreeSearch:
    """A search by this method, within the limits of a model's circles."""
    assert circular.limits
    if method.slope.is_plain:
        return FreeSearch(method, circular.limits)

    from slopedist.stability.limit_equilibrium.general._free_search import GeneralFreeSearch
    from slopedist.stability.limit_equilibrium.general._method import GeneralMethod

    assert isinstance(method, GeneralMethod)
    return GeneralFreeSearch(method, circular.limits)


def _solve_lines(method: Method, lines: Array, soil: SolverSoil, lane: int) -> Array:
    return method.solve(method.cut(pivots(lines), lines), soil, lane)
