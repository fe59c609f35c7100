"""Sampled fields have the statistics that the study states."""

import tracemalloc

import numpy as np
import pytest
import shapely
from helpers import built, case, section
from scipy import integrate

import slopedist as sd
from slopedist.fields._autocorrelation import KINDS, Cells, Correlation
from slopedist.fields._karhunen_loeve import karhunen_loeve
from slopedist.fields._markov import markov
from slopedist.fields._spectral import spectral
from slopedist.fields._waves import waves
from slopedist.kernels._lanes import LANES
from slopedist.kernels._tiles import new_tile
from slopedist.models._soil import tangents
from slopedist.study._correlation import correlation as correlation_of
from slopedist.study._uncertainty import marginal

CIRCLE = {"circle": {"center": [24, 22], "radius": 18}}


def sample(study, count=8000):
    soil = built(study).soil
    return soil.fields_of(np.random.default_rng(11).standard_normal((count, soil.dimension)))


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def covariance_of(basis):
    """The field is linear in its normals, so each normal on its own gives one column of a factor."""
    columns = []
    for first in range(0, basis.terms, LANES):
        xi = new_tile(basis.terms)
        xi[:] = np.eye(basis.terms, LANES, -first)
        z = new_tile(basis.cell_count)
        basis.synthesize(xi, new_tile(basis.working_rows), z)
        columns.append(z)
    factor = np.hstack(columns)
    return factor @ factor.T


@pytest.mark.parametrize(
    ("name", "rho"),
    [
        ("cho_c_phi", lambda dx, dy: np.exp(-np.pi * ((dx / 40) ** 2 + (dy / 4) ** 2))),
        ("cho_c_phi_exponential", lambda dx, dy: np.exp(-dx / 20 - dy / 2)),
    ],
)
def test_mean_cov_autocorrelation_and_cross_correlation(name, rho):
    fields = sample(case(name, stability=CIRCLE))
    c = fields["cohesion"]
    phi = fields["friction_angle"]
    is_soil = np.isfinite(c[0])
    assert is_soil.sum() == 1210
    assert np.isnan(c[0, -1, -1])
    for values, mean, cov in ((c, 10, 0.3), (phi, 30, 0.2)):
        soil = values[:, is_soil].astype(float)
        np.testing.assert_allclose(soil.mean(axis=0), mean, rtol=0.015)
        np.testing.assert_allclose(soil.std(axis=0), mean * cov, rtol=0.05)
        for rows, columns in ((0, 20), (2, 0), (3, 12), (8, 40)):
            found = correlation(np.log(values[:, 1, 4]), np.log(values[:, 1 + rows, 4 + columns]))
            assert found == pytest.approx(rho(columns / 2, rows / 2), abs=0.035)
    assert correlation(c[:, 5, 30], phi[:, 5, 30]) == pytest.approx(-0.5, abs=0.025)


@pytest.mark.parametrize("generator", [karhunen_loeve, spectral])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("variance", "rotation"), [(0.9, 0), (1.0, 0), (1.0, 25)])
def test_the_basis_has_the_covariance_and_the_share_that_it_reports(generator, kind, variance, rotation):
    row, column = np.nonzero(np.tri(7, 9, 3))
    rho = Correlation(kind, (2.0, 0.6), rotation)
    basis = generator(rho, Cells(row + 2, column + 5, 0.7, 0.4), variance, None)
    covariance = covariance_of(basis)
    tolerance = 1e-5 if generator is karhunen_loeve else 0.01
    assert np.diag(covariance).mean() == pytest.approx(basis.kept, rel=tolerance)
    assert basis.kept >= variance - 1e-9
    if variance == 1:
        expected = rho(0.7 * (column[:, None] - column), 0.4 * (row[:, None] - row))
        np.testing.assert_allclose(covariance, expected, atol=1e-5)


def scattered_cells(seed):
    """A layer of any shape, with holes, on up to 12 by 14 cells."""
    rng = np.random.default_rng(seed)
    is_soil = rng.random(rng.integers(1, [13, 15])) < rng.uniform(0.2, 1)
    is_soil[-1, 0] = True
    row, column = np.nonzero(is_soil)
    order = rng.permutation(len(row))
    return Cells(row[order] + 3, column[order] + 1, 0.7, 0.4)


def exact_covariance(rho, cells):
    return rho(cells.dx * (cells.column[:, None] - cells.column), cells.dy * (cells.row[:, None] - cells.row))


