"""The rigorous methods, where the critical surface has a false root or none."""

import numpy as np
import pytest
from helpers import built, fault, moved, section, warned

import slopedist as sd
from slopedist._seams import Flag

RIGOROUS = ["spencer", "morgenstern_price"]
CUT = {"ground": [[0, 5], [15, 5], [15, 0]], "layers": [{"unit_weight": 20, "cohesion": 14, "friction_angle": 27}]}


@pytest.mark.parametrize("method", RIGOROUS)
@pytest.mark.parametrize(
    ("name", "lowest", "highest"),
    [
        ("stiff_fill_spencer", 0.95 * 1.14, 1.19),
        ("soft_band_spencer", 0.95 * 0.807, 0.94),
        ("clay_free_search", 0.92 * 1.320, 1.338),
        ("spencer_depends_on_facing", 0.92 * 1.072, 1.123),
    ],
)
@pytest.mark.slow
def test_a_free_search_is_near_the_truth_facing_either_way(name, lowest, highest, method):
    study = fault(name, stability__method=method)
    fs = sd.check(study).fs
    assert lowest < fs < highest
    assert sd.check(moved(study, flip=-1)).fs == pytest.approx(fs, rel=2e-3)


def test_a_stand_in_is_named():
    result = sd.check(fault("stiff_fill_spencer", stability={"method": "spencer"}))
    assert result.fs == pytest.approx(sd.check(fault("stiff_fill_spencer", stability={})).fs, rel=1e-3)
    assert warned(result, "Bishop's method stands in")


def test_a_crack_that_forms_by_itself_is_one_that_a_user_could_give():
    result = sd.check(fault("soft_band_spencer", stability={"method": "spencer"}))
    surface = result.surface
    assert warned(result, "only with a tension crack")
    assert warned(result, "Bishop's method gives 0.807")

    x = surface["entry_x"]
    crack_bottom = surface["center_y"] - np.sqrt(surface["radius"] ** 2 - (x - surface["center_x"]) ** 2)
    depth = x - crack_bottom  # The face is y = x.
    circle = {"center": [surface["center_x"], surface["center_y"]], "radius": surface["radius"]}
    settings = {"stability": {"method": "spencer", "circle": circle}, "model__tension_crack": {"depth": depth}}
    given = sd.check(fault("soft_band_spencer", **settings))
    assert given.fs == pytest.approx(result.fs, rel=1e-4)
    assert not given.warnings


@pytest.mark.parametrize("method", RIGOROUS)
def test_a_root_with_reversed_shear_is_refused(method):
    """On this bowl the moments balance only if the shear between slices helps the slide."""
    line = [[-205, 80], [-125.5, 0], [-100, 0], [-72, 30]]
    result = sd.check(fault("spencer_depends_on_facing", stability={"method": method, "polyline": line}))
    janbu = sd.check(fault("spencer_depends_on_facing", stability={"method": "janbu", "polyline": line}))
    assert result.fs > 0.99 * janbu.fs


def test_no_sample_of_a_vertical_cut_is_far_above_bishops():
    """The lowest circles have no root, and those that have one are far too high."""
    soil = CUT["layers"][0] | {"cohesion": {"distribution": "lognormal", "mean": 18, "cov": 0.3}}
    cut = CUT | {"layers": [soil]}
    spencer = built(section({"method": "spencer", "surfaces": 300}, **cut)).model
    bishop = built(section({"method": "bishop", "surfaces": 300}, **cut)).model
    xi = np.random.default_rng(6).standard_normal((40, 1))
    found = spencer.evaluate(xi)
    np.testing.assert_allclose(found["fs"], bishop.evaluate(xi)["fs"], rtol=0.055)
    assert (found["flags"] & (Flag.CRACKED | Flag.BISHOP_STANDS_IN)).all()
    assert spencer.evaluate(xi[35:36])["fs"] == found["fs"][35]
