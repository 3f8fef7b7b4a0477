"""Running a method in the ways that the rules need."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from gotune._checks import Array
from gotune._optimizer.optimizer import Optimizer, SearchFinished
from gotune._optimizer.run import Run
from gotune._optimizer.trial import Trial
from gotune._plugin.method import Method
from gotune._plugin.problem import Axis, Problem
from gotune._plugin.sampler import Finished
from gotune._space.dimensions import Real

Loss = Callable[[Array], float]


def bowl(x: Array) -> float:
    """Off centre and rippled, so that no two points tie."""
    return float(np.sum((x - 0.3) ** 2 + 0.01 * np.sin(9 * x + np.arange(len(x)))))


def point_of(trial: Trial) -> Array:
    return np.array([*trial.params.values()], dtype=float)


def path_of(optimizer: Optimizer) -> list[list[float]]:
    return [point_of(trial).tolist() for trial in optimizer.trials]


def ask_many(optimizer: Optimizer, n: int) -> list[Trial]:
    """Ask as parallel workers do, which cannot wait for each other."""
    trials: list[Trial] = []
    try:
        while len(trials) < n:
            trials.append(optimizer.ask())
    except SearchFinished:
        pass
    return trials


def tell_all(optimizer: Optimizer, trials: list[Trial], loss: Loss = bowl) -> None:
    for trial in trials:
        optimizer.tell(trial, loss(point_of(trial)))


def finish(optimizer: Optimizer, loss: Loss = bowl, width: int = 1) -> Optimizer:
    while trials := optimizer.ask_batch(width):
        tell_all(optimizer, trials, loss)
    return optimizer


def points_of(run: Run) -> Iterator[Array]:
    """One at a time, so each must be told before the next is taken."""
    while True:
        try:
            (point,) = run.ask(1, 1)
        except Finished:
            return
        yield point


@dataclass(frozen=True)
class Subject:
    """A method under test, and how many evaluations each of its searches may have."""

    method: Method
    budget: int

    @property
    def short(self) -> int:
        """The budget of a search that only has to get going."""
        return max(self.budget // 3, 2)

    def fit(self, dim: int) -> int:
        return min(dim, self.method.max_dim or dim)

    def start(self, dim: int = 2, budget: int | None = None) -> Optimizer:
        return self.start_on([Real(0, 1)] * dim, budget)

    def start_on(self, ranges: list[Any], budget: int | None = None) -> Optimizer:
        space = {f"x{i}": ranges[i] for i in range(self.fit(len(ranges)))}
        return Optimizer(space, method=self.method, budget=budget or self.budget, random_state=0)

    def propose(self, error: float = 0.0, **problem: Any) -> Iterator[Array]:
        """The points of one sampler, with no `Optimizer` to restart it or hide its repeats."""
        run = self.run(**problem)
        for count, point in enumerate(points_of(run)):
            yield point
            run.tell(point, bowl(point), error * (count % 2))

    def run(self, **problem: Any) -> Run:
        axes = (Axis(),) * self.fit(2)
        return Run(self.method, Problem(axes=axes, rng=np.random.default_rng(0), **problem))
