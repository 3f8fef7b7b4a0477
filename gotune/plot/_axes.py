"""Making axes, and setting them to a parameter's or a score's own scale."""

import math
import reprlib

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullFormatter, NullLocator

from gotune._checks import Array
from gotune._report.parameter import Parameter
from gotune.plot._text import set_label, set_ticks
from gotune.plot._ticks import PlainFormatter, RoomyLocator, round_places, spell_apart

_MOST_TICKS = 16
_LETTERS_ACROSS = 30  # More than fit side by side under a small plot.
_LETTERS_BESIDE = 20  # Those left for a range, when other values stand beside it.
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
    is_whole = parameter.span is not None and parameter.span.is_whole
    if parameter.log:
        _make_logarithmic(ax, which, is_whole)
    else:
        ax.set(**{f"{which}scale": "linear"})
        axis.set_major_locator(RoomyLocator(is_whole))
    set_label(axis, parameter.name)
    if parameter.labels:
        _name_places(axis, parameter, may_slant=which == "x")
    ax.set(**{f"{which}lim": parameter.limits})


def show_seconds(ax: Axes, which: str, name: str, seconds: Array) -> None:
    axis = ax.xaxis if which == "x" else ax.yaxis
    set_label(axis, f"{name} (seconds)")
    if not (seconds <= 0).any() and (seconds > 0).any():
        _make_logarithmic(ax, which)


def show_values(ax: Axes, quantity: str, losses: Array, maximize: bool, which: str = "y") -> None:
    """Give an axis to the scores, so that a few disastrous ones do not flatten the rest."""
    set_label(ax.xaxis if which == "x" else ax.yaxis, quantity)
    ax.set(**{f"{which}margin": 0.08})
    losses = losses[np.isfinite(losses)]
    if not losses.any():
        return
    near = abs(losses.min()) or np.abs(losses[losses != 0]).min()
    if losses.max() / _WIDE_RATIO > near:
        if losses.min() > 0 and not maximize:
            _make_logarithmic(ax, which)
        else:
            near = max(near, losses.max() * np.finfo(float).eps)
            set_scale = ax.set_xscale if which == "x" else ax.set_yscale
            set_scale("symlog", linthresh=10.0 ** math.ceil(math.log10(near)))


def make_room_below(ax: Axes, share: float) -> None:
    """Shade a strip at the bottom, for candidates that have no score to stand at."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(np.array(ax.get_ylim()))
    ends = scale.inverted().transform(np.array([low - (high - low) * share / (1 - share), high]))
    ax.set_ylim(*ends)
    ax.add_artist(Rectangle((0, 0), 1, share, transform=ax.transAxes, color="0.92", zorder=0))


def _make_logarithmic(ax: Axes, which: str, is_whole: bool = False) -> None:
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_major_locator(RoomyLocator(is_whole))
    axis.set_major_formatter(PlainFormatter())
    axis.set_minor_formatter(NullFormatter())


def _name_places(axis: Axis, parameter: Parameter, may_slant: bool) -> None:
    places = list(parameter.labels)
    kept = places[:: math.ceil(len(places) / _MOST_TICKS)]
    labels = {place: parameter.labels[place] for place in kept}
    is_long = max(map(len, labels.values())) * len(labels) > _LETTERS_ACROSS
    if parameter.span:
        span = parameter.span
        numbers = round_places(span.low, span.high, span.log, span.is_whole, _LETTERS_BESIDE)
        labels = dict(zip(numbers, spell_apart(numbers), strict=True)) | labels
    if is_long and may_slant:
        set_ticks(axis, labels, rotation=35, ha="right", rotation_mode="anchor")
    else:
        set_ticks(axis, labels)
    axis.set_minor_locator(NullLocator())
