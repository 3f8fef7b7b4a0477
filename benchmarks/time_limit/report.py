"""The table and the picture, from the recorded runs."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from time_limit.tasks import TASKS
from time_limit.tuners import UNTUNED

# runs[task][tuner][seed] has "seconds" and "losses", one for each limit, and "peak" in bytes.
Runs = dict[str, dict[str, list[dict[str, Any]]]]


def _ratios(by_tuner: dict[str, Any], tuner: str) -> Any:
    """The loss over the untuned model's on the same rows: a row for each seed."""
    ours, untuned = (np.array([run["losses"] for run in by_tuner[t]]) for t in (tuner, UNTUNED))
    return ours / untuned


def _mean(ratios: Any) -> Any:
    return np.exp(np.log(ratios).mean(axis=0))


def print_table(runs: Runs) -> None:
    print("| task | tuner | seconds | loss over the untuned model's (range over seeds) | peak MB |")
    print("|---|---|---|---|---|")
    for task, by_tuner in runs.items():
        for tuner, seeds in by_tuner.items():
            ratios = _ratios(by_tuner, tuner)
            seconds = np.mean([run["seconds"] for run in seeds], axis=0)
            cells = [f"{_mean(r):.3f} ({r.min():.2f}–{r.max():.2f})" for r in ratios.T]
            peak = max(run["peak"] for run in seeds) / 1e6
            times = ", ".join(f"{value:.1f}" for value in seconds)
            print(f"| {task} | {tuner} | {times} | {', '.join(cells)} | {peak:.0f} |")


def draw(runs: Runs, path: Path) -> None:
    figure, axes = plt.subplots(1, len(TASKS), figsize=(12, 3.8), layout="constrained")
    for ax, task in zip(axes, TASKS, strict=True):
        ax.axhline(1, color="0.5", ls="--", lw=1, label=UNTUNED)
        for index, tuner in enumerate(name for name in runs[task] if name != UNTUNED):
            ratios = _ratios(runs[task], tuner)
            seconds = np.mean([run["seconds"] for run in runs[task][tuner]], axis=0)
            spread = np.abs([ratios.min(axis=0), ratios.max(axis=0)] - _mean(ratios))
            style = {"color": f"C{index}", "lw": 2.4 if "gotune" in tuner else 1.2, "marker": "o"}
            ax.errorbar(seconds, _mean(ratios), spread, elinewidth=0.7, label=tuner, **style)
        # A tuner that is far behind must not squash the rest.
        ax.set(
            title=task, xlabel="seconds", xlim=(0, None), ylim=(None, min(ax.get_ylim()[1], 1.3))
        )
    axes[0].set_ylabel("held-out loss over the untuned model's")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    figure.savefig(path, dpi=90)
