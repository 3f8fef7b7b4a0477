import math

import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.samplers import PartialFixedSampler
from optuna.trial import TrialState

import gotune
from optuna_sampler.studies import Walk, bowl, cells, n_distinct, new_study, points, run, spy

SQUARE = {"x": FloatDistribution(-1, 1), "y": FloatDistribution(-1, 1)}


def test_every_kind_of_parameter_is_searched_by_the_method():
    def objective(trial):
        trial.suggest_float("real", -1, 1)
        trial.suggest_float("log", 1e-4, 0.2, log=True)
        trial.suggest_float("stepped", 0.1, 0.7, step=0.1)
        trial.suggest_int("count", 2, 20, step=3)
        trial.suggest_int("size", 1, 1000, log=True)
        trial.suggest_int("fixed", 3, 3)
        return 0.0

    method, runs = spy()
    study = run(method, objective, 21)
    (only,) = runs
    assert [params for params, _ in only.told] == [trial.params for trial in study.trials[1:20]]


def test_choices_keep_their_identity_and_have_no_order():
    choices = [None, 2.5, "a", True, math.nan]
    method, runs = spy()
    study = run(method, lambda trial: float(trial.suggest_categorical("c", choices) is None), 5)
    assert {repr(trial.params["c"]) for trial in study.trials} == set(map(repr, choices))
    assert not runs[0].problem.axes[0].ordered


def test_an_integer_range_may_be_huge():
    study = run("nelder-mead", lambda trial: -trial.suggest_int("n", 0, 2**62), 20)
    assert all(type(trial.params["n"]) is int for trial in study.trials)
    assert study.best_params == {"n": pytest.approx(2**62)}


@pytest.mark.parametrize("method", gotune.methods())
def test_a_small_space_is_used_up_before_any_repeat(method):
    study = run(method, cells, 24)
    assert n_distinct(study) == 24
    study.optimize(cells, n_trials=2)
    assert study.trials[-1].value is not None


def test_a_search_space_gives_the_method_the_first_trial():
    assert run(Walk, bowl, 1).trials[0].params == {"x": 0, "y": 0}
    study = run(Walk, bowl, 3, search_space=SQUARE)
    assert [trial.params["x"] for trial in study.trials] == pytest.approx([-1, -0.998, -0.996])


def test_a_parameter_missing_from_the_search_space_is_searched_too():
    assert run("nelder-mead", bowl, 60, search_space={"x": SQUARE["x"]}).best_value < 1e-4


@pytest.mark.parametrize("method", ["gp", "nelder-mead"])
def test_a_constraint_on_the_parameters_is_never_broken(method):
    def objective(trial):
        return bowl(trial) + (trial.suggest_categorical("side", ["left", "right"]) == "left")

    def allows(params):
        return params["x"] < -0.1 or (params["side"] == "left" and params["y"] > 0.5)

    space = {**SQUARE, "side": CategoricalDistribution(["left", "right"])}
    study = run(method, objective, 25, search_space=space, constraint=allows)
    assert all(allows(trial.params) for trial in study.trials)
    assert n_distinct(study) == 25


def test_repeats_in_a_spent_space_keep_the_constraint():
    space = {"c": CategoricalDistribution([1, 2, 3])}
    study = new_study("sobol", search_space=space, constraint=lambda params: params["c"] != 2)
    study.optimize(lambda trial: trial.suggest_categorical("c", [1, 2, 3]), n_trials=12)
    assert {trial.value for trial in study.trials} == {1, 3}


def test_a_constraint_that_allows_nothing_is_an_error():
    space = {"c": CategoricalDistribution([1, 2, 3])}
    with pytest.raises(ValueError, match="rejected every candidate"):
        new_study("sobol", search_space=space, constraint=lambda params: False).ask(space)


def line(low, high):
    return lambda trial: (trial.suggest_float("x", low, high) - 1.6) ** 2


@pytest.mark.parametrize("method", ["gp", "nelder-mead", "greedy-coordinate"])
def test_the_new_part_of_a_widened_range_is_searched(method):
    study = run(method, line(0, 1), 15)
    study.optimize(line(0, 2), n_trials=25)
    assert study.best_params["x"] == pytest.approx(1.6, abs=0.02)
    assert n_distinct(study) == 40


