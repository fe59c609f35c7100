"""Each model of strength, against a plain twin of Bishop's method that solves every base's own normal stress."""

import numpy as np
import pytest
from helpers import moved, section
from scipy.optimize import brentq
from wedge import BY_FORCES, DIP, SOIL, closed_form, wedge

import slopedist as sd
from slopedist.stability.limit_equilibrium._equations import METHODS

CIRCLE = {"circle": {"center": [27, 21], "radius": 17}}
ROCK = {"kind": "hoek_brown", "intact_strength": 3000, "gsi": 25, "mi": 9, "disturbance": 0.5}


def twin(strength, water_level=0.0, saturated=20.0):
    """``strength`` is of the normal and the vertical effective stress. The slope is that of ``section``."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, 20_001)
    alpha = -(angles[1:] + angles[:-1]) / 2
    x = 27 - 17 * np.sin(alpha)
    y = 21 - 17 * np.cos(alpha)
    ground = np.interp(x, [15, 30], [15, 5])
    alpha, y, ground = (values[ground > y] for values in (alpha, y, ground))
    wet = np.clip(water_level, y, ground) - y
    total = 20 * (ground - y - wet) + saturated * wet
    vertical = total - 9.81 * wet

    def surplus(fs):
        low, high = np.full(len(y), -500.0), np.full(len(y), 2000.0)
        for _ in range(50):
            normal = (low + high) / 2
            is_over = normal + strength(normal, vertical) * np.tan(alpha) / fs > vertical
            low, high = np.where(is_over, low, normal), np.where(is_over, normal, high)
        return strength(normal, vertical).sum() / fs - (total * np.cos(alpha) * np.sin(alpha)).sum()

    return brentq(surplus, 0.5, 6)


def fs_of(strength, method="bishop", **layer):
    layers = [{"unit_weight": 20, "strength": strength, **layer}]
    return sd.check(section(CIRCLE | {"method": method, "slices": 200}, layers=layers)).fs


@pytest.mark.parametrize(("a", "b", "d"), [(2, 0.75, 0), (1.2, 0.9, 10), (6, 0.5, 2)])
def test_a_power_curve(a, b, d):
    expected = twin(lambda normal, _: a * np.maximum(normal + d, 0) ** b)
    assert fs_of({"kind": "power", "a": a, "b": b, "d": d}) == pytest.approx(expected, rel=5e-4)


def test_hoek_and_browns_envelope_is_that_of_their_circles():
    mb = 9 * np.exp(-75 / 21)
    s = np.exp(-75 / 7.5)
    a = 0.5 + (np.exp(-25 / 15) - np.exp(-20 / 3)) / 6
    minor = np.geomspace(1e-6, 2000, 4000) - s * 3000 / mb
    radius = 3000 * (mb * minor / 3000 + s) ** a / 2
    stresses = np.geomspace(1e-4, 2000, 1500) + minor[0]
    envelope = np.sqrt(np.maximum(radius**2 - (stresses[:, None] - minor - radius) ** 2, 0)).max(axis=1)
    assert fs_of(ROCK) == pytest.approx(twin(lambda normal, _: np.interp(normal, stresses, envelope)), rel=5e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_power_curve_that_is_straight_is_mohr_and_coulombs(method):
    plain = sd.check(section(CIRCLE | {"method": method, "slices": 200})).fs
    tan_phi = np.tan(np.radians(30))
    assert fs_of({"kind": "power", "a": tan_phi, "b": 1, "d": 10 / tan_phi}, method) == pytest.approx(plain, rel=1e-5)


@pytest.mark.parametrize("history", [{"ocr": 2.5}, {"pop": 45}, {}])
def test_shansep_follows_the_vertical_effective_stress(history):
    def strength(_, vertical):
        return 0.4 * vertical * (history.get("ocr", 1) + history.get("pop", 0) / vertical) ** 0.85

    clay = {"kind": "shansep", "ratio": 0.4, "exponent": 0.85, **history}
    assert fs_of(clay) == pytest.approx(twin(strength), rel=5e-4)
    wet = fs_of(clay, water_table=5, saturated_unit_weight=22)
    assert wet == pytest.approx(twin(strength, water_level=5, saturated=22), rel=5e-4)


def test_loads_and_shaking_give_shansep_no_strength():
    clay = {"unit_weight": 20, "strength": {"kind": "shansep", "ratio": 0.9}}
    loaded = wedge(layers=[clay], surcharges=[{"x": [12, 18], "pressure": 25}], kv=-0.1)
    mean_strength = 0.9 * 20 * 50 / 15
    expected = closed_form(weight=1100 + 150, cohesion=mean_strength, tan_phi=0)
    assert sd.check(loaded).fs == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("method", BY_FORCES)
@pytest.mark.parametrize("bedding", [-np.degrees(DIP), 0, 40])
def test_anisotropic_strength_follows_the_angle_to_the_bedding(method, bedding):
    beds = {"kind": "anisotropic", "cohesion_across": 30, "friction_angle_across": 40, "bedding_angle": bedding}
    across = np.sin(DIP + np.radians(bedding)) ** 2
    tan_phi = np.tan(np.radians([25, 40])) @ [1 - across, across]
    study = wedge(method, layers=[SOIL | {"strength": beds}])
    for own in (study, moved(study, flip=-1)):
        assert sd.check(own).fs == pytest.approx(closed_form(cohesion=8 + 22 * across, tan_phi=tan_phi), rel=1e-5)


def test_a_study_in_feet_has_the_same_fs():
    foot, psf, pcf = 0.3048, 0.04788026, 0.15708746
    rock = {"unit_weight": 20 / pcf, "strength": ROCK | {"intact_strength": 3000 / psf}}
    model = {"ground": np.array([[0, 15], [15, 15], [30, 5], [50, 5]]) / foot, "base": 0, "layers": [rock]}
    circle = {"circle": {"center": [27 / foot, 21 / foot], "radius": 17 / foot}, "slices": 200}
    assert sd.check(sd.Study(units="us", model=model, stability=circle)).fs == pytest.approx(fs_of(ROCK), rel=1e-5)
