"""The search: its reach, its limits, and what it says of the surfaces that it leaves out."""

import numpy as np
import pytest
import twin
from generated import brute_force, generated, nudged, padded
from helpers import CHO, built, fault, invoke, moved, section, warned

import slopedist as sd
from slopedist._seams import Flag

SOIL = {"unit_weight": 19, "cohesion": 12, "friction_angle": 28}
SAND = SOIL | {"cohesion": 0}
SEARCHES = [{"method": "bishop"}, {"method": "spencer", "search": "noncircular", "effort": 0.2}]


def depth_of(study, surface):
    """The greatest vertical depth and the lowest level of a surface as `check` describes it."""
    x = np.linspace(surface["entry_x"], surface["exit_x"], 2001)
    if "surface_x" in surface:
        y = np.interp(x, surface["surface_x"], surface["surface_y"])
    else:
        y = surface["center_y"] - np.sqrt(np.maximum(surface["radius"] ** 2 - (x - surface["center_x"]) ** 2, 0))
    y = np.maximum(y, study.model.base)
    return (twin.level(study.model.ground, x) - y).max(), y.min()


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_a_generated_section(seed):
    study = generated(seed)
    fs = sd.check(study).fs
    lowest, circle = brute_force(study)
    assert fs <= 1.01 * lowest
    for alike in (moved(study, flip=-1), padded(study), nudged(study)):
        assert sd.check(alike).fs == pytest.approx(fs, rel=0.01)

    # The brute force's circle, as a user would give it. Any stretch of it counts, so it must be the same one.
    try:
        given = sd.check(sd.Study(model=study.model, stability={"circle": circle})).fs
    except sd.InputError:
        return
    assert fs <= 1.002 * max(given, lowest)


@pytest.mark.parametrize("stability", SEARCHES, ids=lambda stability: stability["method"])
def test_a_small_cut_in_a_large_hillside(stability):
    result = sd.check(fault("track_cut_missed", stability=stability))
    assert result.fs == pytest.approx(0.825, rel=0.005 if stability["method"] == "bishop" else 0.06)
    assert 324 < result.surface["entry_x"] < 325
    assert result.surface["exit_x"] == pytest.approx(325.5, abs=0.05)


@pytest.mark.slow
def test_a_run_finds_the_small_cut_too(tmp_path):
    lower, upper = sd.summarize(sd.run(fault("track_cut_missed"), tmp_path / "run")).pf_interval
    assert lower < 0.92 < upper


@pytest.mark.slow
def test_a_cut_in_a_rough_survey_of_a_long_slope():
    x = np.linspace(0, 2000, 1001)
    y = 300 - x / 8 + np.random.default_rng(1).normal(0, 0.05, len(x)) - 3 * (x > 1301)
    soil = [SOIL | {"cohesion": 2}]
    whole = sd.check(section(ground=np.column_stack([x, y]), layers=soil))
    near = (x > 1280) & (x < 1320)
    assert whole.fs == pytest.approx(sd.check(section(ground=np.column_stack([x, y])[near], layers=soil)).fs, rel=2e-3)


def test_circles_run_along_the_base_unless_told_not_to():
    given = {"center": [115.08, 79.16], "radius": 72.95}
    by_hand = sd.check(fault("search_above_given_circle", stability__circle=given)).fs
    assert 0.99 * by_hand < sd.check(fault("search_above_given_circle")).fs < 1.001 * by_hand
    plain = sd.check(fault("search_above_given_circle", stability__composite=False))
    assert plain.fs == pytest.approx(1.634, rel=2e-3)
    assert plain.surface["center_y"] - plain.surface["radius"] > 15 - 1e-6


@pytest.mark.parametrize("thickness", [0.3, 0.02])
@pytest.mark.slow
def test_a_wedge_on_a_seam(thickness):
    seam = {"model__layers__2__top": [[0, 36.8 - thickness], [80, -3.2 - thickness]]}
    wedge = sd.check(fault("crumb_hides_wedge", **seam))
    assert wedge.fs == pytest.approx(np.tan(np.radians(20)) / 0.5, rel=0.025)
    assert wedge.area > 200
    circles = sd.check(fault("crumb_hides_wedge", stability={"method": "bishop"}, **seam))
    assert circles.fs < 1.1 * wedge.fs or warned(circles, "cannot follow a weak layer (layer 1)")


def test_only_a_weak_layer_is_warned_of():
    def layers(seam):
        return [SOIL, seam | {"top": 4, "name": "slickensided clay"}, SOIL | {"top": 3.9}]

    weak = {"unit_weight": 19, "cohesion": 0, "friction_angle": 8}
    assert warned(sd.check(section(layers=layers(weak))), "cannot follow a weak layer (slickensided clay)")
    assert not sd.check(section(layers=layers(SOIL | {"cohesion": 10}))).warnings


