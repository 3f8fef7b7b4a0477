"""One failed fit, read from its traceback, which is all that a worker or a checkpoint keeps."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from gotune._checks import Params
from gotune._search.planning.candidate import Candidate

NUMBER = r"(?<![\w.])-?(?:0x[0-9a-f]+|inf|\d+\.?\d*(?:e[-+]?\d+)?)(?!\w)"
_HEADING = "Traceback (most recent call last):"


@dataclass(frozen=True)
class Failure:
    params: Params
    traceback: str

    @cached_property
    def _parts(self) -> tuple[list[str], list[str]]:
        lines = self.traceback.strip("\n").splitlines() or [""]
        start = max((i + 1 for i, line in enumerate(lines) if line == _HEADING), default=0)
        end = next((i for i in range(start, len(lines)) if not lines[i].startswith(" ")), 0)
        return lines[:end], lines[end:]

    @property
    def frames(self) -> list[str]:
        """The lines before the last exception."""
        return self._parts[0]

    @property
    def message(self) -> list[str]:
        """The lines from the name of the last exception on."""
        return self._parts[1]

    @property
    def headline(self) -> str:
        return self.message[0]

    @cached_property
    def reason(self) -> str:
        """The same for errors that differ only in their values."""
        text = self.headline
        for value in self.params.values():
            if isinstance(value, str | tuple | list | dict):
                text = text.replace(repr(value), "#")
        return re.sub(r"Got .* instead|" + NUMBER, "#", text)


def failures_of(candidates: Iterable[Candidate]) -> list[Failure]:
    return [
        Failure(candidate.params, fold["fit_error"])
        for candidate in candidates
        for fold in candidate.folds.values()
        if fold["fit_error"] is not None
    ]
