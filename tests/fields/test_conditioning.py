"""Fields conditioned on measurements."""

from typing import NamedTuple

import numpy as np
import pytest
from helpers import CONFIGS, built, case, section

import slopedist as sd

CIRCLE = {"circle": {"center": [24, 22], "radius": 18}}
SOIL = {
    "unit_weight": 20,
    "cohesion": {"distribution": "normal", "mean": 50, "std": 4},
    "friction_angle": {"distribution": "normal", "mean": 30, "std": 2},
    "cross_correlation": [{"between": ["cohesion", "friction_angle"], "rho": -0.6}],
    "autocorrelation": {"kind": "gaussian", "correlation_length": [12, 3]},
}
TABLE = "x,y,cohesion,friction_angle\n10.5,8.5,55,28\n13.5,9.5,47,\n30.5,2.5,,33\n"


def conditioned(folder, table=TABLE, soil=SOIL, **fields):
    (folder / "site.csv").write_text(table)
    return section(CIRCLE, {"cell_size": 1, "measurements": folder / "site.csv"} | fields, layers=[soil])


class Moments(NamedTuple):
    """Of the standardized fields of cohesion and friction angle, side by side in that order."""

    mean: np.ndarray  # (site)
    factor: np.ndarray  # (normal, site): the covariance is factor.T @ factor
    centres: np.ndarray  # (cell, 2): x and y

    def cohesion_at(self, x, y):
        return self.centres.tolist().index([x, y])

    def friction_at(self, x, y):
        return len(self.centres) + self.cohesion_at(x, y)


def moments(study):
    """These are exact, since the fields are linear in the normals."""
    soil = built(study).soil
    fields = soil.fields_of(np.vstack([np.zeros(soil.dimension), np.eye(soil.dimension)]))
    inside = np.isfinite(fields["cohesion"][0])
    z = np.hstack([(fields["cohesion"][:, inside] - 50) / 4, (fields["friction_angle"][:, inside] - 30) / 2])
    return Moments(mean=z[0], factor=z[1:] - z[0], centres=np.argwhere(inside)[:, ::-1] + 0.5)


def assert_kriged(found, sites, values, noise):
    """The moments are those of SOIL's fields, given values at these sites whose errors have this covariance."""
    lags = (found.centres[:, None] - found.centres) / [12, 3]
    prior = np.kron([[1, -0.6], [-0.6, 1]], np.exp(-(lags**2).sum(axis=2)))
    gain = prior[:, sites] @ np.linalg.inv(prior[np.ix_(sites, sites)] + noise)
    np.testing.assert_allclose(found.mean, gain @ values, atol=1e-4)
    np.testing.assert_allclose(found.factor.T @ found.factor, prior - gain @ prior[sites], atol=3e-3)


@pytest.mark.parametrize("generator", ["karhunen_loeve", "spectral"])
@pytest.mark.parametrize("error", [0, 0.04])
def test_kriging_has_the_closed_form_mean_and_full_covariance(generator, error, tmp_path):
    found = moments(conditioned(tmp_path, generator=generator, measurement_error={"cohesion": error}))
    sites = [
        found.cohesion_at(10.5, 8.5),
        found.cohesion_at(13.5, 9.5),
        found.friction_at(10.5, 8.5),
        found.friction_at(30.5, 2.5),
    ]
    noise = np.diag([1, 1, 0, 0]) * (error * 50 / 4) ** 2
    assert_kriged(found, sites, [1.25, -0.75, -1, 1.5], noise)


@pytest.mark.parametrize("own", [0, 0.02])
def test_an_error_that_a_sounding_shares_has_the_closed_form(own, tmp_path):
    """A and B cross one cell, and A has two readings in another. Each cell's mean reading is what is honoured."""
    table = "BH,x,y,cohesion,phi\nA,10.5,8.2,55,28\nA,10.5,8.7,53,\nA,10.5,5.5,52,\nB,10.7,5.5,48,\nB,10.7,2.5,47,"
    errors = {"measurement_error": {"cohesion": own}, "sounding_error": {"cohesion": 0.06, "friction_angle": 0.05}}
    found = moments(conditioned(tmp_path, table, **errors))

    sites = [found.cohesion_at(10.5, y) for y in (8.5, 5.5, 2.5)] + [found.friction_at(10.5, 8.5)]
    readings = np.array([1.25, 0.75, 0.5, -0.5, -0.75, -1])  # the five of cohesion, then phi
    group = np.array([0, 0, 0, 1, 1, 2])
    shared = np.array([0.06 * 50 / 4] * 5 + [0.05 * 30 / 2])
    noise = np.outer(shared, shared) * (group[:, None] == group) + np.diag([(own * 50 / 4) ** 2] * 5 + [0])
    average = np.array([[0.5, 0.5, 0, 0, 0, 0], [0, 0, 0.5, 0.5, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]])
    assert_kriged(found, sites, average @ readings, average @ noise @ average.T)