def test_a_widened_range_keeps_the_history():
    method, runs = spy(learns=True)
    study = run(method, line(0, 1), 10)
    study.optimize(line(0, 2), n_trials=2)
    assert runs[-1].problem.decode([1.0]) == {"x": 2}
    told = sorted((params["x"], loss) for params, loss in runs[-1].told)
    assert told == sorted((trial.params["x"], trial.value) for trial in study.trials[:11])


def test_a_sequential_method_goes_on_from_the_best_point_in_a_widened_range():
    method, runs = spy()
    study = run(method, line(0, 1), 10)
    study.optimize(line(0, 2), n_trials=1)
    best = study.best_params
    study.optimize(line(0, 2), n_trials=1)
    assert runs[-1].problem.decode(runs[-1].problem.start) == best


def test_a_moved_range_is_searched_afresh():
    study = run("nelder-mead", line(-5, -4), 10)
    study.optimize(line(1, 3), n_trials=25)
    assert study.best_value < 1e-4


def models(trial):
    match trial.suggest_categorical("model", ["linear", "tree", "net", "none"]):
        case "linear":
            return 0.5 + trial.suggest_float("alpha", -1, 1) ** 2
        case "tree":
            return (trial.suggest_float("a", 0, 1) - 0.8) ** 2 + (
                trial.suggest_float("b", 0, 1) - 0.1
            ) ** 2
        case "net":
            return 0.3 + abs(trial.suggest_float("rate", 0, 1) - 0.7)
    return 2.0


@pytest.mark.parametrize("method", ["gp", "nelder-mead"])
def test_each_branch_is_searched_and_the_best_most(method):
    study = run(method, models, 90)
    chosen = [trial.params["model"] for trial in study.trials]
    assert study.best_value < 1e-4
    assert (len(set(chosen)), chosen.count("none"), n_distinct(study)) == (4, 1, 90)
    assert chosen.count("tree") > 45


@pytest.mark.parametrize("seed", range(6))
def test_a_branch_without_parameters_hides_no_other(seed):
    chosen = [trial.params["model"] for trial in run("sobol", models, 25, seed=seed).trials]
    assert min(chosen.count(model) for model in ("linear", "tree", "net")) >= 2


@pytest.mark.parametrize("end", [None, TrialState.FAIL, TrialState.PRUNED])
def test_a_trial_cut_short_at_its_gate_does_not_close_the_branch(end):
    study = run("nelder-mead", models, 10)
    study.enqueue_trial({"model": "tree"})
    trial = study.ask()
    trial.suggest_categorical("model", ["linear", "tree", "net", "none"])
    if end:
        study.tell(trial, state=end)
    study.optimize(models, n_trials=80)
    assert study.best_value < 1e-4


@pytest.mark.parametrize("method", ["sobol", "nelder-mead", "auto"])
def test_a_choice_that_always_fails_at_once_is_tried_at_most_twice(method):
    def objective(trial):
        if trial.suggest_categorical("model", ["broken", "sound"]) == "broken":
            raise ArithmeticError
        return bowl(trial)

    study = new_study(method)
    study.enqueue_trial({"model": "sound"})
    study.optimize(objective, n_trials=25, catch=ArithmeticError)
    assert 1 <= len(study.get_trials(states=[TrialState.FAIL])) <= 2


def test_branches_may_nest_beside_a_choice_that_governs_nothing():
    def objective(trial):
        trial.suggest_categorical("colour", ["red", "blue"])
        if trial.suggest_categorical("outer", ["a", "b"]) == "a":
            return sum(trial.suggest_float(f"a{i}", 0, 1) for i in range(2))
        inner = trial.suggest_categorical("inner", ["c", "d"])
        return sum(trial.suggest_float(f"{inner}{i}", 0, 1) for i in range(3))

    method, runs = spy()
    run(method, objective, 60)
    searched = {frozenset(each.problem.decode(each.problem.start)) for each in runs[-3:]}
    assert {" ".join(sorted(names)) for names in searched} == {
        "a0 a1 colour outer",
        "c0 c1 c2 colour inner outer",
        "colour d0 d1 d2 inner outer",
    }


