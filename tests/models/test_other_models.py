"""The infinite slope, the planar rock slide and the user's function."""

import numpy as np
import pytest
import shapely
import xarray as xr
from helpers import CONFIGS, case, invoke, invoke_json
from scipy import stats

import slopedist as sd

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


@pytest.mark.slow
def test_zhus_infinite_slopes(tmp_path):
    pf_by_type_and_length = {
        1: {1: 0.144, 0.3: 0.381},
        2: {1: 0.0543, 0.3: 0.163},
        3: {1: 0.0249, 0.3: 0.0781},
    }
    depths = {}  # of the critical planes, at the last length
    for number, pf_by_length in pf_by_type_and_length.items():
        for length, pf in pf_by_length.items():
            study = case(
                f"infinite_type_{number}",
                model__layers__0__autocorrelation__correlation_length=length,
                output__fields=False,
            )
            run = sd.run(study, tmp_path / f"{number}-{length}")
            assert float((run.fs < 1).mean()) == pytest.approx(pf, abs=0.02 * pf + 3 * np.sqrt(pf / 20_000))
        depths[number] = run.depth.values
    assert depths[1].mean() > depths[3].mean() > depths[2].mean()
    assert depths[2].std() > depths[3].std()


def test_an_infinite_slope_with_seepage_layers_and_shaking():
    layers = [
        {"unit_weight": 17, "cohesion": 4, "friction_angle": 28},
        {"top": 2.33, "unit_weight": 21, "cohesion": 90},
    ]
    result = sd.check(sd.Study(model=sd.Infinite(angle=20, depth=5, strips=50, layers=layers, water_table=1, kh=0.1)))
    sin = np.sin(np.radians(20))
    cos = np.cos(np.radians(20))
    weight = 17 * 2.33
    effective_stress = weight * (cos - 0.1 * sin) * cos - 9.81 * 1.33 * cos**2
    strength = 4 + effective_stress * np.tan(np.radians(28))
    shear_stress = weight * (sin + 0.1 * cos) * cos
    assert result.fs == pytest.approx(strength / shear_stress, rel=1e-5)
    assert result.surface == {"depth": 2.33}


def test_stored_strips_give_the_stored_fs(tmp_path):
    run = sd.run(case("infinite_type_2", reliability__samples=300), tmp_path / "run")
    planes = run.cohesion / (7 * -run.y * np.sin(np.radians(5)) * np.cos(np.radians(5)))
    np.testing.assert_allclose(planes.min("y"), run.fs, rtol=1e-5)
    assert float(run.cohesion.min()) == 0
    assert any("clipped" in text for text in sd.summarize(run).warnings)


def test_the_rock_slope(tmp_path):
    assert sd.check(case("rock_planar")).fs == pytest.approx(1.1198, rel=1e-4)
    run = sd.run(case("rock_planar"), tmp_path / "run")
    result = sd.summarize(run)
    assert (result.pf, result.fs_mean, result.fs_std) == pytest.approx((0.313, 1.155, 0.278), rel=0.015)
    assert float(run.crack_water_depth.mean()) == pytest.approx(6.86, rel=0.01)


@pytest.mark.parametrize("depth", [0, 15, 36])
def test_a_dry_smooth_joint_with_the_crack_behind_the_crest_or_in_the_face(depth):
    study = case(
        "rock_planar", model__crack_depth=depth, model__jrc=0, model__crack_water_depth=0, model__kh=0, model__kv=0
    )
    result = sd.check(study)
    crack_x = (40 - depth) / np.tan(np.radians(24))
    rock = shapely.Polygon([(0, 0), (40 / np.tan(np.radians(70)), 40), (500, 40), (500, 0)])
    over_joint = shapely.Polygon([(0, 0), (crack_x, 40 - depth), (crack_x, 99), (0, 99)])
    assert result.area == pytest.approx((rock & over_joint).area)
    assert result.fs == pytest.approx(np.tan(np.radians(31.96)) / np.tan(np.radians(24)))


def test_a_block_lifted_off_its_joint_has_failed():
    assert sd.check(case("rock_planar", model__kh=2.5)).fs == 0


