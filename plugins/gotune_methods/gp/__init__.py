"""Bayesian optimisation with a Gaussian process."""

from gotune.plugin import Method, Problem, Sampler, hookimpl, option
from gotune_methods.gp._sampler import GPSampler


class GP(Method):
    """Bayesian optimisation with a Gaussian process, for the fewest evaluations.

    After a few spread points, each candidate is the one whose loss could plausibly be lowest: the
    model's mean, less some standard deviations (Cox and John, 1992). With several losses, it is
    the one that is expected to add the most to the hypervolume of the front.

    Parameters
    ----------
    exploration : float, default=1.8
        How many standard deviations. More searches more widely, and less refines sooner.
    n_initial : int, optional
        How many results come before the model is used. The first is at the starting point. By
        default d / 2, but at least 3 and at most 20.
    memory : int, default=100
        The most results in the model, whose cost is cubic in this. Half are the best, and the rest
        are kept spread out.

    Notes
    -----
    The bound has two penalties: one for the ends of ranges, which fades after a few dozen results,
    and a mild one for the distance from the best point. The search explores more in a race, where
    a bad candidate costs one fold, and after choosing a point that the model already knew well. It
    explores less as a known budget ends.

    Under a time limit the first points stay near the start, a third penalty favours cheap points
    while much time is left, and exploration falls as the time ends.
    """

    name = "gp"
    accepts_any_point = True
    accepts_several_losses = True

    exploration: float = option(default=1.8, at_least=0, at_most=100)
    n_initial: int | None = option(default=None, at_least=2, at_most=100_000)
    memory: int = option(default=100, at_least=10, at_most=1000)

    def sampler(self, problem: Problem) -> Sampler:
        n_initial = self.n_initial or min(max(problem.dim // 2, 3), 20)
        return GPSampler(problem, self.exploration, n_initial, self.memory)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [GP]
