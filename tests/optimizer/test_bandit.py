from collections import Counter

import pytest

from gotune import Optimizer, Real
from gotune._optimizer.engine import Engine
from gotune._space.space import Space
from gotune.callbacks import StopAtTarget
from gotune.plugin import get_method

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


def narrow_or_flat(params):
    """Like an SVM on raw pixels, which is at chance in most of its space, against naive Bayes."""
    if "smoothing" in params:
        return 0.1 + 0.05 * (params["smoothing"] - 0.8) ** 2
    return 0.02 if params["x"] > 0.5 and params["y"] < 0.3 else 0.85 - 0.02 * params["y"]


@pytest.mark.parametrize("seed", range(8))
def test_a_model_that_is_best_only_in_a_narrow_region_is_found(seed):
    space = [{"smoothing": Real(0, 1)}, {"x": Real(0, 1), "y": Real(0, 1)}]
    optimizer = Optimizer(space, budget=50, random_state=seed, callback=StopAtTarget(0.02))
    while not optimizer.finished:
        optimizer.tell(trial := optimizer.ask(), narrow_or_flat(trial.params))
    assert optimizer.best.loss == 0.02


def test_a_touchy_sub_space_gets_more_than_a_flat_one_that_leads():
    counts = visits(lambda kind, x, visit: 0.1 + x if kind == "a" else 0.05 + x / 1000, budget=40)
    assert counts["a"] > counts["b"] + counts["c"]


def test_the_losses_units_do_not_matter():
    def loss(kind, x, visit):
        return {"a": x, "b": 0.1 + x / 5, "c": 0.3 + 3 * x}[kind]

    assert visits(loss) == visits(lambda *given: 1e6 * loss(*given) - 7)


@pytest.mark.parametrize("is_limited", [False, True])
def test_costs_count_only_under_a_time_limit(is_limited):
    engine, counts = Engine(Space(SPACE[:2]), get_method("sobol"), 0), Counter()
    for i in range(44):
        (trial,) = engine.ask(time_left=1 - i / 44 if is_limited else None)
        counts[kind := trial.params["kind"]] += 1
        engine.tell(trial, 1.0, cost=10.0 if kind == "a" else 1.0)
    assert counts["a"] == (4 if is_limited else 22)


def test_a_sub_space_with_its_own_part_of_the_front_is_not_starved():
    engine, counts = Engine(Space(SPACE), get_method("gp"), 0, n_losses=2), Counter()
    for _ in range(45):
        (trial,) = engine.ask()
        counts[kind := trial.params["kind"]] += 1
        corner = {"a": (0, 2), "b": (2, 0), "c": (4, 4)}[kind]
        engine.tell(trial, [corner[0] + trial.params["x"], corner[1] + trial.params["y"]])
    assert min(counts["a"], counts["b"]) > 1.5 * counts["c"]
