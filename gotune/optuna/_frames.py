"""How the trials of a branch map to the points that the method searches.

Mostly they are the same. But a parameter that is held has no axis, and the axis of one whose range
depends on earlier values is its *position* within whatever range a trial gives it.
"""

from collections.abc import Iterable, Sequence

from gotune.optuna._branches import Branch
from gotune.optuna._spans import Span, moved
from gotune.optuna._view import Numbers, View

_UNIT = Span("float", 0.0, 1.0, None, False)


class Frame:
    def __init__(self, branch: Branch, held: Numbers, uses_positions: bool) -> None:
        self._branch = branch
        self._held = {name: value for name, value in held.items() if name in branch.spans}
        self.restless = branch.restless - held.keys()
        self.spans: dict[str, Span] = {}  # By axis.
        self._axes: dict[str, str] = {}  # By parameter.
        for name, span in branch.spans.items():
            axis = name
            if name in held:
                span = _only(held[name], span)
            elif name in self.restless and uses_positions:
                # Steps keep their hull, which has a level for each value of any range.
                span = span if span.step else _UNIT
                # Named apart, so that no position has the digest of a value, or of another hull's.
                axis = f"{name}\0{tuple(span)}"
            self._axes[name], self.spans[axis] = axis, span

    @property
    def names(self) -> Iterable[str]:
        return self._axes.keys()

    def place(self, view: View) -> Numbers | None:
        """The trial as a point, unless it has another value of a held parameter."""
        agrees = all(view.params.get(name, value) == value for name, value in self._held.items())
        return self.project(view) if agrees and view.params.keys() <= self._axes.keys() else None

    def project(self, view: View) -> Numbers | None:
        """The point with the held values and the rest of the trial's. It may be out of range."""
        params, point = {**self._branch.complete(view.params), **self._held}, {}
        for name, axis in self._axes.items():
            span = view.spans.get(name, self._branch.spans[name])
            value = params[name] if axis == name else moved(params[name], span, self.spans[axis])
            if value is None:
                return None
            point[axis] = value
        return point

    def value(self, point: Numbers, name: str, span: Span) -> float | None:
        """What the point means for a parameter that a trial suggests with this range."""
        if (axis := self._axes.get(name)) is None or axis not in point:
            return None
        value, own = point[axis], self.spans[axis]
        if axis == name:
            if span == own or name in self._held:
                return value
            is_inside = span.low <= value <= span.high and "choice" not in (span.kind, own.kind)
            if is_inside or name in self.restless:
                return span.nearest(value)
        return moved(value, own, span)

    def has(self, params: Numbers) -> bool:
        return self._branch.gates.items() <= params.items()

    def was_followed(self, point: Numbers, view: View) -> bool:
        """Whether the trial took what the point meant."""
        return all(
            value == (point[name] if name in point else self.value(point, name, view.spans[name]))
            for name, value in view.params.items()
        )


def frames_of(branches: Sequence[Branch], held: Numbers, uses_positions: bool) -> list[Frame]:
    """One for each branch that the held values leave open."""
    return [
        Frame(branch, held, uses_positions)
        for branch in branches
        if all(held.get(gate, level) == level for gate, level in branch.gates.items())
    ]


def frame_of(frames: Iterable[Frame], params: Numbers) -> Frame | None:
    return next((frame for frame in frames if frame.has(params)), None)


def project(frames: Iterable[Frame], view: View, held: Numbers) -> Numbers | None:
    frame = frame_of(frames, {**view.params, **held})
    return frame.project(view) if frame else None


def _only(value: float, span: Span) -> Span:
    """Optuna lets a fixed value lie outside its range, or off its step."""
    if span.kind == "choice":
        return span._replace(low=value, high=value)
    return Span("float", value, value, None, False)
