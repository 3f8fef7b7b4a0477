"""Keeping the tuner's own linear algebra on one thread."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

from threadpoolctl import ThreadpoolController

# The limit is the whole process's, so two searches that overlapped could restore each other's.
_lock = threading.RLock()


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS to one thread within a ``with`` block.

    Small matrices gain nothing from more, the workers need the cores, and sums come out the same
    on every run.
    """
    with _lock, _blas().limit(limits=1):
        yield


@functools.cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")
