"""A two-dimensional slope, by limit equilibrium on the lowest of its circles and a free search."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from slopedist._lanes import LANES
from slopedist._seams import MESSAGE, Array, Flag, Outcomes, Status
from slopedist.geometry._arcs import along, pivots
from slopedist.geometry._profile import Profile
from slopedist.models._fixed_surfaces import SolverTiles, SurfacesModel, describe, never_safe, weigh_rivals
from slopedist.models._section import PILOT_SEED
from slopedist.stability._free_search import CORNERS, FreeSearch
from slopedist.stability._recast import BISHOP
from slopedist.stability._search import CircleSearch


@dataclass(frozen=True)
class FreeModel:
    circular: SurfacesModel
    starts: Array  # shapes
    effort: float
    failure_below: float = 1.0

    @property
    def dimension(self) -> int:
        return self.circular.dimension

    @cached_property
    def _search(self) -> FreeSearch:
        return _search_of(self.circular)

    def evaluate(self, xi: Array, fields: bool = False) -> Outcomes:
        section = self.circular.section
        stored = section.soil.new_fields(len(xi)) if fields else {}
        return never_safe(self._solve(section.realize(xi, stored), self.effort)) | stored

    def at_means(self) -> Outcomes:
        return self._solve(iter([(slice(0, 1), self.circular.section.at_means(), 0)]), 9 * self.effort)

    def _solve(self, tiles: SolverTiles, effort: float) -> Outcomes:
        parts = [self._tile(self.circular.solve(iter([]), 0), np.zeros(0), effort)]
        for rows, tile, clipped in tiles:
            lanes = rows.stop - rows.start
            parts.append(self._tile(self.circular.solve(iter([(slice(0, lanes), tile, clipped)]), lanes), tile, effort))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _tile(self, outcomes: Outcomes, soil: Array, effort: float) -> Outcomes:
        """The circles' outcomes, with those of free surfaces where they are lower."""
        method, slope, count = self.circular.method, self.circular.section.slope, len(outcomes["fs"])
        outcomes = {"rejected": np.zeros(count, np.int32), MESSAGE: np.full(count, "", object)} | outcomes
        rival = np.nan_to_num(outcomes.get("rival_fs", np.full(count, np.nan)).astype(float), nan=np.inf)
        for lane in range(count):
            own = _shapes(slope.profile, self.circular.circles.arcs[[outcomes["mode"][lane]]])
            found = self._search(soil, lane, np.vstack([own, self.starts]), effort)
            lines = np.vstack([found.solved, found.shapes[:2][np.isfinite(found.fs[:2])]])[:, :CORNERS]
            slices = method.cut(pivots(lines), lines)
            fs, circle = method.solve(slices, soil, lane), outcomes["fs"][lane]
            outcomes["rejected"][lane] += found.rejected
            if (lower := fs < (np.inf if np.isnan(circle) else circle)).any():
                best = np.where(lower, fs, np.inf).argmin()
                kept = outcomes["flags"][lane] & np.uint8(Flag.CLIPPED)
                for name, column in describe(slope, slices, pivots(lines), True).items():
                    outcomes[name][lane] = column[best]
                outcomes["fs"][lane], outcomes["status"][lane], outcomes[MESSAGE][lane] = fs[best], Status.SOLVED, ""
                outcomes["flags"][lane] |= kept
            rival[lane] = min(rival[lane], found.rival, found.fs[0] if np.isnan(fs[-2:]).any() else np.inf)
        outcomes["flags"] &= ~np.uint8(Flag.RIVAL_UNSOLVED)
        weigh_rivals(outcomes, rival)
        del outcomes["mode"]
        return outcomes


def _search_of(circular: SurfacesModel) -> FreeSearch:
    return FreeSearch(
        circular.section.slope, circular.method.number, circular.section.slices, circular.section.weighted
    )


def _shapes(profile: Profile, arcs: Array) -> Array:
    points = along(arcs, np.zeros((len(arcs), 0, 2)), CORNERS)
    stations = shapely.line_locate_point(shapely.LineString(profile.ground), shapely.points(points[:, [0, -1]]))
    return np.concatenate([points, stations[:, None]], axis=1)


def choose_starts(circular: SurfacesModel, with_pilots: bool) -> Array:
    """Shapes for each realization's search to start from: the best of every family in the mean soil, and the
    results of pilot realizations. A family is the circles, or circles cut off by the bottom of one layer."""
    section, search, profile = circular.section, _search_of(circular), circular.section.slope.profile
    circles = _shapes(profile, CircleSearch(section.method(BISHOP), 4000).survey_arcs()[:1500])
    strip, heights = profile.heights(circles[:, :CORNERS, 0].ravel())
    families, mean, kept = [circles], section.at_means(), []
    for layer in np.unique(profile.layers):
        bottom = np.where(profile.layers[strip] == layer, heights[:, 1:], np.inf).min(axis=1).reshape(-1, CORNERS)
        bottom, family = np.where(np.isfinite(bottom), bottom, 0)[:, 1:-1], circles.copy()
        deeper = 1.3 * family[:, 1 : CORNERS - 1, 1] - 0.3 * family[:, [0, CORNERS - 1], 1].mean(axis=1, keepdims=True)
        family[:, 1 : CORNERS - 1, 1] = np.maximum(deeper, bottom)
        families.append(family[(deeper < bottom).sum(axis=1) > 2])
    for family in filter(len, families):
        shapes, fs = search(mean, 0, family)[:2]
        usable = shapes[fs < min(3 * fs[0], np.inf)]
        kept += [usable[:8], usable[8 : 8 + 400 : 4 * len(families)]]
    starts = np.vstack([np.zeros((0, CORNERS + 1, 2)), *kept])
    if not with_pilots or not section.soil.dimension or not len(starts):
        return starts
    xi = 1.3 * np.random.default_rng(PILOT_SEED).standard_normal((2 * LANES, section.soil.dimension))
    found = [search(tile, lane, starts, 0.3)[0][:1] for _, tile, _ in section.realize(xi, {}) for lane in range(LANES)]
    return np.vstack([starts, *found])
