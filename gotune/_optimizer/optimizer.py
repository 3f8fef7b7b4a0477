"""The public ask/tell interface."""

import functools
import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from gotune._checks import check_count, draw_seed, is_number
from gotune._optimizer.engine import Engine
from gotune._optimizer.journal import Call, replay
from gotune._optimizer.ledger import Constraint
from gotune._optimizer.steering import (
    StartLike,
    check_constraint,
    check_known,
    complete_from_centre,
    complete_start,
)
from gotune._optimizer.trial import Trial
from gotune._optimizer.watcher import CallbackLike, Watcher
from gotune._plugin.registry import MethodLike, get_method
from gotune._space.space import Space, SpaceLike


class SearchFinished(Exception):
    """Raised by `Optimizer.ask` when there is nothing more to try."""


class Optimizer:
    """Minimise a loss over a space, by asking for candidates and telling their results.

    No candidate is handed out twice. Several may be out at once, and told in any order. An
    optimizer can be pickled at any moment, but is not safe to share between threads.

    Parameters
    ----------
    space : dict or list of dict
        The parameters, in any form that `BoundedSearchCV` takes as ``param_grid``.
    method : str or Method, default="auto"
        A name from `methods`, or a configured method.
    options : dict, optional
        The method's settings.
    random_state : int, numpy.random.Generator or RandomState, optional
        The seed. The same seed and the same calls give the same candidates.
    budget : int, optional
        The most trials to hand out. Methods plan by it, so give it if you know it.
    start : dict or list of dict, optional
        Parameters to try first. One that is left out takes the middle of its range.
    constraint : callable, optional
        Takes a dict of parameters and returns whether they are allowed. Those that are not are
        never handed out, and cost no budget.
    callback : callable or list of callable, optional
        Called with a `gotune.callbacks.Progress` after each tell. Returning True ends the search.
    restart : bool, default=True
        Restart the method elsewhere when it converges. If False, the search ends there.

    Examples
    --------
    >>> from gotune import Optimizer, Real
    >>> optimizer = Optimizer({"x": Real(-1, 2)}, budget=20, random_state=0)
    >>> while not optimizer.finished:
    ...     trial = optimizer.ask()
    ...     optimizer.tell(trial, trial.params["x"] ** 2)
    >>> optimizer.best.loss < 1e-3
    True
    """

    def __init__(
        self,
        space: SpaceLike,
        *,
        method: MethodLike = "auto",
        options: Mapping[str, Any] | None = None,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
        budget: int | None = None,
        start: StartLike = None,
        constraint: Constraint | None = None,
        callback: CallbackLike = None,
        restart: bool = True,
    ) -> None:
        parsed = Space(space)
        check_constraint(constraint)
        self._new_engine = functools.partial(
            Engine,
            parsed,
            get_method(method, options),
            draw_seed(random_state),
            budget=None if budget is None else check_count("budget", budget),
            start=complete_start(start, parsed, constraint, complete_from_centre),
            constraint=constraint,
            restart=restart,
        )
        self._watcher = Watcher(callback, maximize=False)
        self._engine = self._new_engine()
        self._calls: list[Call] = []

    def ask(self) -> Trial:
        """Hand out one new candidate.

        If the method is waiting for results, the candidate comes from a further start of it.

        Returns
        -------
        Trial
            Evaluate its ``params``, then pass it to `tell`.

        Raises
        ------
        SearchFinished
            If the budget or the space has run out, or the search was stopped.
        """
        if trials := self._ask(1, whole=False, never_wait=True):
            return trials[0]
        raise SearchFinished(self.message)

    def ask_batch(self, n: int | None = None) -> list[Trial]:
        """Hand out the candidates that the method can propose without more results.

        Parameters
        ----------
        n : int, optional
            The most to hand out. By default, the method's whole batch.

        Returns
        -------
        list of Trial
            Empty if the method is waiting for results, or if the search is `finished`.
        """
        if n is None:
            return self._ask(1, whole=True, never_wait=False)
        return self._ask(check_count("n", n), whole=False, never_wait=False)

    def tell(self, trial: Trial, loss: float | None, *, violation: float = 0.0) -> None:
        """Report a candidate's result.

        Parameters
        ----------
        trial : Trial
            From this optimizer, or a copy of such a trial.
        loss : float or None
            Less is better. None, NaN and +inf mean that the evaluation failed.
        violation : float, default=0.0
            How far the candidate broke a constraint that only evaluating it could show. At most 0
            is feasible. A feasible trial is better than any other.
        """
        own = self._own(trial)
        loss, violation = _check_outcome(loss, violation)
        self._calls.append(("tell", own.number))
        self._engine.tell(own, loss, violation)
        trial.loss, trial.violation = loss, violation
        if self._watcher.callbacks:
            best = self.best
            best_loss = math.nan if best is None or best.loss is None else best.loss
            self._watcher.notify(own.params, loss, best and best.params, best_loss)

    def add(
        self, params: Mapping[str, Any], loss: float | None, *, violation: float = 0.0
    ) -> Trial:
        """Report a result from elsewhere. It counts against the budget.

        Parameters
        ----------
        params : dict
            The candidate, which must not have been handed out. If it lies outside the space it
            can be the `best`, but the method learns nothing from it.
        loss : float or None
            As for `tell`.
        violation : float, default=0.0
            As for `tell`.

        Returns
        -------
        Trial
            The record of the result.
        """
        check_known(self._engine.space, params)
        _check_outcome(loss, violation)
        if known := self._engine.find(params):
            raise ValueError(f"params must be a new candidate, got those of {known!r}.")
        trial = self._engine.add(params)
        self._calls.append(("add",))
        self.tell(trial, loss, violation=violation)
        return trial

    @property
    def trials(self) -> list[Trial]:
        """Every trial, in the order of asking."""
        return list(self._engine.trials)

    @property
    def best(self) -> Trial | None:
        """The best trial so far, or None until one has succeeded."""
        return self._engine.best

    @property
    def finished(self) -> bool:
        """Whether the search is known to have ended. Trials that are out can still be told."""
        return self.message is not None

    @property
    def message(self) -> str | None:
        """Why the search ended, or None while it goes on."""
        ending = self._engine.ending
        return self._watcher.message or (ending[1] if ending else None)

    @property
    def extras(self) -> dict[str, Any]:
        """What the method reports beside the best trial, such as local minimisers."""
        return self._engine.extras

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_engine": self._engine.trials}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._engine, self._calls = replay(self._new_engine, state["_calls"][:], state["_engine"])

    def _ask(self, n: int, *, whole: bool, never_wait: bool) -> list[Trial]:
        if self._watcher.message:
            return []
        trials = self._engine.ask(n, whole=whole, never_wait=never_wait)
        self._calls.append(("ask", n, whole, never_wait, len(trials)))
        return trials

    def _own(self, trial: Trial) -> Trial:
        if not isinstance(trial, Trial):
            raise TypeError(f"trial must be a Trial from ask(), got {reprlib.repr(trial)}.")
        trials = self._engine.trials
        if trial.number >= len(trials) or trials[trial.number]._codes != trial._codes:
            raise ValueError(f"trial must come from this optimizer, got {trial!r}.")
        if trials[trial.number].loss is not None:
            raise ValueError(f"Trial {trial.number} has already been told.")
        return trials[trial.number]


def _check_outcome(loss: object, violation: object) -> tuple[float, float]:
    """A violation that could not be measured is the worst possible."""
    excess = _as_float("violation", violation)
    return (
        math.nan if loss is None else _as_float("loss", loss),
        math.inf if math.isnan(excess) else max(excess, 0.0),
    )


def _as_float(name: str, value: Any) -> float:
    if is_number(value) or (hasattr(value, "__float__") and not np.ndim(value)):
        return float(value)
    raise TypeError(f"{name} must be one number, got {reprlib.repr(value)}.")
