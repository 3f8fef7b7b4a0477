"""Where candidates come from: a grid in its order, or a method."""

import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Protocol

from gotune._checks import Params, is_integer
from gotune._optimizer.engine import Engine, nothing_feasible
from gotune._optimizer.ledger import Constraint, params_key
from gotune._search.planning.candidate import Candidate
from gotune._space.space import Space
from gotune._threads import one_thread


class Source(Protocol):
    def next(self) -> Candidate | None: ...

    def tell(self, candidate: Candidate) -> None: ...

    @property
    def stop_reason(self) -> str: ...


class WholeGrid:
    stop_reason = "exhausted"

    def __init__(self, space: Space, start: list[Params], constraint: Constraint | None) -> None:
        self._candidates = self._list(space, _distinct(start), constraint)

    def next(self) -> Candidate | None:
        return next(self._candidates, None)

    def tell(self, candidate: Candidate) -> None:
        pass

    @staticmethod
    def _list(
        space: Space, start: dict[object, Params], constraint: Constraint | None
    ) -> Iterator[Candidate]:
        rest = (
            Candidate(params)
            for params in space.listed()
            if not (start and params_key(params) in start)
            and (constraint is None or constraint(dict(params)))
        )
        candidates = itertools.chain((Candidate(p, is_start=True) for p in start.values()), rest)
        if (first := next(candidates, None)) is None:
            raise nothing_feasible()
        return itertools.chain([first], candidates)


class Adaptive:
    """Hands out the starting points, then stored candidates, then the method's own."""

    def __init__(self, engine: Engine, start: list[Params], stored: Sequence[Params]) -> None:
        self._engine = engine
        self._given = deque(Candidate(p, is_start=True) for p in _distinct(start).values())
        self._given += (Candidate(params, is_inherited=True) for params in stored)

    def next(self) -> Candidate | None:
        while self._given and self._engine.ledger.left > 0:
            candidate = self._given.popleft()
            if self._would_be_rounded(candidate.params):
                candidate.trial = self._engine.add_outside(candidate.params)
                return candidate
            if self._engine.find(candidate.params) is None:
                candidate.trial = self._engine.add(candidate.params)
                return candidate
        with one_thread():
            trials = self._engine.ask(never_wait=True)
        return Candidate(dict(sorted(trials[0].params.items())), trials[0]) if trials else None

    def tell(self, candidate: Candidate) -> None:
        if candidate.trial is not None:
            self._engine.tell(candidate.trial, -candidate.score, error=candidate.error)

    @property
    def stop_reason(self) -> str:
        ending = self._engine.ending
        return "n_iter" if ending is None or ending[0] == "budget" else ending[0]

    def _would_be_rounded(self, params: Params) -> bool:
        """To an estimator 1.0 may be a share where 1 is a count, so it is in no integer range."""
        if (place := self._engine.space.locate(params)) is None:
            return False
        placed = self._engine.space.boxes[place[0]].params(place[1])
        return any(is_integer(placed[name]) and not is_integer(params[name]) for name in params)


def _distinct(points: list[Params]) -> dict[object, Params]:
    return {params_key(params): params for params in points}
