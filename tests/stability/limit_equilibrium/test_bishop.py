"""Bishop's method on sections of every kind, against a brute-force twin, closed forms and invariances."""

import numpy as np
import pytest
import twin
from helpers import built, moved, section
from hypothesis import given
from hypothesis import strategies as st

import slopedist as sd

SAND = {"unit_weight": 20, "cohesion": 0, "friction_angle": 35}
CLAY = {"unit_weight": 20, "cohesion": 40}
SOIL = {"unit_weight": 19, "cohesion": 12, "friction_angle": 28}


@st.composite
def sections(draw):
    def number(low, high):
        return draw(st.floats(low, high))

    def soil():
        ru = draw(st.sampled_from([0, 0, 0.3]))
        return {"unit_weight": number(15, 23), "cohesion": number(8, 40), "friction_angle": number(0, 35), "ru": ru}

    bench = number(8, 12)
    extras = {
        "water_table": [[0, number(6, 17)], [25, number(5, 12)], [60, number(3, 9)]],
        "kh": number(0, 0.2),
        "kv": number(-0.1, 0.1),
        "surcharges": [{"x": [number(0, 14), number(16, 24)], "pressure": number(0, 50)}],
        "tension_crack": {"depth": 2.0, "water_depth": number(0, 2)},
    }
    return section(
        ground=[[0, number(14, 16)], [18, 15], [number(20, 24), bench], [27, bench], [number(29, 36), 5], [60, 5]],
        layers=[
            soil(),
            soil() | {"top": [[0, number(4, 16)], [30, number(2, 9)], [60, number(0, 7)]]},
            soil() | {"polygon": [[14, 7], [22, number(8, 14)], [33, 4], [24, 5.5], [20, number(1, 4)]]},
        ],
        stability={"circle": {"center": [number(28, 32), 24], "radius": number(20.5, 23.5)}},
        **{key: value for key, value in extras.items() if draw(st.booleans())},
    )


@given(sections())
def test_given_circle_matches_the_twin(study):
    result = sd.check(study)
    assert result.fs == pytest.approx(twin.bishop(study.model, result.surface), rel=1.5e-3)


@given(sections())
def test_mirror_and_survey_coordinates_change_nothing(study):
    here = sd.check(study)
    there = sd.check(moved(study, flip=-1, dx=5_412_345.25, dy=1800.5))
    assert there.fs == pytest.approx(here.fs, rel=1e-6)
    assert there.area == pytest.approx(here.area, rel=1e-6)
    assert there.surface["entry_x"] == pytest.approx(5_412_345.25 - here.surface["entry_x"], abs=1e-5)


def test_frictionless_circle_is_exact_with_few_slices():
    """A circular segment under a straight slope: its weight has the moment gamma chord**3 / 12 sin(beta)."""
    beta = np.radians(25)
    radius = 20
    distance = 14  # from the centre to the ground
    centre = [50 + distance * np.sin(beta), 100 - 50 * np.tan(beta) + distance * np.cos(beta)]
    circle = {"circle": {"center": centre, "radius": radius}, "slices": 4}
    result = sd.check(section(circle, ground=[[0, 100], [100, 100 - 100 * np.tan(beta)]], layers=[CLAY]))
    half_angle = np.arccos(distance / radius)
    chord = 2 * radius * np.sin(half_angle)
    driving = CLAY["unit_weight"] * chord**3 / 12 * np.sin(beta)
    resisting = CLAY["cohesion"] * 2 * half_angle * radius**2
    assert result.fs == pytest.approx(resisting / driving, rel=1e-9)
    assert result.area == pytest.approx(radius**2 * (half_angle - np.sin(2 * half_angle) / 2), rel=1e-6)


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize(("run", "number"), [(0, 3.83), (10 / np.tan(np.radians(60)), 5.25)])
def test_taylors_stability_numbers(flip, run, number):
    study = section(ground=[[0, 13], [25, 13], [25 + run, 3], [55, 3]], layers=[CLAY])
    assert sd.check(moved(study, flip)).fs == pytest.approx(number * 40 / 200, rel=2e-3)


def test_sand_fails_as_an_infinite_slope():
    exact = np.tan(np.radians(35)) * 1.5
    assert sd.check(section({"min_depth": 0}, layers=[SAND])).fs == pytest.approx(exact, rel=1e-3)
    assert exact < sd.check(section(layers=[SAND])).fs < 1.01 * exact


@pytest.mark.parametrize("flip", [1, -1])
@pytest.mark.parametrize(
    "ground", [[[0, 15], [15, 15], [30, 5], [50, 5]], [[0, 15], [20, 15], [20, 11], [24, 11], [24, 7], [50, 7]]]
)
def test_a_submerged_slope_is_a_buoyant_one(ground, flip):
    wet = sd.check(moved(section(ground=ground, water_table=400, layers=[SOIL]), flip))
    dry = sd.check(section(ground=ground, layers=[SOIL | {"unit_weight": 19 - 9.81}]))
    assert wet.fs == pytest.approx(dry.fs, rel=5e-4)


def test_us_units_agree_with_si():
    foot = 0.3048  # m
    psf = 0.04788026  # kPa
    si = section(water_table=8, water_unit_weight=62.4 * psf / foot, layers=[SOIL])
    soil = SOIL | {"unit_weight": 19 * foot / psf, "cohesion": 12 / psf}
    us = section(ground=np.array(si.model.ground) / foot, water_table=8 / foot, layers=[soil])
    assert sd.check(us.model_copy(update={"units": "us"})).fs == pytest.approx(sd.check(si).fs, rel=2e-4)


