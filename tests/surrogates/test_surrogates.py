import numpy as np
import pytest
from scipy.optimize import approx_fprime

from slopedist.reliability._learning import LEARNING, select
from slopedist.reliability._pool import Prediction
from slopedist.surrogates._kriging import Kriging, _objective
from slopedist.surrogates._mars import Mars
from slopedist.surrogates._ridges import Ridges
from slopedist.surrogates._sir import sir
from slopedist.surrogates._svr import Svr

RNG = np.random.default_rng(3)
X, FRESH, NOISE = RNG.standard_normal((200, 4)), RNG.standard_normal((500, 4)), RNG.standard_normal(200)


def smooth(x):
    return np.sin(x[:, 0]) + 0.3 * x[:, 1] * x[:, 2]


@pytest.mark.parametrize("order", [0, 3, 5])
def test_the_likelihoods_gradient(order):
    logs, data = (
        np.array([0.3, -1, -2, -3, 0.5, 1, 0.2, 0.8]),
        (order, X[:30], np.column_stack([smooth(X), NOISE])[:30]),
    )
    numeric = approx_fprime(logs, lambda at: _objective(at, *data)[0], 1e-6)
    np.testing.assert_allclose(_objective(logs, *data)[1], numeric, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.slow
def test_kriging_finds_the_nugget_the_idle_input_and_its_own_error(noise):
    fitted = Kriging.fit(X, (smooth(X) + noise * NOISE)[:, None])
    mean, std = (values[:, 0] for values in fitted.predict(FRESH))
    assert fitted.noise[0] == pytest.approx(noise, abs=0.015) and fitted.settings.logs[4:].argmax() == 3
    assert np.std(mean - smooth(FRESH)) < 0.01 + noise and np.mean(np.abs(mean - smooth(FRESH)) < 2.5 * std) > 0.9


def test_mars_recovers_hinges_and_their_interaction_and_prunes_noise():
    def truth(x):
        return 2 * np.maximum(x[:, 0] - 0.3, 0) + np.maximum(-x[:, 1], 0) * x[:, 2] + x[:, 1]

    assert np.var(Mars.fit(X, truth(X) + 0.02 * NOISE).predict(FRESH) - truth(FRESH)) < 0.01 * truth(FRESH).var()
    assert np.std(Mars.fit(X, truth(X), degree=1).predict(FRESH) - truth(FRESH)) > 0.3
    assert np.count_nonzero(Mars.fit(X, NOISE, degree=1).coefficients) <= 3


def test_svr_at_any_scale():
    fitted = Svr.fit(1e3 * X[:80, :3], 1e6 * smooth(X[:80]))
    assert np.median(np.abs(fitted.predict(1e3 * FRESH[:, :3]) / 1e6 - smooth(FRESH))) < 0.05


def test_sir_and_its_ridges():
    truth = np.array([[0.6, 0, -0.8, 0], [0, 1, 0, 0]]).T
    y = np.exp(X @ truth / 3) + 0.01 * NOISE[:, None]
    directions = sir(X, y)[:, :, 0].T
    assert ((directions * truth).sum(axis=0) > 0.999).all()
    fitted = Ridges.fit(X, y, directions)
    lowest, _, which = fitted.lowest(FRESH)
    assert np.std(lowest - np.exp(FRESH @ truth / 3).min(axis=1)) < 0.01
    assert np.mean(which == (FRESH @ truth).argmin(axis=1)) > 0.97 and (abs(np.log2(fitted.noise / 0.01)) < 1).all()


@pytest.mark.parametrize("learning", LEARNING)
def test_a_batch_lies_along_the_limit_state_and_is_not_clumped(learning):
    points = np.random.default_rng(1).standard_normal((20_000, 2))
    doubt = np.full(len(points), 0.1)
    chosen = points[select(learning, points, Prediction.of(points[:, 0] - 1, doubt, 0.0), X[:5, :2], 4)]
    assert np.abs(chosen[:, 0] - 1).max() < 0.25 and np.diff(np.sort(chosen[:, 1])).min() > 0.1
