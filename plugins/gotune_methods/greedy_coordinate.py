"""GCDVSBI, from section 2.1 of Das, *Derivative-Free Efficient Global Optimization of Function
of Parameters from Bounded Intervals*, 2016.
"""

from collections.abc import Generator

import numpy as np

from gotune.plugin import Array, Method, Problem, Search, hookimpl, option


class GreedyCoordinate(Method):
    """Greedy coordinate descent with a shrinking step (Das, 2016).

    Each iteration tries a step up and down every coordinate, as one batch, and takes the best. A
    run shrinks the step until it is spent; runs repeat until one ends where it began.

    Parameters
    ----------
    step : float, default=1.0
        The first step of each run, as a share of the box. The paper gives none.
    first_decay, later_decay : float, default=2.0 and 1.05
        What the step is divided by, in the first run (ρ1) and in later ones (ρ2).
    min_step : float, default=1e-5
        A run ends when the step is no larger (φ).
    min_move : float, default=1e-15
        A squared move below this shrinks the step (tol.fun).
    max_iter : int, default=50000
        The most iterations in a run.
    max_runs : int, default=1000
        The most runs.

    Notes
    -----
    One departure: a discrete axis takes no step below half a level, which could not leave it.

    The paper's prose calls tol.fun a gain in the loss, but its step 6 tests the squared move, and
    that is followed here. The m of steps 3 and 5 is taken for n.
    """

    name = "greedy-coordinate"

    step: float = option(default=1.0, above=0, at_most=1)
    first_decay: float = option(default=2.0, at_least=1.001)
    later_decay: float = option(default=1.05, at_least=1.001)
    min_step: float = option(default=1e-5, above=0, below=1)
    min_move: float = option(default=1e-15, above=0)
    max_iter: int = option(default=50_000, at_least=1)
    max_runs: int = option(default=1000, at_least=1)

    def search(self, problem: Problem) -> Search:
        """Stage 2."""
        floor = np.maximum(self.min_step, problem.resolution / 2.001)
        x = problem.start
        (loss,) = yield [x]
        for run in range(self.max_runs):
            previous = x
            decay = self.later_decay if run else self.first_decay
            x, loss = yield from self._descend(x, loss, decay, floor)
            if run and np.array_equal(x, previous):
                return "Two runs in a row ended at the same point."
        return "The most runs allowed were made."

    def _descend(
        self, x: Array, loss: float, decay: float, floor: Array
    ) -> Generator[Array, Array, tuple[Array, float]]:
        """Stage 1."""
        step = self.step
        for _ in range(self.max_iter):
            if step <= floor.min():  # Step 7.
                break
            previous, points = x, _neighbours(x, step, decay, floor)
            if len(points):
                losses = yield points
                best = losses.argmin()
                if losses[best] < loss:  # Step 5.
                    x, loss = points[best], losses[best]
            if np.square(x - previous).sum() < self.min_move:  # Step 6.
                step /= decay
        return x, loss


def _neighbours(x: Array, step: float, decay: float, floor: Array) -> Array:
    """Steps 3 and 4: each move is divided by the decay until it fits in the box."""
    # Downward moves come first, because step 5 gives them a tie.
    room = np.maximum([x, 1 - x], 1e-300)
    divisions = np.maximum(np.ceil(np.log(step / room) / np.log(decay) - 1e-12), 0)
    sizes = step * decay**-divisions
    sides, axes = np.nonzero(sizes > floor)
    points = np.tile(x, (len(axes), 1))
    points[np.arange(len(axes)), axes] += (2 * sides - 1) * sizes[sides, axes]
    return np.clip(points, 0, 1, out=points)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [GreedyCoordinate]
