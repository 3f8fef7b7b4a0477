import numpy as np
import pytest

from gotune._pareto import non_dominated


@pytest.mark.parametrize("k", [1, 2, 4])
def test_the_front_is_the_rows_that_nothing_dominates(k):
    for seed in range(20):
        rows = np.random.default_rng(seed).integers(4, size=(25, k))
        beaten = [((rows <= row).all(axis=1) & (rows < row).any(axis=1)).any() for row in rows]
        assert non_dominated(rows).tolist() == np.flatnonzero(~np.array(beaten)).tolist()


def test_failures_are_never_on_the_front():
    assert non_dominated([[np.nan, 0], [0, np.inf], [5, 5]]).tolist() == [2]
    assert non_dominated([[np.nan, 0]]).tolist() == non_dominated([]).tolist() == []
