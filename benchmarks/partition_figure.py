"""Draws docs/images/partition.png: where each method samples a shifted 2-D Rastrigin function."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from partition_accuracy import METHODS

from gotune import minimize, problems

PATH = Path(__file__).parents[1] / "docs" / "images" / "partition.png"
RASTRIGIN = problems.get("rastrigin", 2).shifted([1.337, -0.711])
BUDGET = 1000


def draw(axes, method, landscape):
    found = minimize(RASTRIGIN, RASTRIGIN.bounds, method=method, max_evals=BUDGET, rng=0)
    axes.contourf(*landscape, levels=8, cmap="Greys", alpha=0.25)
    axes.scatter(*found.history.x.T, s=5, color="#0b4f9e", linewidths=0, clip_on=False)
    axes.scatter(*RASTRIGIN.minimizers[0], s=150, facecolors="none", edgecolors="#e4572e")
    axes.set(title=f"{method}: error {found.fun:.0e}", aspect="equal", xticks=[], yticks=[])


def main():
    ticks = np.linspace(*RASTRIGIN.bounds[0], 160)
    heights = [[RASTRIGIN(np.array([x, y])) for x in ticks] for y in ticks]
    figure, panels = plt.subplots(3, 3, figsize=(10, 10.6), layout="constrained")
    for axes, method in zip(panels.flat, METHODS, strict=True):
        draw(axes, method, (ticks, ticks, heights))
    PATH.parent.mkdir(exist_ok=True)
    figure.savefig(PATH, dpi=90)


if __name__ == "__main__":
    main()
