"""Deciding which metric the search follows."""

from typing import Any

from gotune._checks import suggest
from gotune._search.fitting.job import Fold, is_unscored
from gotune._search.fitting.sklearn_private import check_refit


class Metric:
    """A callable `scoring` shows its metrics only when it is called, so the name may come late."""

    def __init__(self, search: Any, scorers: Any) -> None:
        self.name, self.is_one_of_several = "score", False
        self._search, self._is_known = search, False
        if not callable(search.scoring):
            self._choose(scorers)

    def learn(self, fold: Fold) -> None:
        if not self._is_known and not is_unscored(fold):
            self._choose(fold["test_scores"])

    def _choose(self, scores: Any) -> None:
        refit, wanted = self._search.refit, self._search.search_metric
        self.is_one_of_several, self._is_known = isinstance(scores, dict), True
        names = list(scores) if self.is_one_of_several else ["score"]
        if self.is_one_of_several:
            check_refit(self._search, scores)
        if wanted is not None and wanted not in names:
            raise ValueError(
                f"search_metric must be None or one of {names}, got {wanted!r}."
                f"{suggest(wanted, names)}"
            )
        self.name = wanted or (refit if refit in names else names[0])
