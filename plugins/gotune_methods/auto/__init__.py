"""The default method, which chooses others from the space and the budget."""

from gotune.plugin import Method, Problem, Sampler, get_method, hookimpl
from gotune_methods.auto._relay import Leg, Record, Relay
from gotune_methods.auto._round import Round

_OPENING = 200


class Auto(Method):
    """Chooses from the space and the budget: a Gaussian process, or a relay of quicker methods.

    On a short or unknown budget it is `gp`. On a long one it runs CMA-ES with a quadratic model,
    `global-clustering` and `step` in turn, with `step` first if the loss is a sum over the axes.

    Notes
    -----
    A budget is long from 30 (d + 1) evaluations for `minimize` on reals without constraints,
    from max(500, 100 d) for other searches of reals, and from max(1000, 400 d) if any axis is
    discrete. In the last two cases `gp` still makes the first 200, since evaluations may be dear
    and the search may be stopped early. With several losses or a time limit it is always `gp`.
    """

    name = "auto"
    accepts_any_point = True
    accepts_several_losses = True

    def sampler(self, problem: Problem) -> Sampler:
        needs_model = problem.n_losses > 1 or problem.time_left() is not None
        if needs_model or problem.budget is None or problem.budget < _long_budget(problem):
            return get_method("gp").sampler(problem)
        opening = None if problem.formula else Leg(get_method("gp").sampler(problem), _OPENING)
        record = Record(problem.start)
        return Relay(record, Round(problem, problem.budget, record).legs(), opening)


def _long_budget(problem: Problem) -> int:
    if problem.formula:
        return 30 * (problem.dim + 1)
    if any(axis.levels for axis in problem.axes):
        return max(1000, 400 * problem.dim)
    return max(500, 100 * problem.dim)


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [Auto]
