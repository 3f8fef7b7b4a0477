"""Objectives and methods that the sampler's tests share."""

import sqlite3

import numpy as np
import optuna
from optuna.storages import JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend

from gotune.optuna import GotuneSampler
from gotune.plugin import Method, Sampler


def bowl(trial):
    x, y = trial.suggest_float("x", -1, 1), trial.suggest_float("y", -1, 1)
    return (x - 0.3) ** 2 + (y + 0.4) ** 2


def cells(trial):
    """A space of 24 points."""
    kind = trial.suggest_categorical("kind", ["a", "b"])
    return (kind == "a") + abs(trial.suggest_int("i", 0, 3) - 1) + trial.suggest_int("j", 1, 3)


def open_storage(path):
    if path.suffix == ".db":
        return RDBStorage(f"sqlite:///{path}", engine_kwargs={"creator": lambda: _connect(path)})
    return JournalStorage(JournalFileBackend(str(path)))


def _connect(path):
    connection = sqlite3.connect(path, timeout=60, check_same_thread=False)
    connection.execute("PRAGMA synchronous = OFF")  # Waiting for the disk takes most of the time.
    return connection


def new_study(method, *, storage=None, direction=None, pruner=None, seed=0, **settings):
    return optuna.create_study(
        study_name="study",
        storage=storage,
        sampler=GotuneSampler(method, seed=seed, **settings),
        direction=direction,
        pruner=pruner,
        load_if_exists=True,
    )


def run(method, objective, n_trials, **settings):
    study = new_study(method, **settings)
    study.optimize(objective, n_trials=n_trials, catch=ArithmeticError)
    return study


def points(study):
    return [tuple(sorted(trial.params.items())) for trial in study.get_trials(deepcopy=False)]


def n_distinct(study):
    return len(set(points(study)))


def spy(learns=False):
    """A method that proposes random points, and the list of its runs."""
    runs = []

    class Listener(Sampler):
        def __init__(self, problem):
            self.problem, self.told, self.n_asked = problem, [], 0

        def ask(self, n):
            self.n_asked += 1
            return self.problem.rng.random((1, self.problem.dim))

        def tell(self, point, loss):
            self.told.append((self.problem.decode(point), loss))

    class Spy(Method):
        accepts_any_point = learns

        def sampler(self, problem):
            runs.append(Listener(problem))
            return runs[-1]

    return Spy, runs


class Walk(Method):
    """Steps along the diagonal wherever it starts, and waits for each batch."""

    name = "walk"
    stride: float = 0.001
    batch: int = 1

    def search(self, problem):
        for first in range(0, int(1 / self.stride), self.batch):
            yield [np.full(problem.dim, (first + i) * self.stride) for i in range(self.batch)]
