"""Direct Monte Carlo: its estimates, its intervals and its designs."""

import numpy as np
import pytest
from helpers import section
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import slopedist as sd
from slopedist._seams import Flag, Status
from slopedist._tally import Tally
from slopedist.reliability._designs import Streams
from slopedist.reliability._monte_carlo import estimate

SAMPLINGS = ["random", "latin_hypercube", "sobol"]
CIRCLE = {"circle": {"center": [24, 22], "radius": 20}}


def clay(mean, distribution="lognormal", cov=0.3, **reliability):
    """FS is proportional to one random strength, so Pf has a closed form."""
    layer = {"unit_weight": 20, "cohesion": {"distribution": distribution, "mean": mean, "cov": cov}}
    model = section(layers=[layer]).model
    return sd.Study(model=model, stability=CIRCLE, reliability=reliability, output={"fields": False})


def summary_of(study, store):
    return sd.summarize(sd.run(study, store))


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_pf_moments_and_risk_against_the_closed_form(sampling, tmp_path):
    study = clay(50, samples=61_440, sampling=sampling)
    at_means = sd.check(study)
    result = summary_of(study, tmp_path / "run")
    sigma = np.sqrt(np.log1p(0.09))
    pf = stats.norm.cdf((sigma**2 / 2 - np.log(at_means.fs)) / sigma)
    assert result.pf == pytest.approx(pf, rel=0.04 if sampling == "random" else 0.002)
    assert result.beta == pytest.approx(-stats.norm.ppf(result.pf))
    assert (result.fs_mean, result.fs_std) == pytest.approx((at_means.fs, 0.3 * at_means.fs), rel=0.01)
    assert result.risk == pytest.approx(result.pf * at_means.area)
    assert result.converged
    assert result.evaluations == 61_440


@pytest.mark.parametrize(("mean", "interval"), [(900, (0, 1 - 0.025**0.001)), (2, (0.025**0.001, 1))])
def test_the_interval_when_none_fail_or_all_do(mean, interval, tmp_path):
    assert summary_of(clay(mean, samples=1000), tmp_path / "run").pf_interval == pytest.approx(interval)


def test_a_target_cov_ends_the_run_or_is_reported_missed(tmp_path):
    met = summary_of(clay(75, target_cov=0.03), tmp_path / "met")
    assert met.converged
    assert 0.02 < met.cov <= 0.03
    capped = summary_of(clay(75, target_cov=0.03, samples=5000), tmp_path / "capped")
    assert not capped.converged
    assert capped.evaluations == 5000
    assert "cap" in capped.warnings[-1]
    assert summary_of(clay(75, target_cov=0.03), tmp_path / "capped").converged


def test_clipped_strengths_are_counted_and_fail(tmp_path):
    ds = sd.run(clay(60, "normal", 0.6, samples=4000), tmp_path / "run").load()
    clipped = (ds.flags.values & int(Flag.CLIPPED)) > 0
    assert clipped.mean() == pytest.approx(stats.norm.cdf(-1 / 0.6), abs=0.012)
    assert np.all(ds.fs[clipped] == 0)
    assert any("clipped" in warning for warning in sd.summarize(ds).warnings)


def test_unsolved_samples_are_never_read_as_safe():
    fs = np.array([0.5] * 10 + [np.nan] * 25 + [2.0] * 70)
    status = np.array([Status.SOLVED] * 10 + [Status.UNSOLVED] * 20 + [Status.PENDING] * 5 + [Status.SOLVED] * 70)
    tally = Tally.of({"fs": fs, "status": status, "flags": np.zeros(105, np.uint8)}, 1.0)
    figures = estimate(tally, with_risk=False)
    assert (tally.count, tally.unsolved, figures["pf"]) == (100, 20, 0.3)
    low = stats.binomtest(10, 100).proportion_ci().low
    high = stats.binomtest(30, 100).proportion_ci().high
    assert figures["pf_interval"] == pytest.approx((low, high))


@given(st.sampled_from(SAMPLINGS), st.integers(0, 9000), st.integers(1, 5000))
def test_a_point_does_not_depend_on_how_the_sample_is_cut(sampling, start, count):
    design = Streams(sampling, 7, 3)
    assert np.array_equal(design.draw(start, start + count), design.draw(0, 14_000)[start : start + count])


@pytest.mark.parametrize("sampling", SAMPLINGS[1:])
@pytest.mark.parametrize("count", [64, 4096])
def test_strata_hold_one_point_each_and_dimensions_are_unrelated(sampling, count):
    xi = Streams(sampling, 1, 6).draw(0, count)
    strata = (stats.norm.cdf(xi) * count).astype(int)
    assert np.all(np.arange(count) == np.sort(strata, axis=0).T)
    assert np.abs(np.corrcoef(xi.T) - np.eye(6)).max() < 4 / np.sqrt(count)


def test_streams_differ_between_seeds_and_blocks():
    samples = [Streams("random", seed, 2).draw(0, 8192) for seed in (1, 2)]
    assert len(np.unique(np.vstack(samples), axis=0)) == 2 * 8192
