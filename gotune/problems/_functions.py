"""The formulas behind `gotune.problems`, with their boxes and minima."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy import cos, exp, pi, sin

Function = Callable[[Any], Any]

_SHEKEL_A = np.array(
    [[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7],
     [2, 9, 2, 9], [5, 5, 3, 3], [8, 1, 8, 1], [6, 2, 6, 2], [7, 3.6, 7, 3.6]]
)  # fmt: skip
_SHEKEL_C = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
_HARTMAN_C = np.array([1.0, 1.2, 3.0, 3.2])
_HARTMAN_3 = (
    np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]),
    np.array([[0.3689, 0.1170, 0.2673], [0.4699, 0.4387, 0.7470],
              [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]]),
)  # fmt: skip
_HARTMAN_6 = (
    np.array([[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
              [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]),
    np.array([[0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
              [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
              [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
              [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381]]),
)  # fmt: skip


def sphere(x: Any) -> Any:
    return np.sum(x**2)


def rosenbrock(x: Any) -> Any:
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def rastrigin(x: Any) -> Any:
    return np.sum(x**2 + 10 - 10 * cos(2 * pi * x))


def ackley(x: Any) -> Any:
    radius, wave = np.sqrt(np.sum(x**2) / len(x)), np.sum(cos(2 * pi * x)) / len(x)
    return 20 - 20 * exp(-0.2 * radius) + np.e - exp(wave)


def powell(x: Any) -> Any:
    """The variables come in four blocks, as in Das's section 3.1.5."""
    n = len(x) // 4
    a, b, c, d = x[:n], x[n : 2 * n], x[2 * n : 3 * n], x[3 * n :]
    return np.sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4)


def csendes(x: Any) -> Any:
    # The limit at 0 is 0, whatever the sine is taken of.
    return np.sum(x**6 * (2 + sin(1 / (x + 1e-300))))


def levi(x: Any) -> Any:
    u, v = x[0], x[1]
    return (
        sin(3 * pi * u) ** 2
        + (u - 1) ** 2 * (1 + sin(3 * pi * v) ** 2)
        + (v - 1) ** 2 * (1 + sin(2 * pi * v) ** 2)
    )


def schaffer_2(x: Any) -> Any:
    u, v = x[0] ** 2, x[1] ** 2
    return 0.5 + (sin(u - v) ** 2 - 0.5) / (1 + 0.001 * (u + v)) ** 2


def schaffer_4(x: Any) -> Any:
    u, v = x[0] ** 2, x[1] ** 2
    return 0.5 + (cos(sin(abs(u - v))) ** 2 - 0.5) / (1 + 0.001 * (u + v)) ** 2


def shekel(wells: int, x: Any) -> Any:
    return -np.sum(1 / (np.sum((x - _SHEKEL_A[:wells]) ** 2, axis=1) + _SHEKEL_C[:wells]))


def hartman(steepness: Any, centres: Any, x: Any) -> Any:
    return -np.sum(_HARTMAN_C * exp(-np.sum(steepness * (x - centres) ** 2, axis=1)))


def goldstein_price(x: Any) -> Any:
    u, v = x[0], x[1]
    first = 19 - 14 * u + 3 * u**2 - 14 * v + 6 * u * v + 3 * v**2
    second = 18 - 32 * u + 12 * u**2 + 48 * v - 36 * u * v + 27 * v**2
    return (1 + (u + v + 1) ** 2 * first) * (30 + (2 * u - 3 * v) ** 2 * second)


def branin(x: Any) -> Any:
    valley = x[1] - 5.1 / (4 * pi**2) * x[0] ** 2 + 5 / pi * x[0] - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(x[0]) + 10


def six_hump_camel(x: Any) -> Any:
    u, v = x[0], x[1]
    return 4 * u**2 - 2.1 * u**4 + u**6 / 3 + u * v - 4 * v**2 + 4 * v**4


def peaks(x: Any) -> Any:
    """Negated, since Jang and others maximise it."""
    u, v = x[0], x[1]
    return -(
        3 * (1 - u) ** 2 * exp(-(u**2) - (v + 1) ** 2)
        - 10 * (u / 5 - u**3 - v**5) * exp(-(u**2) - v**2)
        - exp(-((u + 1) ** 2) - v**2) / 3
    )


