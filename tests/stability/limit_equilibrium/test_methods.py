"""The methods besides Bishop's, polylines, circles cut by the base, and the non-circular search."""

from dataclasses import replace

import numpy as np
import pytest
import twin
from helpers import CHO, built, case, invoke, moved, section

import slopedist as sd

BY_FORCE = ["janbu", "spencer", "morgenstern_price"]
INTERSLICE_FUNCTIONS = {"janbu": None, "spencer": np.ones_like, "morgenstern_price": lambda x: np.sin(np.pi * x)}
BY_MOMENT = ["ordinary", "bishop", "spencer", "morgenstern_price"]
LINE = [[9, 15], [14, 8], [24, 3], [31, 3], [36, 5]]
SOIL = {"unit_weight": 20, "cohesion": 10, "friction_angle": 30}
LOADED = {
    "dry": {},
    "seepage and shaking": {"water_table": [[0, 13], [30, 5], [50, 5]], "kh": 0.1, "kv": 0.05},
    "pond and load": {"water_table": 9, "surcharges": [{"x": [11, 14], "pressure": 40}]},
    "layers and ru": {
        "layers": [SOIL | {"ru": 0.2}, {"top": 6, "unit_weight": 16, "cohesion": 25, "friction_angle": 9}]
    },
}


def fs(method, model=None, **stability):
    return sd.check(section({"method": method} | stability, **model or {})).fs


@pytest.mark.parametrize("name", LOADED)
def test_forces_and_moments_balance_in_an_independent_twin(name):
    for method, interslice_function in INTERSLICE_FUNCTIONS.items():
        study = section({"method": method, "polyline": LINE, "slices": 200}, **LOADED[name])
        found = sd.check(study).fs
        assert found == pytest.approx(twin.general(study.model, LINE, interslice_function), rel=5e-4)
        assert sd.check(moved(study, flip=-1, dx=4e6, dy=900)).fs == pytest.approx(found, rel=1e-5)


@pytest.mark.parametrize("radius", [18, 23])
def test_a_circle_is_the_polyline_through_it_also_where_the_base_cuts_it(radius):
    model = LOADED["seepage and shaking"] | {"ground": [[-9, 15], [15, 15], [30, 5], [50, 5]]}
    circle = {"center": [24, 21], "radius": radius}
    x = np.linspace(24 - radius, 24 + radius, 900)[1:-1]
    line = np.column_stack([x, np.maximum(21 - np.sqrt(radius**2 - (x - 24) ** 2), 0)])
    for method in (*BY_FORCE, "janbu_corrected"):
        assert fs(method, model, circle=circle) == pytest.approx(fs(method, model, polyline=line), rel=1.5e-3)
    assert fs("bishop", model, circle=circle) == pytest.approx(fs("spencer", model, circle=circle), rel=0.04)


def test_moment_methods_agree_without_friction_even_at_a_vertical_crest():
    clay = {"layers": [{"unit_weight": 20, "cohesion": 40}], "kh": 0.1}
    for circle in ({"center": [24, 22], "radius": 18}, {"center": [24, 15], "radius": 12}):
        assert np.ptp([fs(method, clay, circle=circle) for method in BY_MOMENT]) < 1e-6


@pytest.mark.parametrize("method", BY_FORCE)
def test_a_plane_gives_the_wedge_with_a_wet_crack_and_a_vertical_face(method):
    model = {"ground": [[0, 15], [30, 15], [30, 5], [50, 5]], "tension_crack": {"depth": 2, "water_depth": 1.5}}
    model["surcharges"] = [{"x": [20, 30], "pressure": 15}]
    sin = 1 / np.sqrt(5)
    cos = 2 / np.sqrt(5)
    weight = 20 * 16 * 6 + 150  # with the surcharge
    thrust = 9.81 * 1.5**2 / 2  # of the water in the crack
    resisting = 10 * 16 / cos + (weight * cos - thrust * sin) * np.tan(np.pi / 6)
    wedge = resisting / (weight * sin + thrust * cos)
    assert fs(method, model, polyline=[[6, 17], [30, 5]]) == pytest.approx(wedge, rel=1e-5)


@pytest.mark.parametrize("search", ["circular", "noncircular"])
@pytest.mark.slow
def test_sand_fails_as_an_infinite_slope_at_any_scale(search):
    for scale in (1e-3, 1):
        sand = {"ground": scale * np.array([[0, 15], [15, 15], [30, 5], [50, 5]]), "layers": [SOIL | {"cohesion": 0}]}
        assert fs("spencer", sand, search=search, min_depth=0) == pytest.approx(1.5 * np.tan(np.pi / 6), rel=2e-3)


def test_deep_water_changes_nothing():
    assert fs("spencer", {"water_table": 16}, polyline=LINE) == pytest.approx(
        fs("spencer", {"water_table": 900}, polyline=LINE)
    )


