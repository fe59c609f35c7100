"""Strength reduction with supports, models of strength, and uncertain water and loads."""

import numpy as np
import pytest
from features import CLAY, POWER, SOIL, WATER, feature, modelled
from helpers import built, section

import slopedist as sd
from slopedist.assembly._actions import SectionActions
from slopedist.study._load import changed

pytestmark = pytest.mark.slow

MESHED = {"method": "strength_reduction"}
SHEETS = [{"head": [37.5 - 1.5 * y, y], "tip": [23.5 - 1.5 * y, y], "capacity": 25} for y in range(6, 15)]
SLOPES = {
    "power": {"layers": [modelled(POWER)]},
    "shansep": {"layers": [modelled(CLAY, saturated_unit_weight=21)], "water_table": WATER},
    "own line": {"layers": [SOIL, SOIL | {"top": 7, "water_table": [[0, 12], [20, 10], [30, 4.5]]}], "phreatic": True},
    "pore table": {"pore_pressures": [[0, 0, 110], [50, 0, 30], [0, 15, -37], [50, 15, -117]]},
    "ramp": {"surcharges": [{"x": [5, 14], "pressure": [10, 70], "angle": 20}]},
    "line load": {"line_loads": [{"x": 21, "force": 25, "angle": 60}], "layers": [SOIL | {"cohesion": 25}]},
    "bedrock": {"base": [[0, 11], [14, 6], [22, 5.5], [31, 3], [50, 3]], "layers": [SOIL | {"cohesion": 25}]},
    "passive sheets": {"reinforcement": [sheet | {"bond": 12} for sheet in SHEETS]},
    "active sheets": {"reinforcement": [sheet | {"application": "active", "capacity": 12} for sheet in SHEETS]},
}


@pytest.mark.parametrize("name", SLOPES)
def test_it_agrees_with_spencers_free_search(name):
    free = sd.check(section({"method": "spencer", "search": "noncircular", "effort": 0.3}, **SLOPES[name])).fs
    assert sd.check(section(MESHED, **SLOPES[name])).fs == pytest.approx(free, rel=0.04)


@pytest.mark.parametrize("min_depth", [0.5, 3])
def test_a_heavy_line_load_moves_the_slope_and_not_only_the_soil_at_its_point(min_depth):
    """Circles lie 4% over the wedge that forms under a narrow footing, so the peer is the free search."""
    heavy = {"line_loads": [{"x": 13, "force": 150}]}
    on_footing = {"surcharges": [{"x": [12.5, 13.5], "pressure": 150}]}
    free = sd.check(section({"method": "spencer", "search": "noncircular", "min_depth": 3}, **on_footing)).fs
    assert sd.check(section(MESHED | {"min_depth": min_depth}, **heavy)).fs == pytest.approx(free, rel=0.04)


def test_min_depth_leaves_out_sand_that_runs_from_between_the_sheets_of_a_wall():
    wall = {
        "ground": [[0, 0], [10, 0], [10, 6], [30, 6]],
        "base": -5,
        "layers": [{"unit_weight": 20, "cohesion": 0, "friction_angle": 32}],
        "reinforcement": [{"head": [10, y + 0.5], "tip": [14.2, y + 0.5], "capacity": 30} for y in range(6)],
    }
    by_circles = sd.check(section({"min_depth": 2}, **wall)).fs
    assert sd.check(section(MESHED | {"min_depth": 2, "elements": 800}, **wall)).fs == pytest.approx(
        by_circles, rel=0.08
    )


@pytest.mark.parametrize("name", ["nails", "loads", "shaking", "ru", "water", "flooded shansep"])
def test_a_sample_has_the_fs_of_the_study_with_its_actions(name):
    study = feature(name, MESHED | {"elements": 600})
    made = built(study)
    actions = made.soil.actions.dimension
    xi = np.zeros((1, made.model.dimension))
    xi[0, -actions:] = np.resize([1.5, -1], actions)
    outcomes = made.model.evaluate(xi)
    values = {f"model.{key}": float(outcomes[own][0]) for own, key in SectionActions(study.model).keys.items()}
    certain = built(changed(study, values)).model
    assert outcomes["fs"] == pytest.approx(certain.evaluate(xi[:, :-actions])["fs"], rel=0.015)
    assert outcomes["fs"] != pytest.approx(made.model.evaluate(0 * xi)["fs"], rel=0.003)


@pytest.mark.parametrize("name", ["rock", "power", "nails"])
def test_random_fields_all_solve(name):
    model = built(feature(name, MESHED | {"elements": 500}, fields=True)).model
    assert np.isfinite(model.evaluate(np.random.default_rng(1).standard_normal((64, model.dimension)))["fs"]).all()


@pytest.mark.parametrize(
    ("name", "key"),
    [("piles", "model.piles"), ("sheets", "model.reinforcement.0.direction"), ("bedding", "model.reinforcement.0")],
)
def test_what_needs_a_slip_surface_is_refused_by_name(name, key):
    with pytest.raises(sd.InputError, match=f"{key}.*strength reduction cannot model"):
        sd.check(feature(name, MESHED))
