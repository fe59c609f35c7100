"""The mesh of a study: adapted to the collapse of the mean soil and of pilot realizations, until FS has settled.

Each pass finds both bounds, and the next mesh follows both their mechanisms. Neither would do alone. Strength reduction
overrates a mechanism that the mesh is too coarse for, and so finds another, while the lower bound underrates it, and so
shows it. The true FS lies between the two, so their gap is the error of the mesh.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from slopedist._cores import side_by_side
from slopedist._seams import Array
from slopedist.geometry._grading import section_metric, singular_points
from slopedist.geometry._mesh import Mesh, build_mesh
from slopedist.geometry._remeshing import remesh
from slopedist.kernels._lanes import LANES
from slopedist.models._finite_element import FiniteElementModel
from slopedist.models._finite_element_setup import FiniteElementSetup
from slopedist.models._section import PILOT_SEED
from slopedist.stability.finite_elements._collapse import PILOT, Bound
from slopedist.stability.finite_elements._lower_bound import LowerBound
from slopedist.stability.finite_elements._refinement import next_metric, shearing
from slopedist.stability.finite_elements._strength_reduction import StrengthReduction

_FIRST_COUNT = 300  # of triangles
_PASSES_AT_GIVEN_COUNT = 3  # at most
_SETTLED = 0.02  # the gap between the bounds, over FS
_FAIRLY_SETTLED = 0.03


class _Pass(NamedTuple):
    triangles: int
    final_gap: float = 0.0  # under which it is the last


# Without a given number of triangles. A finer mesh costs every sample more, so it has to be more needed.
_DEFAULT_PASSES = (
    _Pass(_FIRST_COUNT),
    _Pass(600),
    *[_Pass(1200, _SETTLED)] * 2,
    *[_Pass(2400, _FAIRLY_SETTLED)] * 2,
    _Pass(4800),
)

# The lanes of a pass. The rest are ordinary realizations.
_MEAN_LANES = 4
_WEAK_LANES = 14
_CANDIDATE_TILES = 6  # of realizations, whose weakest on the first mesh are the weak pilots
_WEAK_PILOTS = 3 * _WEAK_LANES  # which the passes take in turn


class AdaptedMesh(NamedTuple):
    mesh: Mesh
    error: float  # the gap between the bounds over FS: of the mean soil, or the mean of the pilots' if that is more


class _Pilot(NamedTuple):
    fs: Array  # (lane)
    shearing: Array


def adapt_mesh(setup: FiniteElementSetup, elements: int | None) -> AdaptedMesh:
    """With about so many triangles, or else with as many as it takes."""
    profile = setup.section.slope.profile
    fans = singular_points(profile)
    passes = _DEFAULT_PASSES if elements is None else _passes_up_to(elements)
    mesh = build_mesh(profile, passes[0].triangles)
    metric = section_metric(profile, mesh.points)
    pilot_soils = _pilot_soils(setup.model(mesh, StrengthReduction, PILOT))
    for count, final_gap in passes:
        mesh, metric = remesh(mesh, metric, count, fans)
        upper, lower = side_by_side(partial(_solve, setup, mesh, next(pilot_soils)), [StrengthReduction, LowerBound])
        error = _gap(upper.fs, lower.fs)
        if error < final_gap:
            break
        metric = next_metric(profile, mesh, metric, [upper.shearing, lower.shearing])
    return AdaptedMesh(mesh, error)


def _passes_up_to(elements: int) -> tuple[_Pass, ...]:
    """The number of triangles doubles on the way."""
    doublings = max(round(np.log2(elements / _FIRST_COUNT)), 0)
    on_the_way = [_Pass(elements >> halvings) for halvings in range(doublings, 0, -1)]
    return (*on_the_way, *[_Pass(elements, _SETTLED)] * _PASSES_AT_GIVEN_COUNT)


def _pilot_soils(coarse: FiniteElementModel) -> Iterator[Mapping[str, Array]]:
    """A tile for each pass. Each has new pilots, so that its gap is not flattered by the mesh's fit to them."""
    soil = coarse.section.soil
    rng = np.random.default_rng(PILOT_SEED)
    weak = rng.standard_normal((_CANDIDATE_TILES * LANES, soil.dimension))
    if soil.dimension:
        fs = np.concatenate([coarse.collapse(tile.soil).collapse.fs for tile in soil.realize(weak, {})])
        weak = weak[np.argsort(fs, kind="stable")]
    weak = rng.permutation(weak[:_WEAK_PILOTS])
    while True:
        xi = rng.standard_normal((LANES, soil.dimension))
        xi[-_WEAK_LANES:] = weak[:_WEAK_LANES]
        weak = np.roll(weak, _WEAK_LANES, axis=0)
        values = soil.at_means()
        for tile in soil.realize(xi, {}):
            for name, realized in tile.soil.items():
                values[name][..., _MEAN_LANES:] = realized[..., _MEAN_LANES:]
        yield values


def _solve(setup: FiniteElementSetup, mesh: Mesh, values: Mapping[str, Array], kind: type[Bound]) -> _Pilot:
    model = setup.model(mesh, kind, PILOT)
    collapse = model.collapse(values).collapse
    return _Pilot(collapse.fs, shearing(model.continuum, np.where(np.isnan(collapse.fs), 0, collapse.displacement)))


def _gap(upper: Array, lower: Array) -> float:
    """Where a bound was not found, nothing is known."""
    larger = np.maximum(upper, lower)
    gaps = np.nan_to_num(np.abs(upper - lower) / np.where(larger == 0, 1, larger), nan=1)
    return float(max(gaps[0], gaps[_MEAN_LANES:].mean()))
