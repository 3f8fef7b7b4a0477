"""Each rule is proved on a method that breaks that rule and no other."""

import itertools
import random
import re
import subprocess
import sys

import numpy as np
import pytest

from gotune.plugin import GeneratorSampler, Method, Sampler
from gotune.testing import check_method, parametrize_with_checks
from gotune.testing._rules import RULES

BUDGET = 30


class Climb(Method):
    """A sound generator, with steps that a subclass can spoil."""

    name = "climb"

    def search(self, problem):
        self.begin(problem)
        best, lowest = problem.start, np.inf
        while True:
            points = self.near(best, problem)
            losses = yield points
            self.learn(losses)
            if losses.min() < lowest:
                best, lowest = points[losses.argmin()], losses.min()

    def begin(self, problem):
        pass

    def near(self, best, problem):
        return np.clip(best + problem.rng.normal(0, 0.1, (4, problem.dim)), 0, 1)

    def learn(self, losses):
        pass


class Climber(Sampler):
    def __init__(self, problem):
        self.problem, self.best, self.lowest = problem, problem.start, np.inf

    def ask(self, n):
        return np.clip(self.best + self.problem.rng.normal(0, 0.1, (n, self.problem.dim)), 0, 1)

    def tell(self, point, loss):
        if loss < self.lowest:
            self.best, self.lowest = point, loss


class AskTell(Method):
    name = "ask-tell"
    accepts_any_point = True

    def sampler(self, problem):
        return Climber(problem)


def with_sampler(kind):
    class Wrapped(Method):
        def sampler(self, problem):
            return kind(problem)

    Wrapped.__name__ = kind.__name__
    return Wrapped


class Unclipped(Climb):
    def near(self, best, problem):
        return best + problem.rng.normal(0, 0.2, (4, problem.dim))


class FlatArray(Climb):
    def near(self, best, problem):
        return problem.rng.random(problem.dim)


class OneTooMany(Climber):
    def ask(self, n):
        return super().ask(n + 1)


class Stuck(Method):
    def search(self, problem):
        while True:
            yield [problem.start]


class Silent(Method):
    def search(self, problem):
        yield from ()


class OwnGenerator(Climb):
    def near(self, best, problem):
        return np.random.default_rng().random((4, problem.dim))


class SeedsTheWorld(Climb):
    def begin(self, problem):
        random.seed(random.random())


class SharesState(Climb):
    counter = itertools.count(1)

    def near(self, best, problem):
        return np.full((1, problem.dim), next(self.counter) * 0.618 % 1)


class Queue(Climber):
    def __init__(self, problem):
        super().__init__(problem)
        self.queue = []

    def ask(self, n):
        self.queue.extend(points := super().ask(n))
        return points

    def tell(self, point, loss):
        super().tell(self.queue.pop(0), loss)


class ForgetsOldPoints(Queue):
    def tell(self, point, loss):
        is_recent = any(np.array_equal(point, other) for other in self.queue[-6:])
        if not is_recent and self.problem.axes[0].levels is None:
            raise KeyError("too late")


class CentresLosses(Climb):
    def learn(self, losses):
        return losses - losses.mean()


class DividesByLargest(Climb):
    def learn(self, losses):
        return losses / np.abs(losses).max() if np.isfinite(losses).all() else losses


class CastsToFloat32(Climb):
    def learn(self, losses):
        return losses.astype(np.float32)


class NeedsTwoReals(Climb):
    def begin(self, problem):
        if problem.axes[0].levels is None:
            return problem.start[1]
        return None


class NeedsOpenPoint(Climb):
    def near(self, best, problem):
        return np.array([next(p for p in super().near(best, problem) if problem.is_open(p))])


class NeedsBudget(Climb):
    def begin(self, problem):
        return problem.budget // 2


class OldEstimates(Climber):
    def tell_estimate(self, point, loss):
        self.tell(point, loss)


class DividesByTimeLeft(Climb):
    def near(self, best, problem):
        if (left := problem.time_left()) is not None:
            self.learn(np.array([1 / left]))
        return super().near(best, problem)[:1]


class NeedsEveryCost(Climber):
    def tell_cost(self, point, cost):
        self.cost = cost

    def tell(self, point, loss):
        if self.problem.time_left() is not None:
            del self.cost
        super().tell(point, loss)


class ClaimsSeveralLosses(Climb):
    accepts_several_losses = True


class HoldsLambda(Climb):
    def __post_init__(self):
        object.__setattr__(self, "kernel", lambda x: x)


