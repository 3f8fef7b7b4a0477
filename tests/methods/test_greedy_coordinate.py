import numpy as np
import pytest

from batches import batches, random_starts
from gotune import minimize, problems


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
