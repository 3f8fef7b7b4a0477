"""One candidate and its outcome."""

import math

import numpy as np

from gotune._checks import Array, Params
from gotune._space.box import Box


class Trial:
    """A candidate that an `Optimizer` has handed out.

    Attributes
    ----------
    number : int
        Its place in the order of asking, from 0.
    loss : float or None
        None until it is told, and NaN if it failed.
    violation : float
        How far it broke a measured constraint. 0 is feasible.
    error : float
        The standard error of `loss`, which is 0 unless that is an estimate.
    """

    __slots__ = ("_codes", "_source", "error", "loss", "number", "violation")

    def __init__(self, number: int, source: Box | Params, codes: bytes = b"") -> None:
        # Codes take far less memory than a dict, which only a candidate outside the space needs.
        self.number, self._source, self._codes = number, source, codes
        self.loss: float | None = None
        self.violation = self.error = 0.0

    @property
    def params(self) -> Params:
        """The candidate's parameters, as a new dict."""
        if isinstance(self._source, Box):
            return self._source.params(codes_of(self))
        return dict(self._source)

    def __repr__(self) -> str:
        return f"Trial(number={self.number}, params={self.params!r}, loss={self.loss!r})"


def codes_of(trial: Trial) -> Array:
    return np.frombuffer(trial._codes)


def box_of(trial: Trial) -> Box | None:
    """None for a candidate outside the space."""
    return trial._source if isinstance(trial._source, Box) else None


def is_same(a: Trial, b: Trial) -> bool:
    """For trials of one space, but for rounding: NumPy's `exp` varies with the processor."""
    if box_of(a) is not box_of(b):
        return False
    return a._codes == b._codes or np.allclose(codes_of(a), codes_of(b), rtol=1e-12, atol=0)


def standing(trial: Trial) -> tuple[float, float]:
    """Less is better: feasible before infeasible, and a failure or an estimate last."""
    if trial.loss is None or not trial.loss < math.inf or trial.error:
        return math.inf, math.inf
    return trial.violation, trial.loss
