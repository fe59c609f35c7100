"""Rapid drawdown by three stages."""

import numpy as np
import pytest
from helpers import moved, section, warned
from hypothesis import given
from hypothesis import strategies as st

import slopedist as sd

CENTRE, RADIUS = np.array([27.0, 24.0]), 21.0
ON_CIRCLE = {"circle": {"center": CENTRE.tolist(), "radius": RADIUS}, "slices": 200}


def bank(stability=ON_CIRCLE, cohesion=5, friction_angle=32, intercept=15, angle=17, **model):
    """Under water at first, and then drawn down to under its base."""
    undrained = {"intercept": intercept, "angle": angle}
    soil = {"unit_weight": 20, "cohesion": cohesion, "friction_angle": friction_angle, "undrained": undrained}
    return section(stability, **{"layers": [soil], "water_table": 16, "drawdown_to": 0} | model)


def by_hand(cohesion, friction_angle, intercept, angle):
    """The stages as Duncan and Wright (2005) write them, by Bishop's method, with buoyant weights at first."""
    x = np.linspace(6.01, 47.99, 20_000)
    height = np.interp(x, [15, 30], [15, 5]) - CENTRE[1] + np.sqrt(RADIUS**2 - (x - CENTRE[0]) ** 2)
    x, height = x[height > 0], height[height > 0]
    sin = (CENTRE[0] - x) / RADIUS
    cos = np.sqrt(1 - sin**2)

    def bishop(unit_weight, c, tan_phi):
        weight, fs = unit_weight * height, 1.0
        for _ in range(100):
            normal = (weight - c * sin / cos / fs) / (1 + tan_phi * sin / cos / fs)
            fs = ((c + normal * tan_phi) / cos).sum() / (weight * sin).sum()
        return fs, normal

    phi = np.radians(friction_angle)
    fs, stress = bishop(20 - 9.81, cohesion, np.tan(phi))
    stress = np.maximum(stress, 0)
    drained = cohesion + stress * np.tan(phi)
    isotropic = intercept + stress * np.tan(np.radians(angle))
    shear = drained / fs
    ratio = (stress + shear * (np.sin(phi) + 1) / np.cos(phi)) / (stress + shear * (np.sin(phi) - 1) / np.cos(phi))
    minor = (stress - cohesion * np.cos(phi)) * (1 - np.sin(phi))
    with np.errstate(all="ignore"):
        at_failure = (stress + cohesion * np.cos(phi)) * (1 + np.sin(phi)) / minor
        between = ((at_failure - ratio) * isotropic + (ratio - 1) * drained) / (at_failure - 1)
    undrained = np.where(minor > 0, between, np.minimum(isotropic, drained))

    second, stress = bishop(20, undrained, 0)
    drains = cohesion + stress * np.tan(phi) < undrained
    third, _ = bishop(20, np.where(drains, cohesion, undrained), drains * np.tan(phi))
    return min(second, third)


@given(st.floats(0, 12), st.floats(30, 42), st.floats(2, 80), st.floats(5, 25))
def test_it_agrees_with_the_stages_by_hand(cohesion, friction_angle, intercept, angle):
    fs = sd.check(bank(ON_CIRCLE, cohesion, friction_angle, intercept, angle)).fs
    assert fs == pytest.approx(by_hand(cohesion, friction_angle, intercept, angle), rel=5e-3)


def test_soil_that_drains_has_the_water_after_the_fall():
    soil = [{"unit_weight": 20, "cohesion": 5, "friction_angle": 32}]
    result = sd.check(bank(layers=soil, drawdown_to=8))
    assert result.fs == pytest.approx(sd.check(section(ON_CIRCLE, layers=soil, water_table=8)).fs, rel=1e-4)
    assert warned(result, "No layer has an undrained envelope")


@pytest.mark.parametrize("method", ["bishop", "spencer"])
def test_a_still_reservoir_by_seepage_is_that_water_table(method):
    stability = ON_CIRCLE | {"method": method}
    by_table = sd.check(bank(stability, water_table=14, drawdown_to=7)).fs
    by_seepage = bank(stability, water_table=None, seepage={"right": 14, "nodes": 300}, drawdown_to=7)
    assert sd.check(by_seepage).fs == pytest.approx(by_table, rel=2e-3)
    assert sd.check(moved(by_seepage, flip=-1, dy=100)).fs == pytest.approx(by_table, rel=2e-3)


def test_a_search_finds_a_lower_circle():
    assert 0.8 < sd.check(bank({"surfaces": 500})).fs / sd.check(bank()).fs < 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stability": {"method": "strength_reduction"}}, "drawdown_to: strength reduction cannot model"),
        ({"drawdown_to": 17}, "drawdown_to: must be under the water_table"),
        ({"water_table": None}, "drawdown_to: needs the water before"),
        ({"layers": [{"unit_weight": 20, "strength": {"kind": "shansep", "ratio": 0.3}}]}, "strength: SHANSEP"),
    ],
)
def test_what_cannot_be_drawn_down_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        sd.check(bank(**settings))
