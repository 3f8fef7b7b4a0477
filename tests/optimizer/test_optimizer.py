import copy
import itertools
import math
import pickle
from collections import Counter

import numpy as np
import pytest

from gotune import Integer, Optimizer, Real, SearchFinished, methods, minimize
from gotune.callbacks import StopAtTarget, StopOnPlateau
from gotune.plugin import Finished, Method

UNIT = {"x": Real(0, 1), "y": Real(0, 1)}


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params.get("y", 0.7) - 0.7) ** 2


def run(optimizer, loss=bowl, n=None):
    for _ in itertools.islice(itertools.count(), n):
        try:
            trial = optimizer.ask()
        except SearchFinished:
            break
        optimizer.tell(trial, loss(trial.params))
    return optimizer


def tried(optimizer):
    return [tuple(trial.params.items()) for trial in optimizer.trials]


class Scripted(Method):
    """Yields fixed batches, and writes down the losses that come back."""

    batches: list
    heard: list

    def search(self, problem):
        for batch in self.batches:
            self.heard.append((yield batch).tolist())
        return "The script ended."


def test_a_generator_gets_its_losses_in_place_whatever_the_order_of_tells():
    method = Scripted(batches=[[[0.1], [0.5], [0.9]], [[0.2]]], heard=[])
    optimizer = Optimizer({"x": Real(0, 10)}, method=method, restart=False)
    batch = optimizer.ask_batch()
    for trial in reversed(batch):
        assert (optimizer.ask_batch(), optimizer.finished) == ([], False)
        optimizer.tell(trial, trial.params["x"])
    run(optimizer, lambda params: -1)
    assert method.heard == [[1, 5, 9], [-1]]
    assert optimizer.message == "The script ended."


def test_repeats_and_forbidden_points_are_answered_at_no_cost():
    method = Scripted(batches=[[[0.1], [0.2], [0.5]], [[0.0], [0.9]]], heard=[])
    optimizer = Optimizer(
        {"x": [1, 2, 3]}, method=method, restart=False, constraint=lambda p: p["x"] != 2
    )
    while batch := optimizer.ask_batch():
        for trial in batch:
            optimizer.tell(trial, trial.params["x"])
    assert method.heard == [[1, 1, math.inf], [1, 3]]
    assert len(optimizer.trials) == 2


def test_a_method_hears_failures_as_infinity_and_huge_losses_in_order():
    losses = [None, math.nan, math.inf, 1e308, 1e200, -1e200, -math.inf]
    method = Scripted(batches=[np.linspace(0, 1, 7)[:, None]], heard=[])
    told = iter(losses)
    optimizer = run(
        Optimizer({"x": Real(0, 1)}, method=method, restart=False), lambda _: next(told)
    )
    (heard,) = method.heard
    assert heard[:3] == [math.inf] * 3
    assert 1e103 > heard[3] > heard[4] > heard[5] > heard[6] > -1e103
    assert optimizer.best.loss == -math.inf


class Stuck(Method):
    def search(self, problem):
        while True:
            yield [[0.5] * problem.dim]


class Idle(Method):
    def search(self, problem):
        yield from ()


class Proof(Method):
    def search(self, problem):
        yield [problem.start]
        problem.extras["where"] = lambda: problem.decode(problem.start)
        raise Finished("Proved.", conclusive=True)


@pytest.mark.parametrize("method", [Stuck, Idle, "greedy-coordinate"])
@pytest.mark.parametrize(
    ("space", "count"),
    [
        (UNIT, 300),
        ({"x": Integer(1, 200, log=True)}, 200),
        ([{"x": [1, 2, 3]}, {"x": [3, 4]}, {"x": [4]}, {"x": [4], "y": [1]}], 5),
    ],
)
def test_the_budget_is_reached_unless_the_space_runs_out(method, space, count):
    optimizer = run(Optimizer(space, method=method, budget=300, random_state=0))
    assert len(tried(optimizer)) == len(set(tried(optimizer))) == count
    with pytest.raises(SearchFinished, match="budget" if count == 300 else "Every candidate"):
        optimizer.ask()


def test_a_method_reports_even_if_the_start_took_the_whole_budget():
    result = minimize(sum, [(0, 1)], method="interval", x0=[0.3], max_evals=1)
    assert (result.certified, result.success) == (False, False)


def test_a_conclusive_end_is_not_restarted():
    optimizer = run(Optimizer(UNIT, method=Proof, budget=9))
    assert (len(optimizer.trials), optimizer.message) == (1, "Proved.")
    assert optimizer.extras == {"where": {"x": 0.5, "y": 0.5}}


@pytest.mark.parametrize("method", methods())
def test_ask_never_waits_and_a_pickle_goes_on_alike(method):
    space = {**UNIT, "kind": ["u", "v"]}
    original = Optimizer(space, method=method, budget=24, random_state=0)
    out = [original.ask() for _ in range(9)]
    for trial in out[::-2]:
        original.tell(trial, bowl(trial.params))
    twins = [original, pickle.loads(pickle.dumps(original))]
    for optimizer in twins:
        for trial in copy.deepcopy(out[1::2]):
            optimizer.tell(trial, bowl(trial.params))
        run(optimizer)
    assert tried(twins[0]) == tried(twins[1])
    assert len(set(tried(original))) == 24


class Unseeded(Method):
    def search(self, problem):
        while True:
            yield np.random.default_rng().random((3, problem.dim))


