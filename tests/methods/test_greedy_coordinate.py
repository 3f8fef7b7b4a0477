import itertools
import math

import numpy as np
import pytest

from batches import batches, random_starts
from gotune import minimize, problems
from gotune.plugin import Axis, get_method


def solve(problem, x0):
    return minimize(
        problem, problem.bounds, method="greedy-coordinate", x0=x0, max_evals=10**6, restart=False
    )


@pytest.mark.parametrize("name", ["ackley", "levi", "schaffer-2", "schaffer-4"])
def test_table_3_2(name):
    problem = problems.get(name)
    for x0 in random_starts(problem, 5):
        result = solve(problem, x0)
        assert result.success
        assert result.fun - problem.minimum < 1e-2


@pytest.mark.parametrize(
    ("name", "x0", "error", "most_evals"),
    [
        ("rosenbrock", [-1.2, 1], "2.7e-04", 17_861),
        ("powell", [3, -1, 0, 1], "5.0e-05", 6_577),
        ("powell", [3, 3, -1, -1, 0, 0, 1, 1], "1.0e-04", 18_481),
    ],
)
def test_tables_3_1_and_3_3(name, x0, error, most_evals):
    result = solve(problems.get(name, len(x0)), x0)
    assert f"{result.fun:.1e}" == error
    assert result.nfev <= most_evals


def test_rosenbrock_takes_the_expected_proposals_when_repeats_count():
    rosenbrock = problems.get("rosenbrock")
    seen = batches("greedy-coordinate", lambda u: rosenbrock(6 * u - 3), [0.3, 4 / 6])
    assert sum(map(len, seen)) == 17_861


def test_an_iteration_is_one_batch_of_moves_divided_until_they_fit():
    _, first, second = batches("greedy-coordinate", np.sum, [0.2, 0.6], limit=6)
    np.testing.assert_allclose(first, [[0.075, 0.6], [0.2, 0.1], [0.7, 0.6], [0.2, 0.85]])
    np.testing.assert_allclose(second[0], [0.075, 0.1])


def test_the_defaults_are_the_papers():
    method = get_method("greedy-coordinate")
    assert (method.first_decay, method.later_decay, method.min_step) == (2, 1.05, 1e-5)
    assert (method.min_move, method.max_iter, method.max_runs) == (1e-15, 50_000, 1000)


def section_2_1(f, x, min_step, min_move, max_iter, max_runs):
    """Each iteration's points, by the paper's steps."""
    ends, decay = [], 2
    while len(ends) < max_runs and not (len(ends) > 1 and ends[-1] == ends[-2]):
        step = 1
        for _ in range(max_iter):
            points = []
            for sign, i in itertools.product([-1, 1], range(len(x))):
                size = step
                while size > min_step and not 0 <= x[i] + sign * size <= 1:
                    size /= decay
                if size > min_step:
                    points.append([*x[:i], x[i] + sign * size, *x[i + 1 :]])
            yield points
            previous, x = x, min([x, *points], key=f)
            if math.dist(x, previous) ** 2 < min_move:
                step /= decay
            if step <= min_step:
                break
        ends, decay = [*ends, x], 1.05


@pytest.mark.parametrize("start", [[0.97, 0.02], [0.3, 0.3], [0.52, 0.52]])
@pytest.mark.parametrize(
    "limits", [{}, {"min_move": 0.03}, {"max_iter": 3, "max_runs": 2}, {"max_runs": 1}]
)
def test_every_iteration_follows_the_papers_steps_ties_included(start, limits):
    def terraces(x):
        return sum(round(20 * abs(u - 0.3)) for u in x)

    options = {"min_step": 0.04, "min_move": 1e-15, "max_iter": 999, "max_runs": 9} | limits
    _, *seen = batches("greedy-coordinate", terraces, start, limit=2000, **options)
    for ours, theirs in zip(seen, section_2_1(terraces, start, **options), strict=True):
        np.testing.assert_allclose(ours, theirs)


def test_a_discrete_axis_takes_no_step_below_half_a_level():
    _, *seen = batches("greedy-coordinate", lambda x: 0, [0.45], axes=(Axis(levels=10),))
    assert np.abs(np.vstack(seen) - 0.45).min() == pytest.approx(0.05, rel=0.06)
