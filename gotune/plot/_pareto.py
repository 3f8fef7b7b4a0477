"""The trade-off between two objectives."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from gotune._report.front import Front
from gotune._report.results import SearchResults, read
from gotune.plot._axes import own_axes, show_seconds, show_values
from gotune.plot._marks import mark
from gotune.plot._text import add_legend

_MOST_NUMBERED = 20
_APART = 0.06  # Of the axes' side: a point nearer than this to a numbered one gets no number.


class ParetoDisplay:
    """The candidates by two objectives, with the best trade-offs, or *front*, picked out.

    The numbers on the front are rows of ``cv_results_``. Failed candidates are not drawn.
    `from_search` builds the display and draws it.

    Parameters
    ----------
    search : BoundedSearchCV
        A fitted search.
    objectives : list of str, optional
        Two or more of its metrics, "fit_time" and "score_time". The first is drawn along y and the
        second along x, and the front is that of all. The default is its ``search_metric``.

    Attributes
    ----------
    objectives : list of str
        Those whose front is shown.
    indices : ndarray of int
        The rows on the front, rising.
    ax_ : matplotlib.axes.Axes
        The axes.
    figure_ : matplotlib.figure.Figure
        Their figure.
    line_ : matplotlib.lines.Line2D or None
        The steps that join the front, or None with more than two objectives.
    """

    def __init__(self, search: Any, objectives: Sequence[str] | None = None) -> None:
        if not isinstance(results := read(search), SearchResults):
            raise TypeError("search must be a fitted search, since minimize has one objective.")
        if objectives is None and len(results.objectives) < 2:
            raise ValueError(
                "This search had one objective. Give it a list as search_metric, or draw the rows "
                f"that it has with objectives={[results.quantity, 'fit_time']}."
            )
        self._results, self._front = results, Front(results, objectives)
        self.objectives, self.indices = self._front.names, np.sort(self._front.rows)

    @classmethod
    def from_search(
        cls, search: Any, objectives: Sequence[str] | None = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw the trade-offs that a search found.

        Parameters
        ----------
        search : BoundedSearchCV
            A fitted search.
        objectives : list of str, optional
            The first is drawn along y and the second along x. The default is ``search_metric``.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ParetoDisplay
            The display, drawn.
        """
        return cls(search, objectives).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the candidates and the front.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ParetoDisplay
            This display.
        """
        self.ax_ = ax = own_axes(ax, (6.4, 4.6))
        self.figure_ = ax.figure
        results, front = self._results, self._front
        y, x = (np.where(results.failed, np.nan, front.values[n]) for n in front.names[:2])
        for which, name, values in zip("yx", front.names, (y, x), strict=False):
            if front.is_time[name]:
                show_seconds(ax, which, name, values)
            else:
                show_values(ax, name, -values, maximize=True, which=which)
        on_front = np.isin(np.arange(len(x)), front.rows)
        kinds = {
            "beaten": results.complete & ~on_front,
            "dropped": results.dropped,
            "front": on_front,
            "kept": (np.arange(len(x)) == results.best) & results.has_chosen,
        }
        entries: list[tuple[str, Artist]] = [
            (kind, mark(ax, kind, x[rows], y[rows]))
            for kind, members in kinds.items()
            if (rows := members & np.isfinite(x) & np.isfinite(y)).any()
        ]
        self.line_: Line2D | None = None
        if len(front.names) == 2:
            (self.line_,) = ax.plot(x[front.rows], y[front.rows], drawstyle="steps-pre", lw=1)
            self.line_.set_color("tab:blue")
        ax.margins(0.08)
        self._number(ax, np.column_stack([x, y]))
        style = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 4, "frameon": False}
        add_legend(ax, entries, columnspacing=1, **style)
        return self

    def _number(self, ax: Axes, points: Any) -> None:
        """On the side that is better in both objectives, where no other point can be."""
        ax.autoscale_view()
        places = (ax.transScale + ax.transLimits).transform(points)
        up, right = (-1 if self._front.is_time[name] else 1 for name in self.objectives[:2])
        style: dict[str, Any] = {"textcoords": "offset points", "size": "small", "usetex": False}
        style |= {"ha": "left" if right > 0 else "right", "va": "bottom" if up > 0 else "top"}
        numbered: list[int] = []
        for row in sorted(self._front.rows.tolist(), key=lambda row: row != self._results.best):
            is_clear = (np.abs(places[numbered] - places[row]).max(axis=1) > _APART).all()
            if is_clear and len(numbered) < _MOST_NUMBERED:
                ax.annotate(str(row), tuple(points[row]), (5 * right, 3 * up), **style)
                numbered.append(row)
