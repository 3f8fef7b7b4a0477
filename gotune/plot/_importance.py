"""Which parameters mattered."""

import math
from typing import Any, Self

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from gotune._report.importance import measure
from gotune._report.results import read
from gotune.plot._axes import own_axes
from gotune.plot._choosing import check_varies
from gotune.plot._text import set_ticks

_MOST_BARS, _LONGEST_NAME = 20, 40
_POOR_FIT = 0.3


class ImportanceDisplay:
    """How much each parameter moved the score, over the ranges that were tried.

    A forest is fitted to the ranks of the scores, with failures last and dropped candidates at
    their estimates. A parameter's importance is its total-effect Sobol index in that forest, as a
    share of the sum. `from_search` builds the display and draws it.

    Parameters
    ----------
    search : BoundedSearchCV or OptimizeResult
        A fitted search, or a result of `gotune.minimize`, with at least 5 candidates.

    Attributes
    ----------
    importances : dict
        Each parameter's share, largest first. All are 0 if every score is the same.
    r2 : float
        The forest's R² on candidates that it did not see. Below about 0.3, the shares are mostly
        noise.
    ax_ : matplotlib.axes.Axes
        The axes.
    figure_ : matplotlib.figure.Figure
        Their figure.
    bars_ : matplotlib.container.BarContainer
        The bars, of the first 20 parameters.
    """

    def __init__(self, search: Any) -> None:
        check_varies(results := read(search))
        self.importances, self.r2 = measure(results)
        self._n_failed, self._n_dropped = results.failed.sum(), results.dropped.sum()

    @classmethod
    def from_search(cls, search: Any, *, ax: Axes | None = None) -> Self:
        """Draw which parameters mattered.

        Parameters
        ----------
        search : BoundedSearchCV or OptimizeResult
            A fitted search, or a result of `gotune.minimize`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ImportanceDisplay
            The display, drawn.
        """
        return cls(search).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the bars.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ImportanceDisplay
            This display.
        """
        names = list(self.importances)[:_MOST_BARS]
        self.ax_ = ax = own_axes(ax, (6.4, 1.3 + 0.3 * len(names)))
        self.figure_ = ax.figure
        shares = [self.importances[name] for name in names]
        self.bars_ = ax.barh(range(len(names)), shares)
        ax.bar_label(self.bars_, [f"{share:.0%}" for share in shares], padding=3, usetex=False)
        set_ticks(ax.yaxis, dict(enumerate(names)), _LONGEST_NAME)
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        ax.set(xlim=(0, 1.15 * shares[0] or 1), ylim=(len(names) - 0.4, -0.6), xlabel="importance")
        ax.set_title(self._caveats(), fontsize="small", loc="left", usetex=False)
        return self

    def _caveats(self) -> str:
        if math.isnan(self.r2):
            return "Every candidate had the same result."
        notes = [f"R² {self.r2:.2f}" + (", so mostly noise" if self.r2 < _POOR_FIT else "")]
        if self._n_failed:
            notes.append(f"{self._n_failed} failed, ranked last")
        if self._n_dropped:
            notes.append(f"{self._n_dropped} dropped, as estimated")
        return "\n".join(notes)
