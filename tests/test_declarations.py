"""Whatever is declared once is known everywhere. A new property, method or estimator joins these tests by itself."""

import inspect
from itertools import combinations
from pkgutil import resolve_name

import pytest
from helpers import section
from scipy import stats

import slopedist as sd
from slopedist._properties import COMMON_PROPERTIES, PROPERTIES, STRENGTH_MODELS, UNDRAINED_KEYS
from slopedist.assembly._estimator import Estimator
from slopedist.site.tables._headings import heading_reader
from slopedist.stability.limit_equilibrium._equations import METHODS
from slopedist.store._schema import VARIABLES
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._layer import properties_of
from slopedist.study._stability_methods import STABILITY_METHODS

SOIL = sd.Layer(unit_weight=20, cohesion=10, friction_angle=30).model_dump(include=set(COMMON_PROPERTIES))
WET_SOIL = SOIL | {"saturated_unit_weight": 21, "water_table": 5}
STRENGTHS = [
    {"kind": "power", "a": 2, "b": 0.7, "d": 8},
    {"kind": "hoek_brown", "intact_strength": 2000, "gsi": 20, "mi": 8, "disturbance": 0.3},
    {"kind": "shansep", "ratio": 0.3, "exponent": 0.7, "ocr": 2},
    {"kind": "shansep", "ratio": 0.3, "pop": 50},
    {"kind": "anisotropic", "cohesion_across": 20, "friction_angle_across": 35},
]
UNDRAINED = {"intercept": 10, "angle": 15}
CIRCLE = {"center": [27, 24], "radius": 20}


def fs_by(model, soil, cell_size=None):
    """FS at the mean values, of an infinite slope or of a section by a stability method."""
    if model == "infinite":
        water = {"rain": {"steady": 0.2}, "drainage": "free", "suction": True} if "conductivity" in soil else {}
        return sd.check(sd.Study(model=sd.Infinite(angle=30, depth=4, layers=[soil], **water))).fs
    water = {}
    if "conductivity" in soil:
        water = {"rain": {"steady": 0.02}, "seepage": {"right": 4, "nodes": 200}}
    if "undrained" in soil:
        water = {"water_table": 14, "drawdown_to": 6}
    stability = {"circle": CIRCLE} if STABILITY_METHODS[model].has_slip_surface else {"elements": 100}
    return sd.check(section(stability | {"method": model}, {"cell_size": cell_size}, layers=[soil], **water)).fs


def layer_with(name, factor):
    """A layer that has a property, at a multiple of an ordinary value."""
    for soil in (SOIL, WET_SOIL):
        if name in soil:
            return soil | {name: factor * soil[name]}
    if name == "conductivity":
        return SOIL | {name: factor * 1e-7, "retention": {"alpha": 1, "n": 2}}
    for key, parameter in UNDRAINED_KEYS.items():
        if parameter == name:
            return SOIL | {"undrained": UNDRAINED | {key: factor * UNDRAINED[key]}}
    for strength in STRENGTHS:
        for key, parameter in STRENGTH_MODELS[strength["kind"]].items():
            if parameter == name and key in strength:
                soil = SOIL if strength["kind"] == "anisotropic" else {"unit_weight": 20}
                return soil | {"strength": strength | {key: factor * strength[key]}}
    pytest.fail(f"no layer here has {name}")


@pytest.mark.parametrize("name", PROPERTIES)
def test_a_property_is_a_key_and_a_heading(name):
    assert name in properties_of(sd.Layer(**layer_with(name, 1)))
    assert heading_reader(frozenset({name} - COMMON_PROPERTIES.keys()))(name).role == name
    assert sd.Fields(measurement_error={name: 0.1}).measurement_error == {name: 0.1}


@pytest.mark.parametrize("name", COMMON_PROPERTIES)
def test_every_store_knows_a_common_property(name):
    assert VARIABLES[name].quantity == PROPERTIES[name].quantity


@pytest.mark.parametrize("name", STABILITY_METHODS)
def test_a_stability_method_has_its_builder_and_its_keys(name):
    method = STABILITY_METHODS[name]
    arguments = list(inspect.signature(resolve_name(method.builder)).parameters)
    assert arguments == ["study", "section", "body", "setup", "means_only"]
    assert {*method.defaults, *method.required} <= set(sd.Stability.model_fields)
    assert method.has_slip_surface == (name in METHODS)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_has_its_builder_and_valid_defaults(name):
    entry = ESTIMATORS[name]
    builder = resolve_name(entry.builder)
    assert issubclass(builder, Estimator)
    assert not inspect.isabstract(builder)
    defaults = entry.defaults(sd.Reliability(method=name))
    assert sd.Reliability(method=name, **defaults).samples == defaults["samples"]


def each_model():
    for name in ["infinite", *sorted(STABILITY_METHODS.keys() - {"external"})]:
        yield pytest.param(name, marks=[] if name in ("infinite", "bishop", "spencer") else [pytest.mark.slow])


@pytest.mark.parametrize("model", list(each_model()))
@pytest.mark.parametrize("name", PROPERTIES)
def test_no_model_ignores_a_property(name, model):
    """It changes FS, or else it is refused by name."""
    layer = layer_with(name, 1)
    try:
        before = fs_by(model, layer)
        after = fs_by(model, layer_with(name, 1.4))
    except ValueError as refusal:
        key = next(iter(layer.keys() & {"strength", "undrained"}), name)
        assert f"layers.0.{key}: " in str(refusal) or (key == "undrained" and "drawdown_to: " in str(refusal))
    else:
        assert after != pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize("name", COMMON_PROPERTIES)
def test_a_trend_is_followed_however_large_the_cells(name):
    soil = SOIL | {name: {"mean": SOIL[name], "gradient": 1.0}}
    assert fs_by("bishop", soil, cell_size=6) == pytest.approx(fs_by("bishop", soil, cell_size=0.5), rel=1e-3)


def test_no_method_of_slices_is_another_under_a_new_name():
    fs = {method: fs_by(method, SOIL) for method in METHODS}
    assert [(one, other) for one, other in combinations(fs, 2) if fs[one] == fs[other]] == []


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_reports_an_interval_and_weights(name, tmp_path):
    model = sd.Function(callable=lambda x: 1.5 - x, variables={"x": {"distribution": "normal", "mean": 0, "std": 1}})
    reliability = {"method": name, "target_cov": 0.1}
    run = sd.run(sd.Study(model=model, reliability=reliability, output={"block": 1024}), tmp_path / "run.zarr")
    summary = sd.summarize(run)
    lower, upper = summary.pf_interval
    assert summary.finished
    assert summary.converged
    assert summary.pf == pytest.approx(stats.norm.sf(1.5), rel=4 * summary.cov)
    assert summary.pf / 2 < lower < summary.pf < upper < 2 * summary.pf
    assert float((sd.analysis.weights(run) * (run.fs < 0)).sum()) == pytest.approx(summary.pf, rel=summary.cov)
