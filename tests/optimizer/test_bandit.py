from collections import Counter

import pytest

from gotune import Optimizer, Real

SPACE = [{"kind": [kind], "x": Real(0, 1), "y": Real(0, 1)} for kind in "abc"]


def visits(loss, budget=100):
    optimizer = Optimizer(SPACE, method="sobol", budget=budget, random_state=0)
    counts = Counter()
    while not optimizer.finished:
        trial = optimizer.ask()
        counts[kind := trial.params["kind"]] += 1
        optimizer.tell(trial, loss(kind, trial.params["x"], counts[kind]))
    return counts


def test_a_sub_space_that_is_close_behind_gets_more_than_one_far_behind():
    counts = visits(lambda kind, x, visit: x + {"a": 0, "b": 0.1, "c": 50}[kind])
    assert counts["a"] > 50
    assert counts["a"] > counts["b"] > counts["c"] >= 4


@pytest.mark.parametrize("bad_start", [1e9, None])
def test_a_sub_space_that_begins_badly_is_not_starved(bad_start):
    def loss(kind, x, visit):
        return 1 + x if kind != "c" else bad_start if visit <= 2 else x / 10

    assert visits(loss)["c"] > 45


@pytest.mark.parametrize("loss", [0.0, None])
def test_equal_results_share_the_budget_equally(loss):
    assert set(visits(lambda *_: loss, budget=30).values()) == {10}
