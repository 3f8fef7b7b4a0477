"""Ask and tell: by proof while the formula holds, and otherwise as for a black box."""

import math

import numpy as np

from gotune.plugin import Array, Problem, Sampler, warn
from gotune_methods.interval.proof import Proof
from gotune_methods.interval.search.branch_and_bound import COUNTS
from gotune_methods.interval.surrogate import Surrogate
from gotune_methods.interval.tracing.refusals import NotEnclosable


class IntervalSampler(Sampler):
    def __init__(self, problem: Problem, proof: Proof | None) -> None:
        self._problem, self._surrogate, self._proof = problem, Surrogate(problem), proof
        self._is_waiting = False
        if proof:
            self._points = proof.points()
            problem.extras.update(
                certified=lambda: proof.certified,
                lower_bound=lambda: proof.lower_bound,
                boxes=lambda: proof.boxes,
                counts=lambda: proof.counts,
            )
        elif not problem.run:
            counts = dict.fromkeys(COUNTS, 0)
            problem.extras.update(certified=False, lower_bound=-math.inf, boxes=None, counts=counts)

    def ask(self, n: int) -> Array:
        if self._proof:
            if self._is_waiting:
                return np.empty((0, self._problem.dim))
            try:
                point = next(self._points)
            except NotEnclosable as refusal:
                self._give_up(self._proof, refusal)
            else:
                self._is_waiting = True
                return point[None]
        return self._surrogate.ask()[None]

    def tell(self, point: Array, loss: float) -> None:
        self._is_waiting = False
        self._surrogate.tell(point, loss)
        if self._proof:
            try:
                self._proof.tell(point, loss)
            except NotEnclosable as refusal:
                self._give_up(self._proof, refusal)

    def _give_up(self, proof: Proof, refusal: NotEnclosable) -> None:
        proof.withdraw()
        self._proof = None
        warn(
            f"The interval method cannot enclose the function, because {refusal}. "
            "The search goes on as for a black box, and certifies nothing."
        )
