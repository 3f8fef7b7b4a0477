"""Putting a user's words on a figure as they are, never as mathematics or TeX."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import FigureBase

# With parse_math on, matplotlib draws an escaped dollar as a dollar, whatever the user's style.
_AS_TEXT: dict[str, Any] = {"usetex": False, "parse_math": True}
_LONGEST_NAME, _LONGEST_TICK = 48, 28
_LONGEST_LINE = 32  # Under a small plot.


def set_label(axis: Axis, text: str) -> None:
    """A long name takes two lines: its steps, and then its own name."""
    steps, joint, own_name = text.rpartition("__")
    lines = [steps + joint, own_name] if steps and len(text) > _LONGEST_LINE else [text]
    axis.set_label_text("\n".join(_literal(line, _LONGEST_LINE) for line in lines), **_AS_TEXT)


def set_ticks(
    axis: Axis, labels: Mapping[float, str], longest: int = _LONGEST_TICK, **style: Any
) -> None:
    texts = [_literal(text, longest) for text in labels.values()]
    axis.set_ticks(list(labels), texts, **_AS_TEXT, **style)


def add_legend(
    owner: Axes | FigureBase, entries: Sequence[tuple[str, Artist]], **style: Any
) -> None:
    # The words go in afterwards, because matplotlib hides a label that starts with an underscore.
    legend = owner.legend([artist for _, artist in entries], ["."] * len(entries), **style)
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=_literal(label, _LONGEST_NAME), **_AS_TEXT)


def _literal(text: str, longest: int) -> str:
    line = "".join(c if c.isprintable() else " " for c in text)
    if len(line) > longest:
        # Both ends stay, since long names tend to differ at the end.
        head = longest // 3
        line = f"{line[:head]}…{line[head + 1 - longest :]}"
    return line.replace("$", r"\$")
