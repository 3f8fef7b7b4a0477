import json
import pickle
import shutil
from pathlib import Path

import optuna
import pytest

import gotune
from gotune.optuna import GotuneSampler
from optuna_sampler.studies import Walk, bowl, n_distinct, new_study, open_storage, points, run, spy

SEQUENTIAL = [name for name, info in gotune.methods().items() if not info.accepts_any_point]


@pytest.mark.parametrize("file", ["study.db", "study.log"])
@pytest.mark.parametrize("method", ["auto", "nelder-mead"])
def test_a_reopened_study_has_sixty_different_trials(tmp_path, file, method):
    run(method, bowl, 30, storage=open_storage(tmp_path / file))
    study = run(method, bowl, 30, storage=open_storage(tmp_path / file))
    assert n_distinct(study) == 60
    assert study.best_value < 1e-5
    if method in SEQUENTIAL:
        assert points(study) == points(run(method, bowl, 60))


def in_batches(study, renew=lambda: None):
    for size in (1, 4, 1, 7, 2, 5, 3):
        renew()
        trials = [study.ask() for _ in range(size)]
        for trial, value in reversed([(trial, bowl(trial)) for trial in trials]):
            study.tell(trial, value)
    return points(study)


@pytest.mark.filterwarnings("error:Method .* no longer proposes")
@pytest.mark.parametrize("method", SEQUENTIAL)
def test_a_new_sampler_goes_on_exactly_even_after_parallel_trials(method):
    study = new_study(method, budget=20)

    def renew():
        study.sampler = GotuneSampler(method, budget=20)

    study.optimize(bowl, n_trials=2)
    steady = run(method, bowl, 2, budget=20)
    assert in_batches(study, renew) == in_batches(steady)


def test_a_study_without_a_seed_goes_on():
    storage = optuna.storages.InMemoryStorage()
    run("sobol", bowl, 10, storage=storage, seed=None)
    study = run("sobol", bowl, 10, storage=storage, seed=None)
    seed = study.trials[1].system_attrs["gotune:0"]["seed"]
    assert points(study) == points(run("sobol", bowl, 20, seed=seed))
    assert points(study) != points(run("sobol", bowl, 20, seed=None))


def test_a_model_is_told_the_history_and_asked_nothing_twice():
    storage, (method, runs) = optuna.storages.InMemoryStorage(), spy(learns=True)
    run("sobol", bowl, 20, storage=storage)
    run(method, bowl, 1, storage=storage)
    assert [(len(each.told), each.n_asked) for each in runs] == [(20, 1)]


def test_the_history_is_replayed_once_for_each_sampler():
    storage, (method, runs) = optuna.storages.InMemoryStorage(), spy()
    studies = [new_study(method, storage=storage) for _ in range(2)]
    for turn in range(40):
        studies[turn % 2].optimize(bowl, n_trials=1)
    assert [each.n_asked for each in runs] == [39, 38]


def test_another_method_starts_from_the_best_trial_of_any_sampler():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(bowl, n_trials=10)
    study.sampler = GotuneSampler("sobol", seed=0)
    study.optimize(bowl, n_trials=10)
    best, (method, runs) = study.best_params, spy()
    study.sampler = GotuneSampler(method)
    study.optimize(bowl, n_trials=1)
    assert runs[0].problem.decode(runs[0].problem.start) == pytest.approx(best)


def test_a_method_that_proposes_other_points_starts_afresh_once(recwarn):
    storage = optuna.storages.InMemoryStorage()
    run(Walk, bowl, 4, storage=storage, options={"stride": 0.1})
    for _ in range(3):
        study = run(Walk, bowl, 1, storage=storage, options={"stride": 0.05})
    places = [(trial.params["x"] + 1) / 2 for trial in study.trials[1:]]
    assert places == pytest.approx([0, 0.1, 0.2, 0.05, 0.15, 0.25])
    assert sum("no longer proposes" in str(each.message) for each in recwarn) == 1


