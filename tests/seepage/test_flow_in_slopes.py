"""Seepage and rain, through to the factor of safety."""

from pathlib import Path

import numpy as np
import pytest
from flows import model_with_flow
from helpers import built, moved, section, warned

import slopedist as sd
from slopedist._seams import MESSAGE, Status
from slopedist.seepage import _steady
from slopedist.stability.limit_equilibrium.general import _scan

EXAMPLES = Path(sd.__file__).parent / "study" / "examples"
SOIL = {"unit_weight": 20, "cohesion": 10, "friction_angle": 30}
LOAM = {"alpha": 2, "n": 1.5, "saturated_water_content": 0.42, "residual_water_content": 0.08}
CIRCLE = {"center": [27, 24], "radius": 21}
ON_ONE_CIRCLE = {"dam": {"center": [76, 30], "radius": 32}, "hillside": {"center": [30, 32], "radius": 28.2}}
FOOT = 0.3048


def example(name, **overrides):
    """With a coarse mesh, and unless the overrides say otherwise one circle."""
    settings = {"model.seepage.nodes": 400, "stability.circle": ON_ONE_CIRCLE[name]}
    return sd.load_study(EXAMPLES / f"{name}.toml", settings | {k.replace("__", "."): v for k, v in overrides.items()})


def evaluated(study, count, setup=None):
    model = built(study, setup).model
    xi = np.random.default_rng(3).standard_normal((count, model.dimension))
    return model, xi, model.evaluate(xi)


def column(**model):
    soil = SOIL | {"conductivity": 1e-6, "retention": LOAM} | model.pop("soil", {})
    return sd.Study(model=sd.Infinite(angle=30, depth=3, layers=[soil], **model))


def infinite_fs(pore_pressure, depth=3):
    normal = 20 * depth * np.cos(np.radians(30)) ** 2
    return (10 + (normal - pore_pressure) * np.tan(np.radians(30))) / (normal * np.tan(np.radians(30)))


@pytest.mark.parametrize("method", ["ordinary", "bishop", "janbu", "spencer", "strength_reduction", "lower_bound"])
def test_still_water_acts_as_a_level_water_table(method):
    stability = {"method": method} | ({"elements": 150} if "_" in method else {"circle": CIRCLE})
    layers = [SOIL | {"saturated_unit_weight": 22}]
    by_seepage = sd.check(section(stability, layers=layers, seepage={"left": 9, "right": 9, "nodes": 300}))
    by_table = sd.check(section(stability, layers=layers, water_table=9))
    assert by_seepage.fs == pytest.approx(by_table.fs, rel=0.02 if "_" in method else 2e-3)


def test_a_random_level_acts_as_that_level_given():
    def bank(level):
        return section({"circle": CIRCLE}, seepage={"left": 13, "right": level, "nodes": 1000})

    _, _, outcomes = evaluated(bank({"distribution": "uniform", "lower": 4, "upper": 12}), 4)
    assert outcomes["fs"] == pytest.approx([sd.check(bank(level)).fs for level in outcomes["right_level"]], rel=3e-3)


@pytest.mark.parametrize(("name", "certain"), [("dam", {"model__seepage__left": 12}), ("hillside", {})])
def test_a_section_may_face_either_way_and_lie_anywhere(name, certain):
    study = example(name, **certain)
    here, there = sd.check(study), sd.check(moved(study, flip=-1, dx=4e5, dy=1800))
    assert there.fs == pytest.approx(here.fs, rel=0.01)
    assert there.discharge == pytest.approx(here.discharge, rel=0.03)


def test_feet_and_inches_give_the_same_storm():
    rain = {"depths": [20, 80, 10], "interval": 6, "initial_suction": 10}
    metric = column(rain=rain, suction=True, water_unit_weight=10, soil={"conductivity": 1e-5})
    kpa = 20.885
    retention = LOAM | {"alpha": 2 * FOOT, "specific_storage": 1e-6 * FOOT}
    soil = {"unit_weight": 20 * kpa * FOOT, "cohesion": 10 * kpa, "conductivity": 1e-5 / FOOT, "retention": retention}
    rain |= {"depths": np.divide(rain["depths"], 25.4), "initial_suction": 10 * kpa}
    slope = {"angle": 30, "depth": 3 / FOOT, "water_unit_weight": 10 * kpa * FOOT, "suction": True}
    american = sd.Study(units="us", model=sd.Infinite(layers=[SOIL | soil], rain=rain, **slope))
    assert sd.check(american).fs == pytest.approx(sd.check(metric).fs, rel=1e-5)


def test_a_storm_that_fills_the_soil_leaves_seepage_along_the_slope():
    result = sd.check(column(rain={"depths": [2000], "interval": 400, "initial_suction": 10}))
    assert result.fs == pytest.approx(infinite_fs(9.81 * 3 * 0.75), rel=1e-3)
    assert 24 < result.critical_time <= 400


def test_suction_adds_strength_only_on_request():
    """Steady rain through an exponential soil, where the saturation is the rain over the conductivity."""
    soil = {"retention": {"kind": "exponential", "alpha": 0.5}}
    weather = {"rain": {"steady": 0.9}, "drainage": "free", "soil": soil}
    assert sd.check(column(**weather)).fs == pytest.approx(infinite_fs(0), rel=1e-5)
    acting = 9.81 * 0.25 * np.log(0.25) / 0.5
    assert sd.check(column(suction=True, **weather)).fs == pytest.approx(infinite_fs(acting), rel=1e-3)


