"""Supports, strengths, water and loads that cannot be meant are refused by their keys."""

import pytest
from features import SOIL, modelled, spread
from helpers import CHO, section, warned

import slopedist as sd

BAR = {"head": [15, 10], "tip": [5, 10], "capacity": 50}
PILE = {"top": [15, 10], "tip": [15, 0]}
CLAY = {"kind": "shansep", "ratio": 0.3}
TABLE = [[0, 0, 90], [30, 0, 40], [0, 15, -50]]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"reinforcement": [BAR | {"bond": 5, "adhesion": 3}]}, "reinforcement.0.adhesion: give bond or adhesion"),
        ({"reinforcement": [BAR | {"tip": [15, 10]}]}, "reinforcement.0.tip: must differ"),
        ({"reinforcement": [BAR | {"bond": 5, "free_length": 10}]}, "free_length: must be less than"),
        ({"reinforcement": [BAR | {"bond": 5, "diameter": 0.1}]}, "diameter: is only for"),
        (
            {"reinforcement": [BAR | {"capacity": spread(50, 0.2) | {"gradient": 1}}]},
            "capacity.gradient: does not apply",
        ),
        ({"piles": [PILE]}, "piles.0: give force, or diameter and spacing"),
        ({"piles": [PILE | {"diameter": 1, "spacing": 1}]}, "piles.0.spacing: must be more than"),
        ({"layers": [{"unit_weight": 19}]}, "layers.0.cohesion: this key is required"),
        ({"layers": [SOIL | {"strength": CLAY}]}, "layers.0.cohesion: a strength of kind"),
        ({"layers": [modelled({"kind": "hoek"})]}, 'strength.kind: .*did you mean "hoek_brown"'),
        ({"layers": [modelled("shansep")]}, "strength: must be a table"),
        ({"layers": [modelled(CLAY | {"ocr": 2, "pop": 9})]}, "strength.pop: give ocr or pop"),
        ({"layers": [modelled(CLAY | {"ocr": 0.5})]}, "strength.ocr: must be at least 1"),
        ({"layers": [modelled({"kind": "power", "a": 1, "b": 1.2})]}, "strength.b: .*at most 1"),
        ({"layers": [SOIL | {"ru": spread(30, 0.1)}]}, "ru.mean: must be"),
        ({"kh": {"mean": 0.1}}, "kh.distribution: this key is required"),
        ({"water_table_shift": 1}, "water_table_shift: needs a water_table"),
        ({"water_table": 6, "water_table_response": [[0, 100], [9, 0]]}, "response: .*not per cent"),
        ({"water_table": 6, "water_table_shift": 1, "pore_pressures": TABLE}, "shift: cannot change a table"),
        ({"pore_pressures": [[0, 0], [1, 1], [2, 0]]}, r"pore_pressures.0: must be \[x, y, pressure\]"),
        ({"base": [[0, 0], [20, 6], [30, 0]]}, "base: is 1 over the ground at x = 20"),
        ({"base": [[0, 0], [9, 0], [9, 2], [30, 2]]}, "base: has a vertical step"),
        ({"line_loads": [{"x": 31, "force": 5}]}, "line_loads.0.x: lies outside"),
        ({"surcharges": [{"x": [0, 5], "pressure": [1, 2, 3]}]}, "pressure: must be a pair"),
    ],
)
def test_refusal(model, message):
    with pytest.raises(sd.InputError, match=message):
        sd.load_study(CHO, {f"model.{key}": value for key, value in model.items()})


@pytest.mark.parametrize("key", ["strength", "saturated_unit_weight", "water_table", "ru"])
def test_an_infinite_slope_refuses_what_it_cannot_model(key):
    given = {"strength": {"kind": "anisotropic", "cohesion_across": 5}, "ru": spread(0.2, 0.1)}.get(key, 2)
    model = {"kind": "infinite", "angle": 20, "depth": 3, "layers": [SOIL | {key: given}]}
    with pytest.raises(sd.InputError, match=f'layers.0.{key}: .*kind = "section"'):
        sd.load_study(CHO, {"model": model, "fields": {}, "stability": {}})


def test_an_infinite_slope_refuses_uncertain_shaking():
    model = {"kind": "infinite", "angle": 20, "depth": 3, "layers": [SOIL], "kh": spread(0.1, 0.5)}
    with pytest.raises(sd.InputError, match=r'model\.kh: .*kind = "section"'):
        sd.load_study(CHO, {"model": model, "fields": {}, "stability": {}})


def test_slips_of_unit_are_warned_of():
    circle = {"circle": {"center": [27, 21], "radius": 17}}
    rock = modelled({"kind": "hoek_brown", "intact_strength": 30, "gsi": 40, "mi": 10})
    assert warned(sd.check(section(circle, layers=[rock])), "intact_strength is 30, which looks like MPa")
    buoyant = sd.check(section(circle, layers=[SOIL | {"saturated_unit_weight": 10}]))
    assert warned(buoyant, "a buoyant weight")
    assert warned(buoyant, "has no effect, since the layer has no water table")
