import subprocess
import sys

import numpy as np
import pytest
from optuna.distributions import FloatDistribution

from gotune.optuna import GotuneSampler
from optuna_sampler.studies import bowl, n_distinct, points, run, spy

WIDE = {f"x{i}": FloatDistribution(0, 1) for i in range(100)}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"method": "neldermead"}, ValueError, "Did you mean 'nelder-mead'"),
        ({"method": "sobol", "options": {"a": 1}}, ValueError, "has no option 'a'"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"budget": 0}, ValueError, "budget must be"),
        ({"search_space": [1]}, TypeError, "search_space must be a dict"),
        ({"search_space": {"x": (0, 1)}}, TypeError, r"got 'x': \(0, 1\)"),
        ({"search_space": {"x": FloatDistribution(0, np.inf)}}, ValueError, "'x'.*finite"),
        ({"method": "quadtree", "search_space": WIDE}, ValueError, "at most"),
        ({"constraint": 1}, TypeError, "constraint must be a function"),
        ({"constraint": bool}, ValueError, "constraint needs a search_space"),
        ({"constraints_func": [0]}, TypeError, "constraints_func must be a function"),
        ({"max_time": 0}, ValueError, "max_time must be above 0"),
        ({"max_time": "1m"}, TypeError, "max_time must be a finite number"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        GotuneSampler(**arguments)


def test_the_seed_decides_the_trials():
    first, again, other = (points(run("auto", bowl, 10, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_the_method_is_told_the_budget_and_the_study_may_pass_it():
    method, runs = spy(learns=True)
    assert n_distinct(run(method, bowl, 15, budget=10)) == 15
    assert [(each.problem.budget, each.n_asked) for each in runs] == [(10, 14)]


def test_optuna_is_loaded_only_on_demand_and_its_absence_is_explained():
    program = """
import sys, gotune
assert "optuna" not in sys.modules
sys.modules["optuna"] = None
import gotune.optuna
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.stderr.strip().endswith("pip install 'optuna>=4.9,<6'")
