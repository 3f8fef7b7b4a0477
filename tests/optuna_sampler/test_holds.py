"""Going on with a parameter held at one value."""

from collections import Counter

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.samplers import BaseSampler, PartialFixedSampler

from optuna_sampler.studies import n_distinct, new_study, points, run

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def valley(trial):
    """The best x and y follow h, which is itself best at 0.2."""
    h, x, y = (trial.suggest_float(name, 0, 1) for name in "hxy")
    return (x - h) ** 2 + (y - 1 + h) ** 2 + 3 * (h - 0.2) ** 2


def regret(study, h):
    return min(t.value for t in study.trials if t.params["h"] == h) - 3 * (h - 0.2) ** 2


class OwnWrapper(BaseSampler):
    def __init__(self, fixed, inner):
        self.fixed, self.inner = fixed, inner

    def infer_relative_search_space(self, study, trial):
        space = self.inner.infer_relative_search_space(study, trial)
        return {name: space[name] for name in space if name not in self.fixed}

    def sample_relative(self, study, trial, search_space):
        return self.inner.sample_relative(study, trial, search_space)

    def sample_independent(self, study, trial, name, distribution):
        return self.fixed[name]


def go_on(study, how, fixed, n_trials, objective=valley):
    inner = study.sampler
    if how == "queue":
        for _ in range(n_trials):
            study.enqueue_trial(fixed)
    else:
        study.sampler = how(fixed, inner)
    study.optimize(objective, n_trials=n_trials)
    study.sampler = inner
    return study


@pytest.mark.parametrize("how", ["queue", PartialFixedSampler, OwnWrapper])
@pytest.mark.parametrize("method", ["auto", "nelder-mead"])
def test_the_rest_is_searched_for_the_held_value(method, how):
    study = go_on(run(method, valley, 15), how, {"h": 0.8}, 30)
    assert regret(study, 0.8) < 2e-3
    assert n_distinct(study) == 45


@pytest.mark.parametrize("how", ["queue", PartialFixedSampler])
def test_a_new_value_starts_from_the_rest_of_the_best_trial(how):
    study = run("auto", valley, 10)
    best = study.best_params
    assert go_on(study, how, {"h": 0.8}, 1).trials[-1].params == {**best, "h": 0.8}


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_values_may_take_turns_and_lie_out_of_range():
    study = run("auto", valley, 5)
    for h in [0.7, 1.1] * 18:
        go_on(study, "queue", {"h": h}, 1)
    assert regret(study, 0.7) < 5e-3
    assert regret(study, 1.1) < 0.02 + 5e-3


def test_a_model_proposes_for_values_that_are_new_each_time():
    study, values = run("auto", valley, 10), np.random.default_rng(0).random(35).tolist()
    for h in values:
        go_on(study, "queue", {"h": h}, 1)
    assert np.median([regret(study, h) for h in values[-15:]]) < 0.02  # About 0.2 if h is ignored.


def test_a_sequential_method_keeps_moving_when_the_value_is_new_each_time():
    study = run("nelder-mead", valley, 5)
    for i in range(16):
        go_on(study, "queue", {"h": 0.8 + i / 100}, 1)
    rests = Counter((trial.params["x"], trial.params["y"]) for trial in study.trials)
    assert max(rests.values()) <= 2


@pytest.mark.filterwarnings("error:Method")
def test_a_held_search_resumes_and_so_does_the_free_one():
    storage = optuna.storages.InMemoryStorage()
    run("nelder-mead", valley, 10, storage=storage)
    for _ in range(2):
        go_on(new_study("nelder-mead", storage=storage), "queue", {"h": 0.8}, 6)
    found = points(run("nelder-mead", valley, 5, storage=storage))
    assert found[:22] == points(go_on(run("nelder-mead", valley, 10), "queue", {"h": 0.8}, 12))
    assert found[22:] == points(run("nelder-mead", valley, 15))[10:]


@pytest.mark.parametrize("how", ["queue", PartialFixedSampler])
def test_a_held_choice_keeps_the_search_in_its_branch(how):
    def objective(trial):
        if trial.suggest_categorical("model", ["good", "poor"]) == "good":
            return trial.suggest_float("a", 0, 1)
        return 5 + (trial.suggest_float("b", 0, 1) - 0.8) ** 2

    study = go_on(run("auto", objective, 12), how, {"model": "poor"}, 10, objective)
    assert min(trial.value for trial in study.trials[12:]) < 5.001


def test_a_held_integer_leaves_no_repeats_until_the_rest_is_used_up():
    def objective(trial):
        return trial.suggest_int("i", 0, 9) + trial.suggest_int("j", 0, 5)

    study = go_on(run("auto", objective, 1), PartialFixedSampler, {"i": 9}, 8, objective)
    assert {trial.params["j"] for trial in study.trials[1:7]} == set(range(6))


def test_the_constraint_is_kept_for_the_held_value_if_it_can_be():
    space = dict.fromkeys("hxy", FloatDistribution(0, 1))
    study = run("auto", valley, 5, search_space=space, constraint=lambda p: p["h"] + p["x"] < 0.9)
    go_on(study, "queue", {"h": 0.8}, 8)
    assert all(trial.params["x"] < 0.1 for trial in study.trials[5:])
    assert go_on(study, "queue", {"h": 1.0}, 1).trials[-1].value is not None
