"""Watching one fit for signs that it would come out differently if it were made again."""

import cProfile
import random
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar

import numpy as np

from gotune._search.running.checkpoint.fingerprint.bytecode import Call, uses
from gotune._search.running.checkpoint.fingerprint.origin import is_users_file

T = TypeVar("T")

# These have generators of their own, and arithmetic whose order varies from run to run.
_FRAMEWORKS = {"jax", "keras", "tensorflow", "torch"}
_SURROUNDINGS = re.compile(
    r"built-in method (time\.(time|perf_counter|monotonic|process_time)|(posix|nt)\.getpid|now\b)"
)
_ENTROPY = re.compile(r"built-in method (posix|nt)\.urandom|^SystemRandom\.|^uuid4$")
_SEEDABLE = ("Random", "RandomState")


def watch(fit: Callable[[], T], *, lacks_seed: bool) -> tuple[T, bool]:
    """The result, and whether chance had a hand in it. The global generators are put back."""
    numpy_generator = np.random.mtrand._rand
    numpy_state, python_state = numpy_generator.get_state(legacy=False), random.getstate()
    try:
        with _profiled() as profile:
            result = fit()
        is_moved = random.getstate() != python_state or not _are_equal(
            numpy_generator.get_state(legacy=False), numpy_state
        )
    finally:
        numpy_generator.set_state(numpy_state)
        random.setstate(python_state)
    return result, is_moved or any(_is_noisy(each, lacks_seed) for each in profile.getstats())


@contextmanager
def _profiled() -> Iterator[cProfile.Profile]:
    """A profile lists who called what, at little cost. It stays empty if the user has one on."""
    profile, is_on = cProfile.Profile(), False
    if sys.getprofile() is None:
        with suppress(ValueError):
            profile.enable()
            is_on = True
    try:
        yield profile
    finally:
        if is_on:
            profile.disable()


def _is_noisy(entry: Any, lacks_seed: bool) -> bool:
    if not isinstance(code := entry.code, CodeType):
        return False
    called = [getattr(call.code, "co_qualname", call.code) for call in entry.calls or ()]
    draws_entropy = any(map(_ENTROPY.search, called))
    if not is_users_file(code.co_filename):
        is_framework = not _FRAMEWORKS.isdisjoint(Path(code.co_filename).parts)
        return is_framework or (draws_entropy and "default_rng" in code.co_names)
    if any(map(_SURROUNDINGS.search, called)):
        return True
    # A RandomState draws entropy even when it is given a seed, and a Random never shows it.
    if any(name in code.co_names for name in _SEEDABLE):
        unseeded = [(name, Call(None)) for name in _SEEDABLE]
        return lacks_seed or any((use.root, *use.path)[-2:] in unseeded for use in uses(code))
    return draws_entropy


def _are_equal(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return all(_are_equal(first[key], second.get(key)) for key in first)
    return bool(np.array_equal(first, second))