def test_a_pickle_keeps_every_trial_when_the_method_does_not_repeat_itself():
    original = run(Optimizer(UNIT, method=Unseeded, budget=9), n=4)
    pending = original.ask()
    with pytest.warns(UserWarning, match="Every trial is kept"):
        restored = pickle.loads(pickle.dumps(original))
    assert tried(restored) == tried(original)
    restored.tell(pending, -1)
    assert (len(run(restored).trials), restored.best.number) == (9, 4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_spaces", [1, 2])
@pytest.mark.parametrize("method", ["sobol", "nelder-mead", "greedy-coordinate"])
def test_a_pickle_goes_on_where_a_processor_rounds_otherwise(method, n_spaces, monkeypatch):
    space = [{"x": Real(0.01, 1, log=True), "kind": [kind]} for kind in range(n_spaces)]
    original = run(Optimizer(space, method=method, budget=30, random_state=0), n=12)
    pending, stored = original.ask(), pickle.dumps(original)
    original.tell(pending, 1.0)
    expected = [trial.params for trial in run(original).trials]

    exp = np.exp
    monkeypatch.setattr(np, "exp", lambda x: np.nextafter(exp(x), 0))
    restored = pickle.loads(stored)
    restored.tell(pending, 1.0)
    found = [trial.params for trial in run(restored).trials]
    assert found[:13] == expected[:13]
    assert found[13:] != expected[13:]
    assert found == [pytest.approx(params) for params in expected]


def test_starting_points_come_first_exactly_and_a_local_method_begins_at_the_best():
    start = [{"x": 0.9}, {"x": 0.1 + 0.2, "y": 0.7}, {"x": 5, "y": 5}]
    optimizer = run(Optimizer(UNIT, method="greedy-coordinate", start=start), n=4)
    first, second, third, fourth = (trial.params for trial in optimizer.trials)
    assert [first, second, third] == [{"x": 0.9, "y": 0.5}, *start[1:]]
    assert fourth == pytest.approx({"x": 0.05, "y": 0.7})


def test_a_partial_start_is_completed_within_the_constraint():
    params = Optimizer(UNIT, start={"x": 0.8}, constraint=lambda p: p["y"] > p["x"]).ask().params
    assert params["y"] > params["x"] == 0.8


@pytest.mark.parametrize("method", ["auto", "sobol", "greedy-coordinate"])
def test_a_narrow_constraint_still_fills_the_budget(method):
    def near(params):
        return abs(params["x"] - params["y"] - 0.1) < 1e-3

    optimizer = run(Optimizer(UNIT, method=method, budget=12, constraint=near, random_state=0))
    assert [near(trial.params) for trial in optimizer.trials] == [True] * 12


def test_added_results_inform_the_search():
    optimizer = Optimizer(UNIT, random_state=0)
    for x, y in np.random.default_rng(0).random((25, 2)).tolist():
        optimizer.add({"x": x, "y": y}, bowl({"x": x, "y": y}))
    assert min(bowl(trial.params) for trial in run(optimizer, n=3).trials[-3:]) < 0.005


def test_a_feasible_trial_is_best_and_the_search_learns_the_border():
    optimizer = Optimizer(UNIT, budget=40, random_state=0)
    while not optimizer.finished:
        trial = optimizer.ask()
        optimizer.tell(trial, bowl(trial.params), violation=0.6 - trial.params["x"])
    assert optimizer.best.violation == 0
    assert 0.09 <= optimizer.best.loss < 0.11


@pytest.mark.parametrize("method", ["sobol", "greedy-coordinate", "auto"])
def test_every_sub_space_is_visited_and_the_best_gets_most(method):
    space = [{"x": Real(0, 1), "level": [level]} for level in (2, 0, 1)]
    optimizer = Optimizer(space, method=method, budget=40, random_state=0)
    run(optimizer, lambda params: bowl(params) + params["level"])
    counts = Counter(trial.params["level"] for trial in optimizer.trials)
    assert counts[0] > counts[1] >= counts[2] > 0


def test_ready_made_callbacks_minimise_here():
    reached = run(Optimizer(UNIT, callback=StopAtTarget(0.01), random_state=0))
    assert reached.best is reached.trials[-1]
    assert reached.best.loss <= 0.01
    assert "StopAtTarget" in reached.message
    assert len(run(Optimizer(UNIT, callback=StopOnPlateau(3)), lambda params: 1).trials) == 4


def test_misuse_is_refused_and_loses_nothing():
    optimizer = Optimizer(UNIT, method="sobol")
    trial = optimizer.ask()
    for loss in ("0.5", [1, 2], np.ones(2)):
        with pytest.raises(TypeError, match="loss must be one number"):
            optimizer.tell(trial, loss)
    with pytest.raises(ValueError, match="must come from this optimizer"):
        optimizer.tell(Optimizer(UNIT, method="sobol").ask(), 1)
    with pytest.raises(ValueError, match="must be a new candidate"):
        optimizer.add(trial.params, 1)
    with pytest.raises(ValueError, match="no parameter 'xx'"):
        optimizer.add({"xx": 1}, 1)
    optimizer.tell(trial, np.float32(2))
    with pytest.raises(ValueError, match="already been told"):
        optimizer.tell(trial, 1)
    assert (optimizer.trials, optimizer.best.loss) == ([trial], 2)
