"""How each kind of candidate is drawn, which is the same in every plot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from gotune._checks import Array
from gotune._report.results import Mask, Results

STYLES: dict[str, dict[str, Any]] = {
    "scored": {"marker": "o", "s": 20, "facecolors": "tab:blue", "alpha": 0.7, "linewidths": 0},
    "dropped": {"marker": "o", "s": 20, "facecolors": "none", "edgecolors": "0.35"},
    "infeasible": {"marker": "^", "s": 20, "facecolors": "none", "edgecolors": "tab:orange"},
    "failed": {"marker": "x", "s": 24, "facecolors": "tab:red"},
    "best": {"marker": "*", "s": 170, "facecolors": "gold", "edgecolors": "black", "zorder": 4},
}
STYLES |= {
    "beaten": {**STYLES["scored"], "facecolors": "0.6"},
    "front": {**STYLES["scored"], "s": 36, "alpha": None, "zorder": 3},
    "kept": STYLES["best"],
}
# More marks than this would make a vector file slow to open.
_MOST_VECTORS = 2000


def kinds(results: Results) -> dict[str, Mask]:
    best, top = results.best, results.top()
    is_best = best is None or top is None or results.values[best] == results.values[top]
    return {
        "scored": results.complete,
        "dropped": results.dropped,
        "infeasible": results.infeasible,
        "failed": results.failed,
        "best" if is_best else "kept": np.arange(len(results.values)) == best,
    }


def mark(ax: Axes, kind: str, x: Array, y: Array, **changes: Any) -> PathCollection:
    style = {"linewidths": 0.8, "zorder": 3 if kind == "scored" else 2, **STYLES[kind], **changes}
    return ax.scatter(x, y, label=kind, rasterized=len(x) > _MOST_VECTORS, **style)


def mark_below(ax: Axes, kind: str, x: Array, height: float, **changes: Any) -> PathCollection:
    """At a share of the axes' height, whatever the scale."""
    limits = ax.get_ylim()
    heights = np.full(len(x), height)
    marks = mark(ax, kind, x, heights, transform=ax.get_xaxis_transform(), **changes)
    ax.set_ylim(limits)
    return marks
