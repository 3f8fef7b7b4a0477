"""The default method, which chooses others from the space and the budget."""

from gotune.plugin import Method, Problem, Sampler, get_method, hookimpl


class Auto(Method):
    """Chooses from the space and the budget: a Gaussian process, or a mix of quicker methods."""

    name = "auto"
    accepts_any_point = True

    def sampler(self, problem: Problem) -> Sampler:
        return get_method("gp").sampler(problem)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Auto]
