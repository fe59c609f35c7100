"""Gaps and films that round-off leaves between layers."""

import pytest
from helpers import built, fault, section, warned

import slopedist as sd

SOFT = {"unit_weight": 17, "cohesion": 4}
FIRM = {"unit_weight": 20, "cohesion": 10, "friction_angle": 30}
ALONG = {"method": "janbu", "polyline": [[8, 15], [18, 4], [31, 4], [33, 5]]}


def box(left, right, bottom, top):
    return FIRM | {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


@pytest.mark.parametrize("gap", [1e-6, 1e-3, 1e-2])
def test_a_gap_between_polygons_is_closed(gap):
    result = sd.check(section(ALONG, layers=[SOFT, box(0, 50, 4 + gap, 15), box(0, 50, 0, 4)]))
    assert result.fs == pytest.approx(sd.check(section(ALONG, layers=[FIRM])).fs, rel=1e-6)
    assert warned(result, f"A film of layer 0, at most {gap:.2g} m thick, lies between x = 0 and 50")


def test_a_gap_over_the_base_is_no_seam_for_circles_to_run_along():
    result = sd.check(section(base=4, layers=[SOFT, box(0, 50, 4.001, 15)]))
    assert result.fs == pytest.approx(sd.check(section(base=4, layers=[FIRM])).fs, rel=1e-4)


def test_an_upright_gap_is_closed():
    study = section(ALONG, layers=[SOFT, box(0, 20, 0, 15), box(20.002, 50, 0, 15)])
    assert warned(sd.check(study), "at most 0.002 m thick, lies between x = 20 and 20.002")
    assert 0 not in built(study).model.section.slope.profile.layers


@pytest.mark.parametrize("thickness", [1e-3, 0.02])
def test_a_seam_that_is_drawn_thin_stays(thickness):
    def result(thickness):
        return sd.check(section(ALONG, layers=[FIRM, SOFT | {"top": 4 + thickness}, FIRM | {"top": 4}]))

    assert result(thickness).fs == pytest.approx(result(0.01).fs, rel=0.01)
    assert warned(result(thickness), "kept as a seam") == (thickness < 0.005)


@pytest.mark.parametrize("others", [[FIRM | {"top": 4}], []], ids=["between layers", "on the base"])
def test_a_layer_a_micron_thick_is_no_seam(others):
    result = sd.check(section(ALONG, base=0 if others else 4, layers=[FIRM, SOFT | {"top": 4.000001}, *others]))
    assert result.fs == pytest.approx(sd.check(section(ALONG, layers=[FIRM])).fs)
    assert warned(result, "is closed")


def test_the_tip_of_a_wedge_is_no_film():
    wedge = SOFT | {"polygon": [[5, 6], [25, 6], [5, 9]]}
    assert not sd.check(section(ALONG, layers=[FIRM, wedge], water_table=[[0, 2], [24.99, 2], [50, 1]])).warnings


@pytest.mark.slow
def test_a_skin_of_sand_on_a_face(tmp_path):
    exact = [[0, 18], [26, 18], [36, 10], [60, 10]]
    result = sd.check(fault("millimetre_skin", stability={"min_depth": 0}))
    assert result.fs == pytest.approx(1.732, rel=2e-3)
    assert warned(result, "A film of layer 0")
    without_skin = sd.check(fault("millimetre_skin", model__layers__1__top=exact))
    assert sd.check(fault("millimetre_skin")).fs == pytest.approx(without_skin.fs, rel=1e-3)
    assert sd.summarize(sd.run(fault("millimetre_skin"), tmp_path / "run")).failures == 0


@pytest.mark.slow
def test_a_free_search_does_not_slide_along_a_micron():
    assert sd.check(fault("micron_gap")).fs == pytest.approx(1.877, rel=2e-3)
