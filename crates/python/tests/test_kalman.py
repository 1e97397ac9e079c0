import pickle
import sys

import macrobayes as mb
import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

PARTS = {
    "transition": ("transition", np.array([[0.7, 0.2], [-0.1, 0.5]])),
    "loadings": ("design", np.array([[1.0, 0.3], [0.5, -1], [0, 2]])),
    "shock_loadings": ("selection", np.array([[1.0], [0.4]])),
    "shock_covariance": ("state_cov", np.array([[0.8]])),
    "measurement_covariance": ("obs_cov", np.diag([0.5, 0.2, 0.3])),
    "state_intercept": ("state_intercept", np.array([0.1, -0.2])),
    "measurement_intercept": ("obs_intercept", np.array([1.0, 0, -1])),
}
MATRICES = {name: values for name, (_, values) in PARTS.items()}
STARTS = [
    ({}, lambda peer: peer.initialize_stationary()),
    ({"diffuse": True}, lambda peer: peer.initialize_diffuse()),
    (
        {"start_mean": [1, 2], "start_covariance": [[2, 1], [1, 3]]},
        lambda peer: peer.initialize_known([1, 2], [[2, 1], [1, 3]]),
    ),
]


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(5).normal(size=(40, 3))
    values[7, 1] = values[20] = np.nan
    return values


@pytest.mark.parametrize("start, initialise", STARTS)
def test_the_moments_are_those_of_statsmodels(data, start, initialise):
    peer = MLEModel(np.vstack([data, np.full((2, 3), np.nan)]), k_states=2, k_posdef=1)
    for name, values in PARTS.values():
        peer[name] = values
    initialise(peer.ssm)
    peer.ssm.tolerance = 0
    expected, model = peer.ssm.smooth(), pickle.loads(pickle.dumps(mb.Kalman(**MATRICES, **start)))
    assert model.log_likelihood(data) == pytest.approx(expected.llf, rel=1e-10)
    assert model.log_likelihood(np.asfortranarray(data), 5) == pytest.approx(
        expected.llf_obs[5:].sum(), rel=1e-10
    )
    filtered, smoothed, ahead = model.filter(data), model.smooth(data), model.forecast(data, 2)
    pairs = [
        (filtered.log_densities, expected.llf_obs),
        (filtered.state_means, expected.filtered_state),
        (filtered.state_covariances, expected.filtered_state_cov),
        (filtered.predicted_means, expected.predicted_state),
        (filtered.predicted_covariances, expected.predicted_state_cov),
        (smoothed.state_means, expected.smoothed_state),
        (smoothed.state_covariances, expected.smoothed_state_cov),
        (smoothed.shock_means, expected.smoothed_state_disturbance),
        (smoothed.shock_covariances, expected.smoothed_state_disturbance_cov),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours[2:39], np.moveaxis(theirs, -1, 0)[2:39], atol=1e-8)
    np.testing.assert_allclose(
        smoothed.error_means[3], expected.smoothed_measurement_disturbance[:, 3], atol=1e-8
    )
    np.testing.assert_allclose(ahead.state_means, expected.predicted_state.T[40:42], atol=1e-8)
    np.testing.assert_allclose(ahead.series_means, expected.forecasts.T[40:], atol=1e-8)


@pytest.mark.parametrize("method", [None, "carter-kohn", "durbin-koopman"])
def test_draws_have_the_smoothed_moments(data, method):
    model = mb.Kalman(**MATRICES)
    draws, smoothed = model.draw_states(data, 2000, seed=1, method=method), model.smooth(data)
    sds = np.sqrt(np.diagonal(smoothed.state_covariances, axis1=1, axis2=2))
    assert np.abs((draws.mean(0) - smoothed.state_means) / sds).max() < 5 / np.sqrt(2000)
    np.testing.assert_allclose(draws.std(0), sds, rtol=0.1)
    assert len(np.unique(draws[:, 0, 0])) == 2000
    assert (model.draw_states(data) != model.draw_states(data)).all()


def test_scalars_stand_for_a_local_level():
    model = mb.Kalman(transition=1, loadings=1, shock_covariance=1, measurement_covariance=1, diffuse=[0])
    assert model.smooth([0, 3]).state_means.ravel() == pytest.approx([1, 2])


@pytest.mark.parametrize(
    "call, error, message",
    [
        (lambda y: mb.Kalman(**MATRICES).filter(y.astype(str)), mb.ArgumentError, "`data`.*dtype"),
        (lambda y: mb.Kalman(**MATRICES).log_likelihood(y.T), mb.DataError, "3 series.*40 columns"),
        (lambda y: mb.Kalman(**MATRICES | {"transition": np.eye(2) * 1j}), mb.ArgumentError, "`transition`"),
        (lambda y: mb.Kalman(**MATRICES | {"loadings": np.ones((3, 3))}), mb.SettingError, "loadings.*shape"),
        (lambda y: mb.Kalman(**MATRICES | {"shock_covariance": -1}), mb.SettingError, "shock covariance"),
        (lambda y: mb.Kalman(**MATRICES | {"transition": np.eye(2)}).smooth(y), mb.ModelError, "stationary"),
        (lambda y: mb.Kalman(**MATRICES, start_mean=[0, 0]), mb.ArgumentError, "go together"),
        (lambda y: mb.Kalman(**MATRICES).log_likelihood(y, 40), mb.SettingError, "presample"),
        (lambda y: mb.Kalman(**MATRICES).draw_states(y, method="gibbs"), mb.SettingError, "gibbs"),
    ],
)
def test_a_mistake_is_named(data, call, error, message):
    with pytest.raises(error, match=message):
        call(data)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says how much memory is free")
def test_moments_that_do_not_fit_in_memory_are_refused():
    model = mb.Kalman(transition=np.eye(200) / 2, loadings=np.ones((1, 200)), shock_covariance=np.eye(200))
    with pytest.raises(mb.ModelError, match="GB"):
        model.smooth(np.zeros(10**7))
