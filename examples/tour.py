"""Find a short tour of random cities by simulated annealing, and draw how it took shape.

This is the example of section 7.3 of Jang, Sun and Mizutani, *Neuro-Fuzzy and Soft Computing*,
1997. Each city has one variable, and the tour visits the cities in the order `np.argsort(x)`. The
result is set against 2-opt, which reverses stretches of a tour for as long as that shortens it.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.distance import cdist

from gotune import minimize

parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
parser.add_argument("--cities", type=int, default=100)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--picture", default="tour.png", help="where to save the drawing")
arguments = parser.parse_args()

n, rng = arguments.cities, np.random.default_rng(arguments.seed)
cities = rng.random((n, 2))
distances = cdist(cities, cities)
following = np.roll(np.arange(n), -1)


def length(tour):
    return distances[tour, tour[following]].sum()


def two_opt(tour):
    while True:
        ends = tour[following]
        legs = distances[tour, ends]
        crossed = distances[np.ix_(tour, tour)] + distances[np.ix_(ends, ends)]
        gains = np.triu(legs[:, None] + legs - crossed, 2)
        i, j = divmod(gains.argmax(), n)
        if gains[i, j] < 1e-12:
            return tour
        tour[i + 1 : j + 1] = tour[j:i:-1]


result = minimize(
    lambda x: length(np.argsort(x)),
    [(0, 1)] * n,
    method="annealing",
    options={"moves": ["reverse", "relocate", "swap"]},
    max_evals=15 * n**2,
    restart=False,
    rng=rng,
)
reference = min(length(two_opt(rng.permutation(n))) for _ in range(20))
print(f"annealing: {result.fun:.3f} after {result.nfev:,} tours")
print(f"the best of 20 runs of 2-opt: {reference:.3f}")
print(f"annealing's excess: {result.fun / reference - 1:+.1%}")

figure, panels = plt.subplots(1, 3, figsize=(10, 4), layout="constrained")
stages = {"First": 1, "Middle": result.nfev // 30 + 1, "Last": result.nfev}
for panel, (stage, count) in zip(panels, stages.items(), strict=True):
    tour = np.argsort(result.history.x[result.history.fun[:count].argmin()])
    panel.plot(*cities[[*tour, tour[0]]].T, "o-", markersize=3, linewidth=1)
    panel.set(title=f"{stage} tour: length {length(tour):.2f}", xticks=[], yticks=[])
    panel.set(xlabel=f"the best by evaluation {count:,}", aspect="equal")
figure.savefig(arguments.picture, dpi=90)
print(f"saved {arguments.picture}")