def test_an_independent_error_averages_away_and_a_shared_one_does_not(tmp_path):
    table = "x,y,cohesion\n" + "\n".join(f"10.5,{8.02 + 0.04 * i:.2f},54" for i in range(25))
    for key, variance in (("measurement_error", 1 / 26), ("sounding_error", 1 / 2)):
        study = conditioned(tmp_path, table, **{key: 0.08})  # one standard deviation of the soil
        found = moments(study)
        site = found.cohesion_at(10.5, 8.5)
        assert (found.factor[:, site] ** 2).sum() == pytest.approx(variance, abs=2e-3)
        assert ("averages away" in str(built(study).notes)) == (key == "measurement_error")


def test_patching_follows_its_equation_and_honours_overlapping_ellipses(tmp_path):
    found = moments(conditioned(tmp_path, conditioning="patching"))
    for point, value in (((10.5, 8.5), 1.25), ((13.5, 9.5), -0.75)):
        site = found.cohesion_at(*point)
        assert found.mean[site] == pytest.approx(value, abs=1e-5)
        assert np.abs(found.factor[:, site]).max() < 1e-5

    on_ray = found.friction_at(33.5, 2.5)  # a quarter of the way from the reading at x = 30.5
    edge = found.friction_at(42.5, 2.5)  # the semi-axis is 12
    assert found.mean[on_ray] == pytest.approx(np.sqrt(0.75) * 1.5, abs=1e-4)
    assert found.mean[edge] == pytest.approx(0, abs=1e-5)
    np.testing.assert_allclose(found.factor[:, on_ray], np.sqrt(0.25) * found.factor[:, edge], atol=1e-5)


@pytest.mark.parametrize("kind", ["gaussian", "exponential"])
def test_thousands_of_rough_readings(kind, tmp_path):
    depths = np.arange(0.005, 10, 0.01)
    soundings = 50 + 4 * np.sin(depths) + np.random.default_rng(2).normal(0, 2, (3, len(depths)))
    rows = [
        f"{x},{depth:.3f},{reading:.4f}"
        for x, sounding in zip((2.1, 7.1, 12.1), soundings, strict=True)
        for depth, reading in zip(depths, sounding, strict=True)
    ]
    soil = SOIL | {"autocorrelation": {"kind": kind, "correlation_length": [12, 3]}}
    model = built(conditioned(tmp_path, "\n".join(["x,depth,cohesion", *rows]), soil, cell_size=[1, 0.25]))
    xi = np.random.default_rng(3).standard_normal((64, model.soil.dimension))
    cohesion = model.soil.fields_of(xi)["cohesion"]

    down_middle_sounding = cohesion[:, :19:-1, 7]
    cell_means = soundings[1].reshape(40, 25).mean(axis=1)
    np.testing.assert_allclose(down_middle_sounding, np.tile(cell_means, (64, 1)), atol=1e-3)
    assert np.nanmin(cohesion) > 25
    assert np.nanmax(cohesion) < 75
    assert ("rougher" in str(model.notes)) == (kind == "gaussian")


@pytest.mark.parametrize("conditioning", ["kriging", "patching"])
@pytest.mark.slow
def test_ouyangs_samples_narrow_fs_and_travel_with_the_store(conditioning, tmp_path):
    small = {"reliability__samples": 2000, "stability__surfaces": 300, "fields__conditioning": conditioning}
    table = tmp_path / "samples.csv"
    table.write_text((CONFIGS / "ouyang_samples.csv").read_text())
    study = case("ouyang_conditional", fields__measurements=str(table), **small)
    run = sd.run(study, tmp_path / "with")
    free = sd.run(case("ouyang_conditional", fields__measurements=None, **small), tmp_path / "without")
    assert float(run.fs.std()) < 0.8 * float(free.fs.std())
    np.testing.assert_allclose(run.friction_angle.sel(x=14.25, y=7.25), 42.2, rtol=1e-5)
    table.write_text(table.read_text().replace("42.20", "41"))
    assert sd.realization(tmp_path / "with", 5).cohesion.equals(run.cohesion[5])
    with pytest.raises(sd.InputError, match=r"fields\.measurements: this store holds a different study"):
        sd.run(study, tmp_path / "with")


def test_a_sounding_in_an_infinite_slope(tmp_path):
    (tmp_path / "site.csv").write_text("Depth (m),su (kPa)\n12,21.5\n")
    run = sd.run(
        case("infinite_type_1", fields__measurements=str(tmp_path / "site.csv"), reliability__samples=40),
        tmp_path / "r",
    )
    np.testing.assert_allclose(run.cohesion.sel(y=-12, method="nearest"), 21.5, rtol=1e-5)
