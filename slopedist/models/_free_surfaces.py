"""A two-dimensional slope, by limit equilibrium on the lowest of its circles and a free search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from slopedist._seams import MESSAGE, Array, Outcomes
from slopedist.geometry._arcs import along, pivots
from slopedist.geometry._profile import Profile
from slopedist.kernels._lanes import LANES
from slopedist.models._fixed_surfaces import SolverTiles, SurfacesModel, lowest_so_far, rigorous_outcomes
from slopedist.models._outcomes import one_realization
from slopedist.models._section import PILOT_SEED
from slopedist.stability.limit_equilibrium._blocks import CORNERS
from slopedist.stability.limit_equilibrium._free_search import LEAST_OF_JANBU, FreeSearch
from slopedist.stability.limit_equilibrium._methods import Method
from slopedist.stability.limit_equilibrium._search import CircleSearch
from slopedist.stability.limit_equilibrium._tension import stand_in

# Janbu's corrected method is often some per cent under a rigorous one. So surfaces with no admissible solution
# count only where it puts them further under the result than that, and are searched where it nearly does.
_CLEARLY_LOWER, _MAYBE_LOWER = 0.92, 0.98

_LEAST_ROOT = 0.99 * LEAST_OF_JANBU  # a search ends on that limit, and more slices move a root a little


@dataclass(frozen=True)
class FreeModel:
    circular: SurfacesModel
    starts: Array  # shapes
    blocks: Array  # lines that are tried as they are, since they may follow a seam over a fold
    effort: float
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.circular.dimension

    @cached_property
    def _search(self) -> FreeSearch:
        return _search_by(self.circular.method, self.circular)

    @cached_property
    def _simplified_search(self) -> FreeSearch:
        return _search_by(stand_in(self.circular.method, on_line=True), self.circular)

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        section = self.circular.section
        stored = section.soil.new_fields(len(xi)) if fields else {}
        return self._solve(section.realize(xi, stored), self.effort) | stored

    def at_means(self) -> Outcomes:
        return self._solve(one_realization(self.circular.section.at_means()), 9 * self.effort)

    def _solve(self, tiles: SolverTiles, effort: float) -> Outcomes:
        parts = [self._tile(self.circular.solve(iter([]), 0), np.zeros(0), effort)]
        for rows, tile, clipped in tiles:
            lanes = rows.stop - rows.start
            parts.append(self._tile(self.circular.solve(iter([(slice(0, lanes), tile, clipped)]), lanes), tile, effort))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _tile(self, outcomes: Outcomes, soil: Array, effort: float) -> Outcomes:
        """The circles' outcomes, with those of free surfaces where they are lower."""
        count = len(outcomes["fs"])
        outcomes = rigorous_outcomes(count) | {MESSAGE: np.full(count, "", object)} | outcomes
        for lane, circle in enumerate(outcomes.pop("mode")):
            own = _shapes(self.circular.section.slope.profile, _traced(self.circular.circles.arcs[[circle]]))
            self._lower(outcomes, soil, lane, np.vstack([own, self.starts]), effort)
        return outcomes

    def _lower(self, outcomes: Outcomes, soil: Array, lane: int, starts: Array, effort: float) -> None:
        method = self.circular.method
        found = self._search(soil, lane, starts, effort)
        outcomes["rejected"][lane] += found.rejected
        lines = np.vstack([found.lowest_lines, self.blocks])
        if not method.rigorous:
            self._take_lowest(outcomes, lane, lines, _solve(method, lines, soil, lane))
            return

        if found.unsolved_fs < _MAYBE_LOWER * min(lowest_so_far(outcomes, lane), found.fs[0]):
            lines = np.vstack([lines, self._simplified_search(soil, lane, found.shapes, effort).lowest_lines[:1]])
        simple = _solve(stand_in(method, on_line=True), lines, soil, lane)
        roots = _solve(method, lines, soil, lane)
        sound = roots >= _LEAST_ROOT * simple
        self._take_lowest(outcomes, lane, lines[sound], roots[sound])
        # A root that is too low still shows that Janbu's method does not overstate the danger of its surface.
        margin = np.where(np.isnan(roots), _CLEARLY_LOWER, 1.0)
        unsolved = np.flatnonzero(~sound & (simple < margin * lowest_so_far(outcomes, lane)))
        if len(unsolved):
            lowest = unsolved[simple[unsolved].argmin()]
            line = lines[[lowest]]
            self.circular.mend(outcomes, lane, pivots(line), line, soil, lane, simple[lowest])

    def _take_lowest(self, outcomes: Outcomes, lane: int, lines: Array, fs: Array) -> None:
        """Record the lowest of these lines if it is the lowest so far."""
        if (fs < lowest_so_far(outcomes, lane)).any():
            line = lines[[np.nanargmin(fs)]]
            slices = self.circular.method.cut(pivots(line), line)
            self.circular.record(outcomes, lane, np.nanmin(fs), slices, pivots(line))


