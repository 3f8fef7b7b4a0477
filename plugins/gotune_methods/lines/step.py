"""Langerman, Seront and Bersini, *S.T.E.P.: The Easiest Way to Optimize a Function*, 1994."""

import sys

import numpy as np

from gotune.plugin import Method, Problem, Sampler, hookimpl, option
from gotune_methods._extent import distances, is_penalised
from gotune_methods._yardstick import Yardstick
from gotune_methods.lines._coordinates import Coordinates
from gotune_methods.lines._line import Line
from gotune_methods.lines._rules import step_rule


class Step(Method):
    """STEP: halve the segment where beating the best point is easiest (Langerman et al., 1994).

    A segment's difficulty is the least curvature with which a function could pass through its ends
    and beat the best loss by the tolerance. In more dimensions there is one search for each
    coordinate, and they take turns, all through the best point (Baudiš and Pošík, 2015).

    In one dimension the result has ``difficulty``, the least of any segment. If the size of f'' is
    below it everywhere, nothing beats the best point by more than the tolerance. It is in
    `minimize`'s x; a named parameter's range counts as 1. It is 0, which promises nothing, until
    both bounds have a loss, and under `minimize`'s constraints.

    Parameters
    ----------
    tolerance : float, default=1e-8
        The least gain worth finding (t), in units of `scale`.
    scale : float or None, default=None
        The unit of loss. None takes the spread of the first losses, or 1 while they are all equal.
        1 gives the paper's search.
    patience : int or None, default=30
        After this many turns of every line without a gain, the lines are measured afresh through
        the best point. If that gains nothing either, the run ends. One dimension ignores it.

    Notes
    -----
    With ``scale=None`` there are three departures. The tolerance is relative, so that the units of
    the loss do not matter. A loss counts as at most ten spreads above the best, so that an outlier
    hides nothing. When three points tie for the best, the search aims at a gain as large as the gap
    to the next loss, so that a plateau does not take the whole budget. The last two only steer the
    search: ``difficulty`` comes from the losses as measured, and from `tolerance`.

    The paper maximises, and in one dimension only. A starting point is a third point of the first
    line, and a segment that lies within one level of a discrete parameter is not halved.
    """

    name = "step"

    tolerance: float = option(default=1e-8, above=0, at_most=1e100)
    scale: float | None = option(default=None, at_least=1e-100, at_most=1e100)
    patience: int | None = option(default=30, at_least=1)

    def sampler(self, problem: Problem) -> Sampler:
        yardstick = Yardstick(self.scale, share=1.0)
        sampler = Coordinates(problem, step_rule(self.tolerance), yardstick, self.patience)
        if problem.dim == 1:
            problem.extras["difficulty"] = lambda: _least_difficulty(sampler.lines[0], problem)
        return sampler


def _least_difficulty(line: Line, problem: Problem) -> float:
    """For the tolerance that was asked for, whatever margin a plateau has given the search."""
    places, excess = line.measured()
    if len(places) < 2 or places[0] > 0 or places[-1] < 1 or is_penalised(problem):
        return 0.0
    roots, widths = np.sqrt(excess + line.tolerance), distances(problem, places)
    with np.errstate(over="ignore"):
        slopes = (roots[:-1] + roots[1:])[widths > 0] / widths[widths > 0]
        # Eq. 11, with the square completed.
        return float(np.min(2 * slopes**2, initial=sys.float_info.max))


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Step]
