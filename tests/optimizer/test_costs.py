import dataclasses
import math

import numpy as np
import pytest

from gotune import Real
from gotune._optimizer.engine import Engine
from gotune._space.space import Space
from gotune.plugin import Method, Sampler, get_method

SPACE = {"size": Real(1, 1000, log=True), "x": Real(0, 1), "kind": ["plain", "slow"]}


def cost_of(params):
    return 0.01 * params["size"] * (3 if params["kind"] == "slow" else 1)


def test_expected_costs_are_learnt_for_any_method_and_each_sub_space():
    engine = Engine(Space([SPACE, {"other": [1]}]), get_method("sobol"), 0)
    probe = {"size": 300.0, "x": 0.2, "kind": "slow"}
    assert engine.expected_cost(probe) is None
    for _ in range(15):
        (trial,) = engine.ask()
        engine.tell(trial, 1.0, cost=cost_of(trial.params) if "size" in trial.params else None)
    mean, deviation = engine.expected_cost(probe)
    assert abs(mean - math.log(9)) < 2 * deviation < 1
    assert engine.expected_cost({"other": 1}) is None
    assert engine.expected_cost({"outside": 1}) is None


def test_a_space_of_one_candidate_has_a_cost():
    engine = Engine(Space({"a": [1]}), get_method("gp"), 0)
    engine.tell(engine.ask()[0], 1.0, cost=2.0)
    assert engine.expected_cost({"a": 1})[0] == pytest.approx(math.log(2))


@pytest.mark.parametrize("time_left", [None, 0.5])
def test_a_sampler_hears_of_costs_only_under_a_time_limit(time_left):
    heard = []

    class Listener(Sampler):
        def __init__(self, problem):
            self.problem = problem

        def ask(self, n):
            is_timed = self.problem.expected_cost(np.zeros((1, 3))) is not None
            heard.append((self.problem.time_left(), is_timed))
            return self.problem.rng.random((1, 3))

        def tell(self, point, loss):
            heard.append(loss)

        def tell_cost(self, point, cost):
            heard.append(cost)

    class Listening(Method):
        def sampler(self, problem):
            return Listener(problem)

    engine = Engine(Space(SPACE), Listening(), 0)
    engine.tell(engine.ask(time_left=time_left)[0], 1.0, cost=7.0)
    engine.ask(time_left=time_left)
    timed = [(0.5, False), 7.0, 1.0, (0.5, True)]
    assert heard == (timed if time_left else [(None, False), 1.0, (None, False)])


def timed(method, seed, *, seconds=60.0, cost=cost_of, is_limited=True, budget=None):
    """The trials of a search from a cheap start, for a loss that gains a little from size."""
    engine, spent = Engine(Space(SPACE), get_method(method), seed, budget=budget), 0.0
    trial = engine.add({"size": 2.0, "x": 0.5, "kind": "plain"})
    while True:
        params = trial.params
        loss = (params["x"] - 0.3) ** 2 + 0.05 / params["size"] ** 0.3
        engine.tell(trial, loss, cost=cost(params))
        if (spent := spent + cost_of(params) + 1) >= seconds:
            return [trial.params for trial in engine.trials]
        (trial,) = engine.ask(time_left=1 - spent / seconds if is_limited else None)


@pytest.mark.parametrize(("method", "budget"), [("gp", None), ("auto", 5000)])
def test_under_a_time_limit_the_search_starts_cheap_and_grows_dearer(method, budget):
    for seed in range(3):
        sizes = [params["size"] for params in timed(method, seed, budget=budget)]
        assert max(sizes[:3]) < 2 * 1000**0.35
        assert np.median(sizes[3:9]) < 30
        assert max(sizes[-8:]) > 200


def test_without_a_time_limit_costs_change_nothing():
    costs = cost_of, lambda params: 1 / cost_of(params), lambda params: None
    first, *others = (timed("gp", 0, cost=cost, is_limited=False) for cost in costs)
    assert others == [first, first]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cost", [0.0, None, math.nan, 1e12])
def test_odd_costs_do_no_harm(cost):
    assert len(timed("gp", 0, seconds=15, cost=lambda params: cost)) > 3


def test_a_quick_failure_does_not_make_its_place_look_cheap():
    engine = Engine(Space({"x": Real(0, 1)}), get_method("gp"), 0)
    engine.tell(engine.add({"x": 0.5}), 1.0, cost=10.0)
    engine.tell(engine.add({"x": 0.6}), math.nan, cost=0.001)
    assert engine.expected_cost({"x": 0.6})[0] == pytest.approx(math.log(10))
    engine.tell(engine.add({"x": 0.9}), math.nan, cost=100.0)
    assert engine.expected_cost({"x": 0.9})[0] > math.log(50)


def test_a_method_that_runs_gp_on_part_of_the_cube_works_under_a_time_limit():
    class FirstAxis(Sampler):
        def __init__(self, problem):
            part = dataclasses.replace(
                problem,
                axes=problem.axes[:1],
                start=problem.start[:1],
                snap=np.array,
                is_open=lambda point: True,
                pending=lambda: np.empty((0, 1)),
            )
            self.inner = get_method("gp").sampler(part)

        def ask(self, n):
            return [[point[0], 0.5, 0.5] for point in self.inner.ask(n)]

        def tell(self, point, loss):
            self.inner.tell(point[:1], loss)

    class Wrapping(Method):
        def sampler(self, problem):
            return FirstAxis(problem)

    assert len(timed(Wrapping, 0)) > 5
