"""What real studies hold: failures, pruning, queues, infinities, directions and constraints."""

import math

import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from optuna_sampler.studies import Walk, bowl, n_distinct, new_study, points, run, spy

UNIT = {"x": FloatDistribution(0, 1)}
needs_constraints = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="Optuna 5 added set_constraint"
)


@pytest.mark.parametrize("method", ["gp", "nelder-mead", "greedy-coordinate"])
def test_a_study_that_maximises_is_maximised(method):
    up = run(method, lambda trial: -bowl(trial), 30, direction="maximize")
    assert points(up) == points(run(method, bowl, 30))
    assert up.best_value > -0.02


def test_added_and_enqueued_trials_are_maximised_too():
    method, runs = spy(learns=True)
    study = new_study(method, direction="maximize")
    study.add_trial(optuna.create_trial(params={"x": 0.25}, distributions=UNIT, value=7))
    study.enqueue_trial({"x": 0.75})
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=2)
    assert runs[0].told == [({"x": 0.25}, -7), ({"x": 0.75}, -0.75)]


def told(outcomes):
    """The losses that a method is told for trials that end in these ways."""
    method, runs = spy()
    study = new_study(method, search_space=UNIT)
    for value, state in outcomes:
        trial = study.ask(UNIT)
        if state == TrialState.PRUNED and value is not None:
            trial.report(value, 0)
        study.tell(trial, None if state else value, state)
    study.ask(UNIT)
    return [loss for _, loss in runs[0].told]


@pytest.mark.filterwarnings("ignore:The value nan")
def test_failures_are_worst_and_minus_infinity_is_best():
    *failures, best = told(
        [(None, TrialState.FAIL), (math.nan, None), (math.inf, None), (-math.inf, None)]
    )
    assert failures == [math.inf] * 3
    assert -1e103 < best < -1e100


def test_a_pruned_trial_is_no_better_than_the_median():
    pruned = [(value, TrialState.PRUNED) for value in (0, 9, None, math.nan)]
    assert told([(1, None), (2, None), (3, None), *pruned])[3:] == [2, 9, math.inf, math.inf]


@pytest.mark.parametrize("method", ["gp", "nelder-mead"])
def test_a_region_that_fails_does_not_stop_the_search(method):
    def objective(trial):
        if trial.suggest_float("x", -1, 1) < 0.05:
            raise ArithmeticError
        return bowl(trial)

    assert run(method, objective, 60).best_value < 1e-3


def test_a_trial_that_fails_before_any_suggestion_changes_nothing():
    study = run("nelder-mead", lambda trial: 1 / 0 if trial.number % 3 == 1 else bowl(trial), 30)
    assert [point for point in points(study) if point] == points(run("nelder-mead", bowl, 20))


def test_hyperband_does_not_split_the_search():
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value + 1 / (step + 1), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    method, runs = spy()
    study = run(method, objective, 30, pruner=optuna.pruners.HyperbandPruner(max_resource=9))
    assert study.get_trials(states=[TrialState.PRUNED])
    assert [len(each.told) for each in runs] == [28]


def test_a_sequential_method_starts_from_the_best_given_trial():
    method, runs = spy()
    study = new_study(method)
    for x in (0.9, 0.25, -0.9):
        study.enqueue_trial({"x": x, "y": -0.5})
    study.optimize(bowl, n_trials=4)
    assert runs[0].problem.decode(runs[0].problem.start) == {"x": 0.25, "y": -0.5}


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("given", [{"x": 0.9}, {"x": 0.9, "y": 0.9}, {"x": 5, "y": 0}])
def test_an_enqueued_trial_is_not_mistaken_for_the_methods_own(given):
    study = run("nelder-mead", bowl, 10)
    study.enqueue_trial(given)
    study.optimize(bowl, n_trials=11)
    found = points(study)
    assert given.items() <= set(found.pop(10))
    assert found == points(run("nelder-mead", bowl, 20))


def test_trials_enqueued_with_the_same_part_differ():
    study = run(Walk, bowl, 2)
    for _ in range(4):
        study.enqueue_trial({"x": 0.9})
    study.optimize(bowl, n_trials=4)
    assert n_distinct(study) == 6


def test_an_enqueued_point_is_not_given_to_another_trial():
    study = run("sobol", lambda trial: trial.suggest_int("n", 0, 2), 1)
    for n in (0, 2):
        copy = new_study("sobol")
        copy.add_trials(study.trials)
        copy.enqueue_trial({"n": n})
        copy.ask()
        assert copy.ask().suggest_int("n", 0, 2) == 2 - n


def test_a_retry_that_succeeds_replaces_the_failure():
    method, runs = spy(learns=True)
    study = new_study(method, search_space=UNIT)
    study.tell(failed := study.ask(UNIT), state=TrialState.FAIL)
    study.tell(study.ask(UNIT), 2.0)
    study.enqueue_trial(failed.params)
    study.tell(study.ask(UNIT), 1.0)
    study.ask(UNIT)
    assert {loss for _, loss in runs[-1].told} == {1, 2}


@needs_constraints
@pytest.mark.parametrize("method", ["gp", "nelder-mead"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_search_learns_a_measured_constraint(method, sign):
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("x", trial.params["x"] + 0.2)
        trial.set_constraint("slack", -100)
        return sign * value

    study = run(method, objective, 60, direction="minimize" if sign > 0 else "maximize")
    assert study.best_params["x"] <= -0.2
    assert abs(study.best_value) == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("level", [0.0, 1e-30, 1e30])
def test_a_violation_is_penalised_in_order_even_where_the_loss_is_flat(level):
    method, runs = spy(learns=True)
    study = new_study(method)
    for x, excess in [(0.1, -1), (0.2, 1), (0.3, 2)]:
        given = {"params": {"x": x}, "distributions": UNIT, "value": level}
        study.add_trial(optuna.create_trial(**given, system_attrs={"constraints": [excess]}))
    study.ask(UNIT)
    feasible, near, far = (loss for _, loss in runs[0].told)
    assert feasible < near < far <= 10 * (level or 1)
