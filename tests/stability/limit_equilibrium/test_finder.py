"""The screened search returns what solving every circle in float64 returns."""

import numpy as np
import pytest
from helpers import built, case, section

from slopedist.kernels._lanes import LANES
from slopedist.stability.limit_equilibrium._bishop import solve_all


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


@pytest.mark.slow
def test_the_set_of_circles_is_as_good_as_ten_times_as_many():
    usual = built(case("cho_c_phi", stability__surfaces=6000)).model
    dense = built(case("cho_c_phi", stability__surfaces=60_000)).model
    xi = np.random.default_rng(7).standard_normal((500, usual.dimension))
    assert len(usual.circles.arcs) == 6000
    assert np.mean(usual.evaluate(xi)["fs"] / dense.evaluate(xi)["fs"]) < 1.001


def test_too_few_circles_are_warned_of():
    assert any("Raise stability.surfaces" in note for note in built(case("cho_c_phi", stability__surfaces=1)).notes)
