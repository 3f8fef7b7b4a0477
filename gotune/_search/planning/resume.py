"""Which stored candidates a search begins with.

For a repeatable search the choice is made when it is first run, and stored. Resuming then begins
from the same place and retraces its steps, finding their results in the checkpoint. Any other
search takes the stored candidates as its first rows.
"""

import dataclasses
import json
import math
import uuid
from dataclasses import dataclass, field

from gotune._checks import Params
from gotune._optimizer.ledger import params_key
from gotune._search.fitting.fold import curve_of
from gotune._search.planning import growth
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate
from gotune._search.planning.reduction import let_grow
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.store import Store
from gotune._search.running.entry import GROWN, ROW_SHARE


@dataclass
class Past:
    rows: list[Candidate] = field(default_factory=list)  # These count towards n_iter.
    history: list[Candidate] = field(default_factory=list)  # These only inform the method.
    to_retrace: dict[str, Candidate] = field(default_factory=dict)  # By their text in the store.
    store: Store | None = None

    def lost_with(self, candidate: Candidate) -> list[Candidate]:
        """If this candidate shows that the search has left its old track, those still on it."""
        if not (self.store and self.to_retrace):
            return []
        if self.store.was_proposed(candidate.stored_as):
            self.to_retrace.pop(self.store.codec.encode(candidate.stored_as), None)
            return []
        lost, self.to_retrace = list(self.to_retrace.values()), {}
        return lost


def recall(store: Store, brief: Brief, start: list[Params], n_parallel: int | None) -> Past:
    """`n_parallel` is None for a search that is not repeatable."""
    known_name = brief.metric.name  # Stored results may yet show the names of several.
    given = [store.codec.encode(params) for params in start]
    others = (text for text in store.stored() if text not in given)
    stored = {text: c for text in others if (c := _revive(store, brief, text))}
    if brief.is_whole:
        return Past([_unscored(candidate) for candidate in stored.values()])
    stored = _best_supported(stored)
    # The aim is what the search looks for, and the pace how it goes about it.
    aim_key = _aim_key(store, brief, given)
    pace = [n_parallel, brief.race, brief.metric.wanted, known_name]
    pace_key = digest([pace, brief.n_iter], "the search") if n_parallel else uuid.uuid4().hex
    is_new_aim = store.settle(f"aim {aim_key}", pace_key) == pace_key
    rows, history = _divide(stored, brief, len(start), is_new_aim)
    if n_parallel:
        rows, history = store.settle(f"search {aim_key} {pace_key}", [rows, history])
    taken = {*rows, *history}
    rest = {t: _unscored(c) for t, c in stored.items() if t not in taken and n_parallel}
    return Past(
        [_unscored(stored[text]) for text in rows if text in stored],
        [stored[text] for text in history if text in stored],
        rest if not history else {},
        store,
    )


def _aim_key(store: Store, brief: Brief, starts: list[str]) -> str:
    """Rounded, as NumPy's `exp` varies with the processor. Older files have all 17 digits."""
    search = [brief.method.name, vars(brief.method), brief.seed]
    exact, rounded = (
        digest([[store.codec.describe_space(digits), *search], starts], "the search")
        for digits in (17, 12)
    )
    return exact if store.has_setting(f"aim {exact}") else rounded


def _revive(store: Store, brief: Brief, text: str) -> Candidate | None:
    changes, folds = json.loads(text), store.folds(text)
    share = changes.pop(ROW_SHARE, 1.0)
    wanted = sorted(folds) if brief.plans_time else list(range(brief.n_splits))
    params = store.codec.decode(json.dumps(changes))
    candidate = Candidate(
        params or {}, wanted=wanted, folds=folds, row_share=share, is_inherited=True
    )
    if (params is None and not _revive_grown(store, brief, changes, candidate)) or (
        share < 1 and not brief.plans_time
    ):
        return None
    if brief.constraint and not brief.constraint(dict(candidate.params)):
        return None
    for fold in folds.values():
        brief.metric.learn(fold)
    if candidate.is_complete(brief.n_splits):
        candidate.score = candidate.merit(brief.metric.name, brief.n_splits)
    return candidate


def _revive_grown(store: Store, brief: Brief, changes: Params, candidate: Candidate) -> bool:
    """Give the candidate its parameters, and the stored sizes that the space still has."""
    curves = [curve for fold in candidate.folds.values() if (curve := curve_of(fold))]
    for axis in (a for a in brief.size_axes if a and changes.get(a.name) == GROWN):
        # A value that the estimator has already is left out of a text, so try two.
        texts = (json.dumps({**changes, axis.name: axis.ladder[end]}) for end in (0, -1))
        params = next(filter(None, map(store.codec.decode, texts)), None)
        sizes = set.intersection(*map(set, curves)) if curves else {axis.ladder[0]}
        ladder = tuple(size for size in sorted(sizes) if axis.scale.code(size) is not None)
        if params and ladder:
            candidate.params = params
            let_grow(brief, candidate, axis, math.inf, ladder)
            if candidate.growth:
                growth.settle(candidate, candidate.growth, brief.metric.preference)
                return True
    return False


def _best_supported(stored: dict[str, Candidate]) -> dict[str, Candidate]:
    """Of one candidate on several samples of the rows, only that on the largest."""
    by_share = sorted(stored.items(), key=lambda item: item[1].row_share)
    kept = set({params_key(c.settings): text for text, c in by_share}.values())
    return {text: candidate for text, candidate in stored.items() if text in kept}


def _unscored(candidate: Candidate) -> Candidate:
    """A row gets its folds as any other does, so that a race treats it as before."""
    return dataclasses.replace(candidate, folds={}, score=math.nan)


def _divide(
    stored: dict[str, Candidate], brief: Brief, n_starts: int, is_new_aim: bool
) -> tuple[list[str], list[str]]:
    """All become rows if they leave room. If not, a new aim keeps half of n_iter for itself."""
    if brief.n_iter is None or len(stored) < (room := max(brief.n_iter - n_starts, 0)):
        return list(stored), []
    n_new = int(min(room - room // 2, brief.space.size - len(stored))) if is_new_aim else 0
    scored = [text for text in stored if not math.isnan(stored[text].score)]
    ranked = [scored[i] for i in brief.metric.order([stored[t] for t in scored], brief.n_splits)]
    rows = set([*dict.fromkeys([*ranked, *stored])][: room - n_new])
    return [text for text in stored if text in rows], [t for t in ranked if t not in rows]
