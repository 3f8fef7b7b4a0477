"""The score against each parameter."""

import math
import reprlib
from collections.abc import Sequence
from typing import Any, Self

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from gotune._report.parameter import Parameter
from gotune._report.results import Results, read
from gotune.plot._axes import make_room_below, show_parameter, show_values
from gotune.plot._choosing import check_varies, leading, named
from gotune.plot._marks import kinds, mark, mark_below
from gotune.plot._text import add_legend

_MOST_PANELS, _COLUMNS = 12, 3
_STRIP = 0.08  # The share of the height that is kept for failures.


class ParameterDisplay:
    """Each candidate's score against each parameter, on that parameter's own scale.

    A dropped candidate stands at its estimated score, and a failed one along the bottom.
    `from_search` builds the display and draws it.

    Parameters
    ----------
    search : BoundedSearchCV or OptimizeResult
        A fitted search, or a result of `gotune.minimize`, whose first parameter is ``"x[0]"``.
    parameters : list of str, optional
        Which to show. By default all that varied, or the 12 that mattered most.

    Attributes
    ----------
    parameters : list of str
        Those that are shown.
    axes_ : ndarray of matplotlib.axes.Axes
        One for each parameter.
    figure_ : matplotlib.figure.Figure
        Their figure.
    """

    def __init__(self, search: Any, parameters: Sequence[str] | None = None) -> None:
        self._results = results = read(search)
        check_varies(results)
        if parameters is None:
            self._shown = leading(results, _MOST_PANELS)[:_MOST_PANELS]
        else:
            self._shown = named(results, parameters)
        self.parameters = [parameter.name for parameter in self._shown]

    @classmethod
    def from_search(
        cls,
        search: Any,
        parameters: Sequence[str] | None = None,
        *,
        ax: Axes | Sequence[Axes] | None = None,
    ) -> Self:
        """Draw the score against each parameter.

        Parameters
        ----------
        search : BoundedSearchCV or OptimizeResult
            A fitted search, or a result of `gotune.minimize`.
        parameters : list of str, optional
            Which to show. By default all that varied, or the 12 that mattered most.
        ax : matplotlib.axes.Axes or array-like of them, optional
            Where to draw, with one for each parameter. By default, a new figure.

        Returns
        -------
        ParameterDisplay
            The display, drawn.
        """
        return cls(search, parameters).plot(ax)

    def plot(self, ax: Axes | Sequence[Axes] | None = None) -> Self:
        """Draw a panel for each parameter.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or array-like of them, optional
            Where to draw, with one for each parameter. By default, a new figure.

        Returns
        -------
        ParameterDisplay
            This display.
        """
        count = len(self._shown)
        self.axes_ = _new_grid(count) if ax is None else _check_axes(ax, count)
        self.figure_ = self.axes_[0].figure
        entries: dict[str, Artist] = {}
        for panel, parameter in zip(self.axes_, self._shown, strict=True):
            entries |= _draw_scores(panel, self._results, parameter)
        if self._results.failed.any():
            entries |= self._draw_failures()
        if ax is None:
            for panel in self.axes_:
                panel.yaxis.label.set_visible(panel.get_subplotspec().is_first_col())
            style = {"loc": "outside upper center", "ncols": len(entries), "frameon": False}
            add_legend(self.figure_, [*entries.items()], **style)
        else:
            add_legend(self.axes_[0], [*entries.items()])
        return self

    def _draw_failures(self) -> dict[str, Artist]:
        entries: dict[str, Artist] = {}
        limits = [panel.get_ylim() for panel in self.axes_]
        for panel, parameter, ends in zip(self.axes_, self._shown, limits, strict=True):
            panel.set_ylim(ends)  # Panels that share the axis must not each add a strip.
            make_room_below(panel, _STRIP)
            places = parameter.places[self._results.failed & ~np.isnan(parameter.places)]
            entries["failed"] = mark_below(panel, "failed", places, _STRIP / 2)
        return entries


def _new_grid(count: int) -> Any:
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    size = max(3.1 * columns, 5), 2.6 * rows + 0.6
    grid = plt.subplots(
        rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained"
    )[1].ravel()
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def _check_axes(ax: Any, count: int) -> Any:
    axes = np.asarray(ax, dtype=object).ravel()
    if len(axes) != count or not all(isinstance(panel, Axes) for panel in axes):
        raise ValueError(
            f"ax must be {count} matplotlib Axes, one for each parameter, got {reprlib.repr(ax)}."
        )
    return axes


def _draw_scores(ax: Axes, results: Results, parameter: Parameter) -> dict[str, Artist]:
    show_parameter(ax, "x", parameter)
    show_values(ax, results.quantity, results.losses, results.maximize)
    has_place = np.isfinite(results.values) & ~np.isnan(parameter.places)
    return {
        kind: mark(ax, kind, parameter.places[rows], results.values[rows])
        for kind, members in kinds(results).items()
        if (rows := members & has_place).any()
    }
