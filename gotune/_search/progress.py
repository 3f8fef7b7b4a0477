"""What `verbose` shows."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gotune._search.planning.candidate import Candidate


@contextmanager
def progress_bar(verbose: int, n_splits: int, n_candidates: int | None) -> Iterator[Any]:
    """A bar at level 1, and otherwise None. From level 2 each fit prints its own line."""
    if verbose > 1 and n_candidates is not None:
        print(
            f"Fitting {n_splits} folds for each of {n_candidates} candidates, "
            f"totalling {n_splits * n_candidates} fits"
        )
    if verbose != 1:
        yield None
        return
    with warnings.catch_warnings(action="ignore"):  # A notebook without widgets gets a text bar.
        from tqdm.auto import tqdm
    # None hides the bar unless it goes to a terminal, which a notebook's stream is not.
    disable = False if _is_notebook() else None
    with tqdm(total=n_candidates, desc="Searching", unit=" candidates", disable=disable) as bar:
        yield bar


def advance(bar: Any, best: Candidate | None) -> None:
    if bar is not None:
        if best is not None:
            bar.set_postfix_str(f"best={best.score:.5g}", refresh=False)
        bar.update()


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