def test_a_long_section_in_rain_is_an_infinite_slope():
    """In the head over the rock, half-way along, where no water from its ends has come."""
    rain = {"depths": [160], "interval": 16, "initial_suction": 4}
    soil = SOIL | {"conductivity": 1e-5, "retention": LOAM}
    length = 150
    rise = length * np.tan(np.radians(30))
    slope = sd.Infinite(angle=30, depth=1.5, layers=[soil], rain=rain, duration=24, times=6)
    hillside = sd.Section(
        ground=[(0, rise), (length, 0)],
        base=[(0, rise - 1.5), (length, -1.5)],
        layers=[soil],
        rain=rain,
        duration=24,
        times=6,
    )
    in_column = model_with_flow(sd.Study(model=slope)).flow.mean.pressures.head[-1, -1, 0]
    stability = {"method": "janbu", "polyline": [(0, rise), (length / 2, rise / 2 - 1), (length, 0)]}
    model = model_with_flow(sd.Study(model=hillside, stability=stability))
    to_point = model.inner.section.slope.pore_mesh.interpolation(np.array([length / 2]), np.array([rise / 2 + 1e-3]))
    assert in_column > 0.3
    assert (to_point @ model.flow.mean.pressures.head[-1, :, 0])[0] == pytest.approx(in_column, rel=0.05)


def test_a_reservoir_that_falls_slowly_is_safer_than_one_that_falls_fast():
    soil = SOIL | {"conductivity": 1e-6, "retention": LOAM}

    def fs(right):
        seepage = {"right": right, "nodes": 400}
        return sd.check(section({"circle": CIRCLE}, layers=[soil], seepage=seepage))

    fast, slow = fs([(0, 14), (24, 6)]), fs([(0, 14), (1e7, 6)])
    assert fast.critical_time == 24
    assert fast.fs < 0.85 * slow.fs
    assert slow.fs == pytest.approx(min(fs(level).fs for level in (6, 7, 8, 9)), rel=0.01)


def test_a_storm_that_ends_too_early_is_a_warning():
    assert warned(sd.check(example("hillside", model__duration=24)), "set a longer model.duration")


@pytest.mark.parametrize("name", ["dam", "hillside"])
def test_a_realization_does_not_depend_on_the_others(name):
    model, xi, outcomes = evaluated(example(name), 11)
    alone = model.evaluate(xi[9:10])
    assert outcomes["discharge"].std() > 0
    for variable in ("fs", "discharge", "exit_gradient"):
        assert alone[variable][0] == outcomes[variable][9]


@pytest.mark.parametrize(
    "settings", [{}, {"model__drawdown_to": 3, "model__layers__0__undrained": {"intercept": 9, "angle": 15}}]
)
@pytest.mark.slow
def test_the_scan_misses_no_circle(settings, monkeypatch):
    study = example("dam", stability={"surfaces": 1000}, **settings)
    setup = {}
    _, _, scanned = evaluated(study, 32, setup)
    monkeypatch.setattr(_scan, "_MARGIN", 1e9)
    monkeypatch.setattr(_scan, "_MARGIN_IN_STAGES", 1e9)
    _, _, solved = evaluated(study, 32, setup)
    assert len(set(solved["mode"])) > 5
    assert scanned["fs"] == pytest.approx(solved["fs"], rel=1e-9)


def test_a_cored_dam_converges_at_a_cov_of_two():
    def soil(mean, **retention):
        conductivity = {"distribution": "lognormal", "mean": mean, "cov": 2}
        autocorrelation = {"kind": "exponential", "scale_of_fluctuation": [20, 3]}
        return SOIL | {"conductivity": conductivity, "autocorrelation": autocorrelation, "retention": retention}

    core = soil(1e-8, alpha=0.8, n=1.09) | {"polygon": [(40, -6), (46, 15), (50, 15), (56, -6)]}
    _, _, outcomes = evaluated(example("dam", model__layers=[soil(1e-4, alpha=14.5, n=2.68), core]), 64)
    assert (outcomes["status"] == Status.SOLVED).all()


def test_a_flow_that_does_not_converge_is_unsolved_and_not_dry(monkeypatch):
    model, xi, _ = evaluated(example("dam"), 5)
    monkeypatch.setattr(_steady, "_AT_ONCE", _steady._AT_ONCE._replace(last_steps=1))
    monkeypatch.setattr(_steady, "_GRADUALLY", ())
    outcomes = model.evaluate(xi, fields=True)
    assert (outcomes["status"] == Status.UNSOLVED).all()
    assert all(np.isnan(outcomes[name]).all() for name in ("fs", "discharge", "pore_pressure"))
    assert "did not converge" in outcomes[MESSAGE][0]


def test_a_reservoir_that_overtops_is_unsolved():
    _, _, outcomes = evaluated(
        example("dam", model__seepage__left={"distribution": "normal", "mean": 14, "std": 2}), 16
    )
    overtops = outcomes["left_level"] > 15
    assert overtops.any()
    assert ((outcomes["status"] == Status.UNSOLVED) == overtops).all()
