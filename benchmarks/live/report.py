"""The tables and the picture, from the recorded runs."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from tasks import TASKS
from tuners import DEFAULT, MAIN, N_FITS

# runs[tuner][task][seed] has the "curve" of fits, seconds and best score, and "held_out".
Runs = dict[str, dict[str, list[dict[str, Any]]]]


def print_tables(runs: Runs) -> None:
    for title, read in (
        ("Best cross-validation score", lambda run: run["curve"][-1][2]),
        ("Score on held-out rows", lambda run: run["held_out"]),
    ):
        print(
            f"\n{title} × 100. Below the first row: the difference from it ± its standard error.\n"
        )
        print("| tuner |", " | ".join(TASKS), "| mean of the four | seconds |")
        print("|---" * (len(TASKS) + 3) + "|")
        table = {t: 100 * np.array([[*map(read, runs[t][k])] for k in TASKS]) for t in runs}
        for tuner, scores in table.items():
            seconds = np.mean([run["curve"][-1][1] for k in TASKS for run in runs[tuner][k]])
            cells = _cells(scores, None if tuner == DEFAULT else table[DEFAULT])
            print(f"| {tuner} |", " | ".join(cells), f"| {seconds:.1f} |")


def _cells(scores: Any, default: Any) -> list[str]:
    if default is None:
        return [f"{row.mean():.2f} (sd {row.std(ddof=1):.2f})" for row in [*scores, scores.mean(0)]]
    gaps = scores - default
    return [f"{r.mean():+.2f} ± {r.std(ddof=1) / len(r) ** 0.5:.2f}" for r in [*gaps, gaps.mean(0)]]


def draw(runs: Runs, path: Path) -> None:
    figure, axes = plt.subplots(
        2, len(TASKS), figsize=(13, 6.4), sharey="col", layout="constrained"
    )
    for (by_fits, by_time), task in zip(axes.T, TASKS, strict=True):
        # Each seed has its own rows, so scores are measured from the best that any tuner found.
        best = np.max([[run["curve"][-1][2] for run in runs[t][task]] for t in MAIN], axis=0)
        for index, tuner in enumerate(MAIN):
            curves = [np.array(run["curve"]) for run in runs[tuner][task]]
            style = {"color": f"C{index}", "label": tuner, "lw": 2.4 if DEFAULT in tuner else 1.2}
            _draw_gaps(by_fits, curves, best, 0, style)
            _draw_gaps(by_time, curves, best, 1, style)
        by_fits.set(title=task, xlabel="fits", yscale="log", xlim=(0, N_FITS + 5))
        by_time.set(xlabel="seconds", xscale="log")
        by_time.xaxis.set_major_formatter("{x:g}")
        by_time.xaxis.set_minor_formatter("")
    figure.supylabel("gap to the best score found (lower is better)", fontsize="medium")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=90)


def _draw_gaps(ax: Any, curves: list[Any], best: Any, column: int, style: dict[str, Any]) -> None:
    """The mean over seeds, in a band of one standard error."""
    first, last = (max(curve[i, column] for curve in curves) for i in (0, -1))
    steps = np.linspace(first, last, 200)
    reached = [c[np.searchsorted(c[:, column], steps, side="right") - 1, 2] for c in curves]
    gaps = best[:, None] - reached
    mean, error = gaps.mean(axis=0), gaps.std(axis=0, ddof=1) / len(gaps) ** 0.5
    ax.plot(steps, mean, marker="o" if first == last else "", **style)
    ax.fill_between(
        steps,
        np.maximum(mean - error, mean / 2),
        mean + error,
        color=style["color"],
        alpha=0.12,
        lw=0,
    )
