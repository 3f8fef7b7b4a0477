"""Studies with several directions, and constraints measured by a function."""

import math

import optuna
import pytest
from optuna.trial import TrialState

import gotune
from gotune.optuna import GotuneSampler
from optuna_sampler.studies import bowl, n_distinct, new_study, open_storage, points, run


def trade_off(trial):
    """The front is y = 0.3, for any x."""
    x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
    return x + abs(y - 0.3), (1 - x) ** 2 + abs(y - 0.3)


def search(method, objective, n_trials, directions=("minimize",) * 2, storage=None, **settings):
    study = optuna.create_study(
        study_name="study",
        storage=storage,
        directions=directions,
        sampler=GotuneSampler(method, seed=0, **settings),
        load_if_exists=True,
    )
    study.optimize(objective, n_trials=n_trials, catch=ArithmeticError)
    return study


def test_the_front_is_found_from_end_to_end():
    front = [trial.params for trial in search("auto", trade_off, 40).best_trials]
    close = [params["x"] for params in front if abs(params["y"] - 0.3) < 0.05]
    assert len(close) >= 12 and min(close) < 0.25 and max(close) > 0.7


@pytest.mark.parametrize("method", gotune.methods())
def test_each_objective_has_its_own_direction(method):
    def flipped(trial):
        first, second = trade_off(trial)
        return first, -second

    mixed = search(method, flipped, 12, directions=["minimize", "maximize"])
    assert points(mixed) == points(search(method, trade_off, 12))


@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("method", ["gp", "nelder-mead"])
def test_trials_may_end_in_any_way(method):
    def objective(trial):
        values = (*trade_off(trial), 1.0)
        if trial.number % 7 < 2:
            raise (ArithmeticError, optuna.TrialPruned)[trial.number % 7]
        odd = {2: math.nan, 3: math.inf, 4: -math.inf}.get(trial.number % 7, values[1])
        return values[0], odd, values[2]

    assert n_distinct(search(method, objective, 20, directions=["minimize"] * 3)) == 20


@pytest.mark.filterwarnings("error")
def test_a_sequential_method_resumes_exactly():
    storage = optuna.storages.InMemoryStorage()
    search("nelder-mead", trade_off, 40, storage=storage)
    study = search("nelder-mead", trade_off, 20, storage=storage)
    assert points(study) == points(search("nelder-mead", trade_off, 60))


def test_the_front_is_sought_within_the_constraints():
    study = search("auto", trade_off, 40, constraints_func=lambda t: [0.6 - t.params["y"]])
    assert sum(0.6 <= trial.params["y"] < 0.7 for trial in study.best_trials) >= 5
    assert all(trial.params["y"] >= 0.6 for trial in study.best_trials)


def left_of_the_minimum(trial):
    return trial.params["x"] + 0.2, -100


@pytest.mark.parametrize("method", ["gp", "nelder-mead"])
def test_the_search_learns_what_constraints_func_measures(method, tmp_path):
    storage = open_storage(tmp_path / "study.log")
    study = run(method, bowl, 50, storage=storage, constraints_func=left_of_the_minimum)
    assert study.best_value == pytest.approx(0.25, abs=0.03)
    assert list(study.trials[0].system_attrs["constraints"]) == [0.2, -100]


def test_constraints_func_judges_trials_that_ran_before_it_was_given():
    storage = optuna.storages.InMemoryStorage()
    run("gp", bowl, 15, storage=storage)
    study = run("gp", bowl, 30, storage=storage, constraints_func=left_of_the_minimum)
    assert min(t.value for t in study.trials if t.params["x"] <= -0.2) < 0.3


def test_constraints_func_sees_complete_and_pruned_trials_once():
    seen = []
    study = new_study("sobol", constraints_func=lambda trial: seen.append(trial.number) or [0])
    for state in (TrialState.COMPLETE, TrialState.FAIL, TrialState.PRUNED, TrialState.FAIL):
        value = bowl(trial := study.ask())
        study.tell(trial, value if state == TrialState.COMPLETE else None, state)
    assert seen == [0, 2]


@pytest.mark.parametrize(
    ("returned", "error", "message"),
    [([math.nan], ValueError, "must not return NaN"), (0.5, TypeError, "sequence of numbers")],
)
def test_a_bad_constraint_value_is_refused_and_the_study_goes_on(returned, error, message):
    study = new_study("gp", constraints_func=lambda trial: [0] if trial.number else returned)
    with pytest.raises(error, match=message):
        study.optimize(bowl, n_trials=1)
    study.optimize(bowl, n_trials=4)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 5
