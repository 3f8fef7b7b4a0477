"""Random search, from section 7.4 of Jang, Sun and Mizutani, *Neuro-Fuzzy and Soft Computing*,
1997. The bias and the step control are those of Solis and Wets, 1981.
"""

import math
from functools import partial
from itertools import count
from typing import Literal

import numpy as np

from gotune.plugin import Array, Method, Problem, Search, hookimpl, option
from gotune_methods._local import Descent, Mover, descend_mixed

_SUCCESSES_TO_DOUBLE, _FAILURES_TO_HALVE = 5, 3


class RandomSearch(Method):
    """A random walk that keeps only the steps that gain (Jang and others, 1997).

    For independent random points, as in ``RandomizedSearchCV``, use ``"sobol"``.

    Parameters
    ----------
    variant : {"improved", "blind"}, default="improved"
        The improved walk tries the reverse of a step that fails, and drifts towards recent gains.
    step : float, optional
        The standard deviation of a step on each axis, as a share of the box. By default
        0.3 / sqrt(d).
    adaptive : bool, optional
        Double the step after 5 gains in a row, and halve it after 3 failures. By default the
        improved walk does, and the blind one does not.
    min_step : float, default=1e-8
        An adaptive walk ends when its step falls below this.
    max_iter : int, optional
        The most steps in a walk.

    Notes
    -----
    The book's step is fixed, which ``adaptive=False`` restores. Points are clipped to the box. An
    unordered axis is redrawn at random, and a walk ends with a poll of the nearby levels.

    The step is Gaussian, where the book only calls it random. The bias takes Solis and Wets's
    weights, and each change of the step starts the count of gains or failures afresh.
    """

    name = "random-search"

    variant: Literal["improved", "blind"] = "improved"
    step: float | None = option(default=None, above=0, at_most=1)
    adaptive: bool | None = None
    min_step: float = option(default=1e-8, above=0, below=1)
    max_iter: int | None = option(default=None, at_least=1)

    def search(self, problem: Problem) -> Search:
        """Walk from the start."""
        (loss,) = yield problem.start[None]
        yield from descend_mixed(partial(self._walk, problem), problem, problem.start, loss)
        return "The walk reached its smallest step, or its most steps."

    def _walk(self, problem: Problem, x: Array, loss: float) -> Descent:
        move, is_improved = Mover(problem), self.variant == "improved"
        is_adaptive = is_improved if self.adaptive is None else self.adaptive
        step = self.step or 0.3 / math.sqrt(problem.dim)
        floor = max(self.min_step, problem.resolution.min() / 8)
        bias, streak = np.zeros(problem.dim), 0
        for _ in count() if self.max_iter is None else range(self.max_iter):
            dx = problem.rng.normal(0, step, problem.dim)
            point = move(x, bias + dx)
            (point_loss,) = yield point[None]
            if is_improved and point_loss < loss:
                bias = 0.2 * bias + 0.4 * dx
            elif is_improved:
                point = move(x, bias - dx)
                (point_loss,) = yield point[None]
                bias = bias - 0.4 * dx if point_loss < loss else 0.5 * bias
            if point_loss < loss:
                x, loss, streak = point, point_loss, max(streak, 0) + 1
            else:
                streak = min(streak, 0) - 1
            if is_adaptive and streak in (_SUCCESSES_TO_DOUBLE, -_FAILURES_TO_HALVE):
                step, streak = min(2 * step, 1.0) if streak > 0 else step / 2, 0
                if step < floor:
                    break
        return x, loss


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [RandomSearch]
