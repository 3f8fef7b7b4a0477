import numpy as np

from gotune import Optimizer, Real, minimize


def points(fun, seed, n=512):
    return minimize(fun, [(0, 1)] * 3, method="sobol", max_evals=n, rng=seed).history.x


def test_every_slice_of_every_axis_gets_one_point():
    slices = np.sort(np.floor(points(np.sum, 0) * 512), axis=0)
    assert (slices == np.arange(512)[:, None]).all()


def test_the_points_follow_the_seed_and_not_the_results():
    assert np.array_equal(points(np.sum, 0, 20), points(np.prod, 0, 20))
    assert not np.array_equal(points(np.sum, 0, 20), points(np.sum, 1, 20))


def test_asking_without_telling_continues_one_sequence():
    optimizer = Optimizer({"a": Real(0, 1)}, method="sobol", random_state=0)
    assert sorted(int(512 * optimizer.ask().params["a"]) for _ in range(512)) == list(range(512))
