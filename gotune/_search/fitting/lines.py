"""The lines that scikit-learn prints for a fit, for the fits that we make ourselves."""

from joblib.logger import short_format_time

from gotune._checks import Params
from gotune._search.fitting.fold import Fold, seconds

_WIDTH = 80


def print_lines(
    verbose: int, params: Params, fold: Fold, split: tuple[int, int], candidate: tuple[int, object]
) -> None:
    """`split` and `candidate` are each an index and a count."""
    place = f" {split[0] + 1}/{split[1]}" if verbose > 2 else ""
    settings = ", ".join(f"{name}={params[name]}" for name in sorted(params))
    if verbose > 9:
        place += f"; {candidate[0] + 1}/{candidate[1]}"
        print(f"[CV{place}] START {settings}".ljust(_WIDTH, "."))
    scores = _scores(fold) if verbose > 2 else ""
    ending = (
        f"{settings}{';' * bool(settings)}{scores} total time={short_format_time(seconds(fold))}"
    )
    print(f"[CV{place}] END ".ljust(_WIDTH - len(ending), ".") + ending)


def _scores(fold: Fold) -> str:
    test, train = fold["test_scores"], fold.get("train_scores")
    if isinstance(test, dict):
        return "".join(f" {n}: {_pair(test[n], train and train[n])}" for n in sorted(test))
    return f", score={test:.3f}" if train is None else f", score={_pair(test, train)}"


def _pair(test: float, train: float | None) -> str:
    return f"(test={test:.3f})" if train is None else f"(train={train:.3f}, test={test:.3f})"
