"""The screened search returns what solving every circle in float64 returns."""

import numba
import numpy as np
import pytest
from helpers import built, case, section

from slopedist.kernels._lanes import LANES, load, save
from slopedist.kernels._tiles import lane_bits, new_tile
from slopedist.stability.limit_equilibrium._bishop import solve_all
from slopedist.stability.limit_equilibrium._coarse_bound import coarse_bound
from slopedist.stability.limit_equilibrium._facets import SPAN
from slopedist.stability.limit_equilibrium._screening import mobilize, new_mobilized_soil, prepare_coarse_bounds


def spread(mean, cov, distribution="lognormal"):
    return {"distribution": distribution, "mean": mean, "cov": cov}


ROUGH = {"autocorrelation": {"kind": "exponential", "scale_of_fluctuation": [10, 2]}}
WILD = {"unit_weight": 19, "cohesion": spread(8, 0.8, "normal"), "friction_angle": spread(28, 0.4)} | ROUGH
FEW = {"surfaces": 1200}
STUDIES = {
    "cho": lambda: case("cho_c_phi"),
    "undrained": lambda: case("three_layer_clay", stability__surfaces=2000),
    "wild": lambda: section(FEW, layers=[WILD], water_table=[[0, 14], [30, 5], [50, 5]], kh=0.2),
    "weights": lambda: section(FEW, layers=[WILD | {"unit_weight": spread(14, 0.2)}], water_table=12),
    "shaken weights": lambda: section(
        FEW, layers=[WILD | {"unit_weight": spread(19, 0.3), "friction_angle": 0, "cohesion": spread(30, 1)}], kh=0.15
    ),
    "trend": lambda: section(
        FEW, layers=[WILD | {"cohesion": {"distribution": "normal", "mean": 4, "std": 3, "gradient": 2}, "ru": 0.4}]
    ),
    "janbu": lambda: section(FEW | {"method": "janbu_corrected"}, layers=[WILD | {"unit_weight": spread(19, 0.1)}]),
    "plain": lambda: section(FEW, layers=[{key: value for key, value in WILD.items() if key != "autocorrelation"}]),
    "friction about zero": lambda: section(
        FEW, layers=[WILD | {"cohesion": 30, "friction_angle": {"distribution": "normal", "mean": 0, "std": 8}}]
    ),
    "embankment on clay": lambda: section(
        FEW,
        ground=[[-20, 5], [-8, 5], [0, 10], [8, 10], [14, 5], [30, 5]],
        layers=[
            WILD | {"cohesion": 0, "friction_angle": spread(45, 0.1)},
            {"top": 5, "unit_weight": 16, "cohesion": spread(14, 0.5)} | ROUGH,
        ],
        tension_crack={"depth": 1, "water_depth": 1},
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_no_shortcut_changes_the_minimum(name):
    model = built(STUDIES[name]()).model
    xi = np.random.default_rng(5).standard_normal((2 * LANES, model.dimension))
    xi[LANES:] *= 3  # The second tile is extreme.
    found = model.evaluate(xi)
    every = np.array(
        [solve_all(model.slices, tile, lane) for _, tile, _ in model.section.realize(xi, {}) for lane in range(LANES)]
    )
    np.testing.assert_allclose(found["fs"], every.min(axis=1), rtol=1e-7, atol=1e-8)
    np.testing.assert_allclose(every[np.arange(len(xi)), found["mode"]], found["fs"], rtol=1e-7, atol=1e-8)

    order = np.random.default_rng(6).permutation(len(xi))[:37]
    assert np.array_equal(model.evaluate(xi[order])["fs"], found["fs"][order]), "a row depends on its neighbours"


@numba.njit
def least_fs_by_coarse_bound(bounds, soil, mobilized, least_fs):
    mobilize(bounds, soil, mobilized)
    unbounded = prepare_coarse_bounds(bounds, soil, mobilized)
    for j in range(len(least_fs)):
        resistance = coarse_bound(bounds.coarse, j, mobilized.ratios)
        save(least_fs, j, resistance / bounds.mean_driving[j] * load(mobilized.fs, 0))
    return unbounded


@pytest.mark.parametrize("name", ["wild", "weights", "shaken weights", "trend", "plain", "embankment on clay"])
def test_the_coarse_bound_holds_for_every_circle_within_its_span(name):
    """Each lane's span is put at the FS of another circle, critical or not."""
    model = built(STUDIES[name]()).model
    bounds = model._simplified_finder.bounds
    rng = np.random.default_rng(8)
    soil = next(model.section.realize(1.5 * rng.standard_normal((LANES, model.dimension)), {})).soil
    every = np.column_stack([solve_all(model.slices, soil, lane) for lane in range(LANES)])
    bottom = np.sort(every, axis=0)[rng.integers(400, size=LANES), np.arange(LANES)] + 1e-3
    mobilized = new_mobilized_soil(bounds)
    mobilized.fs[:] = bottom
    least_fs = new_tile(len(every))
    unbounded = lane_bits([least_fs_by_coarse_bound(bounds, soil, mobilized, least_fs)], LANES)

    claimed = (least_fs >= bottom) & ~unbounded
    assert claimed.mean() > 0.1
    assert (np.minimum(least_fs, bottom / SPAN)[claimed] <= every[claimed] * (1 + 1e-5)).all()


@pytest.mark.slow
@pytest.mark.long
def test_rough_fields_get_a_crowd_of_circles_that_is_as_good_as_many_more():
    usual = built(case("embankment_short_scales")).model
    dense = built(case("embankment_short_scales", stability__surfaces=40_000)).model
    xi = np.random.default_rng(7).standard_normal((4 * LANES, usual.dimension))
    fs = usual.evaluate(xi)["fs"]
    assert 6000 < len(usual.circles.arcs) <= 10_000
    assert len(dense.circles.arcs) == 40_000
    assert np.mean(fs / dense.evaluate(xi)["fs"]) < 1.001
    soil = next(usual.section.realize(xi, {})).soil
    np.testing.assert_allclose(fs[:LANES], [solve_all(usual.slices, soil, lane).min() for lane in range(LANES)])


@pytest.mark.slow
def test_the_set_of_circles_is_as_good_as_ten_times_as_many():
    usual = built(case("cho_c_phi", stability__surfaces=6000)).model
    dense = built(case("cho_c_phi", stability__surfaces=60_000)).model
    xi = np.random.default_rng(7).standard_normal((500, usual.dimension))
    assert len(usual.circles.arcs) == 6000
    assert np.mean(usual.evaluate(xi)["fs"] / dense.evaluate(xi)["fs"]) < 1.001


def test_too_few_circles_are_warned_of():
    assert any("Raise stability.surfaces" in note for note in built(case("cho_c_phi", stability__surfaces=1)).notes)
