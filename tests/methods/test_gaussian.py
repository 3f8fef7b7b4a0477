import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct, Matern

from gotune.plugin import Axis
from gotune_methods._gaussian.kernel import Geometry
from gotune_methods._gaussian.model import GaussianProcess
from gotune_methods._gaussian.warp import warp, warp_estimates

REAL, CHOICE, STRAYS = Axis(), Axis(levels=4, ordered=False), Axis(levels=6, strays=2)


def fitted(axes, loss, n=30, tunings=0):
    points = np.random.default_rng(0).random((n, len(axes)))
    model, values = GaussianProcess(axes), warp(loss(points.T))
    model.fit(points, values, tune=False)
    for _ in range(tunings):
        model.fit(points, values)
    return model, points, values


@pytest.mark.parametrize("axes", [[REAL], [CHOICE, CHOICE], [REAL, CHOICE, STRAYS, Axis(levels=3)]])
def test_the_gradient_matches_finite_differences(axes):
    model, points, values = fitted(axes, lambda x: np.sin(5 * x).sum(axis=0))
    rng = np.random.default_rng(1)
    model.fit(points, values, 0.1 * rng.random(len(values)), tune=False)
    theta = model.theta + 0.3 * rng.normal(size=len(model.theta))
    differences = [
        (model._solve(theta + step).cost - model._solve(theta - step).cost) / 2e-5
        for step in 1e-5 * np.eye(len(theta))
    ]
    gradient, _ = model._derivatives(model._solve(theta))
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-5)


def test_predictions_match_scikit_learn():
    model, points, values = fitted([REAL] * 3, lambda x: x[0] * x[1] - x[2] ** 2)
    others, geometry = np.random.default_rng(1).random((20, 3)), Geometry([REAL] * 3)

    def inputs(x):
        # The points are shrunk until only the Matérn part sees them. It ignores the trends.
        return np.hstack([1e-6 * x, geometry.trends(geometry.columns(x))])

    kernel = Matern([*1e-6 * np.exp(model.theta[:3]), *[1e9] * 7], nu=2.5) + DotProduct(0, "fixed")
    peer = GaussianProcessRegressor(kernel, alpha=np.exp(model.theta[-1]), optimizer=None)
    mean, deviation = peer.fit(inputs(points), values - 0.5).predict(inputs(others), True)
    np.testing.assert_allclose(model.predict(others), [mean + 0.5, deviation], atol=1e-8)


def test_tuning_finds_the_axis_that_matters_and_its_steep_end():
    model, *_ = fitted([REAL] * 3, lambda x: np.sin(9 * x[1] ** 3), n=60, tunings=5)
    lengths, bends = np.exp(model.theta[:3]), model.theta[3:6]
    assert 4 * lengths[1] < min(lengths[0], lengths[2])
    assert bends[1] > 0.5


def test_choices_are_equally_far_apart_and_strays_stand_out():
    def distances(axis):
        geometry = Geometry([axis])
        columns = geometry.columns((np.arange(axis.levels)[:, None] + 0.5) / axis.levels)
        shape = np.zeros(geometry.n_columns + geometry.n_places)
        return geometry.squared_distances(columns, columns, shape)

    np.testing.assert_allclose(distances(CHOICE), 1 - np.eye(4))
    np.testing.assert_allclose(distances(STRAYS).diagonal(1), 1 / 36 + np.array([0, 0, 0, 1, 1]))


def test_an_outlier_does_not_flatten_the_good_losses():
    values = warp(np.array([0.0, 1, 2, 3, 4, 1e100, np.inf]))
    assert (np.diff(values) > 0.1).all()
    assert (values.mean(), values.std()) == pytest.approx((0, 1), abs=1e-6)


@pytest.mark.parametrize(
    "losses",
    [[1.0], [2, 2], [np.inf] * 2, [0, 0, 0, 1], [3, 3, np.inf], [0, 5e-324, 5e-324, 1e102]],
)
def test_the_warp_keeps_the_order_of_awkward_losses(losses):
    values, variances = warp_estimates(np.array(losses, dtype=float), np.ones(len(losses)))
    assert np.isfinite([values, variances]).all()
    assert list(np.sign(np.diff(values))) == list(np.less(losses[:-1], losses[1:]))


def test_an_error_is_warped_with_its_loss():
    losses, errors = np.array([0.0, 1, 2, 5, 9, 20, 30]), np.array([0, 0, 0.01, 0, 0, 0, 0])
    values, variances = warp_estimates(losses, errors)
    moved = warp(losses + errors) - values
    assert np.sqrt(variances) == pytest.approx(errors / 0.01 * (moved[2] - moved[1]), rel=0.1)
