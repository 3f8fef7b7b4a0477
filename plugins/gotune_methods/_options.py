"""Adding an option to a method that has been released."""

from gotune.plugin import Method


def omit_if_default(method: Method, name: str) -> None:
    """Leave an unused option to the class, so that `vars(method)` is what it was without it.

    A checkpoint knows a method by those, and would take an old search for a new one.
    """
    if getattr(method, name) is getattr(type(method), name):
        vars(method).pop(name, None)
