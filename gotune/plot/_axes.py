"""Making axes, and setting them to a parameter's or a score's own scale."""

import math
import reprlib

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from gotune._checks import Array
from gotune._report.parameter import Parameter
from gotune._report.span import Span
from gotune.plot._text import set_label, set_ticks

_MOST_TICKS = 16
_LETTERS_ACROSS = 30  # More than fit side by side under a small plot.
_WIDE_RATIO = 300  # Values that differ by more are drawn on a logarithmic scale.


def own_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be a matplotlib Axes or None, got {reprlib.repr(ax)}.")
    return ax


def show_parameter(ax: Axes, which: str, parameter: Parameter) -> None:
    """Give the "x" or "y" axis to a parameter."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    ax.set(**{f"{which}scale": "log" if parameter.log else "linear"})
    set_label(axis, parameter.name)
    if parameter.labels:
        _name_places(axis, parameter, may_slant=which == "x")
    elif parameter.span and parameter.span.is_whole and not parameter.log:
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.set(**{f"{which}lim": parameter.limits})


def show_values(ax: Axes, quantity: str, losses: Array, maximize: bool) -> None:
    """Give the y axis to the scores, so that a few disastrous ones do not flatten the rest."""
    set_label(ax.yaxis, quantity)
    ax.set_ymargin(0.08)
    losses = losses[np.isfinite(losses)]
    if not losses.any():
        return
    near = abs(losses.min()) or np.abs(losses[losses != 0]).min()
    if losses.max() / _WIDE_RATIO > near:
        if losses.min() > 0 and not maximize:
            ax.set_yscale("log")
        else:
            near = max(near, losses.max() * np.finfo(float).eps)
            ax.set_yscale("symlog", linthresh=10.0 ** math.ceil(math.log10(near)))


def make_room_below(ax: Axes, share: float) -> None:
    """Shade a strip at the bottom, for candidates that have no score to stand at."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ends = scale.inverted().transform(np.array([low - (high - low) * share / (1 - share), high]))
    ax.set_ylim(*ends)
    ax.add_artist(Rectangle((0, 0), 1, share, transform=ax.transAxes, color="0.92", zorder=0))


def _name_places(axis: Axis, parameter: Parameter, may_slant: bool) -> None:
    places = list(parameter.labels)
    kept = places[:: math.ceil(len(places) / _MOST_TICKS)]
    labels = {place: parameter.labels[place] for place in kept}
    is_long = max(map(len, labels.values())) * len(labels) > _LETTERS_ACROSS
    if parameter.span:
        labels = {place: f"{place:g}" for place in _round_places(parameter.span)} | labels
    if is_long and may_slant:
        set_ticks(axis, labels, rotation=35, ha="right", rotation_mode="anchor")
    else:
        set_ticks(axis, labels)
    axis.set_minor_locator(NullLocator())


def _round_places(span: Span) -> list[float]:
    locator = LogLocator(numticks=5) if span.log else MaxNLocator(4, integer=span.is_whole)
    places = [float(p) for p in locator.tick_values(span.low, span.high)]
    return [place for place in places if span.low <= place <= span.high] or [span.low, span.high]
