"""The unit in which a method measures losses, so that ``a * f + b`` gives the same search."""

import math
import statistics

# Only the first losses describe the whole box: later ones crowd around the best point.
_SAMPLE = 9
# In spreads. Counted in full, one diverged fit would close its whole neighbourhood for good.
_CAP = 10.0


class Yardstick:
    """Watches the losses. A given `scale` is the unit, and leaves every finite loss as it is.

    Otherwise the unit is a `share` of the spread, which is the median height of the first distinct
    losses above the best. With a whole spread, Phillips's scores hardly adapt in 300 evaluations.
    """

    def __init__(self, scale: float | None, share: float = 0.01) -> None:
        self.is_adaptive = scale is None
        self.best, self._worst = math.inf, -math.inf
        self.spread, self._share = (1.0, share) if scale is None else (scale, 1.0)
        self._sample: set[float] = set()

    def record(self, loss: float) -> None:
        if loss == math.inf:
            return
        is_news = loss < self.best or len(self._sample) < _SAMPLE
        self.best, self._worst = min(self.best, loss), max(self._worst, loss)
        if self.is_adaptive and is_news:
            if len(self._sample) < _SAMPLE:
                self._sample.add(loss)
            above = [other - self.best for other in self._sample if other > self.best]
            self.spread = max(statistics.median_low(above), 1e-300) if above else 1.0

    @property
    def unit(self) -> float:
        return self._share * self.spread

    @property
    def cap(self) -> float:
        """The most that a loss counts as above the best one. A failure counts as this."""
        if self.is_adaptive:
            return _CAP * self.spread
        return max(self._worst - self.best, 0.0) + self.unit
