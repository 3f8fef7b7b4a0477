"""Deciding which metric the search follows."""

from collections.abc import Callable
from typing import Any

from gotune._checks import suggest
from gotune._search.fitting.job import Fold, is_unscored


class Metric:
    """A callable `scoring` shows its metrics only when it is called, so the name may come late."""

    def __init__(
        self, wanted: str | None, refit: object, check_refit: Callable[[dict[str, Any]], None]
    ) -> None:
        self.name, self.is_one_of_several = "score", False
        self.wanted, self._refit, self._check_refit = wanted, refit, check_refit
        self._is_known = False

    @property
    def preference(self) -> tuple[str, ...]:
        """The names to look for in a result, for a worker that cannot wait until one is chosen."""
        return tuple(name for name in (self.wanted, self._refit) if isinstance(name, str))

    def learn(self, fold: Fold) -> None:
        if not self._is_known and not is_unscored(fold):
            self.choose(fold["test_scores"])

    def choose(self, scores: object) -> None:
        """Settle the name, from the scorers or from one fold's scores."""
        refit, wanted = self._refit, self.wanted
        self.is_one_of_several, self._is_known = isinstance(scores, dict), True
        names = list(scores) if isinstance(scores, dict) else ["score"]
        if isinstance(scores, dict):
            self._check_refit(scores)
        if wanted is not None and wanted not in names:
            raise ValueError(
                f"search_metric must be None or one of {names}, got {wanted!r}."
                f"{suggest(wanted, names)}"
            )
        self.name = wanted or (str(refit) if refit in names else names[0])
