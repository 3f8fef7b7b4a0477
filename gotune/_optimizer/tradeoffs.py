"""Several losses for each trial: as they are told, and weighed into one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gotune._checks import Array
from gotune._optimizer.losses import PENALTY, tame
from gotune._optimizer.trial import Trial
from gotune._pareto import non_dominated

_RECENT = 200  # The results from which the losses' scales are read.
_AUGMENT = 0.05  # Knowles (2006), equation 1.
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Scalarisation:
    """The augmented Chebyshev function, whose minimum can be any point of the front."""

    ideal: Array
    weights: Array  # Each is divided by its loss's scale.

    def of(self, losses: Array, errors: Array) -> tuple[float, float]:
        """One loss and its standard error."""
        if losses[0] == math.inf:
            return math.inf, 0.0
        gaps = self.weights * (losses - self.ideal)
        slopes = self.weights * (_AUGMENT + (gaps == gaps.max()))
        return tame(float(self.of_rows(losses))), math.hypot(*slopes * errors)

    def of_rows(self, losses: Array) -> Array:
        gaps = self.weights * (losses - self.ideal)
        weighed: Array = gaps.max(axis=-1) + _AUGMENT * gaps.sum(axis=-1)
        return weighed


class Tradeoffs:
    """What `Losses` is to one loss. A failure is infinite in every loss.

    Until a trial is feasible, every loss is the violation. After that, an infeasible trial is moved
    behind the feasible front, and the further the greater its violation.
    """

    def __init__(self, n_losses: int) -> None:
        self.n_losses = n_losses
        self.told: dict[int, Array] = {}  # By trial number, as methods are told them.
        self.errors: dict[int, Array] = {}
        self._measured: dict[int, Array] = {}  # Of the trials that did not fail.
        self._violations: list[float] = []
        self._front: Array = np.empty((0, n_losses))

    def record(self, trial: Trial, losses: Array, errors: Array) -> None:
        self.errors[trial.number] = np.nan_to_num(errors, posinf=tame(math.inf))
        if (losses < math.inf).all() and trial.violation < math.inf:
            self._measured[trial.number] = losses = np.array([tame(loss) for loss in losses])
            if trial.violation:
                self._violations.append(tame(trial.violation))
            else:
                rivals = np.vstack([self._front, losses])
                self._front = np.unique(rivals[non_dominated(rivals)], axis=0)
        self.revalue([trial])

    def revalue(self, trials: Sequence[Trial]) -> None:
        self.told.update({trial.number: self._of(trial) for trial in trials})

    def scalarisation(self, turn: int, rng: np.random.Generator) -> Scalarisation:
        """On today's scales. The first turn weighs the losses alike, and later ones spread out."""
        weights = np.full(self.n_losses, 1 / self.n_losses)
        if turn and self.n_losses == 2:
            weights = np.array([share := (0.5 + turn * _GOLDEN) % 1, 1 - share])
        elif turn:
            weights = rng.dirichlet(np.ones(self.n_losses))
        if not len(self._front):
            return Scalarisation(np.zeros(self.n_losses), weights)
        return Scalarisation(self._front.min(axis=0), weights / self._scales())

    def weigh(self, trials: Sequence[Trial], scalarisation: Scalarisation) -> dict[int, float]:
        """One loss for each of the trials that have been told, by its number."""
        numbers = [trial.number for trial in trials if trial.number in self.told]
        rows = np.array([self.told[number] for number in numbers]).reshape(-1, self.n_losses)
        return dict(zip(numbers, scalarisation.of_rows(rows).tolist(), strict=True))

    def _of(self, trial: Trial) -> Array:
        if (losses := self._measured.get(trial.number)) is None:
            return np.full(self.n_losses, math.inf)
        if not trial.violation:
            return losses
        if not len(self._front):
            return np.full(self.n_losses, tame(trial.violation))
        scales = self._scales()
        lead = max(((self._front - losses) / scales).max(axis=1).min(), 0.0)
        relative = tame(trial.violation) / float(np.median(self._violations[-_RECENT:]))
        shift = tame(lead + PENALTY * relative)
        return np.array([tame(loss) for loss in losses + shift * scales])

    def _scales(self) -> Array:
        """Each loss's typical gap to its best, which is never 0."""
        ideal = self._front.min(axis=0)
        gaps = np.abs(np.array([*self._measured.values()][-_RECENT:]) - ideal)
        choices = zip(np.median(gaps, axis=0), gaps.max(axis=0), np.abs(ideal), strict=True)
        return np.array(
            [max(typical or most or size or 1.0, 1e-100) for typical, most, size in choices]
        )
