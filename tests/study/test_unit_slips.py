"""Warnings for values that were given in another unit."""

import pytest
from helpers import CHO, CONFIGS

import slopedist as sd
from slopedist.study._unit_slips import unit_slips

SOIL = {"unit_weight": 20, "cohesion": 12, "friction_angle": 28}
SOIL_IN_US_UNITS = {"unit_weight": 125, "cohesion": 2500}


def section(units="si", soil=None, **model):
    model = {"ground": [[0, 20], [20, 20], [40, 10], [60, 10]], "base": 0} | model
    return sd.Study(units=units, model=model | {"layers": [SOIL | (soil or {})]})


def infinite(soil=None, **model):
    return sd.Study(model={"kind": "infinite", "angle": 25, "depth": 3, "layers": [SOIL | (soil or {})]} | model)


def planar(**model):
    block = {"height": 30, "face_angle": 70, "joint_dip": 30, "unit_weight": 26, "jrc": 8, "jcs": 50_000}
    return sd.Study(model={"kind": "planar", "residual_friction_angle": 30} | block | model)


def lognormal(mean, cov, **more):
    return {"distribution": "lognormal", "mean": mean, "cov": cov} | more


BEDDING = {"kind": "gaussian", "correlation_length": 5}
# A study, and then the key and the likely unit that its one warning must name.
SLIPS = [
    (section(soil={"unit_weight": 2000}), "layers.0.unit_weight", "kg/m3"),
    (section(soil={"unit_weight": lognormal(1.9, 0.05)}), "layers.0.unit_weight", "t/m3"),
    (section(soil={"unit_weight": 19_000}), "layers.0.unit_weight", "N/m3"),
    (section(soil={"unit_weight": 125}), "layers.0.unit_weight", "pcf"),
    (section("us"), "layers.0.unit_weight", "kN/m3"),
    (section(water_unit_weight=1000), "water_unit_weight", "kg/m3"),
    (section(water_unit_weight=62.4), "water_unit_weight", "pcf"),
    (section("us", SOIL_IN_US_UNITS, water_unit_weight=9.81), "water_unit_weight", "kN/m3"),
    (section(soil={"cohesion": 2000}), "layers.0.cohesion", "Pa"),
    (section(soil={"cohesion": lognormal(5, 0.2, gradient=1500)}), "cohesion.gradient", "Pa"),
    (section(surcharges=[{"x": [5, 15], "pressure": 10_000}]), "surcharges.0.pressure", "Pa"),
    (section(soil={"friction_angle": 0.49}), "friction_angle", "radians"),
    (section(soil={"friction_angle": {"distribution": "uniform", "lower": 0.4, "upper": 0.6}}), "friction", "radians"),
    (section(soil={"dilation_angle": 0.17}), "dilation_angle", "radians"),
    (section(soil={"autocorrelation": BEDDING | {"rotation": -0.44}}), "rotation", "radians"),
    (section(ground=[[0, 4000], [4000, 4000], [8000, 2000], [12_000, 2000]]), "ground", "millimetres"),
    (section(soil={"cohesion": lognormal(12, 30)}), "cohesion.cov", "per cent"),
    (section(soil={"unit_weight": lognormal(20, 2)}), "unit_weight.cov", "per cent"),
    (infinite(angle=0.44), "model.angle", "radians"),
    (infinite(depth=3000), "model.depth", "millimetres"),
    (infinite(water_table=1500), "model.water_table", "millimetres"),
    (infinite({"cohesion": 5000}), "cohesion", "Pa"),
    (planar(unit_weight=2650), "unit_weight", "kg/m3"),
    (planar(jcs=5e7), "jcs", "Pa"),
    (planar(jcs=50), "jcs", "MPa"),
    (planar(joint_dip=0.52), "joint_dip", "radians"),
    (planar(height=30_000), "height", "millimetres"),
    (planar(kh=15), "kh", "per cent"),
    (planar(jrc=lognormal(8, 20)), "jrc.cov", "per cent"),
    (sd.Study(model=sd.Function(callable=abs, variables={"x": lognormal(1, 30)})), "variables.x.cov", "per cent"),
]
SOUND = [
    section(soil={"unit_weight": 1e-6}),
    section(soil={"unit_weight": 5, "friction_angle": 0}),
    section(soil={"unit_weight": 26, "cohesion": 8000}, surcharges=[{"x": [5, 15], "pressure": 5000}]),
    section(soil={"cohesion": 1500}, ground=[[0, 160], [100, 160], [400, 0], [600, 0]]),
    section(soil={"cohesion": lognormal(12, 1.5), "dilation_angle": 1}),
    section("us", SOIL_IN_US_UNITS, surcharges=[{"x": [5, 15], "pressure": 4000}]),
    section(ground=[[0, 3520], [20, 3520], [40, 3510], [60, 3510]]),
    infinite({"unit_weight": 6, "friction_angle": 0}, angle=0.8),
    planar(),
]


@pytest.mark.parametrize(("study", "key", "cause"), SLIPS, ids=[f"{key} in {cause}" for _, key, cause in SLIPS])
def test_a_slip_is_named_with_its_key(study, key, cause):
    (warning,) = unit_slips(study)
    assert key in warning
    assert f"looks like {cause}" in warning


@pytest.mark.parametrize("study", SOUND)
def test_unusual_ground_is_no_slip(study):
    assert not unit_slips(study)


def test_no_shipped_study_has_one():
    assert not [warning for path in CONFIGS.glob("*.toml") for warning in unit_slips(sd.load_study(path))]


def test_check_and_run_both_warn(tmp_path):
    study = planar(unit_weight=2650).model_copy(update={"reliability": sd.Reliability(samples=10)})
    assert "In kN/m3 it would be 26." in sd.check(study).warnings[0]
    assert "kg/m3" in sd.summarize(sd.run(study, tmp_path / "run")).warnings[0]


def test_a_refusal_names_per_cent():
    with pytest.raises(sd.InputError, match="not per cent"):
        sd.load_study(CHO, {"model.layers.0.ru": 25})