def test_points_may_come_in_either_order():
    study = section(water_table=[[0, 10], [30, 5], [50, 5]])
    backwards = section(ground=study.model.ground[::-1], water_table=study.model.water_table[::-1])
    assert sd.check(backwards) == sd.check(study)


def test_an_embankment_fails_on_its_steeper_face():
    both = sd.check(section(ground=[[-30, 5], [-10, 5], [0, 15], [12, 15], [40, 5], [60, 5]]))
    alone = sd.check(section(ground=[[-30, 5], [-10, 5], [0, 15], [12, 15]]))
    assert both.fs == pytest.approx(alone.fs, rel=2e-4)
    assert both.surface["exit_x"] < both.surface["entry_x"]


HARD = {
    "thin seam": {
        "layers": [
            SOIL,
            {"top": 3.2, "unit_weight": 18, "cohesion": 2, "friction_angle": 5},
            CLAY | {"top": 2.8, "cohesion": 200},
        ]
    },
    "soft foundation": {"layers": [SOIL, {"top": 5, "unit_weight": 16, "cohesion": 22}]},
    "small steep bench in a wide model": {
        "ground": [[-400, 30], [-20, 30], [40, 12], [60, 12], [60.5, 8], [600, 8]],
        "layers": [SOIL | {"cohesion": 6}],
    },
    "weak lens": {
        "layers": [SOIL, {"polygon": [[20, 9], [26, 8], [27, 6.5], [21, 7]], "unit_weight": 17, "cohesion": 3}]
    },
    "heavy footing": {"surcharges": [{"x": [11, 13], "pressure": 400}]},
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.slow
def test_the_search_needs_no_hints(name):
    """Fifteen times the circles, on the mirrored section, find nothing lower; the twin confirms the FS."""
    study = section(**HARD[name])
    result = sd.check(study)
    assert result.fs == pytest.approx(sd.check(moved(section({"surfaces": 90_000}, **HARD[name]), -1)).fs, rel=2e-3)
    assert result.fs == pytest.approx(twin.bishop(study.model, result.surface), rel=5e-3)


def test_a_narrow_model_is_warned_of():
    narrow = sd.check(section(ground=[[10, 25], [15, 25], [35, 20], [38, 20]], layers=[CLAY]))
    assert any("side of the model" in warning for warning in narrow.warnings)
    assert not sd.check(section()).warnings


def test_small_m_alpha_is_bounded_and_flagged():
    layers = [
        {"unit_weight": 20, "cohesion": 4},
        SAND | {"friction_angle": 45, "polygon": [[41, 0], [50, 0], [50, 9], [41, 9]]},
    ]
    study = section({"circle": {"center": [26, 16], "radius": 19}, "slices": 200}, base=-5, layers=layers, kh=0.4)
    result = sd.check(study)
    assert result.fs == pytest.approx(twin.bishop(study.model, result.surface), rel=2e-3)
    assert any("m-alpha" in warning for warning in result.warnings)


def test_soil_without_strength_has_failed():
    assert sd.check(section(layers=[{"unit_weight": 20, "cohesion": 0}])).fs == 0


def test_a_line_that_stops_short_is_continued_and_named():
    short = sd.check(section(water_table=[[10, 9], [30, 5]]))
    assert short.fs == sd.check(section(water_table=[[0, 9], [10, 9], [30, 5], [50, 5]])).fs
    assert len([warning for warning in short.warnings if "model.water_table ends" in warning]) == 2


@pytest.mark.parametrize("names", [("cohesion", "friction_angle"), ("cohesion", "friction_angle", "unit_weight")])
def test_a_base_sees_every_cell_of_a_rough_field(names):
    soil = SOIL | {name: {"distribution": "lognormal", "mean": SOIL[name], "cov": 0.15} for name in names}
    soil["autocorrelation"] = {"kind": "exponential", "correlation_length": [3, 1]}
    study = section(
        {"circle": {"center": [28, 24], "radius": 21}, "slices": 20},
        {"cell_size": 0.25},
        layers=[soil],
        kh=0.1,
        water_table=6,
    )
    model = built(study).model
    found = model.evaluate(np.random.default_rng(3).standard_normal((3, model.dimension)), fields=True)
    for row in range(3):

        def cells(name, x, y, row=row):
            if name not in names:
                return np.full(np.shape(x), SOIL[name], float)
            field = found[name][row]
            i = (y / 0.25).astype(int)
            j = (x / 0.25).astype(int)
            return np.where(np.isnan(field[i, j]), field[i - 1, j], field[i, j])  # slivers are not stored

        surface = {key: values[row] for key, values in found.items()}
        assert found["fs"][row] == pytest.approx(twin.bishop(study.model, surface, cells), rel=2e-3)


def test_random_unit_weights_act_as_the_same_fixed_ones():
    def layers(upper, lower):
        return [SOIL | {"unit_weight": upper}, SOIL | {"top": [[0, 11], [50, 3]], "unit_weight": lower, "ru": 0.2}]

    circle = {"circle": {"center": [28, 24], "radius": 21}}
    weight = {"distribution": "normal", "mean": 19, "std": 2}
    drawn = built(section(circle, layers=layers(weight, weight), kh=0.1)).model.evaluate(np.array([[1.5, -1.0]]))
    assert drawn["fs"][0] == pytest.approx(sd.check(section(circle, layers=layers(22, 17), kh=0.1)).fs, rel=3e-4)
