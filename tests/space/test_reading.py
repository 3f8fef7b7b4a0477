import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from gotune import Categorical, Integer, Optimizer, Real


def sample(dimension):
    optimizer = Optimizer({"p": dimension}, method="sobol", random_state=0, budget=8)
    return [trial.params["p"] for trial in optimizer.ask_batch(8)]


def test_scipy_distributions():
    assert sample(stats.loguniform(1e-3, 10)) == sample(Real(1e-3, 10, log=True))
    assert sample(stats.uniform(2, 3)) == sample(Real(2, 5))
    assert sample(stats.randint(0, 100)) == sample(Integer(0, 99))
    assert stats.norm(5, 2).cdf(sample(stats.norm(5, 2))) == pytest.approx(
        sample(Real(0, 1)), abs=1e-5
    )


def test_optuna_distributions():
    optuna = pytest.importorskip("optuna").distributions
    assert sample(optuna.FloatDistribution(1, 9, log=True)) == sample(Real(1, 9, log=True))
    assert sample(optuna.FloatDistribution(0, 9, step=0.5)) == sample(Real(0, 9, step=0.5))
    assert sample(optuna.IntDistribution(0, 90, step=3)) == sample(Integer(0, 90, step=3))
    assert sample(optuna.CategoricalDistribution([3, 1, "a"])) == sample(Categorical([3, 1, "a"]))


def test_scikit_optimize_dimensions():
    skopt = pytest.importorskip("skopt.space")
    assert sample(skopt.Real(1, 9, prior="log-uniform")) == sample(Real(1, 9, log=True))
    assert sample(skopt.Integer(0, 90)) == sample(Integer(0, 90))
    assert sample(skopt.Categorical([(1, 2), (3, 4)])) == sample(Categorical([(1, 2), (3, 4)]))


def test_reading_a_space_imports_no_other_tuner():
    script = (
        "import sys, gotune; gotune.Optimizer({'p': [1, 2]}).ask();"
        "print(*{'optuna', 'skopt', 'matplotlib', 'dask'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_a_pair_is_two_choices_and_warns_once_with_both_spellings():
    with pytest.warns(
        UserWarning, match=r"\[1, 100\].*Integer\(1, 100\).*Real\(0.1, 2\)"
    ) as caught:
        optimizer = Optimizer([{"p": (1, 100)}, {"p": (1, 100), "q": (0.1, 2)}])
    assert [warning.filename for warning in caught] == [__file__]
    assert {optimizer.ask().params["p"] for _ in range(6)} == {1, 100}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), "low must be at most high, got low=2 and high=1"),
        (lambda: Real(0, np.inf), "high must be a finite number, got inf"),
        (lambda: Real(np.nan, 1), "low must be a finite number, got nan"),
        (lambda: Real("0", 1), "low must be a finite number, got '0'"),
        (lambda: Real(0, 1, step=0), "step must be above 0, got 0"),
        (lambda: Real(1, 2, log="uniform"), "log must be True or False"),
        (lambda: Integer(0, 9, log=True), "low must be above 0 when log=True"),
        (lambda: Integer(0.5, 9), "low must be a whole number, got 0.5"),
        (lambda: Integer(0, 10**30), r"more than 2\*\*50 values"),
        (lambda: Integer(0, 10**400), "high must be a finite number"),
        (lambda: Categorical([]), "at least one choice"),
        (lambda: Categorical("abc"), "must be a list of choices, got 'abc'"),
        (lambda: sample(Categorical(range(10**30))), r"'p'.*2\*\*50"),
        (lambda: sample(range(10**30)), r"'p'.*2\*\*50"),
        (lambda: sample({1, 2}), "'p' needs to be a list"),
        (lambda: sample(stats.uniform(0, -1)), "'p': a distribution needs valid"),
        (lambda: sample(stats.gamma), "'p': a distribution must be frozen"),
        (lambda: Optimizer([]), "at least one dict"),
        (lambda: Optimizer([(0, 1)]), "dict or a list of dicts"),
        (lambda: Optimizer({1: [1]}), "name must be a string, got 1"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
