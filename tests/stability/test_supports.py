"""Reinforcement and piles, against the closed form of a wedge."""

import numpy as np
import pytest
from helpers import moved, section, warned
from scipy.integrate import quad
from wedge import BY_FORCES, DIP, SOIL, closed_form, wedge

import slopedist as sd

# A level bar at y = 4 enters the face at x = 23, and crosses the plane at x = 19.
LEVEL = {"head": [23, 4], "tip": [13, 4], "capacity": 1000}
TAN_25 = np.tan(np.radians(25))


def fs_with(method="janbu", **bar):
    return sd.check(wedge(method, reinforcement=[LEVEL | bar])).fs


@pytest.mark.parametrize("method", BY_FORCES)
@pytest.mark.parametrize("application", ["active", "passive"])
@pytest.mark.parametrize("direction", ["along", "tangent"])
def test_a_force_acts_along_the_bar_or_the_surface(method, application, direction):
    bar = {"head": [22, 6], "tip": [10, 1], "capacity": 130, "application": application, "direction": direction}
    force = np.array([-120, -50]) if direction == "along" else 130 * np.array([-np.cos(DIP), np.sin(DIP)])
    study = wedge(method, reinforcement=[bar])
    for own in (study, moved(study, flip=-1)):
        assert sd.check(own).fs == pytest.approx(closed_form(**{application: force}), rel=2e-5)


@pytest.mark.parametrize(
    ("bar", "force"),
    [
        ({"capacity": 90, "bond": 100}, 90),
        ({"bond": 20}, 6 * 20),
        ({"bond": 20, "head_capacity": 15}, 15 + 4 * 20),
        ({"bond": 20, "head_capacity": 15, "spacing": 2.5}, (15 + 4 * 20) / 2.5),
        ({"bond": 20, "free_length": 7}, 3 * 20),
        ({"bond": 20, "free_length": 2, "head_capacity": 15}, 15 + 2 * 20),
        ({"capacity": 70, "head_capacity": 0}, 70),
        ({"adhesion": 4}, 2 * 4 * 6),
        ({"adhesion": 40, "diameter": 0.15, "spacing": 2}, np.pi * 0.15 * 40 * 6 / 2),
        ({"tip": [20, 4]}, 0),
    ],
)
def test_the_least_of_tension_pull_out_and_the_head_holds(bar, force):
    assert fs_with(**bar) == pytest.approx(closed_form(passive=(-force, 0)), rel=2e-5)


def test_friction_follows_the_effective_stress_point_by_point():
    # Behind the plane the cover is 6 m, under 2 m of water. In front it thins to nothing at the face.
    tan_delta = np.tan(np.radians(5))
    assert fs_with(interface_friction_angle=5) == pytest.approx(
        closed_form(passive=(-12 * 120 * tan_delta, 0)), rel=1e-4
    )
    in_front = 2 * tan_delta * 20 * (6 + 6 * 3 / 2)
    free_head = fs_with(interface_friction_angle=5, head_capacity=0)
    assert free_head == pytest.approx(closed_form(passive=(-in_front, 0)), rel=1e-4)

    water = [[0, 6], [19, 6], [19, -5], [40, -5]]
    wet = wedge(reinforcement=[LEVEL | {"interface_friction_angle": 5}], layers=[SOIL | {"water_table": water}])
    pore_force = 9.81 * 2 / 2 * 2 / np.sin(DIP)
    expected = closed_form(passive=(-12 * (120 - 2 * 9.81) * tan_delta, 0), pore_force=pore_force)
    assert sd.check(wet).fs == pytest.approx(expected, rel=1e-3)


def test_interaction_takes_the_strength_of_the_soil_where_the_bar_lies():
    lens = {"polygon": [[0, 3], [15.5, 3], [15.5, 5], [0, 5]], "unit_weight": 20, "cohesion": 60}
    study = wedge(reinforcement=[LEVEL | {"interaction": 0.2}], layers=[SOIL, lens])
    force = 2 * 0.2 * (2.5 * 60 + 3.5 * (8 + 120 * TAN_25))
    assert sd.check(study).fs == pytest.approx(closed_form(passive=(-force, 0)), rel=1e-4)


def test_a_sheet_on_a_boundary_has_a_face_in_each_soil():
    clay = {"polygon": [[0, 0], [19, 0], [19, 4], [0, 4]], "unit_weight": 20, "cohesion": 20}
    study = wedge(reinforcement=[LEVEL | {"interaction": 0.2}], layers=[SOIL, clay])
    force = 0.2 * 6 * (20 + 8 + 120 * TAN_25)
    assert sd.check(study).fs == pytest.approx(closed_form(passive=(-force, 0)), rel=3e-3)


def test_an_anchor_that_holds_all_or_that_drives_is_warned_of():
    assert warned(sd.check(wedge(reinforcement=[LEVEL | {"application": "active"}])), "FS is infinite")
    anchor = {"head": [22.5, 10], "tip": [7, 1], "application": "active"}
    for capacity, drives in ((30, False), (900, True)):
        checked = sd.check(section(reinforcement=[anchor | {"capacity": capacity}]))
        assert bool(warned(checked, "model.reinforcement.0 drives the critical slip")) == drives


def test_a_bar_cannot_push():
    pointing_out = {"head": [12, 9.5], "tip": [14, 2], "capacity": 300, "application": "active"}
    assert sd.check(wedge(reinforcement=[pointing_out])).fs == pytest.approx(closed_form(), rel=1e-6)


