import numpy as np
import pytest
from scipy.spatial.distance import pdist

from gotune import Integer, Optimizer, Real, minimize
from gotune.plugin import Axis, Finished, Problem, get_method
from gotune_methods.gp._memory import Memory

MIXED = {
    "rate": Real(1e-5, 1, log=True),
    "trees": Integer(1, 200),
    "depth": [2, 4, 8, 16, None],
    "kind": ["a", "b", "c"],
}


def mixed_loss(p):
    size = (np.log10(p["rate"]) + 1.5) ** 2 / 4 + (p["trees"] / 100 - 1.4) ** 2
    return size + 0.3 * (p["depth"] is not None) + 0.3 * (p["kind"] != "c")


def cube(dim):
    return {f"x{i}": Real(0, 1) for i in range(dim)}


def bowl(p):
    return sum((x - 0.3) ** 2 for x in p.values())


def search(space, loss, budget, *, width=1, seed=0, **arguments):
    optimizer = Optimizer(space, method="gp", budget=budget, random_state=seed, **arguments)
    while trials := optimizer.ask_batch(width):
        for trial in trials:
            optimizer.tell(trial, loss(trial.params))
    return optimizer


def sampler_on(axes, **arguments):
    problem = Problem(axes=axes, rng=np.random.default_rng(0), **arguments)
    return get_method("gp").sampler(problem)


@pytest.mark.parametrize("seed", range(3))
def test_it_solves_branin_in_forty_evaluations(seed):
    def branin(x):
        valley = x[1] - 5.1 * (x[0] / 2 / np.pi) ** 2 + 5 * x[0] / np.pi - 6
        return valley**2 + 10 * (1 - 1 / 8 / np.pi) * np.cos(x[0]) + 10

    result = minimize(branin, [(-5, 10), (0, 15)], method="gp", max_evals=40, rng=seed)
    assert result.fun == pytest.approx(0.397887, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_it_solves_a_mixed_space(seed):
    assert search(MIXED, mixed_loss, 40, seed=seed).best.loss < 0.01


def test_it_reaches_a_corner_despite_the_penalty():
    assert search(cube(4), lambda p: sum(p.values()), 40).best.loss == 0


@pytest.mark.parametrize("width", [4, 16, 64])
def test_batches_find_the_minimum(width):
    assert search(cube(3), bowl, 24 + 2 * width, width=width).best.loss < 2e-3


def test_pending_points_are_kept_at_a_distance():
    def least_gap(is_aware):
        batch = []
        sampler = sampler_on((Axis(),) * 3, pending=lambda: np.array(batch if is_aware else []))
        for point in np.random.default_rng(1).random((8, 3)):
            sampler.tell(point, ((point - 0.3) ** 2).sum())
        for _ in range(8):
            batch.extend(sampler.ask(1))
        return pdist(batch).min()

    assert least_gap(is_aware=True) > 0.05 > least_gap(is_aware=False)


def test_the_units_of_the_loss_change_nothing():
    plain = search(MIXED, mixed_loss, 25)
    scaled = search(MIXED, lambda p: 1e-6 * mixed_loss(p) - 1e-5, 25)
    assert [t.params for t in plain.trials] == [t.params for t in scaled.trials]


def test_it_learns_to_avoid_failures():
    optimizer = search(cube(2), lambda p: None if p["x0"] > 0.45 else bowl(p), 40)
    assert sum(trial.params["x0"] > 0.45 for trial in optimizer.trials) < 12
    assert optimizer.best.loss < 1e-3


def test_it_finds_a_minimum_on_the_edge_of_a_constraint():
    optimizer = search(cube(2), bowl, 40, constraint=lambda p: p["x0"] + p["x1"] >= 1)
    assert optimizer.best.loss == pytest.approx(0.08, abs=0.005)


def test_it_proposes_each_open_point_once_and_then_finishes():
    closed = {(0.1, 0.1), (0.5, 0.5)}
    sampler = sampler_on(
        (Axis(levels=5), Axis(levels=5, ordered=False)),
        snap=lambda x: np.round((np.minimum(np.floor(5 * x), 4) + 0.5) / 5, 1),
        is_open=lambda x: tuple(x) not in closed,
    )
    for _ in range(23):
        (point,) = sampler.ask(1)
        assert tuple(point) not in closed
        closed.add(tuple(point))
        sampler.tell(point, point.sum())
    with pytest.raises(Finished):
        sampler.ask(1)


@pytest.mark.parametrize(("error", "is_misled"), [(1e-9, True), (1.0, False)])
def test_an_estimate_counts_for_as_much_as_its_error_allows(error, is_misled):
    sampler = sampler_on((Axis(),), budget=13)
    for x in np.linspace(0, 1, 11):
        sampler.tell(np.array([x]), (x - 0.25) ** 2)
    sampler.tell_estimate(np.array([0.25]), 0.2, error)
    assert (abs(sampler.ask(1)[0, 0] - 0.25) > 0.04) == is_misled


def test_it_takes_thousands_of_results_and_repeats_before_the_first_ask():
    sampler, points = (
        sampler_on((Axis(),) * 4, budget=3001),
        np.random.default_rng(1).random((3000, 4)),
    )
    losses = ((points - 0.3) ** 2).sum(axis=1)
    for point, loss in zip([*points, *points[:50]], [*losses, *losses[:50] + 1], strict=True):
        sampler.tell(point, loss)
    assert ((sampler.ask(1) - 0.3) ** 2).sum() < losses.min()


def test_a_full_memory_keeps_the_best_and_the_isolated():
    memory, rng = Memory((Axis(),) * 2, 20), np.random.default_rng(0)
    memory.add(np.ones(2), np.inf, 0.0)
    for loss in rng.permutation(500):
        memory.add(0.2 * rng.random(2), loss, 0.0)
    memory.update()
    assert len(memory.points) == 20
    assert list(memory.losses[[*range(10), -1], 0]) == [*range(10), np.inf]


def test_it_goes_on_improving_once_its_memory_is_full():
    assert search(cube(3), bowl, 100, options={"memory": 20}).best.loss < 1e-5


def test_it_improves_the_few_axes_that_matter_among_a_thousand():
    optimizer = search(cube(1000), lambda p: (p["x7"] - 0.2) ** 2 + (p["x900"] - 0.7) ** 2, 25)
    assert optimizer.best.loss < optimizer.trials[0].loss
