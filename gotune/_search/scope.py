"""What a search may try, and what it tries first."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

from gotune._checks import Params
from gotune._models.spaces import ready_made
from gotune._optimizer.ledger import params_key
from gotune._optimizer.steering import complete_start
from gotune._plugin.method import Method
from gotune._plugin.registry import check_fits, get_method
from gotune._search.own_settings import learned_points, own_points
from gotune._search.parameters import check_names, complete_from_estimator
from gotune._search.settings import Settings
from gotune._space.space import Space

_MOST_SUGGESTED = 0.5  # Of n_iter. The method needs the rest.


class Scope:
    """Making one checks the space and the starting points. `n_train` counts a fold's rows."""

    def __init__(
        self, settings: Settings, X: Any, y: Any, n_train: Callable[[], int], *, is_watched: bool
    ) -> None:
        self._settings, self._data, self._portfolio = settings, (X, y), list[Params]()
        estimator, grid = settings.estimator, settings.param_grid
        if isinstance(grid, str):
            limit = settings.max_time
            grid, self._portfolio = ready_made(estimator, X, y, n_train=n_train(), max_time=limit)
        self.param_grid, self.space = grid, Space(grid)
        self.grids = [grid] if isinstance(grid, Mapping) else list(grid)
        self.may_be_cut_short = is_watched or settings.max_time is not None
        self.is_whole = self._searches_whole()
        if not self.is_whole:
            check_fits(settings.method, self.space.dim)
        check_names(estimator, self.space, settings.constraint)
        complete = functools.partial(complete_from_estimator, estimator)
        start = complete_start(settings.start, self.space, settings.constraint, complete)
        self.start = list({params_key(params): params for params in start}.values())

    @property
    def method(self) -> Method:
        """A whole grid never needed the user's method to fit, so one that does not is replaced."""
        method = self._settings.method
        return method if self.space.dim <= (method.max_dim or math.inf) else get_method("auto")

    @property
    def n_candidates(self) -> int | None:
        """How many there will be, or at most."""
        if not self.is_whole:
            return self._settings.n_iter and int(self._settings.n_iter)
        outside = sum(self.space.locate(params) is None for params in self.start)
        return outside + sum(box.n_listed for box in self.space.boxes)

    def first_guesses(self, n_train: int) -> tuple[list[Params], list[Params]]:
        """The estimator's own settings for each dict, and the ready-made starting points."""
        settings, own, learned = self._settings, list[Params](), self._portfolio
        estimator, is_ready_made = settings.estimator, isinstance(settings.param_grid, str)
        if settings.max_time or is_ready_made or len(self.grids) > 1:
            own = list(own_points(estimator, self.space, *self._data))
        if (limit := settings.max_time) and not is_ready_made:
            each = [
                learned_points(estimator, self.space, p, self._data, n_train, limit) for p in own
            ]
            learned = [point for rank in itertools.zip_longest(*each) for point in rank if point]
        if settings.n_iter is None:
            return own, learned
        room = math.ceil(_MOST_SUGGESTED * settings.n_iter)
        return own[:room], learned[: max(room - len(own), 0)]

    def _searches_whole(self) -> bool:
        n_iter, size = self._settings.n_iter, self.space.size
        if n_iter is not None:
            return bool(size <= n_iter)
        if self.space.has_range and self.may_be_cut_short:
            return False
        if size == math.inf:
            raise ValueError(
                "n_iter=None searches a grid whole, but this space has a real-valued range. Give "
                "n_iter a number, or end the search with max_time or a callback."
            )
        return True
