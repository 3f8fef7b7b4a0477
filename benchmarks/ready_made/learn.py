"""Learn the portfolios of the ready-made spaces again, or check them on tables left out.

    python benchmarks/ready_made/learn.py [--check] [FAMILY ...]

Two thirds of a family's candidates are spread over its prior, and the rest are drawn near the best
of those. Each is fitted once on each table. The portfolio is then chosen greedily: each start is
the one that most lowers the mean regret of the best start so far. Every fit is kept in --cache, so
a run that is stopped goes on from there. It takes about a quarter of an hour on one core.
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tables
import trial
from families import FAMILIES
from priors import CANDIDATES, OTHERWISE, prior, suggestions
from scipy.stats import gmean, qmc
from tables import Table

from gotune._models.space_parts import space_model
from gotune._models.space_starts import value_at
from gotune._space.reading import read_scale

PORTFOLIOS = Path(__file__).parents[2] / "plugins/gotune_models/spaces/portfolios.json"
MOST_STARTS = 5
# A start must gain this much regret to be worth twice the time, and this much to be kept at all.
PRICE_OF_TIME, LEAST_GAIN = 0.04, 0.01

Setting = dict[str, Any]


class Fits:
    """The result of each fit, from the cache if it is there."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self._known = dict(map(json.loads, lines))

    def get(self, family: str, table: Table, size: str, setting: Setting | None) -> Setting:
        key = json.dumps([family, table.name, size, setting], sort_keys=True)
        if key not in self._known:
            is_left_out = table not in tables.LEARN_SMALL + tables.LEARN_LARGE
            rows = trial.split(family, table, size == "large", is_left_out)
            self._known[key] = trial.run(family, table, rows, setting)
            with self._path.open("a") as file:
                file.write(json.dumps([key, self._known[key]]) + "\n")
        return dict(self._known[key])


def portfolios_of(family: str) -> Iterator[tuple[str, list[bool], str, int]]:
    """Each portfolio's name, its tasks (classifying or not), its size and its candidates."""
    tasks: dict[str, list[bool]] = {}
    for classifies in filter(FAMILIES[family].covers, (True, False)):
        estimator = FAMILIES[family].estimator(classifies)
        tasks.setdefault(space_model(estimator).portfolio(estimator), []).append(classifies)
    for size, count in zip(("small", "large"), CANDIDATES.get(family, OTHERWISE), strict=False):
        yield from ((name, kinds, size, count) for name, kinds in tasks.items())


def learn(fits: Fits, family: str, tasks: list[bool], size: str, count: int) -> list[Setting]:
    # A sample of a large table is one more small table.
    pool = tables.LEARN_LARGE + (tables.LEARN_SMALL if size == "small" else [])
    pool = [table for table in pool if table.classifies in tasks]
    ranges = prior(family, tasks[0], size == "large")

    def measure(settings: list[Any]) -> list[list[Setting]]:
        return [[fits.get(family, table, size, each) for table in pool] for each in settings]

    points = qmc.LatinHypercube(len(ranges), rng=0).random(count - count // 3)
    settings = [_at(ranges, point) for point in points]
    leaders = points[np.resize(choose(measure(settings))[:3], count // 3)]
    nearby = leaders + np.random.default_rng(0).normal(0, 0.2, leaders.shape)
    settings += [_at(ranges, point) for point in nearby.clip(0, 1)] + suggestions(family, tasks[0])
    *results, untuned = measure([*settings, None])
    return [_entry(family, settings[i], results[i]) for i in choose(results, untuned)]


def choose(results: list[list[Setting]], untuned: list[Setting] | None = None) -> list[int]:
    """The first start stands alone. The others complement the untuned one, which is also tried."""
    rows = [*results, untuned] if untuned else results
    losses = np.log([[fit["losses"][0] for fit in row] for row in rows])
    regret = losses - losses.min(axis=0)
    # Without this, the few tables where settings matter most would decide alone.
    regret = np.minimum(regret / (np.median(regret, axis=0) + 0.02), 3)
    given, regret = regret[-1] if untuned else np.inf, regret[: len(results)]
    doublings = np.log2([[fit["cost"] for fit in row] for row in results]).mean(axis=1)
    chosen: list[int] = []
    best = np.full(regret.shape[1], np.inf)
    while len(chosen) < MOST_STARTS:
        left = np.minimum(regret, best).mean(axis=1)
        helps = left < best.mean() - LEAST_GAIN
        if not helps.any():
            break
        price = PRICE_OF_TIME / (len(chosen) + 1) * doublings
        chosen.append(int(np.argmin(np.where(helps, left + price, np.inf))))
        best = np.minimum(np.minimum(best, given), regret[chosen[-1]])
    return chosen


def check(fits: Fits, family: str, tasks: list[bool], size: str, entries: list[Setting]) -> str:
    """Test loss over the untuned estimator's: the first start's, and the best of three's."""
    large = [table for table in tables.CHECK_LARGE if table.classifies in tasks]
    pool = large if size == "large" else tables.small_checks(tasks)
    ratios = []
    for table in pool:
        untuned = fits.get(family, table, size, None)["losses"]
        starts = [fits.get(family, table, size, entry["params"])["losses"] for entry in entries[:3]]
        ratios.append([starts[0][1] / untuned[1], min(starts)[1] / untuned[1]])
    first, best = gmean(ratios)
    return f"{len(pool)} tables, first {first:.3f}, best of three {best:.3f}"


def _at(ranges: Setting, point: Any) -> Setting:
    setting = {}
    for (name, values), unit in zip(ranges.items(), point, strict=True):
        value = value_at(read_scale(name, values), unit)
        setting[name] = float(f"{value:.2g}") if isinstance(value, float) else value
    return setting


def _entry(family: str, setting: Setting, fits: list[Setting]) -> Setting:
    if family in trial.SIZES:
        setting = setting | {trial.SIZES[family]: round(np.median([f["rounds"] for f in fits]))}
    return {"cost": float(f"{gmean([fit['cost'] for fit in fits]):.2g}"), "params": setting}


def _write(portfolios: dict[str, dict[str, list[Setting]]]) -> None:
    """One start to a line, so that a change is easy to read."""

    def starts(size: str, entries: list[Setting]) -> str:
        return f'  "{size}": [\n' + ",\n".join(f"   {json.dumps(e)}" for e in entries) + "\n  ]"

    blocks = (
        f' "{name}": {{\n' + ",\n".join(starts(*item) for item in sizes.items()) + "\n }"
        for name, sizes in sorted(portfolios.items())
    )
    PORTFOLIOS.write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--check", action="store_true", help="check the stored portfolios")
    parser.add_argument("--size", choices=["small", "large"], help="only for such tables")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "starts.jsonl")
    args = parser.parse_args()
    fits, portfolios = Fits(args.cache), json.loads(PORTFOLIOS.read_text())
    for family in args.families or FAMILIES:
        for name, tasks, size, count in portfolios_of(family):
            if args.size not in (None, size):
                continue
            if args.check:
                print(f"{name}, {size}:", check(fits, family, tasks, size, portfolios[name][size]))
            else:
                portfolios.setdefault(name, {})[size] = learn(fits, family, tasks, size, count)
                _write(portfolios)
                print(f"{name}, {size}: {len(portfolios[name][size])} starts", flush=True)


if __name__ == "__main__":
    main()