@pytest.mark.parametrize("seed", range(12))
def test_the_recursion_has_the_exact_covariance(seed):
    cells = scattered_cells(seed)
    rho = Correlation("exponential", (2.0 * 10 ** (seed % 3), 0.6), rotation=90 * (seed % 2))
    np.testing.assert_allclose(covariance_of(markov(rho, cells)), exact_covariance(rho, cells), atol=1e-5)


@pytest.mark.parametrize("seed", range(15))
def test_fast_transforms_have_the_exact_covariance_or_the_share_that_they_report(seed):
    cells = scattered_cells(seed)
    rho = Correlation(list(KINDS)[seed % len(KINDS)], (1.5, 0.6), rotation=25 * (seed % 3))
    np.testing.assert_allclose(covariance_of(waves(rho, cells, 1.0)), exact_covariance(rho, cells), atol=5e-5)
    truncated = waves(rho, cells, 0.9)
    assert truncated.kept >= 0.9
    np.testing.assert_allclose(np.diag(covariance_of(truncated)), truncated.kept, rtol=1e-5)


@pytest.mark.parametrize(
    ("settings", "bases"),
    [
        ({}, ["MarkovBasis", "MarkovBasis"]),
        ({"model__layers__0__autocorrelation__kind": "spherical"}, ["WaveBasis", "MarkovBasis"]),
        ({"model__layers__1__autocorrelation__kind": "gaussian"}, ["MarkovBasis", "Basis"]),
        ({"fields__terms": 50}, ["Basis", "Basis"]),
        ({"reliability__method": "importance"}, ["Basis", "Basis"]),
    ],
)
def test_each_layer_of_many_cells_gets_the_basis_that_suits_it(settings, bases):
    circle = {"circle": {"center": [45, 40], "radius": 38}}
    soil = built(case("embankment_short_scales", stability=circle, **settings)).soil
    assert [type(field.basis).__name__ for _, field in soil.fields] == bases


def test_the_recursion_cannot_be_cut_to_some_terms():
    with pytest.raises(sd.InputError, match=r"fields.terms: .* a normal for every cell"):
        case("cho_c_phi_exponential", fields__generator="markov", fields__terms=10)


@pytest.mark.parametrize("kind", ["exponential", "spherical"])
def test_a_run_on_many_cells_is_the_same_in_any_blocks_and_can_be_rebuilt(tmp_path, kind):
    def run(name, samples, block):
        settings = {
            "stability": {"circle": {"center": [45, 40], "radius": 38}},
            "model__layers__1__autocorrelation__kind": kind,
            "reliability__samples": samples,
            "output": {"block": block},
        }
        return sd.run(case("embankment_short_scales", **settings), tmp_path / name)

    whole = run("whole.zarr", 70, 64)
    run("resumed.zarr", 23, 16)
    np.testing.assert_array_equal(run("resumed.zarr", 70, 16).fs, whole.fs)
    np.testing.assert_array_equal(sd.realization(tmp_path / "whole.zarr", 41).cohesion, whole.cohesion[41])
    clay = whole.cohesion.sel(y=slice(0, 7)).values
    assert (np.nanmean(clay), np.nanstd(clay)) == pytest.approx((48, 48 * 0.35), rel=0.02)


@pytest.mark.parametrize("table", [*({"kind": kind} for kind in KINDS), {"kind": "matern", "smoothness": 0.7}])
def test_the_scale_of_fluctuation_is_the_integral_along_each_axis(table):
    rho = correlation_of(sd.Autocorrelation(**table, scale_of_fluctuation=[7, 2], rotation=30))

    def along_axis(lag, angle):
        return rho(lag * np.cos(angle), lag * np.sin(angle))

    for scale, angle in ((7, np.pi / 6), (2, np.pi * 2 / 3)):
        half, _ = integrate.quad(along_axis, 0, 60, args=(angle,), points=[1, 5], limit=200)
        assert 2 * half == pytest.approx(scale, rel=1e-5)


