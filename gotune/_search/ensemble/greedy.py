"""Greedy ensemble selection, with replacement (Caruana, Niculescu-Mizil, Crew and Ksikes, 2004).

Each step adds the candidate that gives the best average. Unlike the paper, we stop trying those
that were the worst to add, since scoring them is all of the cost.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gotune._checks import Array

_SURVIVING, _LEAST_CONTENDERS = 0.6, 5  # The share that each step keeps, and the fewest.


class Limits(NamedTuple):
    n_votes: int
    costs: Sequence[float]  # The seconds that it takes to refit each candidate.
    seconds: float  # For all members together. The first candidate must be within it.


def select(score: Callable[[Array], float], table: Sequence[Array], limits: Limits) -> list[int]:
    """A position in the table of predictions for each vote, up to the step that scored best."""
    chosen: list[int] = []
    total, scores, contenders = np.zeros(table[0].shape), [], list(range(len(table)))
    for step in range(limits.n_votes):
        spare = limits.seconds - sum(limits.costs[c] for c in set(chosen))
        contenders = [c for c in contenders if c in chosen or limits.costs[c] <= spare]
        found = {c: score((total + table[c]) / (step + 1)) for c in contenders}
        contenders.sort(key=lambda c: (-found[c], c))
        chosen.append(contenders[0])
        scores.append(found[contenders[0]])
        total += table[contenders[0]]
        if step:  # What is poor alone may still be a good partner.
            contenders = list({*contenders[: _n_surviving(len(contenders))], *chosen})
    return chosen[: int(np.argmax(scores)) + 1]


def widen(
    score: Callable[[Array], float],
    table: Sequence[Array],
    limits: Limits,
    chosen: list[int],
    floor: float,
) -> list[int]:
    """Give spare and repeated votes to further candidates, while the score stays above the floor.

    Among averages whose scores cannot be told apart, the one with more members varies less.
    """
    for new in range(len(table)):
        if new in chosen or sum(limits.costs[c] for c in {new, *chosen}) > limits.seconds:
            continue
        wider = [*chosen, new]
        if len(wider) > limits.n_votes:
            ((favourite, n_votes),) = Counter(chosen).most_common(1)
            if n_votes == 1:
                break
            wider.remove(favourite)
        if score(average(table, wider)) > floor:
            chosen = wider
    return chosen


def average(table: Sequence[Array], chosen: Sequence[int]) -> Array:
    return sum((table[c] for c in chosen), np.zeros(table[0].shape)) / len(chosen)


def n_scorings(n_candidates: int, n_votes: int) -> int:
    """About how many scores `select` and `widen` ask for."""
    counts = [n_candidates, n_candidates]
    while len(counts) < n_votes:
        counts.append(min(_n_surviving(counts[-1]) + 1, n_candidates))
    return sum(counts) + n_candidates


def _n_surviving(n: int) -> int:
    return max(int(_SURVIVING * n), _LEAST_CONTENDERS)
