"""Interval branch and bound, from section 4 of Pál, *Global optimization algorithms for bound
constrained problems*, 2010.
"""

from typing import Literal

from gotune.plugin import Method, Problem, Sampler, hookimpl, option
from gotune_methods.interval.proof import Proof
from gotune_methods.interval.sampler import IntervalSampler
from gotune_methods.interval.search.branch_and_bound import Settings
from gotune_methods.interval.search.schedule import Schedule

# The search aims a little inside `tol`, because the best point is rounded on its way to the cube.
_AIM = 0.99


class IntervalBranchAndBound(Method):
    """Interval branch and bound, which proves the minimum of a NumPy formula (Pál, 2010).

    With `minimize`, the result adds ``certified``, ``lower_bound``, ``boxes`` and ``counts``. With
    a black box it minimises a model to choose each point, proves nothing, and ignores the options.

    Parameters
    ----------
    variant : {"advanced", "basic"}, default="advanced"
        "basic" has only the natural extension, bisection and the cut-off test. "advanced" adds the
        centred form, multisection by rule C, monotonicity and concavity tests, and Newton steps.
    tol : float, default=1e-6
        The absolute gap between ``fun`` and ``lower_bound`` that counts as a proof.
    stop : {"all", "first"}, default="all"
        Narrow the boxes of all global minimisers, or stop at the first finished box.
    newton : {"width", "siblings"}, default="width"
        Which boxes get a Newton step: those narrower than `newton_width`, or those whose two
        siblings were discarded.
    newton_width : float, default=0.1
        In the units of x.
    batch_size : int, optional
        How many boxes a round subdivides. By default 256, or more once the list is long.
    max_boxes : int, optional
        Give up after this many boxes. By default, after a fixed amount of arithmetic or memory.
    convexity : bool, default=True
        Whether the advanced variant tries to bound all remaining boxes at once, as it can if the
        formula is convex there. The paper has no such step.

    Notes
    -----
    Departures from the paper:

    - Boxes are taken in batches, since NumPy is slow on one at a time. ``batch_size=1`` gives the
      paper's order. An eighth of each batch goes by the least lower bound instead of by pf*.
    - Boxes that stand in the way of the proof go before all others, and the work after it is
      limited, so that a plateau of minimisers cannot hold up the result.
    - A second direction that promises under 1% of the first is passed over, and the first is cut
      twice. A Newton step cuts a box at one gap only.
    - The advanced variant ends with local descent on the formula, to make x accurate.
    - ``convexity`` adds a bound on all remaining boxes at once. False leaves it out.
    - The defaults mix the paper's two programs: pf* and the width condition from section 4.2, and
      all minimisers from section 4.1. ``stop="first"`` completes the former. The older order of
      boxes in section 4.1, which the text does not spell out, is not offered.
    - The text gives no stopping criterion for a box. Here its enclosure must be narrower than `tol`
      and come within `tol` of the cut-off, or be no wider than rounding makes it.
    - The text does not say which half multisection cuts again. Here it is the upper one.
    - The concavity test needs the Hessian, so it is made only on boxes that get a Newton step. That
      step is preconditioned by the inverse of the Hessian's midpoint.
    - The paper takes the function to be smooth. Here a box at a kink, like one on the border,
      shrinks to a face instead of being discarded. One that may hold a jump or a pole gets none of
      the tests on derivatives, and a few such boxes also offer two corners for the cut-off.
    """

    name = "interval"
    accepts_any_point = True

    variant: Literal["advanced", "basic"] = "advanced"
    tol: float = option(default=1e-6, above=0)
    stop: Literal["all", "first"] = "all"
    newton: Literal["width", "siblings"] = "width"
    newton_width: float = option(default=0.1, at_least=0)
    batch_size: int | None = option(default=None, at_least=1)
    max_boxes: int | None = option(default=None, at_least=1)
    convexity: bool = True

    def sampler(self, problem: Problem) -> Sampler:
        """Start one run. Only the first attempts a proof."""
        if problem.formula is None or problem.run:
            return IntervalSampler(problem, None)
        is_advanced = self.variant == "advanced"
        convexity = is_advanced and self.convexity
        settings = Settings(_AIM * self.tol, is_advanced, self.newton, self.newton_width, convexity)
        schedule = Schedule(self.tol, self.stop == "first", self.batch_size, self.max_boxes)
        return IntervalSampler(problem, Proof(problem, problem.formula, settings, schedule))


@hookimpl
def gotune_methods() -> list[type[Method]]:
    return [IntervalBranchAndBound]
