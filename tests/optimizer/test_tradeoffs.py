import math

import numpy as np
import pytest

from gotune import Real, methods
from gotune._optimizer.engine import Engine
from gotune._pareto import non_dominated
from gotune._space.space import Space
from gotune.plugin import Method, get_method

UNIT = {"x": Real(0, 1), "y": Real(0, 1)}


def concave(params):
    """The front is at y = 0.3, and no weighted sum has its minimum inside it."""
    x, off = params["x"], 2 * abs(params["y"] - 0.3)
    return [x + off, 1 - x * x + off]


def search(method, n, losses=concave, *, space=UNIT, k=2, violation=lambda p: 0.0, width=1, **more):
    engine = Engine(Space(space), get_method(method), 0, n_losses=k, budget=n, **more)
    while trials := [t for _ in range(width) for t in engine.ask(never_wait=True)]:
        for trial in reversed(trials):
            engine.tell(trial, losses(trial.params), violation(trial.params))
    return [trial.params for trial in engine.trials]


def thirds_reached(tried, within):
    return {min(int(3 * p["x"]), 2) for p in tried if abs(p["y"] - 0.3) < within}


@pytest.mark.parametrize("width", [1, 4])
def test_the_default_spreads_along_a_concave_front(width):
    tried = search("auto", 40, width=width)
    assert thirds_reached(tried, 0.02) == {0, 1, 2}
    assert len(non_dominated([concave(p) for p in tried])) >= 15


def test_a_method_for_one_loss_finds_the_front_through_changing_weights():
    assert thirds_reached(search("nelder-mead", 400), 0.02) == {0, 1, 2}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", methods())
def test_every_method_takes_several_losses_with_failures_and_violations(method):
    def losses(p):
        x = p["x"]
        return math.inf if x > 0.9 else [x, math.nan if x < 0.1 else -1e300 * x, 0.0]

    space = [UNIT, {"x": Real(0, 1)}, {"x": [0.5], "z": [1]}]
    tried = search(
        method,
        30,
        losses,
        space=space,
        k=3,
        violation=lambda p: max(0.4 - p.get("y", 0), 0),
        width=2,
        constraint=lambda p: not 0.6 < p["x"] < 0.7,
    )
    assert len({tuple(p.items()) for p in tried}) == 30


def test_the_units_of_a_loss_do_not_matter():
    def scaled(params):
        return np.multiply(concave(params), [1, 1024])

    for method in ("gp", "nelder-mead"):
        assert search(method, 25, scaled) == search(method, 25)


def test_the_front_is_sought_where_it_is_feasible():
    tried = search("gp", 40, violation=lambda p: max(0.7 - p["y"], 0))
    feasible = [p for p in tried[15:] if p["y"] >= 0.7]
    assert len(feasible) >= 12
    assert min(p["y"] for p in feasible) < 0.73


def test_a_method_that_wraps_the_default_is_told_one_loss():
    class Wrapper(Method):
        accepts_any_point = True

        def sampler(self, problem):
            assert problem.n_losses == 1
            return get_method("gp").sampler(problem)

    assert thirds_reached(search(Wrapper, 40), 0.05) == {0, 1, 2}


def test_one_failed_loss_fails_the_trial_and_an_estimate_is_never_best():
    engine = Engine(Space(UNIT), get_method("gp"), 0, n_losses=2)
    engine.tell(engine.ask()[0], [0.0, math.nan])
    engine.tell(engine.ask()[0], [1.0, 1.0], error=[0.0, 0.1])
    engine.tell(exact := engine.ask()[0], [2.0, 2.0])
    assert engine.best is exact
    with pytest.raises(ValueError, match="must have 2 losses"):
        engine.tell(engine.ask()[0], [1.0, 2.0, 3.0])


def test_the_front_goes_on_growing_once_the_memory_is_full():
    tried = search(get_method("gp", {"memory": 15}), 50)
    assert thirds_reached(tried[25:], 0.05) == {0, 1, 2}
