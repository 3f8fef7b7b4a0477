"""What running knows of a candidate."""

from dataclasses import KW_ONLY, dataclass, field

from gotune._checks import Params
from gotune._search.fitting.fold import Fold
from gotune._search.fitting.task import Sizes

# In a checkpoint: the size of a candidate that is grown, and the name for a sample of the rows.
GROWN = "grown"
ROW_SHARE = "share of the rows"


@dataclass(eq=False)
class Entry:
    """Parameters to fit, and the results that have come in for them.

    With `sizes`, one fit is scored at each of them. If the entry is `grown`, those scores are its
    own curve. If not, they are the results of other candidates that differ only in size.
    """

    params: Params
    _: KW_ONLY
    number: int = -1
    sizes: Sizes | None = None
    grown: str | None = None  # The parameter whose value is to be chosen from the curve.
    row_share: float = 1.0
    is_inherited: bool = False  # From an earlier search, through the checkpoint.
    folds: dict[int, Fold] = field(default_factory=dict)
    spent: dict[int, float] = field(default_factory=dict)  # The seconds that each fold took.
    n_open: int = 0  # Folds that were requested, and are neither in nor refused.
    n_running: int = 0

    @property
    def settings(self) -> Params:
        """The parameters, but for a size that is still to be chosen."""
        return {**self.params, self.grown: GROWN} if self.grown else self.params

    @property
    def stored_as(self) -> Params:
        return (
            self.settings if self.row_share == 1 else {**self.settings, ROW_SHARE: self.row_share}
        )