def test_a_long_mantle_is_such_a_layer():
    ground = np.array([[0, 110], [20, 110], [220, 10], [240, 10]])
    rock = {"unit_weight": 24, "cohesion": 500, "friction_angle": 40, "top": ground - [0, 0.8]}
    result = sd.check(section(ground=ground, layers=[SOIL | {"cohesion": 3}, rock]))
    assert warned(result, "a slide along it has an FS of about 1.5")  # the infinite slope has 1.557


@pytest.mark.parametrize(("tops", "words"), [([0.45], "min_depth decides"), ([7, 7.2], "cannot follow a weak layer")])
@pytest.mark.slow
def test_a_thin_layer_that_is_weak_only_in_some_realizations(tops, words):
    def result(cov):
        thin = {"unit_weight": 19, "cohesion": {"distribution": "lognormal", "mean": 45, "cov": cov}}
        soils = [SOIL, thin, SOIL][-1 - len(tops) :]
        ground = np.array([[0, 15], [15, 15], [30, 5], [50, 5]])
        lines = [ground - [0, top] if top < 1 else 12 - top for top in tops]
        lower_layers = [soil | {"top": line} for soil, line in zip(soils[1:], lines, strict=True)]
        return sd.check(section(layers=[soils[0], *lower_layers]))

    very_variable = result(1.5)
    assert warned(very_variable, words)
    assert warned(very_variable, "when the thin layers are weak")
    assert not warned(result(0.1), words)


@pytest.mark.slow
def test_strength_reduction_with_a_deep_limit_is_near_bishops():
    """The mechanism may go deeper than it must, so it lies between the circles of those two depths."""
    study = section({"min_depth": 8, "method": "strength_reduction", "elements": 1000})
    result = sd.check(study)
    depth = float(depth_of(study, result.surface)[0])
    assert depth >= 8
    assert sd.check(section({"min_depth": 8})).fs < result.fs < 1.03 * sd.check(section({"min_depth": depth})).fs


@pytest.mark.parametrize("min_depth", [0, 0.5])
def test_a_dam_that_stands_on_the_base(min_depth):
    """A circle from toe to toe has its centre on the base, where moments say nothing of the strength."""
    dam = {"ground": [[0, 0], [20, 10], [25, 10], [50, 0]], "layers": [{"unit_weight": 18, "cohesion": 30}]}
    plain = sd.check(section({"composite": False, "min_depth": min_depth}, **dam))
    result = sd.check(section({"composite": True, "min_depth": min_depth}, **dam))
    assert 0.95 * plain.fs < result.fs < plain.fs
    assert not result.warnings


def test_a_sliver_does_not_decide_pf(tmp_path):
    study = fault("sliver_at_load_edge", reliability={"samples": 500}, output={"fields": False})
    result = sd.summarize(sd.run(study, tmp_path / "run"))
    assert result.failures == 0
    assert result.fs_mean == pytest.approx(1.686, rel=0.03)
    assert warned(result, "min_depth decides the result")
    assert warned(result, "as small as stability.min_depth")
    assert sd.check(fault("sliver_at_load_edge", stability__min_depth=0)).fs < 0.75


def test_a_slab_at_a_vertical_face_has_a_least_width():
    result = sd.check(fault("wet_crack_vertical_face"))
    assert 30 - result.surface["entry_x"] == pytest.approx(0.5, rel=0.01)
    assert warned(result, "min_depth decides")
    placed = sd.check(fault("wet_crack_vertical_face", stability={"entry": [26, 27]}))
    assert 26 <= placed.surface["entry_x"] <= 27 + 1e-6
    assert placed.fs > result.fs


def test_a_skin_that_min_depth_hides_is_warned_of():
    ground = np.array([[0, 15], [15, 15], [30, 5], [50, 5]])
    result = sd.check(section(layers=[SAND | {"friction_angle": 25}, SOIL | {"top": ground - [0, 0.2]}]))
    assert result.fs > 1.2
    assert warned(result, f"reach an FS of {1.5 * np.tan(np.radians(25)):.2f}")


@pytest.mark.parametrize(
    ("scale", "units", "depth"), [(1, "si", 0.5), (30, "si", 0.5), (0.1, "si", 0.1), (9, "us", 1.64)]
)
def test_the_default_min_depth_does_not_grow_with_the_model(scale, units, depth):
    study = section(ground=scale * np.array([[0, 15], [15, 15], [30, 5], [50, 5]]), layers=[SAND])
    study = study.model_copy(update={"units": units})
    assert depth <= depth_of(study, sd.check(study).surface)[0] * 1.003 < 1.06 * depth


