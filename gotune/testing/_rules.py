"""The rules of the contract. Each is a function that raises if the method breaks it."""

import io
import itertools
import math
import pickle
import random
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gotune._checks import Array
from gotune._optimizer.optimizer import Optimizer
from gotune._plugin.definition import is_method_class
from gotune._space.dimensions import Categorical, Integer, Real
from gotune.testing._driver import (
    Loss,
    Subject,
    ask_many,
    bowl,
    finish,
    path_of,
    point_of,
    points_of,
    tell_all,
)

# A method that declares no limit, or a vast one, is tried on this many parameters.
_MANY_DIMENSIONS = 20


class Breach(Exception):
    """What a rule saw, when the method raised nothing itself."""


class Rule(NamedTuple):
    name: str
    demand: str
    remedy: str
    run: Callable[[Subject], None]


RULES: list[Rule] = []


def _rule(demand: str, remedy: str) -> Callable[[Callable[[Subject], None]], Rule]:
    def add(run: Callable[[Subject], None]) -> Rule:
        RULES.append(Rule(run.__name__, demand, remedy, run))
        return RULES[-1]

    return add


@_rule(
    "A method proposes points of shape (n, d) inside the unit cube, and no more than it is asked.",
    "Yield or return a 2-D array, even for one point, and pass it through np.clip(points, 0, 1).",
)
def bounds(subject: Subject) -> None:
    finish(subject.start(2, subject.short))
    finish(subject.start(3), lambda x: float(x[0] - x[1:].sum()), width=3)  # Best in a corner.


@_rule(
    "A method proposes new points until it finishes.",
    "Move on after a result, and return from the generator or raise Finished when that is over.",
)
def progress(subject: Subject) -> None:
    points = list(itertools.islice(subject.propose(budget=subject.budget), subject.short))
    if not points:
        raise Breach("It finished without proposing a point.")
    if len(points) == subject.short and len(np.unique(points, axis=0)) == 1:
        raise Breach(f"It proposed {points[0].tolist()} {len(points)} times in a row.")


@_rule(
    "The same seed and the same losses give the same points.",
    "Draw only from problem.rng, and seed any library from it. Keep a run's state in its sampler "
    "or generator, never in the method, its class or its module.",
)
def seeds(subject: Subject) -> None:
    before = _global_randomness()
    first, second = subject.start(2, subject.short), subject.start(2, subject.short)
    # In turns, so that state which they share shows too.
    while any(batches := [first.ask_batch(1), second.ask_batch(1)]):
        tell_all(first, batches[0])
        tell_all(second, batches[1])
    if path_of(first) != path_of(second):
        raise Breach("Two searches with one seed proposed different points.")
    if _global_randomness() != before:
        raise Breach("It used or seeded the global generator of random or numpy.random.")


@_rule(
    "Results may be told in any order, and after later asks.",
    "Match each loss to the point that tell() is given, never to its place in a queue. Return no "
    "points while waiting. A search() generator gets all this for free.",
)
def shuffled_tells(subject: Subject) -> None:
    optimizer, rng = subject.start(), np.random.default_rng(0)
    pending = ask_many(optimizer, 5)
    while pending:
        tell_all(optimizer, [pending.pop(rng.integers(len(pending)))])
        pending += optimizer.ask_batch(2) if len(pending) < 5 else []
    # One that goes by the order alone cannot tell reversed results from reversed losses.
    reversed_results = _path_when_told(subject, trials=-1, losses=-1)
    if reversed_results == _path_when_told(subject, trials=1, losses=-1) and (
        reversed_results != _path_when_told(subject, trials=1, losses=1)
    ):
        raise Breach("It gave each loss to the point that was next in the order of asking.")


@_rule(
    "A loss may be +inf, for a failure: at some points, at the first, or at all.",
    "Compare or rank losses, or leave out those that are not np.isfinite before any arithmetic. "
    "Explore when none is left.",
)
def failures(subject: Subject) -> None:
    finish(subject.start(), lambda x: math.inf if 0.35 < x[0] < 0.75 else bowl(x))
    finish(subject.start(), lambda x: math.inf)


@_rule(
    "Losses may all be equal, or take only a few values.",
    "Do not divide by the spread of the losses when it is 0, and break ties.",
)
def flat_losses(subject: Subject) -> None:
    finish(subject.start(), lambda x: 0.0)
    finish(subject.start(), lambda x: -float(x[0] > 0.6))


@_rule(
    "A loss may be as large as 1e103 in size, beside others that are tiny.",
    "Rank or standardise losses before an exponential, a power above 2 or a cast to float32.",
)
def huge_losses(subject: Subject) -> None:
    finish(subject.start(), lambda x: math.copysign(10 ** (500 * abs(x[0] - 0.45)), x[-1] - 0.3))


@_rule(
    "A space may have a single parameter.",
    "Keep arrays 2-D (beware of np.squeeze and np.cov), and do not assume a second axis.",
)
def one_dimension(subject: Subject) -> None:
    finish(subject.start(1))


@_rule(
    "Axes may be discrete or unordered, and a space may have only a few candidates.",
    "Expect different points to have one loss, and problem.is_open to be False everywhere: "
    "propose a point all the same, or finish.",
)
def discrete_spaces(subject: Subject) -> None:
    letters = Categorical(["a", "b", "c"])
    for ranges in (
        [[True, False]],
        [Integer(0, 1), letters],
        [[1, 2, 3, None], Integer(1, 3)],
        [letters, Real(1e-3, 1, log=True), Integer(1, 100, log=True)],
    ):
        optimizer = subject.start_on(ranges)
        while trials := ask_many(optimizer, 2):
            for trial in trials:
                optimizer.tell(trial, math.cos(3 * trial.number))