@pytest.mark.filterwarnings("ignore:Method .* no longer proposes")
@pytest.mark.parametrize("shift", [0, 1])
def test_some_trials_may_be_copied_to_another_study(shift):
    trials = run("nelder-mead", bowl, 20).trials
    study = new_study("nelder-mead")
    study.add_trials([*trials[:5], *trials[10 : 15 + shift], *trials[10:]])
    before = n_distinct(study)
    study.optimize(bowl, n_trials=30)
    assert n_distinct(study) == before + 30
    assert study.best_value < 1e-4


def test_records_are_small_json_however_long_the_history():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(bowl, n_trials=300)
    for _ in range(2):
        study.sampler = GotuneSampler("nelder-mead", seed=2**64)
        study.optimize(bowl, n_trials=3)
    records = [record for trial in study.trials for record in trial.system_attrs.values()]
    assert json.loads(json.dumps(records)) == records
    assert max(len(json.dumps(record)) for record in records) < 2045
    assert len({record["search"] for record in records}) == 1


@pytest.mark.parametrize(
    ("record", "message"), [({"format": 2}, "format 2.*Upgrade gotune"), ("?", "damaged")]
)
def test_a_record_that_cannot_be_read_is_refused(record, message):
    study = run("sobol", bowl, 3)
    study.add_trial(optuna.create_trial(value=1, system_attrs={"gotune:0": record}))
    for _ in range(2):
        with pytest.raises(ValueError, match=message):
            study.optimize(bowl, n_trials=1)


@pytest.fixture
def stored(tmp_path):
    """Format 1: Walk, asked in batches, with a failure and a lost trial. Never regenerate it."""
    path = shutil.copy(Path(__file__).with_name("format_1.journal"), tmp_path)
    return open_storage(Path(path))


@pytest.mark.filterwarnings("error")
def test_a_study_of_format_1_goes_on_where_it_stopped(stored):
    study = run(Walk, bowl, 2, storage=stored, seed=None, options={"batch": 16})
    assert [trial.params["x"] for trial in study.trials[-2:]] == pytest.approx([-0.968, -0.966])
    assert study.trials[-1].system_attrs["gotune:0"]["after"] == [len(study.trials) - 2, 0]


def test_a_study_of_format_1_gives_its_history_to_another_method(stored):
    method, runs = spy(learns=True)
    study = run(method, bowl, 1, storage=stored)
    assert len(runs[0].told) == sum(trial.state.is_finished() for trial in study.trials) - 1


def test_a_pickled_study_goes_on():
    study = pickle.loads(pickle.dumps(run("nelder-mead", bowl, 10)))
    study.optimize(bowl, n_trials=10)
    assert points(study) == points(run("nelder-mead", bowl, 20))


def test_a_sampler_pickled_by_the_first_release_goes_on():
    """GotuneSampler("nelder-mead", seed=0, search_space=<bowl's>, constraint=bool, budget=20)."""
    sampler = pickle.loads(Path(__file__).with_name("first_release.pickle").read_bytes())
    study = optuna.create_study(sampler=sampler)
    study.optimize(bowl, n_trials=20)
    space = study.trials[0].distributions
    assert points(study) == points(run("nelder-mead", bowl, 20, search_space=space, budget=20))


@pytest.mark.parametrize("storage", [None, optuna.storages.InMemoryStorage()])
def test_one_sampler_serves_two_studies(storage):
    sampler = GotuneSampler("nelder-mead", seed=0)
    down, up = (
        optuna.create_study(storage=storage, sampler=sampler, direction=direction)
        for direction in ("minimize", "maximize")
    )
    for _ in range(15):
        down.optimize(bowl, n_trials=1)
        up.optimize(bowl, n_trials=1)
    assert points(down) == points(run("nelder-mead", bowl, 15))
    assert points(up) == points(run("nelder-mead", bowl, 15, direction="maximize"))


def test_an_interrupt_inside_the_method_loses_nothing():
    interrupts = [KeyboardInterrupt]

    class Interrupted(Walk):
        def search(self, problem):
            for step, batch in enumerate(super().search(problem)):
                if step == 3 and interrupts:
                    raise interrupts.pop()
                yield batch

    study = new_study(Interrupted)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(bowl, n_trials=10)
    study.optimize(bowl, n_trials=3)
    assert [point for point in points(study) if point] == points(run(Walk, bowl, 7))
