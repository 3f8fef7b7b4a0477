"""Ranges that depend on the values suggested before them."""

import math

import numpy as np
import optuna
import pytest

from optuna_sampler.studies import n_distinct, points, run, spy


def shares(trial):
    left = 1.0
    for i in range(9):
        left -= trial.suggest_float(f"share{i}", 0, left)
    return sum((share - 0.1) ** 2 for share in (*trial.params.values(), left))


def test_a_proposal_is_a_position_within_the_range():
    method, runs = spy()
    study = run(method, shares, 30)
    assert all(0 not in trial.params.values() for trial in study.trials)
    last = study.trials[-2]
    positions = [value / last.distributions[name].high for name, value in last.params.items()]
    told, loss = runs[-1].told[-1]
    assert (list(told.values()), loss) == (pytest.approx(positions), last.value)


def test_a_model_hears_of_each_trial_once_and_as_positions():
    method, runs = spy(learns=True)
    study = run(method, shares, 15)
    losses = [loss for _, loss in runs[-1].told]
    assert set(losses) == {trial.value for trial in study.trials[:-1]}
    assert [losses.count(trial.value) for trial in study.trials[6:-1]] == [1] * 8
    (centre,) = (told for told, loss in runs[-1].told if loss == study.trials[0].value)
    assert list(centre.values()) == pytest.approx([0.5] * 9)


def test_shares_are_found():
    assert run("auto", shares, 60).best_value < 0.02  # Random search reaches about 0.08.


def test_a_logarithmic_range_has_logarithmic_positions():
    def objective(trial):
        top = trial.suggest_float("top", 1e-3, 1, log=True)
        return math.log(trial.suggest_float("floor", top * 1e-6, top, log=True) / top)

    values = [trial.value for trial in run("sobol", objective, 40).trials]
    assert np.median(values) == pytest.approx(math.log(1e-3), abs=1.5)


@pytest.mark.parametrize("step", [1, 0.5])
def test_stepped_shares_do_not_pile_up_at_the_end(step):
    def objective(trial):
        left = 1000
        for name in "abcd":
            if step == 1:
                left -= trial.suggest_int(name, 0, left)
            else:
                left -= trial.suggest_float(name, 0, left, step=step)
        return left

    study = run("sobol", objective, 40)
    assert sum(trial.value == 0 for trial in study.trials) <= 6
    assert n_distinct(study) == 40


def test_positions_that_mean_the_same_trial_cost_one():
    def objective(trial):
        first = trial.suggest_float("first", 0, 1)
        return trial.suggest_float("second", 0, 1 - first) - first

    study = run("gp", objective, 25)
    assert (study.best_value, n_distinct(study)) == (-1, 25)


def test_a_range_that_moves_with_time_is_searched_by_value():
    def objective(trial):
        return abs(trial.suggest_float("x", 0, 100 - trial.number) - 30)

    method, runs = spy(learns=True)
    study = run(method, objective, 12)
    assert ({"x": 50}, study.trials[0].value) in runs[-1].told


@pytest.mark.filterwarnings("error")
def test_a_new_sampler_goes_on_exactly():
    storage = optuna.storages.InMemoryStorage()
    run("nelder-mead", shares, 20, storage=storage)
    study = run("nelder-mead", shares, 10, storage=storage)
    assert points(study) == points(run("nelder-mead", shares, 30))