@_rule(
    "problem.budget may be None, tiny or exceeded, and problem.start may be in a corner.",
    "Treat the budget as a hint: have a default, and go on or finish when it is spent.",
)
def budgets(subject: Subject) -> None:
    corner = np.ones(subject.fit(2))
    for problem in ({"budget": None}, {"budget": 1}, {"budget": 5, "start": corner, "run": 1}):
        list(itertools.islice(subject.propose(**problem), subject.short))


@_rule(
    "In a race, some results come through tell_estimate().",
    "Define tell_estimate(self, point, loss, error) so that it settles the point as tell() does, "
    "or do not define it.",
)
def estimates(subject: Subject) -> None:
    list(itertools.islice(subject.propose(error=0.05, budget=subject.short), subject.short))


@_rule(
    "Under a time limit, the time left falls to 0, and a point's cost may be unknown.",
    "Allow for expected_cost() returning None, for time_left() being 0, and for a loss that comes "
    "with no tell_cost(point, cost) before it.",
)
def costs(subject: Subject) -> None:
    count = 0

    def expected_cost(points: Array) -> tuple[Array, Array] | None:
        return (3 * points[:, 0], np.full(len(points), 0.1)) if count > 1 else None

    run = subject.run(
        budget=subject.short,
        time_left=lambda: max(1 - count / (subject.short - 2), 0.0),
        expected_cost=expected_cost,
    )
    for point in itertools.islice(points_of(run), subject.short):
        if count % 4:
            run.tell_cost(point, math.exp(3 * point[0]))
        run.tell(point, bowl(point))
        count += 1


@_rule(
    "A method with accepts_several_losses = True takes results through tell_losses().",
    "Define tell_losses(self, point, losses, errors), and allow for failures, which are infinite "
    "in every loss. Or set accepts_several_losses = False.",
)
def several_losses(subject: Subject) -> None:
    for k in (2, 3) if subject.method.accepts_several_losses else ():
        run = subject.run(budget=subject.short, n_losses=k)
        for count, point in enumerate(itertools.islice(points_of(run), subject.short)):
            if count % 4 == 0:
                run.tell_forbidden(point)
            else:
                losses = np.array([bowl(point), bowl(1 - point), 0.0][:k])
                run.tell_losses(point, losses, np.full(k, 0.05 * (count % 2)))


@_rule(
    "A search can be pickled with points still out, and its copy goes on in the same way.",
    "Give the method's options values that can be pickled: no lambda or open file. The sampler is "
    "rebuilt by replay, so it may depend only on its options, its problem and what it is told.",
)
def pickling(subject: Subject) -> None:
    original = subject.start(2, subject.short + 4)
    while len(original.trials) < subject.short - 4 and (trials := original.ask_batch(2)):
        tell_all(original, trials)
    tell_all(original, ask_many(original, 3)[1:2])
    twin = _round_trip(original)
    for optimizer in (original, twin):
        tell_all(optimizer, [trial for trial in optimizer.trials if trial.loss is None])
        finish(optimizer)
    if path_of(twin) != path_of(original):
        raise Breach("The copy proposed other points than the original.")


@_rule(
    "A method works on as many parameters as its max_dim allows.",
    "Set max_dim to the most parameters that it can search.",
)
def max_dim(subject: Subject) -> None:
    finish(subject.start(_MANY_DIMENSIONS, subject.short))


@_rule(
    "A method with accepts_any_point = True learns from points that it did not propose.",
    "Record every point that tell() is given, even before the first ask, or set "
    "accepts_any_point = False. A search() generator never sees such points.",
)
def accepts_any_point(subject: Subject) -> None:
    if not subject.method.accepts_any_point:
        return
    path = _path_with_others(subject, own=bowl, others=bowl)
    if path == _path_with_others(subject, own=bowl, others=lambda x: -bowl(x)) and (
        path != _path_with_others(subject, own=lambda x: -bowl(x), others=bowl)
    ):
        raise Breach("It responds to the losses of its own points, but not to those of others.")


# When one of these is broken, other rules fail only as a result.
BASIC_RULES = (bounds, seeds)


def _global_randomness() -> bytes:
    return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002


def _path_when_told(subject: Subject, *, trials: int, losses: int) -> list[list[float]]:
    """Each batch's trials and losses are told forwards (1) or backwards (-1)."""
    optimizer = subject.start()
    while batch := optimizer.ask_batch(4):
        values = [bowl(point_of(trial)) for trial in batch]
        for trial, value in zip(batch[::trials], values[::losses], strict=True):
            optimizer.tell(trial, value)
    return path_of(optimizer)


def _path_with_others(subject: Subject, *, own: Loss, others: Loss) -> list[list[float]]:
    """Two points in three come from elsewhere, starting before the first ask."""
    optimizer, rng = subject.start(), np.random.default_rng(1)
    while not optimizer.finished:
        # The first two decide problem.start, to which any method responds, so they stay alike.
        loss = others if optimizer.trials else bowl
        for point in rng.random((2, subject.fit(2))):
            optimizer.add({f"x{i}": x for i, x in enumerate(point.tolist())}, loss(point))
        tell_all(optimizer, optimizer.ask_batch(1), own)
    return path_of(optimizer)


def _round_trip(optimizer: Optimizer) -> Optimizer:
    """Classes of methods stay where they are, since a test's own may not be importable."""
    classes: dict[int, type] = {}

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> int | None:
            return id(classes.setdefault(id(obj), obj)) if is_method_class(obj) else None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, pid: Any) -> type:
            return classes[pid]

    Pickler(stream := io.BytesIO()).dump(optimizer)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The method did not propose the same points")
        twin: Optimizer = Unpickler(io.BytesIO(stream.getvalue())).load()
    return twin
