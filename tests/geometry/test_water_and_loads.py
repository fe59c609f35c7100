"""A base that is a line, the kinds of water, and loads on the ground: against closed forms and equivalent sections."""

import numpy as np
import openpyxl
import pytest
from helpers import built, moved, section, warned
from wedge import BY_FORCES, DIP, PLANE, SOIL, closed_form, wedge

import slopedist as sd
from slopedist.geometry._arcs import cut_by_base, points_along_arcs
from slopedist.study._load import changed

CIRCLE = {"circle": {"center": [26, 22], "radius": 19}}
SLOPING_WATER = [[0, 13], [30, 4], [50, 4]]


@pytest.mark.parametrize("method", BY_FORCES)
@pytest.mark.parametrize(
    ("loads", "force", "angle"),
    [
        ({"line_loads": [{"x": 14, "force": 90}]}, 90, 0),
        ({"line_loads": [{"x": 20, "force": 90, "angle": 30}, {"x": 9, "force": 500}]}, 90, 30),
        ({"surcharges": [{"x": [6, 18], "pressure": [60, 0]}]}, 40 * 8 / 2, 0),
        ({"surcharges": [{"x": [18, 6], "pressure": [60, 0], "angle": -20}]}, 40 * 8, -20),
    ],
)
def test_loads_on_a_wedge(method, loads, force, angle):
    expected = closed_form(active=force * np.array([np.sin(np.radians(angle)), -np.cos(np.radians(angle))]))
    study = wedge(method, **loads)
    for own in (study, moved(study, flip=-1)):
        assert sd.check(own).fs == pytest.approx(expected, rel=2e-5)


def test_loads_on_a_circle_in_clay_drive_by_their_moments():
    clay = [{"unit_weight": 20, "cohesion": 40}]
    plain = sd.check(section(CIRCLE, layers=clay))
    resisting = (
        40 * 19**2 * np.ptp(np.arcsin((np.array([plain.surface["entry_x"], plain.surface["exit_x"]]) - 26) / 19))
    )
    loads = {
        "line_loads": [{"x": 21, "force": 100, "angle": 90}],  # on the face at y = 11
        "surcharges": [{"x": [9, 15], "pressure": [0, 30], "angle": 30}],  # 90 in all, at x = 13
    }
    moment = 100 * 11 + 90 * (np.cos(np.pi / 6) * 13 + np.sin(np.pi / 6) * 7)
    for method in ("bishop", "ordinary", "spencer"):
        fs = sd.check(section(CIRCLE | {"method": method}, layers=clay, **loads)).fs
        assert fs == pytest.approx(resisting / (resisting / plain.fs + moment), rel=1e-6)


def test_a_saturated_weight_is_a_layer_under_the_water_table():
    shaken = {"water_table": SLOPING_WATER, "kh": 0.1}
    by_key = section(CIRCLE, layers=[SOIL | {"saturated_unit_weight": 23}], **shaken)
    by_layer = section(CIRCLE, layers=[SOIL, SOIL | {"top": SLOPING_WATER, "unit_weight": 23}], **shaken)
    assert sd.check(by_key).fs == pytest.approx(sd.check(by_layer).fs, rel=1e-9)


def test_a_layers_own_line_holds_only_in_it_and_makes_no_pond():
    band = [SOIL, SOIL | {"top": 6, "water_table": 7}, SOIL | {"top": 3}]
    pore_force = 9.81 * (1 + 4) / 2 * 3 / np.sin(DIP)
    checked = sd.check(wedge(layers=band))
    assert checked.fs == pytest.approx(closed_form(pore_force=pore_force), rel=1e-6)
    assert warned(checked, "model.layers.1.water_table is over the ground near x = 23.")
    assert not warned(sd.check(wedge(layers=band, water_table=7)), "is over the ground")


def test_under_a_phreatic_line_the_head_is_less_by_its_squared_cosine():
    higher = [[0, 10], [16, 9], [25, 0], [40, 0]]
    x = np.linspace(10, 25, 150_001)
    heads = np.maximum(np.interp(x, *np.transpose(higher)) - np.interp(x, *np.transpose(PLANE)), 0)
    correction = np.where(x < 16, 1 / (1 + 1 / 16**2), 1 / 2)
    pore_force = 9.81 * np.trapezoid(heads * correction, x) / np.cos(DIP)
    fs = sd.check(wedge(water_table=higher, phreatic=True)).fs
    assert fs == pytest.approx(closed_form(pore_force=pore_force), rel=1e-4)


def test_a_shift_raises_each_line_by_its_share():
    response = [[10, 0], [40, 1.5]]
    layers = [SOIL, SOIL | {"top": 6, "water_table": 8, "water_table_response": 0.5}]
    shifted = section(
        CIRCLE, water_table=SLOPING_WATER, water_table_shift=2, water_table_response=response, layers=layers
    )
    drawn = [[0, 13], [10, 10], [30, 6], [40, 7], [50, 7]]
    by_hand = section(CIRCLE, water_table=drawn, layers=[SOIL, SOIL | {"top": 6, "water_table": 9}])
    assert sd.check(shifted).fs == pytest.approx(sd.check(by_hand).fs, rel=1e-9)


def grid_of_pressures(lowest=0):
    x, y = np.meshgrid(np.arange(0, 51, 5.0), np.arange(lowest, 16, 2.5))
    return np.column_stack([x.ravel(), y.ravel(), 9.81 * (np.interp(x, *np.transpose(SLOPING_WATER)) - y).ravel()])