class ForgetsInPickle(Climb):
    scale: float = 0.2

    def near(self, best, problem):
        return super().near(best, problem) * (1 - self.scale)

    def __getstate__(self):
        return {"scale": 0.5}


class TenAtMost(Climb):
    def begin(self, problem):
        return [2, 3, 5, 7, 11, 13, 17, 19, 23, 29][problem.dim - 1]


class HonestlyTenAtMost(TenAtMost):
    max_dim = 10


class OneAtMost(Climb):
    max_dim = 1


class ClaimsAnyPoint(Climb):
    accepts_any_point = True


class Batches(Method):
    def sampler(self, problem):
        return GeneratorSampler(Climb().search(problem))


BREAKERS = [
    ("bounds", Unclipped, "outside the unit cube"),
    ("bounds", FlatArray, "shape (n, d)"),
    ("bounds", with_sampler(OneTooMany), "at most 1"),
    ("progress", Stuck, "times in a row"),
    ("progress", Silent, "without proposing"),
    ("seeds", OwnGenerator, "different points"),
    ("seeds", SharesState, "different points"),
    ("seeds", SeedsTheWorld, "global generator"),
    ("shuffled_tells", with_sampler(Queue), "order of asking"),
    ("shuffled_tells", with_sampler(ForgetsOldPoints), "too late"),
    ("failures", CentresLosses, "invalid value"),
    ("flat_losses", DividesByLargest, "invalid value"),
    ("huge_losses", CastsToFloat32, "overflow"),
    ("one_dimension", NeedsTwoReals, "IndexError"),
    ("discrete_spaces", NeedsOpenPoint, "StopIteration"),
    ("budgets", NeedsBudget, "NoneType"),
    ("estimates", with_sampler(OldEstimates), "tell_estimate"),
    ("costs", DividesByTimeLeft, "ZeroDivisionError"),
    ("costs", with_sampler(NeedsEveryCost), "AttributeError"),
    ("several_losses", ClaimsSeveralLosses, "must define tell_losses"),
    ("pickling", HoldsLambda, "lambda"),
    ("pickling", ForgetsInPickle, "same points"),
    ("max_dim", TenAtMost, "test_rules.py, line"),
    ("accepts_any_point", ClaimsAnyPoint, "not to those of others"),
]


def rules_named(failure):
    return re.findall(r"breaks the rule '(\w+)'", str(failure.value))


def cases_of(method):
    cases = parametrize_with_checks([method], budget=BUDGET).args[1]
    return {case.id.rpartition("-")[2]: case.values[1] for case in cases}


@pytest.mark.parametrize("method", [Climb, AskTell, Batches, HonestlyTenAtMost, OneAtMost])
def test_a_sound_method_passes(method):
    check_method(method, budget=BUDGET)


@pytest.mark.parametrize(
    ("rule", "method", "seen"), BREAKERS, ids=[method.__name__ for _, method, _ in BREAKERS]
)
def test_a_fault_is_reported_as_its_own_rule_alone(rule, method, seen):
    with pytest.raises(AssertionError) as failure:
        check_method(method, budget=BUDGET)
    assert rules_named(failure) == [rule]
    assert re.search(f"Seen: .*{re.escape(seen)}.*\n  Mend: \\w", str(failure.value))
    with pytest.raises(AssertionError, match=f"rule '{rule}'"):
        cases_of(method)[rule](method)


def test_every_rule_is_proved():
    assert {rule for rule, _, _ in BREAKERS} == {rule.name for rule in RULES}


def test_several_faults_are_reported_together():
    class Both(NeedsBudget, CentresLosses):
        pass

    with pytest.raises(AssertionError) as failure:
        check_method(Both, budget=BUDGET)
    assert rules_named(failure) == ["failures", "budgets"]


def test_a_case_that_fails_for_a_more_basic_reason_names_that():
    with pytest.raises(AssertionError) as failure:
        cases_of(OwnGenerator)["pickling"](OwnGenerator)
    assert rules_named(failure) == ["seeds"]


def test_a_local_class_passes():
    class Local(Climb):
        pass

    check_method(Local, budget=12)


def test_bad_arguments():
    with pytest.raises(ValueError, match="budget must be an integer of at least 12, got 3"):
        check_method(Climb, budget=3)
    with pytest.raises(TypeError, match="methods must be a list of methods, got 'sobol'"):
        parametrize_with_checks("sobol")


def test_pytest_is_not_needed():
    script = (
        "import sys; sys.modules['pytest'] = None\n"
        "from gotune.testing import check_method; check_method('greedy-coordinate', budget=12)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
