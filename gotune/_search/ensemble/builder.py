"""From a search's fits to its fitted ensemble."""

import dataclasses
import functools
import math
import statistics
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import is_classifier

from gotune._configure import configured
from gotune._search.ensemble import checks
from gotune._search.ensemble.budget import Budget
from gotune._search.ensemble.choosing import Chooser
from gotune._search.ensemble.library import Library
from gotune._search.ensemble.remaking import remake
from gotune._search.ensemble.remembering import remembered
from gotune._search.ensemble.scoring import Judge
from gotune._search.ensemble.voting import Member, assemble
from gotune._search.fitting.fold import score_of
from gotune._search.fitting.recording import Recording
from gotune._search.fitting.rows import count
from gotune._search.fitting.sklearn_private import safe_indexing
from gotune._search.fitting.steps import Training
from gotune._search.planning.candidate import Candidate
from gotune._search.session import Session
from gotune._search.winner import refit_metric
from gotune._warn import warn

# Members come from the better rows: this share, within these bounds. The rest add mostly luck.
_LEADING, _LEAST_LEADERS, _MOST_LEADERS = 0.75, 12, 50
# Of the cap on memory: for the leaders' predictions, which choosing holds twice, and for one fit's.
_LEADERS_SHARE, _FIT_SHARE = 1 / 3, 1 / 16
_N_COMPARED = 1000  # Rows, to see whether a lone winner predicts as its voting estimator does.


class EnsembleBuilder:
    """Making one checks that the candidates can be averaged, and has their fits recorded."""

    def __init__(self, session: Session, groups: Any) -> None:
        settings, job = session.settings, session.job
        self._session, self._n_votes, self._groups = session, int(settings.ensemble or 1), groups
        checks.check_task(settings, job.y)
        self._classes = np.unique(job.y) if is_classifier(job.estimator) else None
        checks.check_candidates(settings, session.scope.space)
        checks.check_scorer(Judge(job, self._metric, self._classes), session.scope.space)
        self._cap = get_config()["working_memory"] * 2**20
        self.library = Library(self._cap, lambda: self._standings(session.finished))
        self._metrics = (str(refit_metric(settings)), *session.metric.preference)
        recording = Recording(self._classes, self._metrics, _FIT_SHARE * self._cap)
        session.job = dataclasses.replace(job, recording=recording)

    def build(self, best_index: int, best_estimator: Any, refit_time: float) -> dict[str, Any]:
        """The fitted attributes that it adds to the search, or changes."""
        rows, budget = self._session.finished, Budget(self._session.clock, refit_time)
        winner = rows[best_index]
        n_leaders = max(math.ceil(_LEADING * len(rows)), _LEAST_LEADERS, self._n_votes)
        leaders = list(dict.fromkeys([winner, *self._standings(rows)[1][:n_leaders]]))
        # The winner shows how much longer a fit on all rows takes than one on a fold.
        growth = max(refit_time / max(_fit_time(winner), 1e-6), 1.0)
        costs = {row: 0.0 if row is winner else growth * _fit_time(row) for row in leaders}
        choose = functools.partial(self._choose, costs, budget)
        votes = Counter(
            leaders[c] for c in remembered(self._session, self._grounds(leaders), choose)
        )
        self.library.clear()
        began, allowed, members = time.perf_counter(), budget.left, []
        for row, n_votes in votes.most_common():
            is_timely = time.perf_counter() - began + costs[row] <= allowed
            fitted = best_estimator if row is winner else self._refit(row) if is_timely else None
            if fitted is not None:
                members.append(self._member(rows.index(row), row, n_votes, fitted))
        refit_time += time.perf_counter() - began
        alone = self._member(int(best_index), winner, 1, best_estimator)
        return {"ensemble_": self._combine(members, alone), "refit_time_": refit_time}

    @property
    def _metric(self) -> str:
        """The one that picks the winner."""
        refit, metric = refit_metric(self._session.settings), self._session.metric
        return refit if isinstance(refit, str) and metric.is_one_of_several else metric.name

    @property
    def _n_held(self) -> int:
        """Of how many leaders the predictions can be held."""
        n_rows = sum(count(test) for _, test in self._session.job.splits)
        n_columns = 1 if self._classes is None else len(self._classes)
        return int(_LEADERS_SHARE * self._cap / (8 * max(n_rows, 1) * n_columns))

    def _standings(self, rows: list[Candidate]) -> tuple[Sequence[Candidate], Sequence[Candidate]]:
        """The rows that are out of the running, and the leaders, best first."""
        n_splits = self._session.n_splits
        complete = [row for row in rows if row.is_complete(n_splits) and not row.has_failed]
        merits = {row: self._merit(row) for row in complete}
        ranked = sorted((r for r in complete if math.isfinite(merits[r])), key=lambda r: -merits[r])
        n = min(max(_MOST_LEADERS, self._n_votes), self._n_held)
        return [*ranked[n:], *(row for row in rows if row.rivals or row.has_failed)], ranked[:n]

    def _merit(self, row: Candidate) -> float:
        return statistics.fmean(score_of(fold, self._metrics) for fold in row.folds.values())

    def _grounds(self, leaders: Sequence[Candidate]) -> object:
        scores = [row.scores(self._metric, self._session.n_splits) for row in leaders]
        return [scores, self._metric, self._n_votes, self._session.settings.max_time]

    def _choose(self, costs: dict[Candidate, float], budget: Budget) -> list[int]:
        """Positions among the leaders, one for each vote."""
        session, leaders = self._session, list(costs)
        if self._n_held < 2:
            warn(
                "The ensemble is the winner alone, since scikit-learn's working_memory of "
                f"{self._cap / 2**20:g} MiB is too little for the predictions of two candidates. "
                "Raise it with sklearn.set_config."
            )
            return [0]
        rows = [row for row in leaders if costs[row] <= budget.for_members]
        if len(rows) < 2 or self._n_votes < 2:
            return [0]
        job = dataclasses.replace(session.job, verbose=0, error_score=math.nan)
        remake(job, session.settings, self.library, rows, budget.for_choosing / 2)
        chooser = Chooser(Judge(job, self._metric, self._classes), self._groups, self.library)
        chosen = chooser.choose({row: costs[row] for row in rows}, self._n_votes, budget)
        return [leaders.index(row) for row in chosen]

    def _refit(self, row: Candidate) -> Any:
        job = self._session.job
        try:
            return Training(job.X, job.y, job.fit_params).fit(configured(job.estimator, row.params))
        except Exception as error:
            warn(
                f"{row.params!r} is left out of the ensemble, since its fit on all rows failed. "
                f"{type(error).__name__}: {error}"
            )
            return None

    def _member(self, index: int, row: Candidate, n_votes: int, fitted: Any) -> Member:
        unfitted = configured(self._session.job.estimator, row.params)
        return Member(index, n_votes, unfitted, fitted)

    def _combine(self, members: list[Member], winner: Member) -> Any:
        if len(members) > 1:
            return assemble(members)
        voting, X = assemble([winner]), self._session.job.X
        if self._classes is None:
            return voting
        # A classifier with a threshold of its own does not predict its likeliest class.
        X = safe_indexing(
            X, np.unique(np.linspace(0, len(self._session.job.y) - 1, _N_COMPARED, dtype=int))
        )
        with suppress(Exception):
            if np.array_equal(voting.predict(X), np.ravel(winner.fitted.predict(X))):
                return voting
        return winner.fitted


def _fit_time(row: Candidate) -> float:
    return statistics.fmean(fold["fit_time"] for fold in row.folds.values())
