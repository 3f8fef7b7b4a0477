"""Drawing a search's folds."""

from typing import Any

from gotune._checks import Params
from gotune._search.fitting.rows import Split, count


class Folds:
    def __init__(self, cv: Any, X: Any, y: Any, params: Params) -> None:
        self.cv, self.params, self._data = cv, params, (X, y)
        self._drawn: list[Split] = []  # Looked at, and still to be used.

    def fewest_rows(self) -> int:
        """That any fold is fitted on."""
        self._drawn = self.draw()
        return min(count(train) for train, _ in self._drawn)

    def draw(self) -> list[Split]:
        drawn, self._drawn = self._drawn, []
        if drawn:
            return drawn
        expected = self.cv.get_n_splits(*self._data, **self.params)
        splits = list(self.cv.split(*self._data, **self.params))
        if len(splits) != expected or not splits:
            raise ValueError(
                f"cv must give at least one split, and as many as it declares. It declared "
                f"{expected} and gave {len(splits)}. A generator can be used for one fit only."
            )
        return splits
