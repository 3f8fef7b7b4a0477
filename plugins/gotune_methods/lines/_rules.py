"""The two one-dimensional rules."""

import math
from typing import Literal

from gotune_methods.lines._line import Rule

Schedule = Literal["power", "log"]

# τ is rounded to this many parts, so that rounding errors in the losses do not move the points.
_PARTS = 2**20


def step_rule(tolerance: float) -> Rule:
    """Langerman, Seront and Bersini, section III."""
    return Rule(margin=lambda n: tolerance, share=lambda left, right: 0.5)


def p_rule(schedule: Schedule, delta: float) -> Rule:
    """Phillips, sections 4.1 and 4.2."""

    def epsilon(n: int) -> float:
        return (math.pow(n, delta) if schedule == "power" else math.log(n)) / n

    def tau(left: float, right: float) -> float:
        return round(_PARTS * left / (left + right)) / _PARTS

    return Rule(margin=epsilon, share=tau)
