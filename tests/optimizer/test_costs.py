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
