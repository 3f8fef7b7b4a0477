"""`max_time`, on trials whose times are set, so that nothing depends on the machine's speed."""

import datetime
import json

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from gotune.optuna import GotuneSampler
from gotune.plugin import Method
from optuna_sampler.studies import bowl, new_study, points, run, spy

UNIT = {"x": FloatDistribution(0, 1)}
NOON = datetime.datetime(2025, 1, 1, 12)


class Timed(optuna.storages.InMemoryStorage):
    """Its trials run one after another, each for `seconds(params)`."""

    def __init__(self, seconds):
        super().__init__()
        self.seconds, self.now = seconds, NOON

    def set_trial_state_values(self, trial_id, state, values=None):
        done = super().set_trial_state_values(trial_id, state, values)
        if state.is_finished():
            trial = self.get_trial(trial_id)
            trial.datetime_start = self.now
            self.now += datetime.timedelta(seconds=self.seconds(trial.params))
            trial.datetime_complete = self.now
        return done


def problem_after(spans, max_time=100, failed=()):
    method, runs = spy(learns=True)
    study = new_study(method, max_time=max_time)
    for i, span in enumerate(spans):
        end = {"state": TrialState.FAIL} if i in failed else {"value": 1.0}
        trial = optuna.create_trial(params={"x": i / 10}, distributions=UNIT, **end)
        times = (NOON + datetime.timedelta(seconds=seconds) for seconds in span)
        trial.datetime_start, trial.datetime_complete = times
        study.add_trial(trial)
    study.ask(UNIT)
    return runs[0].problem


@pytest.mark.parametrize(
    ("spans", "failed", "left"),
    [
        ([(0, 10), (10, 30)], [], 0.7),
        ([(0, 10), (5000, 5020)], [], 0.7),
        ([(5, 30), (0, 20), (6, 7)], [], 0.7),
        ([(0, 10), (10, 15)], [1], 0.85),
        ([(0, 10), (10, 5000)], [1], 0.8),
        ([(0, 0)], [], 1),
        ([(0, 60), (60, 120)], [], None),
    ],
)
def test_time_passes_while_any_trial_runs(spans, failed, left):
    assert problem_after(spans, failed=failed).time_left() == left


def test_durations_are_costs_only_under_a_limit():
    spans = [(0, 2), (2, 4), (4, 6)]
    mean, _ = problem_after(spans).expected_cost(np.array([[0.1]]))
    assert np.exp(mean) == pytest.approx(2, rel=0.05)
    assert problem_after(spans, max_time=None).expected_cost(np.array([[0.1]])) is None


def test_a_limit_makes_the_search_thrifty():
    def objective(trial):
        trial.suggest_float("size", 1, 1000, log=True)
        return bowl(trial)

    def seconds_spent(**limit):
        storage = Timed(lambda params: params["size"])
        run("auto", objective, 25, storage=storage, **limit)
        return (storage.now - NOON).total_seconds()

    assert seconds_spent(max_time=2000) < seconds_spent() / 2


class Hurried(Method):
    """Its points depend on the time that is left."""

    def search(self, problem):
        while True:
            yield [problem.rng.random(problem.dim) * (problem.time_left() or 1)]


@pytest.mark.filterwarnings("error")
def test_a_method_that_heeds_the_time_is_replayed_exactly():
    broken, steady = (Timed(lambda params: 2 + params["x"]) for _ in range(2))
    for _ in range(4):
        study = run(Hurried, bowl, 5, storage=broken, max_time=30)
    assert points(study) == points(run(Hurried, bowl, 20, storage=steady, max_time=30))
    assert points(study) != points(run(Hurried, bowl, 20))


@pytest.mark.filterwarnings("error")
def test_the_limit_may_change_between_runs():
    storage = Timed(lambda params: 1)
    for max_time in (None, 20, 50, None):
        study = run(Hurried, bowl, 4, storage=storage, max_time=max_time)
    assert len(set(points(study))) == 16


def test_a_full_record_of_timed_steps_is_small():
    study = run("sobol", bowl, 1)
    study.sampler = GotuneSampler("sobol", seed=2**64, max_time=100)
    study.optimize(bowl, n_trials=1)
    record = study.trials[1].system_attrs["gotune:0"]
    kind, point, _ = record["steps"][-1]
    full = {"steps": [[kind, point, 0.123]] * 50, "after": [10**6, 10], "length": 10**7}
    assert len(json.dumps({**record, **full, "trial": 10**6})) < 2045