@pytest.mark.slow
def test_zhus_equation(tmp_path):
    low, high = invoke_json("run", CONFIGS / "zhu_eq11.toml", "-o", tmp_path / "run", "--workers=0")["pf_interval"]
    assert abs((low + high) / 2 - 3.6215e-3) < high - low


def test_correlated_variables_of_any_name(tmp_path):
    model = sd.Function(
        callable=lambda x, fs, k: x - fs + k,
        variables={"x": NORMAL, "fs": NORMAL, "k": 2},
        cross_correlation=[{"between": ["x", "fs"], "rho": 0.5}],
        failure_below=1,
    )
    run = sd.run(sd.Study(model=model), tmp_path / "run")
    assert sd.summarize(run).pf == pytest.approx(stats.norm.cdf(-1), rel=0.07)
    np.testing.assert_allclose(run.input_x - run.input_fs + 2, run.fs)
    assert sd.realization(tmp_path / "run", 77).input_x == run.input_x[77]


def write_study(folder, body, signature="g(a)"):
    """Write a study of a function with this body. Returns the arguments of the command that runs it."""
    (folder / "own.py").write_text(f"import numpy as np\ndef {signature}:\n    {body}\n")
    (folder / "own.toml").write_text(
        '[model]\nkind = "Function"\ncallable = "own.py:g"\n'
        'variables.a = { distribution = "normal", mean = 0, std = 1 }\n[reliability]\nsamples = 2000\n'
    )
    return ["run", folder / "own.toml", "-o", folder / "run", "--workers=0"]


def test_exceptions_and_nan_are_unsolved_samples_with_their_message(tmp_path):
    body = "assert (a < 2).all(), 'no mesh'; print('chatter'); return np.sqrt(a + 2)"
    result = invoke_json(*write_study(tmp_path, body))
    run = xr.open_zarr(tmp_path / "run")
    assert np.array_equal(run.status == 2, np.abs(run.a) > 2)
    assert result["pf"] == result["unsolved"] / 2000

    (tmp_path / "own.py").write_text("raise SystemExit('a store runs no code')")
    for warnings in (
        result["warnings"],
        invoke_json("status", tmp_path / "run")["warnings"],
        sd.summarize(run).warnings,
    ):
        assert "AssertionError: no mesh" in str(warnings)
        assert "returned NaN" in str(warnings)
    assert sd.realization(tmp_path / "run", 3).a == run.a[3]


def test_a_function_that_is_not_vectorized_is_called_point_by_point(tmp_path):
    invoke_json(*write_study(tmp_path, "return np.min([a, 1 - a])"))
    run = xr.open_zarr(tmp_path / "run")
    assert np.array_equal(run.fs, np.minimum(run.a, 1 - run.a))


def test_changed_code_is_a_different_study_but_a_comment_is_not(tmp_path):
    invoke_json(*write_study(tmp_path, "return a + 1"))
    invoke_json(*write_study(tmp_path, "return a + 1  # margin"))
    assert "model.callable: this store holds a different study" in invoke(*write_study(tmp_path, "return a + 2")).stderr


@pytest.mark.parametrize(
    ("body", "signature", "cause"),
    [("return a +", "g(a)", "SyntaxError"), ("return b", "g(b)", "model.variables"), ("return a", "h(a)", 'no "g"')],
)
def test_a_function_that_cannot_be_used(body, signature, cause, tmp_path):
    result = invoke(*write_study(tmp_path, body, signature))
    assert result.exit_code == 2
    assert "own.toml" in result.stderr
    assert cause in result.stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("rock_planar", "model.kind=planer", "model.kind: 'planer' is not known; did you mean \"planar\""),
        ("rock_planar", "model.joint_dip=75", "model.joint_dip: must be under face_angle"),
        ("rock_planar", "model.jcs.gradient=1", "model.jcs.gradient"),
        ("rock_planar", "stability.slices=10", "stability.slices: does not apply"),
        ("infinite_type_1", "fields.cell_size=1", "fields.cell_size: does not apply"),
        ("infinite_type_1", "model.angle=90", "model.angle"),
    ],
)
def test_bad_values(name, setting, message):
    result = invoke("check", CONFIGS / f"{name}.toml", "--set", setting)
    assert result.exit_code == 2
    assert message in result.stderr
