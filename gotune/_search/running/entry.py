"""What running knows of a candidate."""

from dataclasses import KW_ONLY, dataclass, field

from gotune._checks import Params
from gotune._search.fitting.job import Fold


@dataclass(eq=False)
class Entry:
    """Parameters to fit, and the results that have come in for them."""

    params: Params
    _: KW_ONLY
    number: int = -1
    folds: dict[int, Fold] = field(default_factory=dict)
