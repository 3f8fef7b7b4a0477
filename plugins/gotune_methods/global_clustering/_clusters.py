"""Single-linkage clustering of the sample, and the record of local minimisers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Self

import numpy as np

from gotune.plugin import Array, Problem

_ALPHA = 0.01
_SAME_MINIMIZER = 0.1  # Of the critical distance.


def critical_distance(n_sampled: int, dim: int) -> float:
    """r_k, in the max-norm. It is halved, since the authors' cube is [−1, 1]^d."""
    return float((1 - _ALPHA ** (1 / (n_sampled - 1))) ** (1 / dim) / 2)


class _Points:
    """A growing set of points and their losses."""

    def __init__(self, dim: int) -> None:
        self.points, self.losses = np.empty((0, dim)), np.empty(0)

    def extend(self, points: Array, losses: Array | float) -> None:
        self.points, self.losses = np.vstack([self.points, points]), np.append(self.losses, losses)

    def distances(self, x: Array) -> Array:
        return np.asarray(np.abs(self.points - x).max(axis=1))


class Minimizers(_Points):
    """Distinct local minimisers."""

    def add(self, x: Array, loss: float, radius: float) -> None:
        """Of two that are the same, keep the lower."""
        distances = self.distances(x)
        if distances.min(initial=np.inf) > _SAME_MINIMIZER * radius:
            self.extend(x, loss)
        elif loss < self.losses[nearest := distances.argmin()]:
            self.points[nearest], self.losses[nearest] = x, loss

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """The record that all runs share, which lives in the extras that report it."""
        if "local_losses" not in problem.extras:
            record = cls(problem.dim)
            problem.extras["local_minimizers"] = partial(record._decoded, problem.decode)
            problem.extras["local_losses"] = record
        shared: Self = problem.extras["local_losses"]
        return shared

    def __call__(self) -> list[float]:
        return sorted(self.losses.tolist())

    def _decoded(self, decode: Callable[[Array], Any]) -> list[Any]:
        return [decode(x) for x in self.points[self.losses.argsort(kind="stable")]]


class Clusters:
    """One run's sample. Which cluster a point joins never matters, only whether it joins one."""

    def __init__(self, dim: int) -> None:
        self._sample, self._members, self._minimizers = _Points(dim), _Points(dim), Minimizers(dim)
        self._clustered: set[int] = set()

    @property
    def n_minimizers(self) -> int:
        return len(self._minimizers.losses)

    def add_sample(self, points: Array, losses: Array) -> None:
        self._sample.extend(points, losses)

    def add_member(self, x: Array, loss: float) -> None:
        self._members.extend(x, loss)

    def add_minimizer(self, x: Array, loss: float, radius: float) -> None:
        self.add_member(x, loss)
        self._minimizers.add(x, loss, radius)

    def seeds(self, n_reduced: int, radius: float) -> Iterator[tuple[Array, float]]:
        """The points of the reduced sample that join no cluster, lowest first.

        A point joins only through a lower member, so one pass upwards grows every cluster.
        """
        sample, members = self._sample, self._members
        for i in sample.losses.argsort(kind="stable")[:n_reduced].tolist():
            if i in self._clustered or sample.losses[i] == np.inf:
                continue
            x, loss = sample.points[i], sample.losses[i]
            if not ((members.losses < loss) & (members.distances(x) <= radius)).any():
                yield x, loss
            self._clustered.add(i)
            members.extend(x, loss)
