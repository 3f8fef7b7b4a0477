"""UNIRANDI, a random walk with line searches (Järvi, 1973; section 2.1 of Pál)."""

import math

import numpy as np

from gotune.plugin import Array
from gotune_methods._local import Descent, Mover


def unirandi(
    rng: np.random.Generator, move: Mover, step: float, tol: float, x: Array, loss: float
) -> Descent:
    """Search along random directions, and halve the step whenever two in a row fail."""
    n_failed = 0
    while step >= tol:
        direction = rng.standard_normal(len(x))
        direction /= math.sqrt(direction @ direction)
        start_loss = loss
        for sign in (1, -1):
            while True:
                point = move(x, sign * step * direction)
                (point_loss,) = yield point[None]
                if not point_loss < loss:
                    break
                x, loss, step = point, point_loss, min(2 * step, 2.0)
            if loss < start_loss:
                break
        n_failed = 0 if loss < start_loss else (n_failed + 1) % 2
        if not n_failed:
            step /= 2
    return x, loss
