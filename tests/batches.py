"""Driving a method's generator directly, to see its batches with their repeats."""

import numpy as np

from gotune.plugin import Axis, Problem, get_method


def batches(name, loss, start, *, limit=np.inf, seed=0, budget=None, axes=None, **options):
    """The batches of one run on the unit cube, until it ends or has proposed `limit` points."""
    problem = Problem(
        axes=axes or (Axis(),) * len(start),
        rng=np.random.default_rng(seed),
        start=np.array(start, dtype=float),
        budget=budget,
    )
    search = get_method(name, options).search(problem)
    seen, losses = [], None
    while limit > 0:
        try:
            seen.append(np.array(search.send(losses)))
        except StopIteration:
            break
        losses = np.array([loss(point) for point in seen[-1]], dtype=float)
        limit -= len(losses)
    return seen


def random_starts(problem, n):
    low, high = np.transpose(problem.bounds)
    return np.random.default_rng(2016).uniform(low, high, (n, problem.dim))
