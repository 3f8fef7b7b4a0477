"""Tune real models to a time limit, and compare the loss on held-out rows with that of peers.

python benchmarks/against_the_clock.py [--large] [--seeds 3] [--jobs 2] [--runs build/clock]
"""

import argparse
import json
import multiprocessing
import resource
import warnings
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from time_limit.report import draw, print_table
from time_limit.tasks import LARGE, TASKS
from time_limit.tuners import TUNERS


def measure(name: str, tuner: str, seed: int) -> dict[str, Any]:
    """The seed draws the held-out rows and the folds, and seeds the tuner."""
    task = (TASKS | LARGE)[name]
    training, held_out, cv = task.split(seed)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        runs = [
            (t, task.loss(model, *held_out))
            for t, model in TUNERS[tuner](task, *training, cv, seed)
        ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024  # Linux counts in KiB.
    return {"seconds": [run[0] for run in runs], "losses": [run[1] for run in runs], "peak": peak}


def recorded(folder: Path, name: str, tuner: str, seed: int) -> dict[str, Any]:
    path = folder / f"{name} - {tuner} - {seed}.json"
    if not path.exists():
        path.write_text(json.dumps(measure(name, tuner, seed)))
    return json.loads(path.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="the two large tables instead")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--runs", type=Path, default="build/clock", help="finished runs are reused")
    parser.add_argument("--picture", type=Path, default="docs/images/clock.png")
    arguments = parser.parse_args()
    arguments.runs.mkdir(parents=True, exist_ok=True)
    tasks = LARGE if arguments.large else TASKS
    for task in tasks.values():
        task.table.fetch()
    cases = [(name, t, seed) for seed in range(arguments.seeds) for name in tasks for t in TUNERS]
    # A process for each run, so that the peak memory is its own.
    with multiprocessing.get_context("fork").Pool(arguments.jobs, maxtasksperchild=1) as pool:
        found = pool.starmap(recorded, [(arguments.runs, *case) for case in cases], chunksize=1)
    runs: Any = {}
    for (name, tuner, _), run in zip(cases, found, strict=True):
        runs.setdefault(name, {}).setdefault(tuner, []).append(run)
    print_table(runs)
    if not arguments.large:
        draw(runs, arguments.picture)


if __name__ == "__main__":
    main()
