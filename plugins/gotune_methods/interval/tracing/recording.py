"""The state of one call of the user's function on symbols."""

import threading
from collections.abc import Callable
from typing import NoReturn

from gotune_methods.interval.tracing import refusals, rescues
from gotune_methods.interval.tracing.refusals import NotEnclosable

MAX_OPERATIONS = 100_000


class Recording:
    """It remembers a refusal, in case the function catches it.

    Attributes
    ----------
    rescuer : str or None
        Something that had hold of x, and may make a number of a NaN in ways that leave no trace.
        The formula is then the function only if it is defined throughout the bounds.
    """

    def __init__(self) -> None:
        self.is_open, self.n_operations = True, 0
        self.refusal: str | None = None
        self.rescuer: str | None = None
        self.catches_numpy = self.catches_python = False  # Their floating-point errors.
        self.has_python_floats = False  # Unlike NumPy's, they raise errors and turn complex.
        self.pandas_has_symbols = False  # Whether the latest call of pandas was given any.
        self._errors_raise = rescues.errors_raise()  # As they do outside the recording.
        self._thread = threading.get_ident()

    def refuse(self, reason: str) -> NoReturn:
        self.object_to(reason)
        raise NotEnclosable(reason)

    def object_to(self, reason: str) -> None:
        """Refuse once the call has ended."""
        self.refusal = self.refusal or reason

    def suspect(self, describe: Callable[[], str]) -> None:
        self.rescuer = self.rescuer or describe()

    def admit_operation(self) -> None:
        if rescues.errors_raise():
            self.refuse("np.errstate makes it branch on x wherever it raises. Leave that out")
        if self.catches_numpy and (self._errors_raise or rescues.warnings_raise()):
            self.refuse("it branches on x wherever it catches NumPy's errors. Leave out the try")
        if self.catches_python and self.has_python_floats:
            self.refuse("it branches on x wherever it catches Python's errors. Leave out the try")
        if threading.get_ident() != self._thread:
            self.suspect(lambda: refusals.rescue("another thread", "Use one thread"))
        self.n_operations += 1
        if self.n_operations > MAX_OPERATIONS:
            self.refuse(f"it has more than {MAX_OPERATIONS:,} scalar operations on x")
