import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import optuna
import pytest

import gotune
from optuna_sampler.studies import (
    Walk,
    bowl,
    cells,
    n_distinct,
    new_study,
    open_storage,
    points,
    run,
    spy,
)


def ask_and_tell(study, objective, sizes):
    rng = random.Random(0)
    for size in sizes:
        trials = [study.ask() for _ in range(size)]
        results = [(trial, objective(trial)) for trial in rng.sample(trials, size)]
        for trial, value in rng.sample(results, size):
            study.tell(trial, value)
    return study


@pytest.mark.parametrize("method", gotune.methods())
def test_batches_told_in_any_order_never_share_a_point(method):
    assert n_distinct(ask_and_tell(new_study(method), cells, [6] * 4)) == 24
    assert n_distinct(ask_and_tell(new_study(method), bowl, [4] * 4)) == 16


@pytest.mark.parametrize("seed", range(5))
def test_a_first_batch_covers_a_small_space_that_nobody_knows_yet(seed):
    assert n_distinct(ask_and_tell(new_study("sobol", seed=seed), cells, [24])) == 24


def test_spare_workers_start_the_method_again_elsewhere():
    study = ask_and_tell(new_study("nelder-mead"), bowl, [4] * 40)
    assert study.best_value < 1e-6
    assert max(trial.value for trial in study.trials[-4:]) < 1e-2


@pytest.mark.parametrize("method", ["gp", "nelder-mead", "sobol"])
def test_threads_never_share_a_point(method):
    def slow(trial):
        value = cells(trial)
        time.sleep(0.002 * (trial.number % 3))
        return value

    study = new_study(method)
    study.optimize(slow, n_trials=24, n_jobs=4)
    assert n_distinct(study) == 24


def test_a_model_sees_what_other_samplers_are_running():
    storage, (method, runs) = optuna.storages.InMemoryStorage(), spy(learns=True)
    first = run("sobol", bowl, 3, storage=storage)
    bowl(running := first.ask())
    second = run(method, bowl, 1, storage=storage)
    problem = runs[0].problem
    assert running.params in [pytest.approx(problem.decode(point)) for point in problem.pending()]
    first.tell(running, 123.0)
    second.optimize(bowl, n_trials=1)
    assert (pytest.approx(running.params), 123) in runs[0].told


@pytest.mark.parametrize("n_dead", [1, 3])
def test_a_dead_worker_does_not_stall_a_method_that_waits(n_dead):
    storage = optuna.storages.InMemoryStorage()
    study = run(Walk, bowl, 4, storage=storage)
    for _ in range(n_dead):
        study.ask().suggest_float("x", -1, 1)
    study = run(Walk, bowl, 15, storage=storage)
    assert [trial.params["x"] for trial in study.trials[-5:]] == pytest.approx(
        [-0.992, -0.99, -0.988, -0.986, -0.984]
    )
    assert run(Walk, bowl, 1, storage=storage).trials[-1].params["x"] == pytest.approx(-0.982)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and SIGKILL")
def test_a_study_goes_on_after_its_process_is_killed_mid_trial(tmp_path):
    def objective(trial):
        value = bowl(trial)
        if trial.number == 5:
            os.kill(os.getpid(), signal.SIGKILL)
        return value

    path = tmp_path / "study.log"
    worker = multiprocessing.get_context("fork").Process(
        target=lambda: run(Walk, objective, 10, storage=open_storage(path))
    )
    worker.start()
    worker.join()
    study = run(Walk, bowl, 12, storage=open_storage(path))
    assert study.trials[5].state == optuna.trial.TrialState.RUNNING
    assert points(study)[-2:] == points(run(Walk, bowl, 8))[-2:]


class Racing(optuna.storages.InMemoryStorage):
    """Lets a rival act between a sampler's reading of the study and its next write."""

    rival = None

    def set_trial_system_attr(self, *arguments):
        rival, self.rival = self.rival, None
        if rival:
            rival()
        super().set_trial_system_attr(*arguments)


@pytest.mark.parametrize("method", ["gp", "nelder-mead", "sobol"])
@pytest.mark.parametrize("objective", [bowl, cells])
def test_a_sampler_that_is_beaten_to_a_point_takes_another(method, objective):
    storage = Racing()
    slow, quick = (new_study(method, storage=storage) for _ in range(2))
    for _ in range(12):
        storage.rival = lambda: quick.optimize(objective, n_trials=1)
        slow.optimize(objective, n_trials=1)
    assert n_distinct(slow) == len(slow.trials) > 20


@pytest.mark.filterwarnings("error")
def test_racing_samplers_share_one_sequential_search():
    storage = Racing()
    slow, quick = (new_study(Walk, storage=storage) for _ in range(2))
    for _ in range(10):
        storage.rival = lambda: quick.optimize(bowl, n_trials=2)
        slow.optimize(bowl, n_trials=1)
    walked = sorted(points(run(Walk, bowl, 1, storage=storage)))
    assert walked == sorted(points(run(Walk, bowl, len(walked))))


WORKER = """
import sys, pathlib, optuna
from optuna_sampler import studies
optuna.logging.set_verbosity(optuna.logging.ERROR)
print(flush=True)
for line in sys.stdin:
    path, method, objective, n_trials = line.rstrip("\\n").split("\\t")
    storage = studies.open_storage(pathlib.Path(path))
    studies.run(method, getattr(studies, objective), int(n_trials), storage=storage)
    print("done", flush=True)
"""


@pytest.fixture(scope="module")
def workers():
    """Three processes that have finished importing, so that they start their work together."""
    path = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])
    command = [sys.executable, "-W", "error::UserWarning", "-c", WORKER]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = {**os.environ, "PYTHONPATH": path}
    started = [subprocess.Popen(command, env=environment, **pipes) for _ in range(3)]
    for worker in started:
        worker.stdout.readline()
    yield started
    for worker in started:
        worker.kill()
        worker.communicate()


@pytest.mark.parametrize("file", ["study.db", "study.log"])
@pytest.mark.parametrize(
    ("method", "objective"), [("nelder-mead", "bowl"), ("sobol", "cells"), ("gp", "cells")]
)
def test_processes_with_one_seed_never_share_a_point(workers, tmp_path, file, method, objective):
    path = tmp_path / file
    study = new_study(method, storage=open_storage(path))
    for worker in workers:
        print(path, method, objective, 8, sep="\t", file=worker.stdin, flush=True)
    assert [worker.stdout.readline() for worker in workers] == ["done\n"] * 3
    assert n_distinct(study) == 24
