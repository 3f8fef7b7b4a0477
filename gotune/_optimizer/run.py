"""One sampler, held to its contract."""

import math

import numpy as np

from gotune._checks import Array
from gotune._optimizer.tradeoffs import Scalarisation
from gotune._plugin.method import Method
from gotune._plugin.problem import Problem
from gotune._plugin.sampler import SamplerError, as_points


class Run:
    def __init__(
        self, method: Method, problem: Problem, scalarisation: Scalarisation | None = None
    ) -> None:
        self.problem, self.sampler = problem, method.sampler(problem)
        self._name, self._scalarisation = method.name, scalarisation
        self.is_live = True
        self.n_idle = 0  # Points since the last that was a new candidate.
        self.n_new = 0
        self.n_owed = 0  # Points whose outcome it has yet to be told.

    def ask(self, n: int, width: int) -> Array:
        self.problem.width = width
        try:
            return self._check(as_points(self.sampler.ask(n)), n)
        except SamplerError as error:
            raise SamplerError(f"Method {self._name!r} broke its contract: {error}.") from None

    def tell(self, point: Array, loss: float, error: float = 0.0) -> None:
        if not self.is_live:
            return
        if error:
            self.sampler.tell_estimate(point, loss, error)
        else:
            self.sampler.tell(point, loss)

    def tell_losses(self, point: Array, losses: Array, errors: Array) -> None:
        if self._scalarisation:
            self.tell(point, *self._scalarisation.of(losses, errors))
        elif self.is_live:
            self.sampler.tell_losses(point, losses.copy(), errors.copy())

    def tell_forbidden(self, point: Array) -> None:
        if (k := self.problem.n_losses) > 1:
            self.tell_losses(point, np.full(k, math.inf), np.zeros(k))
        else:
            self.tell(point, math.inf)

    def tell_cost(self, point: Array, cost: float) -> None:
        # A sampler need not derive from Sampler, so it may lack what is optional.
        if self.is_live and hasattr(self.sampler, "tell_cost"):
            self.sampler.tell_cost(point, cost)

    def _check(self, points: Array, n: int) -> Array:
        dim = len(self.problem.axes)
        if not len(points):
            if not self.n_owed:
                raise SamplerError(
                    "it proposed nothing although it has every result; raise Finished to finish"
                )
        elif len(points) > n or points.shape[1] != dim:
            raise SamplerError(
                f"its points must have shape (k, {dim}) with k at most {n}, got {points.shape}"
            )
        elif not (points.min() >= 0 and points.max() <= 1):
            stray = points[~((points >= 0) & (points <= 1)).all(axis=1)][0]
            fault = "NaN in" if np.isnan(stray).any() else "a point outside the unit cube,"
            raise SamplerError(f"it proposed {fault} {stray.tolist()}")
        return points
