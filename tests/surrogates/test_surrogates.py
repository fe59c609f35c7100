"""Each surrogate recovers a function that is known."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from slopedist.reliability.active_learning._learning import LEARNING, select
from slopedist.reliability.active_learning._prediction import Prediction
from slopedist.surrogates._covariance import GAUSSIAN, MATERN_3_2, MATERN_5_2, negative_log_posterior
from slopedist.surrogates._kriging import Kriging
from slopedist.surrogates._mars import Mars
from slopedist.surrogates._ridges import Ridges
from slopedist.surrogates._sir import sir
from slopedist.surrogates._svr import Svr

RNG = np.random.default_rng(3)
X = RNG.standard_normal((200, 4))  # to fit
FRESH = RNG.standard_normal((500, 4))  # to predict
NOISE = RNG.standard_normal(200)


def smooth(x):
    return np.sin(x[:, 0]) + 0.3 * x[:, 1] * x[:, 2]


@pytest.mark.parametrize("order", [GAUSSIAN, MATERN_3_2, MATERN_5_2])
def test_the_likelihoods_gradient(order):
    logs = np.array([0.3, -1, -2, -3, 0.5, 1, 0.2, 0.8])
    x = X[:30]
    y = np.column_stack([smooth(X), NOISE])[:30]
    _, gradient = negative_log_posterior(logs, order, x, y)
    numeric = approx_fprime(logs, lambda at: negative_log_posterior(at, order, x, y)[0], 1e-6)
    np.testing.assert_allclose(gradient, numeric, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.slow
def test_kriging_finds_the_nugget_the_idle_input_and_its_own_error(noise):
    fitted = Kriging.fit(X, (smooth(X) + noise * NOISE)[:, None])
    assert fitted.noise[0] == pytest.approx(noise, abs=0.015)
    assert fitted.settings.log_lengths.argmax() == 3

    mean, std = fitted.predict(FRESH)
    error = mean[:, 0] - smooth(FRESH)
    assert np.std(error) < 0.01 + noise
    assert np.mean(np.abs(error) < 2.5 * std[:, 0]) > 0.9


def test_mars_recovers_hinges_and_their_interaction_and_prunes_noise():
    def truth(x):
        return 2 * np.maximum(x[:, 0] - 0.3, 0) + np.maximum(-x[:, 1], 0) * x[:, 2] + x[:, 1]

    with_interactions = Mars.fit(X, truth(X) + 0.02 * NOISE)
    assert np.var(with_interactions.predict(FRESH) - truth(FRESH)) < 0.01 * truth(FRESH).var()

    additive = Mars.fit(X, truth(X), degree=1)
    assert np.std(additive.predict(FRESH) - truth(FRESH)) > 0.3

    of_noise = Mars.fit(X, NOISE, degree=1)
    assert np.count_nonzero(of_noise.coefficients) <= 3


def test_svr_at_any_scale():
    fitted = Svr.fit(1e3 * X[:80, :3], 1e6 * smooth(X[:80]))
    predicted = fitted.predict(1e3 * FRESH[:, :3]) / 1e6
    assert np.median(np.abs(predicted - smooth(FRESH))) < 0.05


def test_sir_and_its_ridges():
    truth = np.array([[0.6, 0, -0.8, 0], [0, 1, 0, 0]]).T
    y = np.exp(X @ truth / 3) + 0.01 * NOISE[:, None]
    directions = sir(X, y)[:, :, 0].T
    assert ((directions * truth).sum(axis=0) > 0.999).all()

    fitted = Ridges.fit(X, y, directions)
    lowest = fitted.lowest(FRESH)
    assert np.std(lowest.mean - np.exp(FRESH @ truth / 3).min(axis=1)) < 0.01
    assert np.mean(lowest.response == (FRESH @ truth).argmin(axis=1)) > 0.97
    assert (abs(np.log2(fitted.noise / 0.01)) < 1).all()


@pytest.mark.parametrize("learning", LEARNING)
def test_a_batch_lies_along_the_limit_state_and_is_not_clumped(learning):
    points = np.random.default_rng(1).standard_normal((20_000, 2))
    std = np.full(len(points), 0.1)
    prediction = Prediction.of(points[:, 0] - 1, std, 0.0)
    chosen = points[select(learning, points, prediction, X[:5, :2], 4)]
    assert np.abs(chosen[:, 0] - 1).max() < 0.25
    assert np.diff(np.sort(chosen[:, 1])).min() > 0.1
