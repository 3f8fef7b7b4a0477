"""What is stored in a study, which later releases must read: docs/internals/optuna-records.md."""

import hashlib
import itertools
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from optuna.trial import FrozenTrial

FORMAT = 1
# Keeps a record under the 2,045 characters that Optuna's own samplers hold to.
MAX_STEPS = 50

Step = list[Any]
Place = tuple[int, int]  # A trial's number, and the record's index within that trial.


class Record(NamedTuple):
    """A trial's claim to a point, and the steps of the search that led to it. Never rewritten."""

    seed: int
    point: str | None
    search: str | None = None
    after: Place | None = None
    length: int = 0
    steps: list[Step] | None = None

    def to_json(self, number: int) -> dict[str, Any]:
        after = list(self.after) if self.after else None
        return {"format": FORMAT, "trial": number, **self._asdict(), "after": after}


def key(index: int) -> str:
    return f"gotune:{index}"


def read(trial: FrozenTrial) -> list[Record]:
    records = []
    for index in itertools.count():
        if (stored := trial.system_attrs.get(key(index))) is None:
            break
        _check_format(stored, trial.number)
        if stored["trial"] != trial.number:  # A copied or retried trial inherits records.
            break
        record = Record(*(stored[field] for field in Record._fields))
        records.append(record._replace(after=record.after and (record.after[0], record.after[1])))
    return records


def digest(value: object) -> str:
    return hashlib.blake2b(json.dumps(value).encode(), digest_size=8).hexdigest()


def point_digest(params: Mapping[str, float]) -> str:
    return digest([[name, params[name] + 0.0] for name in sorted(params)])


def _check_format(stored: object, number: int) -> None:
    version = stored.get("format") if isinstance(stored, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise ValueError(
            f"Trial {number} holds a gotune record of format {version}, but this release reads "
            f"formats up to {FORMAT}. Upgrade gotune to go on with this study."
        )
    if not isinstance(stored, dict) or version != FORMAT or {"trial", *Record._fields} - {*stored}:
        raise ValueError(f"Trial {number} holds a damaged gotune record: {stored!r:.200}.")
