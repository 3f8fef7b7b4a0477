"""`voronoi` and `voronoi-covariance`."""

import itertools

import numpy as np
import pytest
from scipy.spatial import Voronoi
from scipy.spatial.distance import cdist

from gotune import Optimizer, Real, minimize, problems
from gotune.plugin import Axis, Problem, get_method
from gotune_methods.voronoi._geometry import borders, edges


def n_nearest(points, sites):
    distances = cdist(points, sites)
    return (distances < distances.min(axis=1, keepdims=True) + 1e-8).sum(axis=1)


def bowl(x):
    return np.square(x - [0.31, 0.58]).sum()


@pytest.mark.parametrize("dim", [2, 3, 4, 8])
def test_edges_lie_in_the_cube_and_between_d_sites(dim):
    for rng in map(np.random.default_rng, range(3)):
        sites = rng.random((dim + 12, dim))
        found = edges(sites)
        ends = found.reshape(-1, dim)
        assert ends.min() >= 0
        assert ends.max() <= 1
        assert (n_nearest(found.mean(axis=1), sites) == dim).all()
        is_on_a_wall = (np.minimum(ends, 1 - ends) < 1e-8).any(axis=1)
        assert (is_on_a_wall | (n_nearest(ends, sites) == dim + 1)).all()


@pytest.mark.parametrize("dim", [2, 3, 4])
def test_every_vertex_in_the_cube_has_all_its_edges(dim):
    sites = np.random.default_rng(0).random((40, dim))
    vertices = Voronoi(sites).vertices
    vertices = vertices[((vertices > 0) & (vertices < 1)).all(axis=1)]
    meets = cdist(vertices, edges(sites).reshape(-1, dim)) < 1e-9
    assert set(meets.sum(axis=1)) == {dim + 1}


def test_the_edges_part_the_square_into_the_sites_cells():
    rng = np.random.default_rng(0)
    sites, (starts, ends) = rng.random((15, 2)), rng.random((2, 300, 2))
    a, b = edges(sites).transpose(1, 0, 2)[:, :, None]

    def side(p, q, r):
        return (q - p)[..., 0] * (r - p)[..., 1] > (q - p)[..., 1] * (r - p)[..., 0]

    crosses = side(a, b, starts) != side(a, b, ends)
    crosses &= side(starts, ends, a) != side(starts, ends, b)
    changes_cell = cdist(starts, sites).argmin(axis=1) != cdist(ends, sites).argmin(axis=1)
    assert (crosses.any(axis=0) == changes_cell).all()


def test_sites_on_one_sphere_or_one_line_are_no_trouble():
    corners = np.array(list(itertools.product([0.0, 1.0], repeat=3)))
    assert (n_nearest(edges(corners).mean(axis=1), corners) >= 2).all()
    assert len(edges(np.linspace([0, 0], [1, 1], 5))) == 0


def test_rays_stop_on_a_border_or_halfway_to_a_wall():
    rng = np.random.default_rng(0)
    sites = rng.random((30, 10))
    found = borders(sites, sites, rng.random((30, 10)) - sites)
    is_on_a_border = n_nearest(found, sites) == 2
    at_walls = (2 * found - sites)[~is_on_a_border]
    assert is_on_a_border.sum() > 15
    assert np.minimum(at_walls, 1 - at_walls).min(axis=1) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("rule", [{}, {"schedule": "log"}, {"delta": 0.5}])
def test_all_edges_advance_together_each_by_the_p_algorithm(rule):
    problem = Problem(axes=(Axis(),) * 2, rng=np.random.default_rng(0))
    sampler = get_method("voronoi", {"n_sites": 7, "scale": 1, **rule}).sampler(problem)
    rounds = []
    for _ in range(8):
        rounds.append([*sampler.ask(1), *sampler.ask(sampler.ready)])
        for point in rounds[-1]:
            sampler.tell(point, bowl(point))
    by_edge = np.transpose(rounds, (1, 0, 2))
    assert len(by_edge) == len(edges(np.random.default_rng(0).random((7, 2))))
    for x in by_edge:
        alone = minimize(
            lambda t, x=x: bowl(x[0] + t * (x[1] - x[0])),
            [(0, 1)],
            method="p-algorithm",
            options={"scale": 1, **rule},
            max_evals=8,
        )
        assert x == pytest.approx(x[0] + alone.history.x * (x[1] - x[0]))


