"""Finite elements: the mesh, the elastic part, and the collapse."""

import numpy as np
import pytest
import shapely
from helpers import CHO, built, case, invoke, moved, section
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import spsolve

import slopedist as sd
from slopedist.geometry._mesh import build_mesh
from slopedist.geometry._profile_building import build_profile
from slopedist.stability.finite_elements._continuum import Continuum, Moduli

SOIL = {"unit_weight": 20, "cohesion": 15, "friction_angle": 25}
GROUND = np.array([[0, 15], [15, 15], [15, 12], [30, 5], [42, 5], [50, 0]], float)


def fs(elements=600, stability=None, **model):
    settings = {"method": "strength_reduction", "elements": elements} | (stability or {})
    return sd.check(section(settings, **{"layers": [SOIL]} | model)).fs


@settings(max_examples=6)
@given(st.floats(1, 14), st.floats(1, 14), st.floats(0.05, 1), st.floats(5, 30))
def test_the_mesh_fills_each_layer(left, right, thickness, x):
    tops = [np.array([[0, left - drop], [50, right - drop]]) for drop in (0, thickness)]
    lens = np.array([[x, 2], [x + 9, 3], [x + 9, 6], [x + 2, 9]])
    mesh = build_mesh(build_profile(GROUND, 0, [(tops[0], False), (tops[1], False), (lens, True)]), 300)
    triangles = shapely.polygons(mesh.points[mesh.triangles])
    body, regions = shapely.Polygon([*GROUND, (0, 0)]), [shapely.Polygon([*top, (50, -9), (0, -9)]) for top in tops]
    for layer, region in reversed(list(enumerate([body, *regions, shapely.Polygon(lens)]))):
        assert shapely.area(triangles[mesh.layer == layer]).sum() == pytest.approx((body & region).area, abs=0.03)
        body = body - region


def test_patch():
    """A quadratic displacement that balances uniform gravity is reproduced from its values on the outline."""
    mesh = build_mesh(build_profile(GROUND, 0), 150)
    body = Continuum(mesh)
    stiffness = body.stiffness(Moduli.of(np.full(len(body.area), 1000.0), poissons_ratio=0.3))
    x, y = body.nodes.T
    exact = np.column_stack([1e-3 * x + 2e-3 * y, 7 * y**2 / (2 * 3500) - 3e-3 * x]).ravel()  # lambda + 2 G = 3500
    inner = np.repeat(shapely.distance(shapely.points(body.nodes), shapely.LinearRing([*GROUND, (0, 0)])) > 1e-4, 2)
    gravity = body.interpolation.y.T @ (-7.0 * body.area)
    forces = gravity - stiffness[:, ~inner] @ exact[~inner]
    found = spsolve(stiffness[inner][:, inner].tocsc(), forces[inner])
    np.testing.assert_allclose(found, exact[inner], atol=1e-9)


@pytest.mark.slow
def test_fs_falls_to_the_log_spiral_as_the_mesh_is_refined():
    """Chen's stability number for a slope of 45 degrees and a friction angle of 20 is 16.18."""
    slope = {
        "ground": [[0, 15], [15, 15], [25, 5], [40, 5]],
        "layers": [SOIL | {"cohesion": 200 / 16.18, "friction_angle": 20}],
    }
    coarse, middle, fine = (fs(count, **slope) for count in (150, 600, 2400))
    assert coarse > middle > fine > 0.998
    assert fine < 1.012
    assert middle - fine < 0.7 * (coarse - middle)


@pytest.mark.slow
def test_undrained_clay_does_not_lock():
    """Prandtl's footing carries 5.14 c."""
    model = {"ground": [[0, 8], [24, 8], [30, 7.9]], "surcharges": [{"x": [10, 14], "pressure": 51.4}]}
    assert fs(1500, layers=[{"unit_weight": 1, "cohesion": 10}], **model) == pytest.approx(1.015, abs=0.02)


