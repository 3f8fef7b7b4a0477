import itertools

import numpy as np
import pytest

from batches import batches
from gotune import minimize, problems
from gotune.plugin import Axis, get_method

TOUR = get_method("annealing", {"moves": ["reverse", "relocate", "swap"]})


def test_every_move_follows_the_books_steps():
    options = {"temperature": 1e-3, "cooling": 0.98, "boltzmann": 10.0, "max_iter": 200}
    x, *points = np.vstack(batches("annealing", np.sum, [0.9, 0.9], **options))
    rng, temperature, outcomes = np.random.default_rng(0), 1e-3, set()
    assert len(points) == 200
    for point in points:
        np.testing.assert_allclose(point, np.clip(x + rng.normal(0, temperature**0.5, 2), 0, 1))
        rise = point.sum() - x.sum()
        is_accepted = rng.random() < 1 / (1 + np.exp(rise / (10 * temperature)))
        x, temperature = point if is_accepted else x, 0.98 * temperature
        outcomes.add((rise > 0, is_accepted))
    assert len(outcomes) == 4


@pytest.mark.parametrize(("budget", "error"), [(50, 0.5), (1000, 1e-4)])
def test_the_schedule_fits_the_budget(budget, error):
    problem = problems.get("branin")
    for seed in range(3):
        result = minimize(problem, problem.bounds, method="annealing", max_evals=budget, rng=seed)
        assert result.fun - problem.minimum < error


def test_the_walk_leaves_a_region_of_failures():
    def fun(x):
        return np.sum((x - 0.9) ** 2) if x[0] > 0.8 else np.nan

    result = minimize(fun, [(0, 1)] * 2, method="annealing", x0=[0, 0], max_evals=500, rng=0)
    assert result.fun < 1e-3


def test_a_temperature_that_underflows_is_harmless():
    seen = batches("annealing", np.sum, [0.5], cooling=1e-100, max_iter=10)
    assert np.isfinite(np.vstack(seen)).all()


def test_a_tie_is_accepted_half_of_the_time():
    seen = []
    moves = spy(seen, lambda x, rng: rng.random(1))
    batches("annealing", lambda x: 0.0, [0.5], moves=moves, max_iter=1000)
    assert len({x[0] for x, _ in seen}) == pytest.approx(500, abs=50)


def spy(seen, move=lambda x, rng: x):
    def recorded(point, temperature, rng):
        seen.append((point.copy(), temperature))
        return move(point, rng)

    return recorded


@pytest.mark.parametrize(("axis", "last_step"), [(Axis(), 0.5 / 500), (Axis(levels=10), 0.1 / 3)])
def test_the_step_ends_as_many_times_shorter_as_there_are_moves_but_can_leave_a_level(
    axis, last_step
):
    batches("annealing", np.sum, [0.5], budget=501, axes=(axis,), moves=spy(seen := []))
    assert np.sqrt([seen[0][1], seen[-1][1]]) == pytest.approx([0.5, last_step], rel=0.02)


def test_a_function_replaces_the_move_and_may_spoil_its_argument():
    def downwards(point, temperature, rng):
        point -= [0.3, 0.6]
        return point

    def loss(x):
        return 1e9 * abs(x[0] - 0.6)

    seen = batches("annealing", loss, [0.9, 0.9], moves=downwards, boltzmann=1, max_iter=3)
    np.testing.assert_allclose(np.vstack(seen), [[0.9, 0.9], [0.6, 0.3], [0.3, 0], [0.3, 0]])


def test_each_of_several_moves_is_taken_equally_often():
    first, second = [], []
    batches("annealing", np.sum, [0.5], moves=[spy(first), spy(second)], max_iter=1000)
    assert [len(first), len(second)] == pytest.approx([500, 500], abs=50)


def neighbours(move, n):
    """Every order that one move reaches from 0, 1, 2..., to which the walk is held."""

    def loss(x):
        return float((np.diff(x) < 0).any())

    _, *seen = batches("annealing", loss, [0.5] * n, moves=move, boltzmann=1e-9, max_iter=600)
    return {"".join(map(str, np.argsort(x))) for x in np.vstack(seen)}


def test_the_books_three_moves_reach_the_orders_that_they_should():
    s, pairs = "012345", list(itertools.combinations(range(6), 2))
    assert neighbours("reverse", 6) == {s[:i] + s[i : j + 1][::-1] + s[j + 1 :] for i, j in pairs}
    assert neighbours("swap", 6) == {
        s[:i] + s[j] + s[i + 1 : j] + s[i] + s[j + 1 :] for i, j in pairs
    }
    cuts = itertools.combinations(range(7), 3)
    assert neighbours("relocate", 6) == {s[:i] + s[j:k] + s[i:j] + s[k:] for i, j, k in cuts}


def test_the_moves_find_the_shortest_tour_of_cities_on_a_circle_from_x0():
    rng = np.random.default_rng(0)
    cities = np.exp(2j * np.pi * rng.permutation(20) / 20)

    def length(x):
        tour = cities[np.argsort(x)]
        return np.abs(tour - np.roll(tour, 1)).sum()

    x0, bounds = rng.uniform(-3, 3, 20), [(-3, 3)] * 20
    result = minimize(length, bounds, method=TOUR, x0=x0, max_evals=5000, restart=False, rng=0)
    assert result.history.fun[1] == length(x0)
    assert result.fun == pytest.approx(40 * np.sin(np.pi / 20))


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_shortest_orders_are_no_trouble(n):
    def misplaced(x):
        return np.count_nonzero(np.argsort(-x) != np.arange(n))

    assert minimize(misplaced, [(0, 1)] * n, method=TOUR, max_evals=30, rng=0).fun == 0


@pytest.mark.parametrize("moves", ["reverze", [], ["swap", 3], {"swap"}, 1.5])
def test_an_unknown_move_is_refused(moves):
    with pytest.raises(ValueError, match=r"'moves' .* must be 'reverse', 'relocate', 'swap', a f"):
        get_method("annealing", {"moves": moves})


@pytest.mark.parametrize("returned", [None, [0.5], [0.5, np.nan], ["a", "b"]])
def test_a_move_that_returns_no_point_is_named(returned):
    with pytest.raises(ValueError, match="'moves' must return a point of 2 numbers"):
        batches("annealing", np.sum, [0.5, 0.5], moves=lambda *_: returned)


@pytest.mark.parametrize(
    ("bounds", "integrality", "words"),
    [
        ([(0, 3)] * 3, True, "must be a real"),
        ([(0, 1), (0, 1), (0, 2)], False, r"must be the same, got \(0.0, 1.0\) and \(0.0, 2.0\)"),
        ([(0, 1), (0, 1), (1, 1)], False, "must be the same"),
    ],
)
def test_a_box_that_is_no_order_is_refused_before_any_evaluation(bounds, integrality, words):
    with pytest.raises(ValueError, match=words):
        minimize(pytest.fail, bounds, method=TOUR, integrality=integrality)


def test_an_order_cools_tenfold():
    batches("annealing", np.sum, [0.5] * 5, moves=["swap", spy(seen := [])], max_iter=1000)
    assert seen[-1][1] / seen[0][1] == pytest.approx(0.1, rel=0.05)


def test_an_order_starts_at_a_heat_of_0_15_typical_changes():
    # Two items have two orders, so the walk leaves the lower in 1 / (1 + exp(1 / 0.15)) of tries.
    seen = batches("annealing", np.argmin, [0.5] * 2, moves="swap", cooling=1 - 1e-9, max_iter=8000)
    assert 3 <= np.count_nonzero(np.vstack(seen[1:]).argmin(axis=1) == 0) <= 22
