"""Candidates and splits as stored values, and back."""

import io
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from sklearn import clone

from gotune._checks import Params
from gotune._search.fitting.rows import Split
from gotune._search.running.checkpoint.fingerprint.reach import fingerprint
from gotune._space.box import Box
from gotune._space.choices import Choices, plain
from gotune._space.scales import Scale
from gotune._space.space import Space

_MISSING = object()


def _fingerprint(value: Any, what: str) -> str:
    return fingerprint({what: value}).digest


class Codec:
    """Writes a candidate as the JSON of what it changes in the estimator.

    So a stored candidate is still found after the space gains a parameter. An object is written as
    its digest, and is read back by finding it among the space's choices.
    """

    def __init__(
        self, estimator: Any, space: Space, name_value: Callable[[Any, str], str] = _fingerprint
    ) -> None:
        self._name_value = name_value
        self._space, self._settings = space, estimator.get_params()
        self._tokens: dict[int, tuple[Any, str]] = {}
        self._objects = {
            (name, self._token(name, value)): value
            for box in space.boxes
            for name, scale in box.scales.items()
            if isinstance(scale, Choices) and not isinstance(scale.values, range)
            for value in scale.values
        }

    def encode(self, params: Mapping[str, Any]) -> str:
        changes = (
            f"{json.dumps(name)}: {self._token(name, params[name])}"
            for name in sorted(params)
            if not self._is_current(name, params)
        )
        return "{" + ", ".join(changes) + "}"

    def decode(self, text: str) -> Params | None:
        """The candidate of the space that this text stands for, if it has one."""
        changes = json.loads(text)
        for box in self._space.boxes:
            params = self._fill(box, changes)
            if box.encode(params) is not None and self.encode(params) == text:
                return params
        return None

    def describe_space(self, digits: int) -> list[Any]:
        """Equal for spaces that a method would search alike, to so many significant digits."""
        return [
            [(name, scale.axis.levels, self._sample(name, scale, digits)) for name, scale in scales]
            for scales in (box.scales.items() for box in self._space.boxes)
        ]

    def _sample(self, name: str, scale: Scale, digits: int) -> list[str]:
        codes = scale.to_codes(np.linspace(0, 1, min(scale.axis.levels or 3, 1000))).tolist()
        if not scale.axis.levels:
            codes = [float(f"{code:.{digits}g}") for code in codes]
        return [self._token(name, scale.value(code)) for code in codes]

    def _fill(self, box: Box, changes: Params) -> Params:
        params = {}
        for name in sorted(box.scales):
            value = changes.get(name, self._settings.get(name, _MISSING))
            if value is not _MISSING:
                token = json.dumps(value) if name in changes else self._token(name, value)
                params[name] = self._objects.get((name, token), value)
        return params

    def _is_current(self, name: str, params: Mapping[str, Any]) -> bool:
        is_in_new_step = any(name.startswith(f"{other}__") for other in params)
        if name not in self._settings or is_in_new_step:
            return False
        return self._token(name, params[name]) == self._token(name, self._settings[name])

    def _token(self, name: str, value: Any) -> str:
        value = plain(value)
        if value is None or type(value) in (bool, int, float, str):
            return json.dumps(value)
        if id(value) not in self._tokens:
            content = self._name_value(clone(value, safe=False), f"the value of {name!r}")
            # The value is held so that its id cannot be reused.
            self._tokens[id(value)] = value, json.dumps({"digest": content})
        return self._tokens[id(value)][1]


def pack_split(split: Split) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, train=np.asarray(split[0]), test=np.asarray(split[1]))
    return buffer.getvalue()


def unpack_split(data: bytes) -> Split:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        return arrays["train"], arrays["test"]
