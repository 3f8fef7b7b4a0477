"""The ask/tell contract, and the driver that gives it to a generator."""

from abc import ABC, abstractmethod
from collections.abc import Generator

import numpy as np
from numpy.typing import ArrayLike

from gotune._checks import Array

Search = Generator[ArrayLike, Array, str | None]
"""A sequential algorithm: yields points of shape (n, d), and receives their n losses."""


class Finished(Exception):
    """Raised by a method that has nothing more to propose.

    Parameters
    ----------
    message : str
        Why it ended, for the result.
    conclusive : bool, default=False
        Whether a restart would be pointless, as it is after a proof.
    """

    def __init__(self, message: str = "The method converged.", conclusive: bool = False) -> None:
        super().__init__(message)
        self.conclusive = conclusive


class SamplerError(RuntimeError):
    """A method broke the sampler contract."""


class Sampler(ABC):
    """The state of one run of a method, which minimises on the unit cube."""

    @abstractmethod
    def ask(self, n: int) -> ArrayLike:
        """Propose points, without blocking.

        Parameters
        ----------
        n : int
            The most points to propose.

        Returns
        -------
        array-like of shape (k, d)
            At most n points. None at all means that the sampler is waiting for results.

        Raises
        ------
        Finished
            If the sampler will never propose another point.
        """

    @abstractmethod
    def tell(self, point: Array, loss: float) -> None:
        """Receive one result. Every proposed point gets one, in any order.

        Parameters
        ----------
        point : ndarray of shape (d,)
            The point, exactly as it was proposed.
        loss : float
            Infinity for a failure. Otherwise it is below 1e103 in size, so its square is finite.
        """

    def tell_estimate(self, point: Array, loss: float, error: float) -> None:
        """Receive a result that is only estimated. By default it is taken as exact.

        Parameters
        ----------
        point : ndarray of shape (d,)
            The point, exactly as it was proposed.
        loss : float
            The estimate.
        error : float
            Its standard error.
        """
        self.tell(point, loss)

    def tell_losses(self, point: Array, losses: Array, errors: Array) -> None:
        """Receive a result in place of `tell`, when ``problem.n_losses`` is more than 1.

        Only a method that declares ``accepts_several_losses`` needs this.

        Parameters
        ----------
        point : ndarray of shape (d,)
            The point, exactly as it was proposed.
        losses : ndarray of shape (n_losses,)
            Each as for `tell`. A failure is infinite in all of them.
        errors : ndarray of shape (n_losses,)
            Their standard errors, which are 0 unless they are estimates.
        """
        raise SamplerError(
            f"{type(self).__name__} must define tell_losses(), since its method declares "
            "accepts_several_losses."
        )

    def tell_cost(self, point: Array, cost: float) -> None:  # noqa: B027
        """Receive a point's cost, just before its result. By default it is ignored.

        This is called only under a time limit, and only if the cost was measured.

        Parameters
        ----------
        point : ndarray of shape (d,)
            The point, exactly as it was proposed.
        cost : float
            The seconds that evaluating such a point takes.
        """

    @property
    def ready(self) -> int:
        """How many points are already decided, so that asking for them together loses nothing."""
        return 0


class GeneratorSampler(Sampler):
    """Turns a generator of batches into ask and tell.

    Parameters
    ----------
    search : generator
        Yields a batch of points of shape (n, d), and receives an array of their n losses. It may
        return a message that says why it ended.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._batch: Array = np.empty((0, 0))
        self._losses: Array | None = None
        self._asked = self._told = 0
        self._slots: dict[bytes, list[int]] = {}

    def ask(self, n: int) -> Array:
        """Hand out more of the batch, or start the next once this one is fully told."""
        if self._told == len(self._batch):
            self._advance()
        points = self._batch[self._asked : self._asked + n]
        for slot in range(len(points)):
            self._slots.setdefault(points[slot].tobytes(), []).append(self._asked + slot)
        self._asked += len(points)
        return points

    def tell(self, point: Array, loss: float) -> None:
        """File the loss in its place in the batch. A point from elsewhere is ignored."""
        slots = self._slots.get(point.tobytes())
        if slots and self._losses is not None:
            self._losses[slots.pop(0)] = loss
            self._told += 1

    @property
    def ready(self) -> int:
        """How much of the batch is still to be handed out."""
        return len(self._batch) - self._asked

    def _advance(self) -> None:
        try:
            losses = self._losses
            batch = next(self._search) if losses is None else self._search.send(losses)
        except StopIteration as stop:
            raise (Finished(stop.value) if stop.value else Finished()) from None
        self._batch = as_points(batch)
        if not len(self._batch):
            raise SamplerError("it yielded an empty batch; return from the generator to finish")
        self._losses = np.empty(len(self._batch))
        self._asked = self._told = 0
        self._slots = {}


def as_points(proposed: object) -> Array:
    """A copy of shape (n, d), so that a method may reuse its own array."""
    try:
        points = np.array(proposed, dtype=float)
    except (TypeError, ValueError) as error:
        raise SamplerError(f"its points are not an array of numbers ({error})") from None
    if points.ndim != 2 and points.shape != (0,):
        raise SamplerError(f"its points must have shape (n, d), got shape {points.shape}")
    return points