def test_a_notch_has_no_admissible_solution():
    with pytest.raises(sd.RunError, match="no surface has an admissible solution"):
        fs("spencer", polyline=[[10, 15], [25, 1], [25.5, 8.1]])


FIELD = {"distribution": "lognormal", "cov": 0.3}
WILD = {name: FIELD | {"mean": mean} for name, mean in (("unit_weight", 19), ("cohesion", 12), ("friction_angle", 26))}
WILD["autocorrelation"] = {"kind": "exponential", "scale_of_fluctuation": [10, 2]}


@pytest.mark.parametrize("method", ["ordinary", "janbu_corrected", "spencer", "morgenstern_price"])
@pytest.mark.parametrize("weight", [19, WILD["unit_weight"]])
@pytest.mark.slow
def test_screening_leaves_the_minimum_unchanged(method, weight):
    study = section(
        {"method": method, "surfaces": 500},
        {"cell_size": 1},
        layers=[WILD | {"unit_weight": weight}],
        water_table=[[0, 12], [30, 5], [50, 5]],
        kh=0.1,
    )
    model = built(study).model
    xi = 1.5 * np.random.default_rng(8).standard_normal((32, model.dimension))
    ((_, tile, _),) = model.section.realize(xi, {})
    every = np.array([np.nanmin(model.method.solve(model.slices, tile, lane)) for lane in range(32)])
    found = model.evaluate(xi)
    by_fallback = np.isfinite(found.get("rival_fs", np.full(32, np.nan)))
    assert (found["status"] == 1).all()
    assert by_fallback.mean() < 0.5
    assert (found["fs"][by_fallback] < every[by_fallback]).all()
    np.testing.assert_allclose(found["fs"][~by_fallback], every[~by_fallback], rtol=1e-6)


@pytest.mark.slow
def test_a_thin_inclined_seam_is_found():
    seam = [
        SOIL | {"cohesion": 40},
        {"top": [[0, 9], [50, 2]], "unit_weight": 18, "cohesion": 0, "friction_angle": 7},
        SOIL | {"cohesion": 40, "top": [[0, 8.95], [50, 1.95]]},
    ]
    cracked = {"layers": seam, "tension_crack": {"depth": 5}, "ground": [[-20, 15], [15, 15], [30, 5], [50, 5]]}
    by_hand = fs("spencer", cracked, polyline=[[6, 15], [12, 7.29], [30, 4.77], [30.5, 5]])
    assert fs("spencer", cracked, search="noncircular") < by_hand < 0.8 * fs("spencer", cracked)
    # Without the crack, the head is in tension. The seam must still be found.
    uncracked = cracked | {"tension_crack": None}
    assert fs("spencer", uncracked, search="noncircular") < 0.85 * fs("spencer", uncracked)


@pytest.mark.slow
def test_free_surfaces_are_stored_repeatable_and_never_above_circles(tmp_path):
    small = {"stability__method": "spencer", "stability__surfaces": 300, "reliability__samples": 6}
    study = case("cho_c_phi_exponential", stability__search="noncircular", **small)
    free = sd.run(study, tmp_path / "free")
    circles = sd.run(case("cho_c_phi_exponential", **small), tmp_path / "circles")
    assert (free.fs < circles.fs).all()
    assert (free.fs > 0.9 * circles.fs).all()
    x = free.surface_x[0].values
    y = free.surface_y[0].values
    assert (np.diff(np.diff(y) / np.diff(x)) > -1e-6).all()
    fine = np.linspace(x[0], x[-1], 2000)
    depth = twin.level(study.model.ground, fine) - np.interp(fine, x, y)
    assert np.trapezoid(depth, fine) == pytest.approx(float(free.area[0]), rel=1e-3)

    model = built(study).model
    xi = np.random.default_rng(9).standard_normal((3, model.dimension))
    usual = model.evaluate(xi)["fs"]
    assert model.evaluate(xi[2:])["fs"] == usual[2]
    np.testing.assert_allclose(usual, replace(model, effort=8).evaluate(xi)["fs"], rtol=0.01)


@pytest.mark.parametrize(
    ("method", "line", "cause"),
    [
        ("bishop", "[[5, 15], [20, 5]]", "stability.method: bishop takes moments"),
        ("spencer", "[[5, 14], [20, 5]]", "stability.polyline: the line ends under the ground"),
        ("spencer", "[[5, 15], [15, -1], [25, 5]]", "into the firm base"),
        ("spencer", "[[5, 16], [25, 14]]", "misses the slope"),
        ("spencer", "[[5, 15], [5, 12], [20, 5]]", "vertical"),
        ("spencer", "[[5, 15], [12, 9], [15, 12], [18, 4], [22, 5]]", "comes out of the ground"),
    ],
)
def test_a_bad_polyline(method, line, cause):
    result = invoke("check", CHO, f"--set=stability.method={method}", f"--set=stability.polyline={line}")
    assert result.exit_code == 2
    assert cause in result.stderr