def test_a_table_of_pore_pressures_is_the_line_that_it_was_made_from():
    by_line = sd.check(section(CIRCLE, water_table=SLOPING_WATER)).fs
    study = section(CIRCLE, pore_pressures=grid_of_pressures())
    for own in (study, moved(study, flip=-1, dx=5e5, dy=300)):
        assert sd.check(own).fs == pytest.approx(by_line, rel=2e-4)
    assert not sd.check(study).warnings

    short = sd.check(section(CIRCLE, pore_pressures=grid_of_pressures(lowest=5)))
    assert short.fs == pytest.approx(by_line, rel=2e-4)
    assert warned(short, "lies beyond model.pore_pressures")
    assert warned(sd.check(section(CIRCLE, pore_pressures=grid_of_pressures() * [1, 1, 1000])), "lift the soil")
    artesian = np.add(grid_of_pressures(), [0, 0, 30])
    assert warned(sd.check(section(CIRCLE, pore_pressures=artesian)), "If water stands there")


def test_pore_pressures_are_read_from_files(tmp_path):
    points = grid_of_pressures()
    expected = sd.check(section(CIRCLE, pore_pressures=points)).fs
    rows = [f"{n};{u * 1000:.1f};{x:.1f};{y:.1f}".replace(".", ",") for n, (x, y, u) in enumerate(points)]
    (tmp_path / "u.csv").write_text("\n".join(["Flow net", "Node;Pore-Water Pressure (Pa);X (m);Elevation", *rows]))
    workbook = openpyxl.Workbook()
    for row in (["x", "y", "u"], ["m", "(m)", "MPa"], *(points / [1, 1, 1000]).tolist()):
        workbook.active.append(row)
    workbook.save(tmp_path / "u.xlsx")
    for name in ("u.csv", "u.xlsx"):
        assert sd.check(section(CIRCLE, pore_pressures=tmp_path / name)).fs == pytest.approx(expected, rel=1e-5)

    for text, cause in (
        ("x,y,head\n0,0,1\n", "no header row"),
        ("x,y,u (m)\n0,0,1\n", "not one of stress"),
        ("x,y,u (Pa)\nm,m,kPa\n0,0,1\n", "another unit under it"),
        ("x,y,u\n0,0,1\n9,0,\n0,9,1\n", "row 3: pressure is missing"),
        ("x,y,u\n0,0,1\n0,0,2\n9,0,1\n0,9,1\n", "both 1 and 2"),
        ("x,y,u\n0,0,1\n1,1,2\n2,2,1\n", "on one line"),
        ("x,y,u\n100,0,1\n109,0,2\n100,9,1\n", "cover none"),
    ):
        (tmp_path / "bad.csv").write_text(text)
        with pytest.raises(sd.InputError, match=cause):
            sd.check(section(CIRCLE, pore_pressures=tmp_path / "bad.csv"))


BEDROCK = [[0, 11], [14, 6], [22, 5.5], [31, 3], [50, 3]]


@pytest.mark.parametrize("method", ["janbu", "spencer"])
def test_a_circle_that_meets_a_sloping_base_runs_along_it(method):
    x = np.union1d(np.linspace(8, 36, 600), [14, 22, 31])
    line = np.column_stack([x, np.maximum(22 - np.sqrt(19**2 - (x - 26) ** 2), np.interp(x, *np.transpose(BEDROCK)))])
    as_line = sd.check(section({"method": method, "polyline": line}, water_table=SLOPING_WATER))
    as_circle = sd.check(section({"method": method, "slices": 400, **CIRCLE}, base=BEDROCK, water_table=SLOPING_WATER))
    assert (as_circle.fs, as_circle.area) == pytest.approx((as_line.fs, as_line.area), rel=2e-4)


def test_a_search_keeps_over_a_base_that_is_a_line():
    clay = {"unit_weight": 20, "cohesion": 30}
    study = section({"composite": False, "surfaces": 500}, base=BEDROCK, layers=[clay])
    model = built(study).model
    profile = model.section.slope.profile
    assert not cut_by_base(model.circles.arcs, profile.base).any()
    x, y = points_along_arcs(model.circles.arcs, np.zeros((0, 2)), 200).reshape(-1, 2).T
    assert (y - profile.base_level(x)).min() == pytest.approx(0, abs=1e-5)

    over_rock = section(layers=[clay, clay | {"top": BEDROCK, "cohesion": 3000}])
    assert sd.check(study).fs == pytest.approx(sd.check(over_rock).fs, rel=2e-3)
    assert sd.check(changed(study, {"stability.composite": True})).fs <= sd.check(study).fs
    with pytest.raises(sd.InputError, match="into the firm base"):
        sd.check(section({"method": "janbu", "polyline": [[5, 15], [20, 4], [32, 5]]}, base=BEDROCK))


@pytest.mark.slow
def test_a_thin_mantle_on_sloping_rock_is_an_infinite_slope():
    ground = [[0, 102], [200, 2]]
    stability = {"method": "spencer", "search": "noncircular"}
    mantle = section(stability, ground=ground, base=[[0, 100], [200, 0]], layers=[SOIL])
    infinite = sd.check(sd.Study(model=sd.Infinite(angle=np.degrees(np.arctan(0.5)), depth=2, layers=[SOIL]))).fs
    assert infinite < sd.check(mantle).fs < 1.02 * infinite