@pytest.mark.parametrize("stability", SEARCHES, ids=lambda stability: stability["method"])
@pytest.mark.parametrize(
    "limits",
    [{"entry": [4, 8]}, {"exit": [35, 35]}, {"lowest_point": [1, 2]}, {"lowest_point": [9, 20]}, {"min_depth": 8}],
    ids=str,
)
@pytest.mark.slow
def test_a_search_keeps_to_its_limits_facing_either_way(limits, stability):
    study = section(stability | limits)
    result = sd.check(study)
    depth, lowest = depth_of(study, result.surface)
    found = {"entry": result.surface["entry_x"], "exit": result.surface["exit_x"], "lowest_point": lowest}
    for key, given in limits.items():
        if key == "min_depth":
            assert depth > 0.995 * given
        else:
            assert given[0] - 0.02 <= found[key] <= given[1] + 0.02
    assert result.fs > 1.01 * sd.check(section(stability)).fs
    assert sd.check(moved(study, -1, 5e5, 70)).fs == pytest.approx(result.fs, rel=2e-3)


def test_every_realization_keeps_to_the_limits():
    soil = SOIL | {"cohesion": {"distribution": "lognormal", "mean": 12, "cov": 0.5}}
    soil["autocorrelation"] = {"kind": "gaussian", "scale_of_fluctuation": [10, 2]}
    study = moved(section({"entry": [5, 10], "exit": [31, 40], "surfaces": 300}, {"cell_size": 1}, layers=[soil]), -1)
    model = built(study).model
    found = model.evaluate(np.random.default_rng(1).standard_normal((64, model.dimension)))
    assert (np.abs(found["entry_x"] + 7.5) < 2.5 + 1e-5).all()
    assert (np.abs(found["exit_x"] + 35.5) < 4.5 + 1e-5).all()


def test_a_mirrored_search_sees_the_cells_that_are_stored():
    """The last column of cells overhangs the model, and so does the first of its mirror image."""
    soil = SOIL | {"cohesion": {"distribution": "lognormal", "mean": 12, "cov": 0.5}}
    soil["autocorrelation"] = {"kind": "exponential", "scale_of_fluctuation": [3, 2]}
    slope = {"ground": [[0, 5], [20, 5], [35, 15], [50, 15]], "layers": [soil]}
    searched = built(section({"surfaces": 200}, {"cell_size": 0.7}, **slope)).model
    xi = np.random.default_rng(2).standard_normal((1, searched.dimension))
    found = {name: values[0] for name, values in searched.evaluate(xi).items()}
    circle = {"center": [found["center_x"], found["center_y"]], "radius": found["radius"] * (1 - 1e-6)}
    given = built(section({"circle": circle}, {"cell_size": 0.7}, **slope)).model
    assert given.evaluate(xi)["fs"][0] == pytest.approx(found["fs"], rel=1e-4)


@pytest.mark.slow
@pytest.mark.long
def test_strength_reduction_passes_over_a_shallow_mechanism():
    settings = {"stability": {"method": "strength_reduction", "elements": 1000, "min_depth": 2}}
    study = fault("sliver_at_load_edge", **settings)
    outcome = built(study).model.at_means()
    by_bishop = sd.check(fault("sliver_at_load_edge", stability__min_depth=2)).fs
    assert outcome["fs"][0] == pytest.approx(by_bishop, rel=0.06)
    assert outcome["flags"][0] & Flag.LEAST_SIZE


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["entry=[40, 50]"], "stability.entry: lies outside the section"),
        (["lowest_point=[-5, -1]"], "stability.lowest_point: lies outside the section"),
        (["min_depth=20"], "stability.min_depth: is more than the depth of the soil"),
        (["entry=[0, 2]", "exit=[5, 8]"], "no circle that keeps to entry, exit, min_depth"),
        (["method=strength_reduction", "exit=[20, 20]"], "stability.exit: strength_reduction finds its own mechanism"),
    ],
)
def test_limits_that_cannot_be_kept(settings, message):
    result = invoke("check", CHO, *(f"--set=stability.{setting}" for setting in settings))
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize("kh", [0, 0.1])
def test_level_ground_under_a_load(kh):
    """Fellenius's circle carries 5.52 c. The soil has no weight to shake."""
    result = sd.check(fault("flat_ground", stability={"method": "bishop"}, model__kh=kh))
    assert result.fs == pytest.approx(5.52 / 5.1416, rel=2e-3)


@pytest.mark.parametrize("radius", [34.426, 34.43])
@pytest.mark.parametrize("flip", [1, -1])
def test_a_toe_circle_that_dips_again(flip, radius):
    result = sd.check(moved(fault("toe_circle_refused", stability__circle__radius=radius), flip))
    assert result.fs == pytest.approx(0.764, rel=2e-3)
    assert result.surface["exit_x"] == pytest.approx(5 * flip, abs=0.01)