@pytest.mark.parametrize("n_sites", [11, 500])
def test_a_diagram_too_small_or_too_large_is_refused(n_sites):
    with pytest.raises(ValueError, match=f"from 12 to 28 for 10 parameters, got {n_sites}"):
        minimize(pytest.fail, [(0, 1)] * 10, method="voronoi", options={"n_sites": n_sites})


def test_covariance_starts_at_the_corners_and_goes_on_to_vertices():
    options = {"design": "corners"}
    x = minimize(
        bowl, [(0, 1)] * 2, method="voronoi-covariance", options=options, max_evals=30, rng=0
    ).history.x
    assert set(map(tuple, x[1:5])) == set(itertools.product([0, 1], repeat=2))
    for n in range(5, 30):
        is_on_a_wall = np.minimum(x[n], 1 - x[n]).min() < 1e-9
        assert n_nearest(x[n : n + 1], x[:n]) >= 3 - is_on_a_wall
    assert min(map(bowl, x)) < 1e-3


def test_covariance_beats_sobol_in_six_dimensions():
    problem = problems.get("hartman-6")
    for seed in range(3):
        ours, passive = (
            minimize(problem, problem.bounds, method=method, max_evals=50, rng=seed).fun
            for method in ("voronoi-covariance", "sobol")
        )
        assert ours < min(passive, -3)


def test_covariance_goes_on_improving_past_the_size_of_its_model():
    problem = problems.get("sphere", 10)
    found = minimize(problem, problem.bounds, method="voronoi-covariance", max_evals=180, rng=0)
    assert found.fun < found.history.fun[:130].min() / 2


def test_covariance_does_not_return_to_ground_that_its_model_has_forgotten():
    problem = problems.get("rastrigin", 2).shifted([1.337, -0.711])
    found = minimize(problem, problem.bounds, method="voronoi-covariance", max_evals=350, rng=1)
    x = found.history.x
    gaps = [cdist(x[n : n + 1], x[:n]).min() for n in range(250, 350)]
    assert np.median(gaps) > 0.04  # Returning to it gives 0.01.


def test_vertices_are_refused_where_they_would_be_too_many():
    options = {"candidates": "vertices"}
    with pytest.raises(ValueError, match="at most 6 parameters, got 7"):
        minimize(pytest.fail, [(0, 1)] * 7, method="voronoi-covariance", options=options)


def test_covariance_travels_along_a_narrow_constraint():
    optimizer = Optimizer(
        {"x": Real(0, 1), "y": Real(0, 1)},
        method="voronoi-covariance",
        constraint=lambda params: abs(params["x"] - params["y"] - 0.3) < 0.01,
        random_state=0,
    )
    losses = []
    for _ in range(60):
        trial = optimizer.ask()
        losses.append(sum(trial.params.values()))
        optimizer.tell(trial, losses[-1])
    assert min(losses) < 0.35  # The least is 0.29.


def test_covariance_avoids_the_centre_as_its_first_point():
    options = {"design": "corners"}
    found = minimize(bowl, [(0, 1)] * 2, method="voronoi-covariance", options=options, max_evals=1)
    assert (found.history.x != 0.5).all()


def test_covariance_takes_vertices_in_three_dimensions():
    x = minimize(np.sum, [(0, 1)] * 3, method="voronoi-covariance", max_evals=12, rng=0).history.x
    for n in range(5, 12):
        assert n_nearest(x[n : n + 1], x[:n]) >= 3
