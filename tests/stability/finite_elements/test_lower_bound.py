"""The lower bound: against a conic solver, exact values, and strength reduction on the same mesh."""

import numpy as np
import pytest
from conic import load_multiplier
from features import CLAY, POWER, WATER, modelled
from helpers import case, fault, moved, section

import slopedist as sd
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.study._load import changed

SOIL = {"unit_weight": 20, "cohesion": 15, "friction_angle": 25}
SHEETS = [{"head": [37.5 - 1.5 * y, y], "tip": [23.5 - 1.5 * y, y], "capacity": 25} for y in range(6, 15)]


def both_models(study):
    """The lower bound and strength reduction, on one mesh."""
    setup = {}
    methods = ("lower_bound", "strength_reduction")
    return [build(resolve(changed(study, {"stability.method": method})), setup).model for method in methods]


def bracket(study):
    return [model.at_means()["fs"][0] for model in both_models(study)]


def test_a_conic_solver_finds_the_same_on_the_same_mesh():
    study = section({"elements": 120, "method": "lower_bound"}, layers=[SOIL], water_table=4.5, kh=0.1)
    model = both_models(study)[0]
    fs = model.at_means()["fs"][0]

    def carried(factor):
        return load_multiplier(
            model.continuum.mesh,
            width=50,
            body_force=(0.1 * 20, -20),
            pore_pressure=lambda x, y: 9.81 * max(4.5 - y, 0),
            cohesion=15 / factor,
            tan_phi=np.tan(np.radians(25)) / factor,
        )

    assert carried(fs) > 1 > carried(1.007 * fs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "exact"),
    [
        # Martin (2011): a vertical cut stands to a height of 3.776 c over its unit weight.
        ({"ground": [[0, 20], [20, 20], [20, 10], [35, 10]], "layers": [{"unit_weight": 20, "cohesion": 60}]}, 1.1328),
        # Prandtl's footing carries (2 + pi) c.
        (
            {
                "ground": [[0, 10], [40, 10]],
                "layers": [{"unit_weight": 1, "cohesion": 20}],
                "surcharges": [{"x": [17, 23], "pressure": 100}],
            },
            (2 + np.pi) / 5,
        ),
    ],
    ids=["vertical cut", "footing"],
)
def test_the_bounds_hold_an_exact_value(model, exact):
    lower, upper = bracket(section(**model))
    assert 0.97 * exact < lower < exact < upper < 1.01 * exact


@pytest.mark.slow
def test_the_bounds_hold_a_face_of_sand():
    exact = 2 * np.tan(np.radians(30))
    lower, upper = bracket(fault("sand_face_strength_reduction"))
    assert 0.99 * exact < lower < exact < upper < 1.03 * exact


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"layers": [modelled(POWER)]},
        {"layers": [modelled(CLAY, saturated_unit_weight=21)], "water_table": WATER},
        {"layers": [SOIL | {"ru": 0.3, "dilation_angle": 0}], "kv": 0.05},
        {"water_table": 10, "surcharges": [{"x": [5, 14], "pressure": [10, 70], "angle": 20}]},
        {"line_loads": [{"x": 21, "force": 25, "angle": 60}], "layers": [SOIL | {"cohesion": 25}]},
        {"base": [[0, 11], [14, 6], [22, 5.5], [31, 3], [50, 3]], "layers": [SOIL | {"cohesion": 25}]},
        {"reinforcement": [sheet | {"bond": 12} for sheet in SHEETS]},
        {"layers": [{"unit_weight": 19, "cohesion": 35}], "tension_crack": {"depth": 3}},
    ],
    ids=["power", "shansep", "ru and dilation", "pond and ramp", "line load", "bedrock", "sheets", "crack"],
)
def test_it_lies_just_under_strength_reduction(model):
    lower, upper = bracket(section({"elements": 600}, **model))
    assert 0.97 * upper < lower < upper


@pytest.mark.slow
def test_sand_at_the_edge_of_a_load_does_not_decide_it():
    sand = {"unit_weight": 20, "cohesion": 0, "friction_angle": 42}
    study = section({"elements": 500}, layers=[sand], surcharges=[{"x": [8, 13], "pressure": 60}])
    lower, upper = bracket(study)
    assert 0.9 * upper < lower < upper


@pytest.mark.slow
def test_the_bounds_never_cross_in_a_field_and_each_lane_is_its_own():
    lower, upper = both_models(moved(case("cho_c_phi", stability={"elements": 400}), flip=-1))
    xi = np.random.default_rng(3).standard_normal((64, lower.dimension))
    below = lower.evaluate(xi)["fs"]
    assert 0 < (1 - below / upper.evaluate(xi)["fs"]).min() < 0.03
    assert lower.evaluate(xi[40:41])["fs"] == below[40]


def test_soil_without_strength_and_a_ceiling_that_is_met():
    settings = {"method": "lower_bound", "elements": 60}
    assert sd.check(section(settings, layers=[SOIL | {"cohesion": 0, "friction_angle": 0}])).fs == 0
    with pytest.raises(sd.RunError, match="max_iterations"):
        sd.check(section(settings | {"max_iterations": 20}))
