"""Keeping a search in step with the records in the study.

Each record names the one before it, so the records of a search form a chain. Processes that write
at the same moment fork it; all then follow the longest fork, and the trials of the others count
as points from elsewhere. No lock is needed.
"""

from collections.abc import Callable, Iterator, Sequence

from gotune._warn import warn
from gotune.optuna._frames import Frame
from gotune.optuna._history import History
from gotune.optuna._records import MAX_STEPS, Place, Record, Step, digest
from gotune.optuna._search import Diverged, Search, Settings

# Others write on while we replay, so catching up may take a few rounds.
_ROUNDS = 3


class Chain:
    def __init__(
        self, settings: Settings, seed: int, frames: Sequence[Frame], history: History
    ) -> None:
        self.seed, self.spaces = seed, [frame.spans for frame in frames]
        self.frames, self.search = frames, Search(settings, seed, frames, history)
        # Costs may steer a timed search, so its steps are not those of an untimed one.
        self._terms = [] if settings.max_time is None else ["timed"]
        self._method, self._history = settings.method, history
        self._generation = 0
        self._name = self._new_name()
        self._head: Place | None = None
        self._n_saved = 0

    def follow(self, refresh: Callable[[], None]) -> None:
        """Take the steps that others have recorded."""
        rounds = 0
        while rounds < _ROUNDS and not self._method.accepts_any_point:
            if (head := self._history.heads.get(self._name)) is None or head == self._head:
                return
            refresh()  # A read is not atomic, so the last may lack what the head relies on.
            try:
                self._move_to(head)
                rounds += 1
            except Diverged:
                self._start_afresh()

    def records(self, point: str, first: Place) -> Iterator[Record]:
        """The steps taken since the last record, then the claim, to be stored from this place."""
        steps = self.search.steps
        if self._method.accepts_any_point:
            steps.clear()
        starts = range(self._n_saved, max(len(steps), self._n_saved + 1), MAX_STEPS)
        for index, start in enumerate(starts, first[1]):
            some = steps[start : start + MAX_STEPS]
            self._n_saved = start + len(some)
            claim = point if self._n_saved == len(steps) else None
            yield Record(self.seed, claim, self._name, self._head, self._n_saved, some)
            if some:
                self._head = first[0], index

    def _move_to(self, head: Place) -> None:
        steps, extends = self._steps_to(head)
        taken = self.search.steps
        if not extends:
            if steps[: len(taken)] == taken:
                steps = steps[len(taken) :]
            else:
                self.search.reset()
        for step in steps:
            self.search.replay(step)
        self._head, self._n_saved = head, len(self.search.steps)

    def _steps_to(self, head: Place) -> tuple[list[Step], bool]:
        """The steps from our own head, and True; or if it is on another fork all, and False."""
        chain: dict[Place, Record] = {}
        place: Place | None = head
        while place is not None and place != self._head:
            if place in chain or (record := self._history.records.get(place)) is None:
                raise Diverged
            chain[place], place = record, record.after
        steps = [step for record in reversed(chain.values()) for step in record.steps or ()]
        return steps, place == self._head

    def _start_afresh(self) -> None:
        self._generation += 1
        self._name, self._head, self._n_saved = self._new_name(), None, 0
        self.search.reset()
        if self._name not in self._history.heads:
            warn(
                f"Method {self._method.name!r} no longer proposes the points that this study "
                "records, as after a change of options or release. Every trial is kept, and the "
                "method starts afresh from the best."
            )

    def _new_name(self) -> str:
        return digest([self._method.name, self.seed, self.spaces, self._generation, *self._terms])
