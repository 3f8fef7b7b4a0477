"""The best score against the work done."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gotune._checks import Array
from gotune._report.results import Results, read
from gotune.plot._axes import make_room_below, own_axes, show_values
from gotune.plot._marks import STYLES, kinds, mark_below
from gotune.plot._text import add_legend

_ROW, _MOST_ROOM = 0.03, 0.3  # Shares of the height, for the marks below the curves.
_SETBACKS = ("dropped", "infeasible", "failed")


class ProgressDisplay:
    """The best score so far against the number of fits, for one search or several.

    Candidates that failed, were dropped or were infeasible are marked below the curves.
    `from_search` builds the display and draws it.

    Parameters
    ----------
    search : BoundedSearchCV or OptimizeResult, or a list or dict of them
        Fitted searches, or results of `gotune.minimize`. A dict's keys name them in the legend.

    Attributes
    ----------
    ax_ : matplotlib.axes.Axes
        The axes.
    figure_ : matplotlib.figure.Figure
        Their figure.
    lines_ : list of matplotlib.lines.Line2D
        A curve for each search.
    """

    def __init__(self, search: Any) -> None:
        self._runs = [(name, read(one)) for name, one in _name_each(search)]
        if not self._runs:
            raise ValueError(f"search must hold at least one search, got {search!r}.")
        if len({results.maximize for _, results in self._runs}) > 1:
            raise ValueError("search must hold fitted searches or results of minimize, got both.")

    @classmethod
    def from_search(cls, search: Any, *, ax: Axes | None = None) -> Self:
        """Draw the progress of one search or several.

        Parameters
        ----------
        search : BoundedSearchCV or OptimizeResult, or a list or dict of them
            Fitted searches, or results of `gotune.minimize`. A dict's keys name them.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ProgressDisplay
            The display, drawn.
        """
        return cls(search).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the curves.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ProgressDisplay
            This display.
        """
        self.ax_ = ax = own_axes(ax)
        self.figure_, first = ax.figure, self._runs[0][1]
        curves = [_lowest_so_far(results) for _, results in self._runs]
        quantity = " or ".join(dict.fromkeys(results.quantity for _, results in self._runs))
        show_values(ax, f"best {quantity}", np.concatenate(curves), first.maximize)
        self.lines_ = [
            _draw_curve(ax, results, curve)
            for (_, results), curve in zip(self._runs, curves, strict=True)
        ]
        entries = [(name, line) for (name, _), line in zip(self._runs, self.lines_, strict=True)]
        setbacks = self._mark_setbacks(ax)
        ax.set(xlabel=first.cost_unit, xlim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        # Curves that rise leave the right free below them, but a flat one ends in the middle.
        is_free = first.maximize and all(len(np.unique(c[~np.isnan(c)])) > 1 for c in curves)
        add_legend(ax, [*entries, *setbacks], loc="center right" if is_free else "best")
        return self

    def _mark_setbacks(self, ax: Axes) -> list[tuple[str, Artist]]:
        """A row for each run that had any, in its colour. Returns the legend's entries."""
        rows = [
            (results, line.get_color())
            for (_, results), line in zip(self._runs, self.lines_, strict=True)
            if not results.complete.all()
        ]
        pitch, seen = min(_ROW, _MOST_ROOM / (len(rows) + 1)), set()
        if rows:
            make_room_below(ax, pitch * (len(rows) + 1))
        for row, (results, colour) in enumerate(rows):
            for kind in _SETBACKS:
                if len(spent := results.costs.cumsum()[kinds(results)[kind]]):
                    paint = {"facecolors" if kind == "failed" else "edgecolors": colour}
                    mark_below(ax, kind, spent, pitch * (len(rows) - row), **paint)
                    seen.add(kind)
        return [(kind, _grey_mark(kind)) for kind in _SETBACKS if kind in seen]


def _name_each(search: Any) -> list[tuple[str, Any]]:
    # A result of minimize is itself a dict.
    if isinstance(search, Mapping) and not hasattr(search, "fun"):
        return [(str(name), one) for name, one in search.items()]
    searches = search if isinstance(search, list | tuple) else [search]
    names = [_default_name(one) for one in searches]
    return [
        (name if names.count(name) == 1 else f"{name} {names[:i].count(name) + 1}", one)
        for i, (name, one) in enumerate(zip(names, searches, strict=True))
    ]


def _default_name(search: Any) -> str:
    if isinstance(search, Mapping):
        return "minimize"
    method = getattr(search, "method", type(search).__name__)
    return str(getattr(method, "name", method))


def _lowest_so_far(results: Results) -> Array:
    return np.fmin.accumulate(np.where(results.complete, results.losses, np.nan))


def _draw_curve(ax: Axes, results: Results, lowest: Array) -> Line2D:
    """A dot ends each curve, so that a search of one candidate shows too."""
    spent, best = results.costs.cumsum(), -lowest if results.maximize else lowest
    ax.update_datalim([(spent.max(initial=0), 0)], updatey=False)
    return ax.plot(spent, best, drawstyle="steps-post", marker="o", markevery=[-1], ms=4)[0]


def _grey_mark(kind: str) -> Line2D:
    return Line2D([], [], ls="", marker=STYLES[kind]["marker"], color="0.35", mfc="none", ms=5)
