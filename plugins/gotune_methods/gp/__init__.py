"""Bayesian optimisation with a Gaussian process."""

from gotune.plugin import Method, Problem, Sampler, hookimpl
from gotune_methods.gp.sampler import GPSampler


class GP(Method):
    """Bayesian optimisation with a Gaussian process, for the fewest evaluations."""

    name = "gp"
    accepts_any_point = True

    def sampler(self, problem: Problem) -> Sampler:
        return GPSampler(problem)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [GP]
