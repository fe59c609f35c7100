"""On a slope that is not plain, the bounds leave the minimum of all circles, and a sample is its own study."""

from itertools import cycle

import numpy as np
import pytest
from features import FEATURES, feature
from helpers import built, moved

import slopedist as sd
from slopedist.assembly._actions import SectionActions
from slopedist.kernels._lanes import LANES
from slopedist.stability.limit_equilibrium._equations import METHODS
from slopedist.study._layer import key_of, uncertain_values
from slopedist.study._load import changed

QUICK = ("nails", "water", "power")
ONE_OF_EACH_KIND = ("anchors", "piles", "loads", "water", "rock", "shansep", "bedding", "bedrock")
SURFACES = {"circle": {"center": [27, 21], "radius": 18.5}}, {"polyline": [[6, 15], [12, 8], [22, 4.6], [33, 5]]}


def each_feature(quick):
    return [pytest.param(name, marks=[] if name in quick else [pytest.mark.slow]) for name in FEATURES]


def features_and_methods():
    """Each feature by Bishop's method in random fields, and by one of the others in uniform layers."""
    for name, other in zip(FEATURES, cycle(["janbu_corrected", "ordinary"])):
        yield pytest.param(name, "bishop", True, marks=[] if name in QUICK else [pytest.mark.slow])
        yield pytest.param(name, other, False, marks=pytest.mark.slow)


def on_every_circle(model, xi):
    tiles = model.section.realize(xi, {})
    return np.array([model.method.solve(model.slices, tile, lane) for _, tile, _ in tiles for lane in range(LANES)])


def inner_model(study):
    model = built(study).model
    return getattr(model, "inner", model)


@pytest.mark.parametrize(("name", "method", "fields"), list(features_and_methods()))
def test_no_bound_changes_the_minimum(name, method, fields):
    model = inner_model(feature(name, {"method": method, "surfaces": 500}, fields))
    xi = np.random.default_rng(5).standard_normal((2 * LANES, model.dimension))
    xi[LANES:] *= 2.5  # The second tile is extreme.
    found = model.evaluate(xi)
    every = on_every_circle(model, xi)
    assert np.array_equal(found["fs"], every.min(axis=1))
    assert np.array_equal(every[np.arange(len(xi)), found["mode"]], found["fs"])

    order = np.random.default_rng(6).permutation(len(xi))[:37]
    assert np.array_equal(model.evaluate(xi[order])["fs"], found["fs"][order]), "a row depends on its neighbours"


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ONE_OF_EACH_KIND, "sheets", "shaking", "power", "anchored rock"])
def test_no_shortcut_changes_spencers_minimum(name):
    model = inner_model(feature(name, {"method": "spencer", "surfaces": 300}, fields=True))
    xi = 1.3 * np.random.default_rng(5).standard_normal((LANES, model.dimension))
    found = model.evaluate(xi)
    lowest = np.nanmin(on_every_circle(model, xi), axis=1)
    is_plain_root = np.isnan(found["rival_fs"])
    assert is_plain_root.mean() > 0.5
    np.testing.assert_allclose(found["fs"][is_plain_root], lowest[is_plain_root], rtol=1e-4)
    assert (found["fs"] <= lowest * (1 + 1e-4)).all()


def as_certain(study, outcomes, row):
    """The study with every uncertain value at that of one sample. Its layers must be uniform."""
    values = {f"model.{key}": float(outcomes[name][row]) for name, key in SectionActions(study.model).keys.items()}
    body = inner_model(study).section
    shown = body.soil.shown
    for number, layer in enumerate(study.model.layers):
        of_layer = (shown >= 0) & (body.slope.elements.layer[shown] == number)
        for name, value in uncertain_values(layer).items():
            if not value.gradient:
                values[f"model.layers.{number}.{key_of(layer, name)}"] = float(outcomes[name][row][of_layer][0])
    return changed(study, values)


@pytest.mark.parametrize("name", each_feature(quick=("loads", "river")))
def test_a_sample_has_the_fs_of_the_study_with_its_values(name):
    """That study's loads and water are cut into its slices, and pass through none of the code for changes."""
    for method in METHODS:
        for surface in SURFACES[: 1 if method in ("bishop", "ordinary") else 2]:
            study = feature(name, {"method": method, **surface})
            if name == "river":
                study = changed(study, {"model.layers.0.cohesion": {"mean": 20, "gradient": 1}})
            model = built(study).model
            outcomes = model.evaluate(1.5 * np.random.default_rng(2).standard_normal((3, model.dimension)), True)
            certain = [sd.check(as_certain(study, outcomes, row)).fs for row in range(3)]
            np.testing.assert_allclose(outcomes["fs"], certain, rtol=1e-3, err_msg=f"{method} on {surface}")


@pytest.mark.parametrize("name", each_feature(quick=("river", "sheets")))
def test_a_mirror_image_has_the_same_samples(name):
    stabilities = [{"method": "morgenstern_price", **SURFACES[0]}, {"method": "janbu", **SURFACES[1]}]
    if name in ONE_OF_EACH_KIND:
        stabilities.append({"surfaces": 200})
    for stability in stabilities:
        study = feature(name, stability)
        models = [built(own).model for own in (study, moved(study, flip=-1, dx=1000, dy=-50))]
        xi = np.random.default_rng(3).standard_normal((8, models[0].dimension))
        np.testing.assert_allclose(
            *(model.evaluate(xi)["fs"] for model in models), rtol=1e-3 if "circle" in stability else 3e-3
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ONE_OF_EACH_KIND)
def test_the_noncircular_search_finds_what_its_surface_gives(name):
    circles = sd.check(feature(name, {"method": "spencer"}))
    free = sd.check(feature(name, {"method": "spencer", "search": "noncircular", "effort": 0.2}))
    assert 0.8 * circles.fs < free.fs <= circles.fs * (1 + 1e-6)
    if "radius" not in free.surface and "tension_crack" not in FEATURES[name] and not free.warnings:
        line = np.column_stack([free.surface["surface_x"], free.surface["surface_y"]])
        assert sd.check(feature(name, {"method": "spencer", "polyline": line})).fs == pytest.approx(free.fs, rel=3e-3)