def quartic(x: Any) -> Any:
    return (x[0] - 0.2) * (x[0] - 0.5) * (x[0] - 0.7) * (x[0] - 0.9)


def brent_5(x: Any) -> Any:
    return (x[0] - sin(x[0])) * exp(-(x[0] ** 2))


def michalewicz_1(x: Any) -> Any:
    return x[0] * sin(10 * x[0])


def michalewicz_2(x: Any) -> Any:
    """Eq. 21 of Langerman and others, negated."""
    return -np.sum(sin(x[0]) * sin(np.arange(1, 11) * x[0] ** 2 / pi) ** 20)


# name: the function, each side of its box, each coordinate of its zero, and its usual dimension.
SCALABLE: dict[str, tuple[Function, tuple[float, float], float, int]] = {
    "ackley": (ackley, (-5, 5), 0.0, 2),
    "csendes": (csendes, (-1, 1), 0.0, 3),
    "powell": (powell, (-10, 10), 0.0, 4),
    "rastrigin": (rastrigin, (-5.12, 5.12), 0.0, 2),
    "rosenbrock": (rosenbrock, (-3, 3), 1.0, 2),
    "sphere": (sphere, (-1, 2), 0.0, 1),
}

# name: the function, its box, its minimum, and its minimisers.
FIXED: dict[str, tuple[Function, Any, float, Any]] = {
    "branin": (
        branin,
        ((-5, 10), (0, 15)),
        0.39788735773,
        ((-3.141593, 12.275), (3.141593, 2.275), (9.424778, 2.475)),
    ),
    "brent-5": (brent_5, ((-10, 10),), -0.063490528936, ((-1.195137,),)),
    "goldstein-price": (goldstein_price, ((-2, 2),) * 2, 3.0, ((0.0, -1.0),)),
    "hartman-3": (
        partial(hartman, *_HARTMAN_3),
        ((0, 1),) * 3,
        -3.862782147821,
        ((0.114614, 0.555649, 0.852547),),
    ),
    "hartman-6": (
        partial(hartman, *_HARTMAN_6),
        ((0, 1),) * 6,
        -3.322368011416,
        ((0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.657301),),
    ),
    "levi": (levi, ((-10, 10),) * 2, 0.0, ((1.0, 1.0),)),
    "michalewicz-1": (michalewicz_1, ((-1, 2),), -1.730760860786, ((1.733638,),)),
    "michalewicz-2": (michalewicz_2, ((0, pi),), -3.979338598164, ((2.220865,),)),
    "peaks": (peaks, ((-3, 3),) * 2, -8.106213589442, ((-0.009318, 1.581368),)),
    "quartic": (quartic, ((0, 1),), -0.004812780695, ((0.306464,),)),
    "schaffer-2": (schaffer_2, ((-100, 100),) * 2, 0.0, ((0.0, 0.0),)),
    "schaffer-4": (
        schaffer_4,
        ((-100, 100),) * 2,
        0.292578632036,
        ((0.0, 1.253132), (0.0, -1.253132), (1.253132, 0.0), (-1.253132, 0.0)),
    ),
    "shekel-5": (
        partial(shekel, 5),
        ((0, 10),) * 4,
        -10.153199679058,
        ((4.000037, 4.000133, 4.000037, 4.000133),),
    ),
    "shekel-7": (
        partial(shekel, 7),
        ((0, 10),) * 4,
        -10.402940566819,
        ((4.000573, 4.000689, 3.99949, 3.999606),),
    ),
    "shekel-10": (
        partial(shekel, 10),
        ((0, 10),) * 4,
        -10.536409816692,
        ((4.000747, 4.000593, 3.999663, 3.99951),),
    ),
    "six-hump-camel": (
        six_hump_camel,
        ((-5, 5),) * 2,
        -1.03162845349,
        ((0.089842, -0.712656), (-0.089842, 0.712656)),
    ),
}
