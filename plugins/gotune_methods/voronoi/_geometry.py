"""Voronoi diagrams in the unit cube.

The diagram is read off Qhull's Delaunay triangulation: a vertex is a simplex's circumcentre, and an
edge joins those of two neighbours, or leaves the hull at a right angle.
"""

import numpy as np
from scipy.spatial import Delaunay, QhullError
from scipy.spatial.distance import cdist

from gotune.plugin import Array

# By dimension, the most sites that Qhull triangulates in well under a second.
MAX_SITES = dict(enumerate([10_000, 10_000, 5000, 1000, 300, 120, 60, 40, 32, 28, 26, 25], 1))

_SHORTEST = 1e-11


def edges(sites: Array) -> Array:
    """The parts of the edges that lie in the cube, of shape (n, 2, d).

    There are none if the sites lie in one hyperplane. In one dimension they are the cells.
    """
    dim = sites.shape[1]
    if dim == 1:
        ordered = np.unique(sites)
        borders = np.concatenate([[0], (ordered[:-1] + ordered[1:]) / 2, [1]])
        return np.stack([borders[:-1], borders[1:]], axis=1)[..., None]
    try:
        delaunay = Delaunay(sites)
    except QhullError:
        return np.empty((0, 2, dim))
    found = _clip(*_unclipped(delaunay))
    return np.asarray(found[np.abs(found[:, 0] - found[:, 1]).max(axis=1) > _SHORTEST])


def _unclipped(delaunay: Delaunay) -> tuple[Array, Array]:
    # On the lifted hull, simplices that share a sphere share a plane, even if some are flat.
    normals, rise = delaunay.equations[:, :-2], delaunay.equations[:, -2:-1]
    centres = normals / np.maximum(-2 * delaunay.paraboloid_scale * rise, 1e-14)
    neighbours = delaunay.neighbors
    first, side = np.nonzero(neighbours > np.arange(len(neighbours))[:, None])
    outer, apex = np.nonzero(neighbours < 0)
    # Row k is the gradient of vertex k's barycentric coordinate. A flat simplex has NaN.
    gradients = delaunay.transform[outer, :-1]
    gradients = np.concatenate([gradients, -gradients.sum(axis=1, keepdims=True)], axis=1)
    inward = gradients[np.arange(len(outer)), apex]
    past_the_cube = np.linalg.norm(centres[outer] - 0.5, axis=1) + delaunay.ndim
    far = centres[outer] - inward * (past_the_cube / np.linalg.norm(inward, axis=1))[:, None]
    starts = np.vstack([centres[first], centres[outer]])
    ends = np.vstack([centres[neighbours[first, side]], far])
    is_sound = np.isfinite(ends).all(axis=1)
    return starts[is_sound], ends[is_sound]


def _clip(starts: Array, ends: Array) -> Array:
    steps = ends - starts
    safe = np.where(np.abs(steps) < 1e-100, 1e-100, steps)
    walls = np.array([-starts / safe, (1 - starts) / safe])
    enter = np.maximum(walls.min(axis=0).max(axis=1), 0)
    leave = np.minimum(walls.max(axis=0).min(axis=1), 1)
    crosses = enter < leave
    shares = np.stack([enter, leave], axis=1)[crosses, :, None]
    # This form returns a vertex exactly, so that the edges that meet there share its evaluation.
    clipped: Array = (1 - shares) * starts[crosses, None] + shares * ends[crosses, None]
    return clipped.clip(0, 1)


def borders(sites: Array, origins: Array, directions: Array) -> Array:
    """Where a ray from each origin, which is a site, leaves its cell.

    The cost is linear in d. A ray that meets a wall first stops halfway there. After Wycoff and
    others, *Voronoi Candidates for Bayesian Optimization*, 2024, but solved instead of bisected.
    """
    approach = directions @ sites.T - (directions * origins).sum(axis=1, keepdims=True)
    gaps = cdist(origins, sites, "sqeuclidean")
    is_ahead = (approach > 1e-100) & (gaps > 0)
    to_border = np.where(is_ahead, gaps / np.maximum(2 * approach, 1e-100), np.inf).min(axis=1)
    room = np.where(directions > 0, 1 - origins, origins)
    to_wall = (room / np.maximum(np.abs(directions), 1e-100) + 1e100 * (directions == 0)).min(
        axis=1
    )
    reach = np.where(to_border <= to_wall, to_border, to_wall / 2)
    points: Array = origins + reach[:, None] * directions
    return points.clip(0, 1)
