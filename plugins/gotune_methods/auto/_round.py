"""One round of a long search: which methods run, in what order, and for how long."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from gotune.plugin import Array, GeneratorSampler, Problem, Sampler, Search, get_method
from gotune_methods.auto._evolution import evolve
from gotune_methods.auto._relay import Leg, Record

_MAX_ASSISTED_DIM = 10  # A quadratic has d² / 2 coefficients.
_MAX_EVOLVED_DIM = 200  # A covariance matrix needs about d² evaluations.
_ASSISTED = 300  # Evaluations for each axis, after which the model is no longer worth its time.
_SIGMA = 0.2
_ADDITIVE = 1e-6  # An interaction below this share of the losses' spread is rounding error.


class Round:
    """The first round starts from the best point, and later ones, on restarts, from anywhere."""

    def __init__(self, problem: Problem, budget: int, record: Record) -> None:
        self._problem, self._budget, self._record = problem, budget, record
        self._is_separable = False

    def legs(self) -> Iterator[Leg]:
        problem, record = self._problem, self._record
        if problem.dim > 1:
            yield Leg(GeneratorSampler(self._probe()))
        else:
            self._is_separable = True
        if self._is_separable:
            yield self._leg("step", self._origin(), share=0.5)
        if problem.dim > _MAX_ASSISTED_DIM:
            yield self._leg("global-clustering", self._origin(), share=0.5)
        if problem.dim <= _MAX_EVOLVED_DIM:
            yield Leg(self._evolution())
            yield self._leg("global-clustering", record.best, share=0.5)
        if not self._is_separable:
            yield self._leg("step", record.best, share=0.25)

    def _origin(self) -> Array:
        return self._problem.start if self._problem.run else self._record.best

    def _leg(self, name: str, start: Array, *, share: float) -> Leg:
        """Another method, with a share of the budget that is left."""
        left = self._budget - self._record.count
        allowance = max(int(share * (left if left > 0 else self._budget)), 20 * self._problem.dim)
        return Leg(get_method(name).sampler(self._part(start, allowance)), allowance)

    def _part(self, start: Array, budget: int) -> Problem:
        # Extras would be those of whichever methods happened to run.
        return dataclasses.replace(self._problem, start=start.copy(), budget=budget, extras={})

    def _evolution(self) -> Sampler:
        """Later populations are larger, to see past local minima (Auger and Hansen, 2005)."""
        problem, spent = self._problem, self._record.count
        growth = max(1.0, min(spent, self._budget - spent) / (_ASSISTED * problem.dim / 2))
        population = max(int((4 + 3 * math.log(problem.dim)) * growth), 2 * problem.width)
        n_assisted = _ASSISTED * problem.dim - spent if problem.dim <= _MAX_ASSISTED_DIM else 0
        part = self._part(self._origin(), self._budget)
        return GeneratorSampler(evolve(part, _SIGMA, population, n_assisted))

    def _probe(self) -> Search:
        """If the loss is a sum over the axes, two points keep their total when they swap some."""
        problem = self._problem
        a, b = problem.start, problem.rng.uniform(0.1, 0.9, problem.dim)
        is_even = np.arange(problem.dim) % 2 == 0
        losses = yield [a, b, np.where(is_even, a, b), np.where(is_even, b, a)]
        if np.isfinite(losses).all():
            self._is_separable = bool(abs(losses @ [1, 1, -1, -1]) < _ADDITIVE * np.ptp(losses))
        return None
