"""Finding and ending the processes that one fit has started, on Linux.

Ancestry is lost when a parent dies, and a process can leave its group or clear its environment. A
resource limit is inherited through all of that. So a fit is tagged with a unique value of the limit
on real-time CPU, which is thousands of years and so limits nothing.
"""

import multiprocessing
import os
import secrets
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

if sys.platform == "linux":
    import resource

_FIRST_TAG = 2**62
_N_TAGS = 2**37
_NESTED = 2**24  # The values that a tag leaves for the fits of a search inside its own fit.


def new_tag() -> range:
    """A fit gets the first of these values, and owns every process that has any of them."""
    outer = _read(os.getpid())
    if outer < _FIRST_TAG:
        start = _FIRST_TAG + secrets.randbelow(_N_TAGS) * _NESTED
        return range(start, start + _NESTED)
    start = outer - outer % _NESTED + 1 + secrets.randbelow(_NESTED - 1)
    return range(start, start + 1)


@contextmanager
def tagged(tag: range) -> Iterator[None]:
    """Tag this worker, and so whatever it starts."""
    before = _read(os.getpid())
    # A pool that an earlier fit left here will now work for this one.
    for process in [multiprocessing.current_process(), *multiprocessing.active_children()]:
        _write(process.pid or 0, tag.start)
    try:
        yield
    finally:
        _write(os.getpid(), before)


def end_tagged(tags: list[range]) -> None:
    ended: set[int] = set()
    # Again and again, since one may start another before it is reached.
    while tags and (found := set(_find(tags)) - ended):
        for pid in found:
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
        ended |= found


def _find(tags: list[range]) -> Iterator[int]:
    names = os.listdir("/proc") if sys.platform == "linux" and os.path.isdir("/proc") else []
    for pid in map(int, filter(str.isdigit, names)):
        value = _read(pid)
        if any(value in tag for tag in tags):
            yield pid


def _read(pid: int) -> int:
    if sys.platform == "linux":
        with suppress(OSError):  # It is gone, or another user's.
            return resource.prlimit(pid, resource.RLIMIT_RTTIME)[0]
    return -1


def _write(pid: int, value: int) -> None:
    if sys.platform == "linux":
        with suppress(OSError, ValueError):  # It is gone, or the system has set a hard limit.
            _, hard = resource.prlimit(pid, resource.RLIMIT_RTTIME)
            resource.prlimit(pid, resource.RLIMIT_RTTIME, (value, hard))
