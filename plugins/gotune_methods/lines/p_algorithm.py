"""The P-algorithm, from chapter 4 of Phillips, *Adaptive Global Optimization Algorithms*, 2015."""

from gotune.plugin import Method, Problem, Sampler, hookimpl, option
from gotune_methods._yardstick import Yardstick
from gotune_methods.lines._coordinates import Coordinates
from gotune_methods.lines._rules import Schedule, p_rule


class PAlgorithm(Method):
    """The P-algorithm: sample where a gain of ε is most probable (Phillips, 2015).

    It divides the segment with the greatest γ, nearer its lower end, while ε shrinks. In more
    dimensions there is one search for each coordinate, and they take turns, all through the best
    point.

    Parameters
    ----------
    schedule : {"power", "log"}, default="power"
        After n points on a line, ε is n^δ / n or log(n) / n, in units of `scale`.
    delta : float, default=0.001
        δ, for the first schedule. A larger one explores more.
    scale : float or None, default=None
        The unit of loss. None takes 1% of the first losses' spread; 1 gives the paper's search.
    patience : int or None, default=30
        After this many turns of every line without a gain, the lines are measured afresh through
        the best point. If that gains nothing either, the run ends. One dimension ignores it.

    Notes
    -----
    The printed τ can take the root of a negative number. With s = sqrt(y - M + ε) at each end, it
    is s_left / (s_left + s_right). Every γ uses the current M and ε, as section 4.1 defines it,
    where the pseudocode leaves old values in the queue. Its step 16 returns to step 6, not 7.

    The paper has one dimension only. A starting point is a third point of the first line. τ is
    rounded to a multiple of 2^-20, and a cut stays half a level away from the segment's ends.

    With ``scale=None``, ε is relative, a loss counts as at most ten spreads above the best, and on
    a plateau ε is at least the gap to the next loss.
    """

    name = "p-algorithm"

    schedule: Schedule = "power"
    delta: float = option(default=0.001, above=0, below=1)
    scale: float | None = option(default=None, at_least=1e-100, at_most=1e100)
    patience: int | None = option(default=30, at_least=1)

    def sampler(self, problem: Problem) -> Sampler:
        rule = p_rule(self.schedule, self.delta)
        return Coordinates(problem, rule, Yardstick(self.scale), self.patience)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [PAlgorithm]
