"""One call of the user's function, on symbols."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gotune.plugin import Array
from gotune_methods.interval.enclosure.expression import Node, flatten
from gotune_methods.interval.tracing import refusals
from gotune_methods.interval.tracing.arrays import check_operands, plain, variables
from gotune_methods.interval.tracing.recording import Recording
from gotune_methods.interval.tracing.refusals import NotEnclosable
from gotune_methods.interval.tracing.symbols import as_term
from gotune_methods.interval.tracing.watch import watching


class Reading(NamedTuple):
    nodes: list[Node]
    rescuer: str | None  # Why to refuse the formula, if it is undefined anywhere.


def trace(function: Callable[[Any], Any], point: Array) -> list[Node]:
    """The expression alone, as `read` gives it."""
    return read(function, point).nodes


def read(function: Callable[[Any], Any], point: Array) -> Reading:
    """The expression that the function computes. Symbols that it keeps act as `point` afterwards.

    Raises
    ------
    NotEnclosable
        If anything that the function did may have hidden a part of that expression.
    """
    recording = Recording()
    try:
        with np.errstate(all="ignore"), watching(recording):
            returned = function(variables(point, recording))
        check_operands([returned], recording)
        root = as_term(plain(plain(returned).item()).item(), recording)
    except Exception as error:
        raise NotEnclosable(recording.refusal or refusals.failure(error)) from None
    finally:
        recording.is_open = False
    if recording.refusal:
        raise NotEnclosable(recording.refusal)
    nodes = flatten(root)
    # np.where may choose one, to mark points as forbidden.
    used = [i for node in nodes if node.operation != "select" for i in node.operands]
    if not all(math.isfinite(nodes[i].number) for i in [*used, -1]):
        raise NotEnclosable("it computes with an infinite or NaN constant")
    return Reading(nodes, recording.rescuer)
