"""What a method is told about the search that it is to run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gotune._checks import Array

# Reals closer than this on the unit scale are not worth telling apart.
REAL_RESOLUTION = 1e-12


@dataclass(frozen=True, kw_only=True)
class Axis:
    """One side of the unit cube.

    Attributes
    ----------
    levels : int or None
        How many values the parameter takes, or None for a real. Levels share [0, 1] equally,
        except on a logarithmic scale or under a distribution.
    ordered : bool
        Whether neighbouring levels are alike.
    strays : int
        How many of an ordered axis's last levels stand outside its order, such as a None among
        numbers.
    resolution : float
        The width of the narrowest level, or 1e-12 for a real. A finer step finds nothing new.
    """

    levels: int | None = None
    ordered: bool = True
    strays: int = 0
    resolution: float = 0.0

    def __post_init__(self) -> None:
        if not self.resolution:
            width = 1 / self.levels if self.levels else REAL_RESOLUTION
            object.__setattr__(self, "resolution", width)


@dataclass(frozen=True)
class Formula:
    """The user's own function, for a method that can look inside it.

    Attributes
    ----------
    function : callable
        Takes the vector x in the user's coordinates, which may be any object that the function
        accepts. Each call counts as one evaluation.
    lower, upper : ndarray of shape (d,)
        The bounds, in the user's coordinates. The cube maps onto them linearly.
    calls_left : callable
        Returns how many evaluations the budget still allows, of points and formula together.
    """

    function: Callable[[Any], Any]
    lower: Array
    upper: Array
    calls_left: Callable[[], int]


@dataclass(kw_only=True)
class Problem:
    """One run of a method: minimise a loss on the unit cube.

    A method needs only `dim` and `rng`, and may ignore the rest. To hand work to another method,
    give it a copy made by `dataclasses.replace`.

    Attributes
    ----------
    axes : tuple of Axis
        What each coordinate is.
    rng : numpy.random.Generator
        The only source of randomness that a method may use.
    budget : int or None
        How many evaluations this run can expect, if that is known. The search may ask for more.
    start : ndarray of shape (d,)
        Where a local method should begin: on the first run, the best of the user's starting points
        or else the centre; on each later one, a random point.
    run : int
        0 on the first run, and one more for each restart or further start.
    width : int
        How many points the caller is evaluating at once. It is updated before each ask.
    extras : dict
        What the method reports in the result, shared by all its runs. A callable value is called
        when the result is read.
    formula : Formula or None
        The function itself, when `minimize` runs on reals without constraints.
    snap : callable
        Moves points of shape (n, d) or (d,) to the centres of their levels.
    is_open : callable
        Whether a point would be evaluated: its candidate is allowed, and is neither scored nor
        being scored. Proposing any other point is harmless, but teaches nothing.
    pending : callable
        Returns the points being evaluated now, of shape (n, d), whoever proposed them.
    decode : callable
        Turns a point into the user's terms, for `extras`: parameters, or `minimize`'s x.
    time_left : callable
        Returns the share of the time that is left, from 1 down to 0, or None without a time limit.
    expected_cost : callable
        For points of shape (n, d), returns the mean and the standard deviation of the logarithm of
        their cost in seconds. Returns None without a time limit, or until a cost is known.
    n_losses : int
        How many losses a point has. It is 1 unless the method accepts several.
    """

    axes: tuple[Axis, ...]
    rng: np.random.Generator
    budget: int | None = None
    start: Array = field(default_factory=lambda: np.empty(0))
    run: int = 0
    width: int = 1
    extras: dict[str, Any] = field(default_factory=dict)
    formula: Formula | None = None
    snap: Callable[[Array], Array] = lambda points: np.array(points)
    is_open: Callable[[Array], bool] = lambda point: True
    pending: Callable[[], Array] = lambda: np.empty((0, 0))
    decode: Callable[[Array], Any] = lambda point: np.array(point)
    time_left: Callable[[], float | None] = lambda: None
    expected_cost: Callable[[Array], tuple[Array, Array] | None] = lambda points: None
    n_losses: int = 1

    def __post_init__(self) -> None:
        if not len(self.start):
            self.start = np.full(self.dim, 0.5)

    @property
    def dim(self) -> int:
        """The number of axes."""
        return len(self.axes)

    @property
    def resolution(self) -> Array:
        """The resolution of each axis."""
        return np.array([axis.resolution for axis in self.axes])
