"""Limits on one local search: pausing it, or ending it early."""

from collections.abc import Callable, Generator

from gotune.plugin import Array
from gotune_methods._local import Descent


class Pausable:
    """A local search that runs in turns. `x` and `loss` are its best so far, or where it ended."""

    def __init__(self, descend: Callable[[Array, float], Descent], x: Array, loss: float) -> None:
        self.x, self.loss, self.n_evals = x, loss, 0
        self._descent = descend(x, loss)
        self._batch: Array | None = None

    def run(self, allowance: float) -> Generator[Array, Array, bool]:
        """Propose about this many more points. Returns whether the search has ended."""
        limit = self.n_evals + allowance
        try:
            if self._batch is None:
                self._batch = next(self._descent)
            while self.n_evals < limit:
                losses = yield self._batch
                self.n_evals += len(losses)
                if losses[best := losses.argmin()] < self.loss:
                    self.x, self.loss = self._batch[best], losses[best]
                self._batch = self._descent.send(losses)
        except StopIteration as end:
            self.x, self.loss = end.value
            return True
        return False


def cut_short(
    descend: Callable[[Array, float], Descent], allowance: int, x: Array, loss: float
) -> Descent:
    """Follow a local search until its allowance is spent, and return the best that it saw."""
    descent = descend(x, loss)
    try:
        points = next(descent)
        while True:
            losses = yield points[:allowance]
            if losses.min() < loss:
                x, loss = points[losses.argmin()], losses.min()
            if (allowance := allowance - len(points)) <= 0:
                return x, loss
            points = descent.send(losses)
    except StopIteration:
        return x, loss