@pytest.mark.parametrize(
    "model",
    [
        {"water_table": [[0, 13], [30, 5], [50, 5]]},
        {"water_table": 10},
        {"kh": 0.15, "kv": 0.05},
        {"layers": [SOIL | {"ru": 0.3}]},
        {"ground": [[0, 5], [12, 5], [22, 12], [30, 12], [48, 5], [60, 5]], "kh": 0.1},
    ],
)
@pytest.mark.slow
def test_water_and_shaking_agree_with_bishop(model):
    assert fs(1000, **model) == pytest.approx(sd.check(section(**{"layers": [SOIL]} | model)).fs, rel=0.03)


@pytest.mark.slow
@pytest.mark.long
def test_fs_has_no_bracket_and_does_not_hang_on_the_ceiling_or_the_stiffness():
    usual = fs()
    assert fs(stability={"max_iterations": 6000}) == usual
    assert fs(layers=[SOIL | {"youngs_modulus": 3e3, "poissons_ratio": 0.48}]) == pytest.approx(usual, rel=0.005)
    for times in (0.1, 8):
        soil = SOIL | {"cohesion": 15 * times, "friction_angle": np.degrees(np.arctan(times * np.tan(np.radians(25))))}
        assert fs(layers=[soil]) == pytest.approx(usual * times, rel=0.005)
    assert fs(layers=[SOIL | {"cohesion": 0, "friction_angle": 0}]) == 0
    assert 0.9 * usual < fs(layers=[SOIL | {"dilation_angle": 0}]) < 0.98 * usual


@pytest.mark.slow
def test_a_stiff_layer_and_a_submerged_slope():
    layers = [SOIL, SOIL | {"top": 8, "youngs_modulus": 1e8}]
    assert fs(layers=layers) == pytest.approx(fs(), rel=0.015)
    assert fs(water_table=40) == pytest.approx(fs(layers=[SOIL | {"unit_weight": 20 - 9.81}]), rel=0.005)


@pytest.mark.slow
def test_a_run_follows_bishop_and_stores_its_mechanisms(tmp_path):
    settings = {"stability": {"method": "strength_reduction", "elements": 600}, "reliability__samples": 40}
    run = sd.run(case("cho_c_phi", output__mechanism=True, **settings), tmp_path / "fe")
    bishop = sd.run(case("cho_c_phi", reliability__samples=40, stability__surfaces=400), tmp_path / "le")
    assert np.median(run.fs / bishop.fs) == pytest.approx(1, abs=0.025)
    assert np.corrcoef(run.fs, bishop.fs)[0, 1] > 0.96
    assert np.median(run.area / bishop.area) == pytest.approx(1.1, abs=0.2)
    assert (run.displacement_x.sel(x=12.25, y=12.25) > 0).all()
    assert run.plastic_strain.dims == ("sample", "y", "x")
    model = built(moved(case("cho_c_phi", **settings))).model
    xi = np.random.default_rng(4).standard_normal((5, model.dimension))
    assert model.evaluate(xi[3:4])["fs"] == model.evaluate(xi)["fs"][3]


def test_a_ceiling_that_is_met_leaves_the_sample_unsolved(tmp_path):
    stability = {"method": "strength_reduction", "elements": 100, "max_iterations": 20}
    result = sd.summarize(sd.run(case("cho_c_phi", stability=stability, reliability__samples=3), tmp_path / "run"))
    assert result.unsolved == 3
    assert result.pf == 1
    assert not result.converged
    assert "max_iterations" in str(result.warnings)


@pytest.mark.parametrize(
    "setting", ["model.tension_crack={depth = 1, water_depth = 1}", "stability.circle={center = [20, 20], radius = 15}"]
)
def test_what_it_cannot_model_is_refused_by_name(setting):
    result = invoke("check", CHO, "--set=stability.method=strength_reduction", "--set", setting)
    assert result.exit_code == 2
    assert setting.partition("=")[0] in result.stderr
