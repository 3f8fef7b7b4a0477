"""Scrambled Sobol points: the baseline, and the smallest example of a plugin."""

from scipy.stats import qmc

from gotune.plugin import Array, Method, Problem, Sampler, hookimpl

# Sobol points are balanced in blocks of a power of two.
_BLOCK = 256


class Sobol(Method):
    """Scrambled Sobol points, which cover the box evenly and ignore the results."""

    name = "sobol"

    def sampler(self, problem: Problem) -> Sampler:
        return _Sequence(problem)


class _Sequence(Sampler):
    """Not a generator, because it never needs to wait for a batch to be told."""

    def __init__(self, problem: Problem) -> None:
        self._engine = qmc.Sobol(problem.dim, rng=problem.rng)
        self._block: Array = self._engine.random(_BLOCK)

    def ask(self, n: int) -> Array:
        if not len(self._block):
            self._block = self._engine.random(_BLOCK)
        points, self._block = self._block[:n], self._block[n:]
        return points

    def tell(self, point: Array, loss: float) -> None:
        pass

    @property
    def ready(self) -> int:
        return len(self._block)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Sobol]