@pytest.mark.parametrize("method", BY_FORCES)
def test_a_nail_that_the_slip_would_shorten_does_not_drive_it(method):
    clay = {"unit_weight": 20, "cohesion": 40}
    steep = {"head": [16, 10], "tip": [15, 0], "capacity": 300}
    fs = sd.check(wedge(method, layers=[clay], reinforcement=[steep])).fs
    assert fs == pytest.approx(closed_form(cohesion=40, tan_phi=0), rel=1e-4)


def test_a_bar_holds_across_a_tension_crack():
    bar = {"head": [20.5, 9], "tip": [5, 9], "capacity": 100, "application": "active"}
    fs = sd.check(wedge(reinforcement=[bar], tension_crack={"depth": 2})).fs
    assert fs == pytest.approx(closed_form(active=(-100, 0), weight=20 * (50 - 3), cohesion=8 * 0.8), rel=1e-5)


def test_anchors_that_hold_a_mass_alone_give_it_no_finite_fs():
    assert fs_with(application="active") == np.inf


def ito_matsui(depth, cohesion, phi, spacing, gap):
    """Their equations 13 and 23, as printed."""
    if not phi:
        by_cohesion = spacing * (3 * np.log(spacing / gap) + (spacing - gap) / gap * np.tan(np.pi / 8))
        return cohesion * (by_cohesion - 2 * (spacing - gap)) + 20 * depth * (spacing - gap)
    n = np.tan(np.pi / 4 + phi / 2) ** 2
    tan = np.tan(phi)
    power = n**0.5 * tan + n - 1
    ratio = (2 * tan + 2 * n**0.5 + n**-0.5) / power
    a = spacing * (spacing / gap) ** power
    e = np.exp((spacing - gap) / gap * n * tan * np.tan(np.pi / 8 + phi / 4))
    by_cohesion = a * ((e - 2 * n**0.5 * tan - 1) / (n * tan) + ratio) - (spacing * ratio - 2 * gap * n**-0.5)
    return cohesion * by_cohesion + 20 * depth / n * (a * e - gap)


@pytest.mark.parametrize("friction_angle", [0, 0.5, 25])
def test_piles_take_the_force_of_the_soil_above_the_surface(friction_angle):
    phi = np.radians(friction_angle)
    soil = SOIL | {"cohesion": 20, "friction_angle": friction_angle}
    pile = {"top": [19, 10], "tip": [19, -5], "diameter": 0.5, "spacing": 3}
    force = quad(ito_matsui, 0, 6, (20, phi, 3, 2.5))[0] / 3
    expected = closed_form(passive=(-force, 0), cohesion=20, tan_phi=np.tan(phi))
    assert sd.check(wedge(layers=[soil], piles=[pile])).fs == pytest.approx(expected, rel=2e-4)
    capped = sd.check(wedge(layers=[soil], piles=[pile | {"force": 60}])).fs
    assert capped == pytest.approx(closed_form(passive=(-20, 0), cohesion=20, tan_phi=np.tan(phi)), rel=1e-5)


def test_a_raked_pile_pushes_square_to_itself():
    pile = {"top": [19, 10], "tip": [14, -2], "force": 130, "application": "active"}
    assert sd.check(wedge(piles=[pile])).fs == pytest.approx(closed_form(active=(-120, 50)), rel=1e-5)


@pytest.mark.parametrize("method", ["bishop", "ordinary", "spencer"])
def test_on_a_circle_in_clay_a_force_counts_by_its_lever_arm(method):
    circle = {"method": method, "circle": {"center": [25, 20], "radius": 17}}
    clay = [{"unit_weight": 20, "cohesion": 30}]
    plain = sd.check(section(circle, layers=clay))
    ends = np.arcsin((np.array([plain.surface["entry_x"], plain.surface["exit_x"]]) - 25) / 17)
    resisting = 30 * 17**2 * np.ptp(ends)
    sheet = {"head": [25.5, 8], "tip": [0, 8], "capacity": 80}
    for direction, arm in (("along", 12), ("tangent", 17)):
        fs = sd.check(section(circle, layers=clay, reinforcement=[sheet | {"direction": direction}])).fs
        assert fs == pytest.approx(plain.fs * (1 + 80 * arm / resisting), rel=1e-4)


def test_supports_that_look_wrongly_drawn_are_warned_of():
    assert warned(sd.check(wedge(reinforcement=[LEVEL | {"head": [13, 4], "tip": [23, 4], "bond": 9}])), "swapped")
    assert warned(sd.check(wedge(reinforcement=[LEVEL | {"head": [30, 4]}])), "over the ground")
    assert warned(sd.check(wedge(reinforcement=[LEVEL | {"tip": [-20, 4]}])), "beyond a side")
    assert warned(sd.check(wedge(reinforcement=[LEVEL | {"spacing": 1500}])), "looks like millimetres")
    assert warned(sd.check(wedge(reinforcement=[LEVEL | {"interaction": 70}])), "looks like per cent")
    assert warned(sd.check(wedge(piles=[{"top": [19, 10], "tip": [19, 0], "diameter": 1, "spacing": 1.5}])), "closer")
    doubtful = LEVEL | {"capacity": {"distribution": "lognormal", "mean": 30, "cov": 0.2}}
    assert warned(sd.check(wedge(reinforcement=[doubtful] * 3)), "same group")
    assert not sd.check(wedge(reinforcement=[doubtful | {"group": "sheets"}] * 3)).warnings
    with pytest.raises(sd.InputError, match=r"model\.reinforcement\.0: no part of it lies in the soil"):
        sd.check(wedge(reinforcement=[LEVEL | {"head": [30, 4], "tip": [35, 4]}]))
