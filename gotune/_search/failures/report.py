"""One short warning for the fits that failed, or an error if all did.

The opening lines are GridSearchCV's, since programs filter its warning by them.
"""

from collections import defaultdict
from collections.abc import Sequence

from sklearn.exceptions import FitFailedWarning

from gotune._search.failures.causes import floats_for_integers
from gotune._search.failures.failure import Failure, failures_of
from gotune._search.planning.candidate import Candidate
from gotune._warn import warn

_MOST_REASONS = 4
_DETAIL_LINES = 40  # For all reasons together.
_LINE_WIDTH = 600


def report_failures(candidates: Sequence[Candidate], error_score: object) -> None:
    failures, n_fits = failures_of(candidates), sum(len(c.folds) for c in candidates)
    if failures and len(failures) == n_fits:
        raise all_failed(failures)
    if failures:
        warn(
            f"\n{len(failures)} fits failed out of a total of {n_fits}.\n"
            "The score on these train-test partitions for these parameters will be set to "
            f"{error_score}.\nIf these failures are not expected, you can try to debug them by "
            f"setting error_score='raise'.\n\n{_details(failures)}",
            FitFailedWarning,
        )


def all_failed(failures: list[Failure], remark: str = "") -> ValueError:
    return ValueError(
        f"\nAll the {len(failures)} fits failed.\n"
        f"It is very likely that your model is misconfigured.{remark}\n"
        "You can try to debug the error by setting error_score='raise'.\n\n"
        f"{_details(failures)}"
    )


def _details(failures: list[Failure]) -> str:
    by_reason = defaultdict(list)
    for failure in failures:
        by_reason[failure.reason].append(failure)
    groups = sorted(by_reason.values(), key=len, reverse=True)
    shown, rest = groups[:_MOST_REASONS], groups[_MOST_REASONS:]
    lines = ["Below are more details about the failures:"]
    for group in shown:
        lines += _describe(group, _DETAIL_LINES // len(shown))
    if rest:
        lines += [
            "-" * 80,
            f"{sum(map(len, rest))} more fits failed, for {len(rest)} other reasons.",
        ]
    hints = dict.fromkeys(filter(None, map(_hint, groups)))
    lines += ["-" * 80, *list(hints)[:_MOST_REASONS]] if hints else []
    return "\n".join(
        line if len(line) <= _LINE_WIDTH else line[:_LINE_WIDTH] + "…" for line in lines
    )


def _describe(group: list[Failure], n_lines: int) -> list[str]:
    first = group[0]
    is_varied = len({failure.headline for failure in group}) > 1
    variants = ", or the same with other values" if is_varied else ""
    heading = ["-" * 80, f"{len(group)} fits failed with the following error{variants}:"]
    message = first.message[: n_lines // 3]
    return [*heading, *_last_frames(first.frames, n_lines - len(heading) - len(message)), *message]


def _last_frames(lines: list[str], most: int) -> list[str]:
    if len(lines) <= most:
        return lines
    tail = lines[1 - most :]
    start = next((i for i, line in enumerate(tail) if line.startswith('  File "')), 0)
    return ["  ...", *tail[start:]]


def _hint(group: list[Failure]) -> str | None:
    suspects = [floats_for_integers(failure) for failure in group]
    names = [name for name in suspects[0] if all(name in others for others in suspects)]
    if not names:
        return None
    return (
        f"{' or '.join(map(repr, names))} got a float where an integer is needed. Search it with "
        "gotune.Integer(low, high) or a list of ints, not with Real or a continuous distribution."
    )