@pytest.mark.parametrize("generator", ["karhunen_loeve", "spectral"])
@pytest.mark.slow
def test_a_large_rotated_field(generator):
    turned = {"kind": "gaussian", "correlation_length": [15, 3], "rotation": 45}
    fields = {"cell_size": 0.25, "generator": generator}
    study = case("cho_c_phi", stability=CIRCLE, fields=fields, model__layers__0__autocorrelation=turned)
    z = np.log(sample(study, 1500)["cohesion"])
    assert correlation(z[:, 10, 20], z[:, 22, 32]) == pytest.approx(np.exp(-18 / 225), abs=0.02)
    assert correlation(z[:, 10, 20], z[:, 22, 8]) == pytest.approx(np.exp(-2), abs=0.08)


@pytest.mark.parametrize(
    "value",
    [
        *({"distribution": kind, "mean": 20, "cov": 0.3, "gradient": 0.5} for kind in ("uniform", "gumbel", "weibull")),
        {"distribution": "exponential", "mean": 20},
        {"distribution": "beta", "mean": 20, "std": 9, "upper": 45},
        {"distribution": "truncated_exponential", "mean": 20, "upper": 50},
        {"distribution": "normal", "mean": 20, "std": 9, "lower": 10},
    ],
)
def test_any_distribution_makes_a_field(value):
    study = section(CIRCLE, {"cell_size": 1}, layers=[{"unit_weight": 20, "cohesion": value}])
    z = np.linspace(-4, 4, 101)[:, None]
    expected = marginal(study.model.layers[0].cohesion, np.array([14.5, 0.5])).from_normal(z)
    at_bottom_and_top = built(study).soil.fields_of(z)["cohesion"][:, [0, 14], 0]
    np.testing.assert_allclose(at_bottom_and_top, expected.clip(0), rtol=1e-4, atol=1e-4)


def test_layers_are_independent_and_plain_variables_are_uniform():
    value = {"distribution": "normal", "mean": 20, "std": 2}
    smooth = {"autocorrelation": {"kind": "gaussian", "correlation_length": 50}}
    layers = [{"unit_weight": value, "cohesion": value}, {"top": 8, "unit_weight": 18, "cohesion": value} | smooth]
    fields = sample(section(CIRCLE, {"cell_size": 1}, layers=layers))
    c = fields["cohesion"]
    assert set(fields) == {"cohesion", "unit_weight"}
    assert np.all(fields["unit_weight"][:, 3, 3] == 18)
    assert np.array_equal(c[:, 8, 0], c[:, 14, 10])
    assert not np.array_equal(c[:, 0, 0], c[:, 0, 40])
    assert abs(correlation(c[:, 8, 0], c[:, 7, 0])) < 0.04
    assert abs(correlation(c[:, 8, 0], fields["unit_weight"][:, 8, 0])) < 0.04


def test_elements_have_the_areas_of_their_layers():
    lens = [[10, 3], [31.3, 2.2], [22.1, 12.9]]
    soil = {"unit_weight": 18, "cohesion": {"distribution": "normal", "mean": 20, "std": 2, "gradient": 0.1}}
    study = section(CIRCLE, {"cell_size": [0.7, 0.45]}, layers=[soil, soil | {"polygon": lens}])
    elements = built(study).model.section.slope.elements
    body = shapely.Polygon([*study.model.ground, (50, 0), (0, 0)])
    for layer, shape in enumerate([body - shapely.Polygon(lens), body & shapely.Polygon(lens)]):
        own = elements.of_layer(layer)
        x = elements.column[own] * 0.7
        y = elements.row[own] * 0.45
        cells = shapely.box(x, y, x + 0.7, y + 0.45)
        np.testing.assert_allclose(elements.area[own], shapely.area(cells & shape), atol=1e-6)
        assert elements.area[own] @ elements.level[own] == pytest.approx(shape.area * shape.centroid.y)


@pytest.mark.slow
def test_fifty_thousand_cells_need_no_dense_matrix():
    study = case("cho_c_phi_exponential", stability=CIRCLE, fields__cell_size=0.075)
    built(case("cho_c_phi", stability=CIRCLE))  # compile first
    tracemalloc.start()
    soil = built(study).soil
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(soil.means["cohesion"]) > 50_000
    assert peak < 200e6


def test_the_vector_tangent():
    angles = new_tile(100)
    angles[:] = np.linspace(0, 89, angles.size).reshape(angles.shape)
    out = new_tile(100)
    tangents(angles, out)
    exact = np.tan(np.radians(angles.astype(float)))
    np.testing.assert_allclose(out, exact, rtol=2e-5)
    np.testing.assert_allclose(out[:60], exact[:60], rtol=5e-7)
