"""A map of two parameters."""

import itertools
from collections.abc import Sequence
from typing import Any, Self

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm
from scipy.spatial import KDTree

from gotune._checks import Array
from gotune._report.parameter import Parameter
from gotune._report.results import Mask, read
from gotune.plot._axes import own_axes, show_parameter
from gotune.plot._choosing import check_varies, leading, named
from gotune.plot._marks import kinds, mark
from gotune.plot._text import add_legend, set_label, set_ticks
from gotune.plot._ticks import spell_apart

_BANDS = 8
_PIXELS = 240  # Along each side.
_FADE = 0.45  # The opacity of the ground, on which the points must stand out.


class MapDisplay:
    """The candidates in the plane of two parameters, coloured by score.

    The ground takes the colour of the nearest candidate, or of the best of several in one place,
    and is blank near a failed or infeasible one. Each band of colour holds an equal share of the
    distinct scores. `from_search` builds the display and draws it.

    Parameters
    ----------
    search : BoundedSearchCV or OptimizeResult
        A fitted search, or a result of `gotune.minimize`, whose first parameter is ``"x[0]"``.
    parameters : (str, str), optional
        The parameters along x and y. By default the two that mattered most, of those that were
        tried together.

    Attributes
    ----------
    parameters : list of str
        The two that are shown.
    ax_ : matplotlib.axes.Axes
        The axes.
    figure_ : matplotlib.figure.Figure
        Their figure.
    colorbar_ : matplotlib.colorbar.Colorbar or None
        The key to the colours, or None if no candidate here has a score.
    """

    def __init__(self, search: Any, parameters: Sequence[str] | None = None) -> None:
        self._results = results = read(search)
        check_varies(results, 2)
        shown = leading(results, 2) if parameters is None else named(results, parameters)
        if parameters is not None and (len(shown) != 2 or shown[0] is shown[1]):
            raise ValueError(f"parameters must be two different names, got {parameters!r}.")
        self._x, self._y = _first_pair(shown)
        self.parameters = [self._x.name, self._y.name]

    @classmethod
    def from_search(
        cls, search: Any, parameters: Sequence[str] | None = None, *, ax: Axes | None = None
    ) -> Self:
        """Draw a map of two parameters.

        Parameters
        ----------
        search : BoundedSearchCV or OptimizeResult
            A fitted search, or a result of `gotune.minimize`.
        parameters : (str, str), optional
            The parameters along x and y. By default the two that mattered most.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        MapDisplay
            The display, drawn.
        """
        return cls(search, parameters).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the map.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        MapDisplay
            This display.
        """
        self.ax_ = ax = own_axes(ax, (6.4, 5.0))
        self.figure_ = ax.figure
        self.colorbar_: Colorbar | None = None
        results, here = self._results, _together(self._x, self._y)
        show_parameter(ax, "x", self._x)
        show_parameter(ax, "y", self._y)
        scores = np.where(here & ~results.infeasible, results.values, np.nan)
        scores[np.isinf(scores)] = np.nan
        colours = np.zeros((len(scores), 4))
        if not np.isnan(scores).all():
            edges = _band_edges(scores[~np.isnan(scores)])
            key = _colour_key(edges, results.maximize)
            colours = key.to_rgba(np.ma.masked_invalid(scores))
            self._draw_ground(ax, colours, here)
            self._draw_key(ax, key, edges)
        style = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 5, "frameon": False}
        add_legend(ax, self._draw_points(ax, colours, here), columnspacing=1, **style)
        return self

    def _draw_ground(self, ax: Axes, colours: Array, here: Mask) -> None:
        rows = np.flatnonzero(here)
        rows = rows[np.lexsort((self._results.losses[rows], ~self._results.complete[rows]))]
        sites = np.column_stack([self._x.units[rows], self._y.units[rows]])
        sites, first = np.unique(sites, axis=0, return_index=True)
        centres = (np.arange(_PIXELS) + 0.5) / _PIXELS
        nearest = KDTree(sites).query(np.stack(np.meshgrid(centres, centres), axis=-1))[1]
        ground = colours[rows[first][nearest]] * [1, 1, 1, _FADE]
        ax.pcolormesh(self._x.divide(_PIXELS), self._y.divide(_PIXELS), ground, rasterized=True)

    def _draw_key(self, ax: Axes, key: ScalarMappable, edges: Array) -> None:
        self.colorbar_ = bar = ax.figure.colorbar(key, ax=ax)
        set_ticks(
            bar.ax.yaxis,
            dict(zip(edges.tolist(), spell_apart(edges.tolist(), exact=False), strict=True)),
        )
        set_label(bar.ax.yaxis, self._results.quantity)

    def _draw_points(self, ax: Axes, colours: Array, here: Mask) -> list[tuple[str, Artist]]:
        entries: list[tuple[str, Artist]] = []
        worst_first = np.argsort(-self._results.losses, kind="stable")
        for kind, members in kinds(self._results).items():
            if len(rows := worst_first[(members & here)[worst_first]]):
                paint = {"facecolors": colours[rows], "edgecolors": "black", "linewidths": 0.5}
                style = {**paint, "alpha": None, "s": 30} if kind == "scored" else {}
                x, y = self._x.places[rows], self._y.places[rows]
                entries.append((kind, mark(ax, kind, x, y, **style)))
        return entries


def _together(x: Parameter, y: Parameter) -> Mask:
    return ~(np.isnan(x.places) | np.isnan(y.places))


def _first_pair(parameters: list[Parameter]) -> tuple[Parameter, Parameter]:
    pairs = [pair for pair in itertools.combinations(parameters[:50], 2) if _together(*pair).any()]
    if not pairs:
        names = [parameter.name for parameter in parameters]
        raise ValueError(f"A map needs two parameters that were tried together, got {names}.")
    # Within its own sub-space, the choice of that sub-space has only one value.
    return next((pair for pair in pairs if _both_vary(*pair)), pairs[0])


def _both_vary(x: Parameter, y: Parameter) -> bool:
    return all(np.ptp(parameter.places[_together(x, y)]) > 0 for parameter in (x, y))


def _band_edges(scores: Array) -> Array:
    edges = np.unique(np.quantile(np.unique(scores), np.linspace(0, 1, _BANDS + 1)))
    return edges if len(edges) > 1 else edges + np.array([-0.01, 0.01]) * (abs(edges[0]) or 1)


def _colour_key(edges: Array, maximize: bool) -> ScalarMappable:
    """Better is brighter."""
    colours = matplotlib.colormaps["viridis" if maximize else "viridis_r"]
    return ScalarMappable(BoundaryNorm(edges, colours.N), colours)
