"""Analysis of stored runs, against plain NumPy and closed forms."""

import shutil

import numpy as np
import pytest
import xarray as xr
from helpers import case, section
from scipy import stats

import slopedist as sd
from slopedist import analysis

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
SMALL = {"reliability__samples": 5000, "stability__surfaces": 200, "fields__cell_size": 1}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return sd.run(case("cho_c_phi", **SMALL), tmp_path_factory.mktemp("analysis") / "run.zarr")


def test_probabilities_at_any_threshold(run):
    fs = run.fs.values
    found = analysis.failure_probability(run, [0.2, 1, 1.2])
    assert found.pf.values.tolist() == [0, np.mean(fs < 1), np.mean(fs < 1.2)]
    exact = stats.binomtest(int((fs < 1.2).sum()), 5000).proportion_ci()
    assert (float(found.lower[2]), float(found.upper[2])) == pytest.approx(exact)
    assert float(analysis.failure_probability(run).upper) == sd.summarize(run).pf_interval[1]


def test_convergence_follows_the_samples_in_order(run):
    fs = run.fs.values
    history = analysis.convergence(run)
    np.testing.assert_allclose(history.pf, [np.mean(fs[:count] < 1) for count in history.evaluations.values])


def test_the_distribution_of_fs(run):
    fs = run.fs.values
    histogram = analysis.fs_distribution(run)
    np.testing.assert_allclose(histogram.density, np.histogram(fs, 60, density=True)[0])
    assert (float(histogram["mean"]), float(histogram["std"])) == pytest.approx((fs.mean(), fs.std()))


def test_risk_is_the_mean_sliding_area(run):
    assert float(analysis.risk(run).risk) == pytest.approx(float((run.area * (run.fs < 1)).mean()), rel=1e-5)


def test_the_maps(run):
    failed = run.isel(sample=np.flatnonzero(run.fs < 1)).compute()
    inside = np.hypot(failed.x - failed.center_x, failed.y - failed.center_y) <= failed.radius
    inside &= (failed.x >= failed.entry_x) & (failed.x <= failed.exit_x)
    expected = (inside.sum("sample") / 5000).where(run.cohesion[0].notnull()).transpose("y", "x")
    np.testing.assert_allclose(analysis.sliding_probability(run), expected, atol=1e-12)
    np.testing.assert_allclose(analysis.mean_given_failure(run).cohesion, failed.cohesion.mean("sample"), rtol=1e-5)


def test_fields_that_were_not_stored_are_rebuilt(run, tmp_path):
    bare = sd.run(case("cho_c_phi", output__fields=False, **SMALL), tmp_path / "bare")
    xr.testing.assert_allclose(analysis.mean_given_failure(bare), analysis.mean_given_failure(run))
    with pytest.raises(sd.InputError, match="whole store"):
        analysis.mean_given_failure(bare.isel(sample=slice(100, None)))


def test_an_unfinished_run_counts_only_what_is_marked(run, tmp_path):
    copy = shutil.copytree(run.encoding["source"], tmp_path / "copy")
    (copy / "status/c.0").unlink()
    unfinished = xr.open_zarr(copy)
    after_first_block = run.isel(sample=slice(4096, None))
    for function in (analysis.failure_probability, analysis.sliding_probability, analysis.mean_given_failure):
        xr.testing.assert_allclose(function(unfinished), function(after_first_block))
    assert float(analysis.weights(unfinished).sum()) == pytest.approx(1)


@pytest.mark.parametrize("method", ["monte_carlo", "subset", "importance"])
@pytest.mark.slow
def test_weighted_samples_give_the_closed_forms(method, tmp_path):
    beta = 1.5 if method == "monte_carlo" else 3.5
    model = sd.Function(callable=lambda a, b: beta - 0.8 * a + 0.6 * b, variables={"a": NORMAL, "b": NORMAL})
    run = sd.run(sd.Study(model=model, reliability={"method": method}, output={"block": 512}), tmp_path / "run")
    found = analysis.failure_probability(run, [-0.3, 0.5])
    truth = stats.norm.sf([beta + 0.3, beta - 0.5])
    assert (abs(found.pf - truth) < found.upper - found.lower).all()
    assert (found.upper < 2 * truth).all()
    tail_mean = stats.norm.pdf(beta) / stats.norm.sf(beta)
    means = analysis.mean_given_failure(run)
    assert (float(means.a), float(means.b)) == pytest.approx((0.8 * tail_mean, -0.6 * tail_mean), abs=0.2)
    np.testing.assert_allclose(analysis.sensitivity(run).effect.sel(input=["a", "b"]), [-0.8, 0.6], rtol=0.2)


def test_modes_and_sensitivity_tell_two_faces_and_two_layers_apart(tmp_path):
    def clay(name, mean, cov, **more):
        cohesion = {"distribution": "lognormal", "mean": mean, "cov": cov}
        return {"name": name, "unit_weight": 20, "cohesion": cohesion, **more}

    layers = [
        clay("fill", 60, 0.02),
        clay("soft", 13, 0.3, top=5, autocorrelation={"kind": "gaussian", "correlation_length": 12}),
    ]
    study = section(
        stability={"surfaces": 300},
        fields={"cell_size": 1},
        ground=[[-40, 5], [-18, 5], [-8, 10], [8, 10], [18, 5], [40, 5]],
        layers=layers,
    )
    run = sd.run(study.model_copy(update={"reliability": sd.Reliability(samples=3000)}), tmp_path / "run")
    modes = analysis.failure_modes(run)
    assert set(modes.mode.values[:2]) == {"deep, to the left, in soft", "deep, to the right, in soft"}
    assert float(modes.pf.sum()) == pytest.approx(sd.summarize(run).pf)
    assert float(modes.share[1]) > 0.35
    ranking = analysis.sensitivity(run)
    assert ranking.input[0] == "cohesion of soft"
    assert float(ranking.share[0]) > 0.95


def test_an_infinite_slope_slides_over_its_plane(tmp_path):
    run = sd.run(case("infinite_seepage", reliability__samples=2000), tmp_path / "run")
    expected = ((run.fs < 1) & (run.depth >= -run.y - 1e-9)).mean("sample")
    np.testing.assert_allclose(analysis.sliding_probability(run), expected)
    assert analysis.failure_modes(run).mode.values.tolist() == ["in colluvium"]


def test_a_variable_may_be_named_failed(tmp_path):
    model = sd.Function(callable=lambda failed: 1 - failed, variables={"failed": NORMAL})
    run = sd.run(sd.Study(model=model, reliability={"samples": 500}, output={"block": 512}), tmp_path / "run.zarr")
    values = run.failed.values
    assert float(analysis.mean_given_failure(run).failed) == pytest.approx(values[values > 1].mean())