def _solve(method: Method, lines: Array, soil: Array, lane: int) -> Array:
    return method.solve(method.cut(pivots(lines), lines), soil, lane)


def _search_by(method: Method, circular: SurfacesModel) -> FreeSearch:
    assert circular.limits
    return FreeSearch(method, circular.limits, circular.section.weighted)


def _traced(arcs: Array) -> Array:
    return along(arcs, np.zeros((len(arcs), 0, 2)), CORNERS)


def _shapes(profile: Profile, lines: Array) -> Array:
    stations = shapely.line_locate_point(shapely.LineString(profile.ground), shapely.points(lines[:, [0, -1]]))
    return np.concatenate([lines, stations[:, None]], axis=1)


def choose_starts(circular: SurfacesModel, circles: CircleSearch, blocks: Array, with_pilots: bool) -> Array:
    """Shapes for each realization's search to start from: the best of every family in the mean soil, and the
    results of pilot realizations. A family is the circles, the block slides, or circles cut off by the bottom of
    one layer."""
    section, profile = circular.section, circular.section.slope.profile
    search = _search_by(circular.method, circular)
    trials = np.vstack([circles.minima.trials, circles.simplified.cover.trials[:1500]])
    traced = _shapes(profile, _traced(circles.arcs(trials)))
    families = [traced, _shapes(profile, blocks), *(_cut_off(profile, traced, n) for n in np.unique(profile.layers))]
    # These are kept even if they have no admissible solution, since that is how a realization learns of them.
    kept = [traced[: min(len(circles.minima.fs), 8)], families[1][:6]]
    for family in filter(len, families):
        found = search(section.at_means(), 0, family)
        usable = found.shapes[found.fs < min(3 * found.fs[0], np.inf)]
        kept += [usable[:8], usable[8 : 8 + 400 : 4 * len(families)]]
    starts = np.vstack(kept)
    if not with_pilots or not section.soil.dimension:
        return starts
    xi = 1.3 * np.random.default_rng(PILOT_SEED).standard_normal((2 * LANES, section.soil.dimension))
    tiles = section.realize(xi, {})
    return np.vstack(
        [starts, *(search(tile, lane, starts, 0.3).shapes[:1] for _, tile, _ in tiles for lane in range(LANES))]
    )


def _cut_off(profile: Profile, circles: Array, layer: int) -> Array:
    """The shapes that, made a little deeper, run along the bottom of a layer."""
    inner = slice(1, CORNERS - 1)
    strip, heights = profile.heights(circles[:, inner, 0].ravel())
    bottom = np.where(profile.layers[strip] == layer, heights[:, 1:], np.inf).min(axis=1).reshape(len(circles), -1)
    bottom = np.where(np.isfinite(bottom), bottom, 0)
    deeper = 1.3 * circles[:, inner, 1] - 0.3 * circles[:, [0, CORNERS - 1], 1].mean(axis=1, keepdims=True)
    family = circles.copy()
    family[:, inner, 1] = np.maximum(deeper, bottom)
    return np.asarray(family[(deeper < bottom).sum(axis=1) > 2])