def test_a_range_may_depend_on_a_choice():
    def objective(trial):
        if trial.suggest_categorical("unit", ["small", "large"]) == "small":
            return abs(trial.suggest_float("x", 0, 1) - 0.3)
        return trial.suggest_float("x", 1000, 2000)

    assert run("gp", objective, 40).best_value < 0.005


@pytest.mark.parametrize("method", ["gp", "greedy-coordinate"])
def test_a_count_may_decide_how_many_parameters_follow(method):
    def layers(trial):
        n = trial.suggest_int("n", 1, 3)
        widths = [trial.suggest_int(f"width{i}", 1, 30) for i in range(n)]
        return 5 * abs(n - 2) + sum(abs(width - 20) for width in widths)

    study = run(method, layers, 60)
    assert study.best_value <= 2
    assert n_distinct(study) == 60


@pytest.mark.parametrize("method", ["gp", "nelder-mead"])
def test_a_range_may_depend_on_another_parameter(method):
    def objective(trial):
        low = trial.suggest_float("low", 0, 1)
        return (low - 0.3) ** 2 + (trial.suggest_float("high", low, 1.5) - 0.9) ** 2

    assert run(method, objective, 60).best_value < 1e-3


@pytest.mark.parametrize("method", ["sobol", "auto", "nelder-mead"])
def test_integer_ranges_that_depend_on_earlier_ones_give_no_repeats(method):
    def objective(trial):
        a = trial.suggest_int("a", 0, 10)
        b = trial.suggest_int("b", a, 10)
        return abs(a - 3) + abs(b - 6) + abs(trial.suggest_int("c", b, 10) - 8)

    study = run(method, objective, 80)
    assert n_distinct(study) == 80


@pytest.mark.parametrize("n_before", [3, 7])
def test_a_parameter_added_mid_study_is_searched_at_old_values_of_the_others(n_before):
    def before(trial):
        return 5 + abs(trial.suggest_int("n", 0, 6) - 3)

    study = run("gp", before, n_before)
    assert study.best_params == {"n": 3}
    study.optimize(lambda trial: before(trial) - 1 + line(0, 2)(trial), n_trials=40)
    assert study.best_value == pytest.approx(4, abs=0.05)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_the_rest_is_searched_when_another_sampler_fixes_a_parameter():
    study = new_study("nelder-mead")
    study.sampler = PartialFixedSampler({"y": -0.4}, study.sampler)
    study.optimize(bowl, n_trials=50)
    assert study.best_value < 1e-4


@pytest.mark.parametrize("method", ["auto", "nelder-mead"])
@pytest.mark.parametrize(
    ("declared", "suggested"),
    [
        (FloatDistribution(0.01, 1), FloatDistribution(0.01, 1, log=True)),
        (IntDistribution(1, 99, log=True), IntDistribution(1, 99)),
        (FloatDistribution(0, 1), IntDistribution(5, 9)),
        (IntDistribution(0, 9), FloatDistribution(0, 1, step=0.25)),
        (FloatDistribution(0, 1), CategoricalDistribution(["a", "b"])),
        (CategoricalDistribution(["a", "b"]), FloatDistribution(3, 4)),
        (CategoricalDistribution(["a", "b"]), CategoricalDistribution(["c", "a"])),
        (CategoricalDistribution(["a", "b", "c", "d"]), CategoricalDistribution(["b", "a"])),
    ],
)
def test_the_objective_overrides_the_search_space(method, declared, suggested):
    study = new_study(method, search_space={"p": declared, **SQUARE})
    for _ in range(3):
        trials = [study.ask({"p": suggested}) for _ in range(3)]
        for trial in trials:
            study.tell(trial, bowl(trial))
    assert all(suggested._contains(suggested.to_internal_repr(t.params["p"])) for t in study.trials)
    assert n_distinct(study) == len(set(points(study)[:3])) + 6


@pytest.mark.parametrize("choices", [["b", "a"], ["c", "b", "a"]])
def test_the_constraint_sees_the_objectives_choices(choices):
    def objective(trial):
        trial.suggest_categorical("c", choices)
        return bowl(trial)

    space = {"c": CategoricalDistribution(["a", "b"]), **SQUARE}
    study = run("sobol", objective, 10, search_space=space, constraint=lambda p: p["c"] == "a")
    assert {trial.params["c"] for trial in study.trials} == {"a"}
