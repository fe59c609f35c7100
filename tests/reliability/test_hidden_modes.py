"""Subset simulation and importance sampling, where the margin does not lead to every way to fail."""

import numpy as np
import pytest
from helpers import case
from scipy import stats

import slopedist as sd
from slopedist.reliability.sampling._rounds import Rounds

METHODS = ["subset", "importance"]
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
tail = stats.norm.sf


def study_of(margin, dimension, method, **reliability):
    """``margin`` takes standard normals as ``(input, sample)``."""
    model = sd.Function(
        callable=lambda **inputs: margin(np.array(list(inputs.values()))),
        variables={f"x{number}": NORMAL for number in range(dimension)},
    )
    settings = {"method": method} | reliability
    return sd.Study(model=model, reliability=settings, output={"fields": False, "block": 1024})


def step(margin):
    return np.where(margin < 0, -1.0, 100.0)


def agrees_with(result, truth):
    """Whether a run has converged, to within 3.3 of its own standard errors of the truth."""
    return result.converged and abs(np.log(result.pf / truth)) < 3.3 * result.cov


def steep(x):
    """The likelier of two modes has a margin on a thousand times the scale."""
    return np.minimum(4.5 - x[0], 1000 * (4.2 + x[1]))


def three_modes(x):
    return np.min([5.3 - x[0], 40 * (5.2 + x[1]), step(5.2 - x[2:].sum(axis=0) / np.sqrt(18))], axis=0)


@pytest.mark.parametrize("method", [pytest.param("subset", marks=pytest.mark.slow), "importance"])
@pytest.mark.parametrize(
    ("margin", "dimension", "truth"),
    [
        pytest.param(steep, 2, tail([4.5, 4.2]).sum(), id="steep"),
        pytest.param(lambda x: step(4.5 - x[0]), 2, tail(4.5), id="only a step"),
        pytest.param(three_modes, 20, tail([5.3, 5.2, 5.2]).sum(), id="three", marks=pytest.mark.slow),
    ],
)
def test_a_hidden_mode_is_counted(margin, dimension, truth, method, tmp_path):
    run = sd.run(study_of(margin, dimension, method), tmp_path / "run").load()
    result = sd.summarize(run)
    assert agrees_with(result, truth)
    assert float((run.weight * (run.fs < 0)).sum()) == pytest.approx(result.pf, rel=1e-9)
    assert float(run.weight.sum()) == pytest.approx(1)
    if (margin, method) == (steep, "importance"):
        np.testing.assert_allclose(run.design_beta, [4.2, 4.5], atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_that_cannot_afford_the_search_says_what_it_could_have_missed(method, tmp_path):
    study = study_of(steep, 2, method, samples=200, max_evaluations=1200, target_cov=0.5)
    result = sd.summarize(sd.run(study, tmp_path / "run"))
    assert not result.converged
    assert result.pf_interval[1] > tail([4.5, 4.2]).sum()
    assert "could not have seen" in str(result.warnings)


@pytest.mark.slow
def test_so_does_one_whose_probes_all_fail(tmp_path):
    def bowl(x):
        return np.minimum(9.3 - x[0] - 0.05 * (x[2:] ** 2).sum(axis=0), step(3.7 - x[1]))

    study = study_of(bowl, 100, "subset", samples=1000, target_cov=0.3)
    result = sd.summarize(sd.run(study, tmp_path / "run"))
    assert not result.converged
    assert "could not have seen" in str(result.warnings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_a_slope_whose_likelier_failure_is_in_the_stronger_layer(method, tmp_path):
    def clay(mean, cov):
        return {"unit_weight": 20, "cohesion": {"distribution": "lognormal", "mean": mean, "cov": cov}}

    def chance(mean, cov, depth):
        spread = np.sqrt(np.log1p(cov**2))
        return stats.lognorm.cdf(20 * depth * np.sqrt(3) / 4, spread, scale=mean / np.hypot(1, cov))

    layers = [clay(125, 0.3), clay(76, 0.02) | {"top": 4}]
    model = {"kind": "infinite", "angle": 30, "depth": 8, "layers": layers}
    study = sd.Study(model=model, reliability={"method": method}, output={"fields": False})
    result = sd.summarize(sd.run(study, tmp_path / "run"))
    assert agrees_with(result, chance(125, 0.3, depth=4) + chance(76, 0.02, depth=8))


@pytest.mark.slow
def test_the_extreme_samples_of_the_search_raise_no_warning(tmp_path):
    study = case("cho_rare", output__fields=False, stability__surfaces=1500, reliability__target_cov=0.15)
    run = sd.run(study, tmp_path / "run")
    result = sd.summarize(run)
    assert run.flags.any()
    assert result.converged
    assert "physical range" not in str(result.warnings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("searched", [True, False])
@pytest.mark.slow
def test_a_tighter_target_keeps_every_sample_of_a_store(searched, method, tmp_path, monkeypatch):
    """Stores of the first release hold the sampler's rounds alone, with no search and no mark before it."""

    def rounds_alone(self, expected=None):
        for _ in range(3):
            self._sampler.extend()

    with monkeypatch.context() as patch:
        if not searched:
            patch.setattr(Rounds, "run", rounds_alone)
        xi = sd.run(study_of(steep, 2, method, samples=1000), tmp_path / "run").xi.values
    for target in (0.04, 0.03):
        run = sd.run(study_of(steep, 2, method, samples=1000, target_cov=target), tmp_path / "run")
        np.testing.assert_array_equal(run.xi[: len(xi)], xi)
        assert agrees_with(sd.summarize(run), tail([4.5, 4.2]).sum())
        xi = run.xi.values
