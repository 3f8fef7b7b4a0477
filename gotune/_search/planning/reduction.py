"""The space that the method searches: without the sizes, and the rates that are held fixed."""

from gotune._checks import Params
from gotune._search.fitting.task import Patience
from gotune._search.planning.brief import Brief
from gotune._search.planning.candidate import Candidate, Growing
from gotune._search.planning.fidelity import Fidelity
from gotune._search.planning.sizes import SizeAxis
from gotune._search.running.entry import GROWN
from gotune._space.space import Space

# A fit stops at this many times its best size, and some rounds more: a fixed number, and a number
# over the learning rate. One that only explores stops sooner, and ignores the smallest gains.
_OVERSHOOT, _ROUGH_OVERSHOOT, _NEGLIGIBLE = 1.5, 1.25, 0.005
_ROUNDS, _ROUNDS_AT_RATE_ONE = 10, 1.5


class Reduction:
    def __init__(self, brief: Brief, fidelity: Fidelity) -> None:
        self._brief, self._fidelity = brief, fidelity
        self._fixed: list[Params] = [{} for _ in brief.grids]
        for index, axis in enumerate(brief.size_axes):
            if axis:
                self._fixed[index][axis.name] = GROWN
            if axis and axis.rate_name and index in fidelity.rates:
                self._fixed[index][axis.rate_name] = fidelity.rates[index]
        self.space = brief.space
        if any(self._fixed):
            pairs = zip(brief.grids, self._fixed, strict=True)
            grids = [{**grid, **{n: [v] for n, v in fixed.items()}} for grid, fixed in pairs]
            self.space = Space(grids, quiet=True)

    def reduce(self, params: Params) -> Params:
        """The point that stands for these parameters. Those outside the space stay as they are."""
        place = self._brief.space.locate(params) if any(self._fixed) else None
        return {**params, **self._fixed[place[0]]} if place else params

    def allows(self, point: Params) -> bool:
        """Whether the user's constraint allows it, at any size."""
        if axis := self._axis(point):
            return bool(allowed_sizes(self._brief, axis, point))
        return self._brief.constraint is None or bool(self._brief.constraint(point))

    def candidate(self, point: Params) -> Candidate:
        fidelity = self._fidelity
        candidate = Candidate(
            dict(sorted(point.items())),
            wanted=list(fidelity.folds),
            row_share=fidelity.row_share,
            fit_seconds=fidelity.fit_seconds,
        )
        if axis := self._axis(point):
            let_grow(self._brief, candidate, axis, fidelity.few_trees)
        return candidate

    def _axis(self, point: Params) -> SizeAxis | None:
        place = self.space.locate(point) if any(self._fixed) else None
        return self._brief.size_axes[place[0]] if place else None


def allowed_sizes(
    brief: Brief, axis: SizeAxis, params: Params, ladder: tuple[int, ...] = ()
) -> tuple[int, ...]:
    allows = brief.constraint
    return tuple(
        n for n in ladder or axis.ladder if allows is None or allows({**params, axis.name: n})
    )


def let_grow(
    brief: Brief, candidate: Candidate, axis: SizeAxis, n_trees: float, ladder: tuple[int, ...] = ()
) -> None:
    """Leave the candidate's size to be found, on a ladder of sizes. A forest gets `n_trees`."""
    ladder = allowed_sizes(brief, axis, candidate.params, ladder)
    if not ladder:
        return
    candidate.params = {**candidate.params, axis.name: ladder[0]}
    sized = brief.sizer and brief.sizer.sized(candidate.params)
    if not sized:  # This very combination of settings cannot be grown exactly.
        candidate.params[axis.name] = ladder[len(ladder) // 2]
        return
    if axis.averages:
        top = max(size for size in ladder if size <= max(n_trees, ladder[0]))
        candidate.growth = Growing(axis.name, sized.model, ladder, None, top)
    else:
        is_rough = len(candidate.wanted) < brief.n_splits
        factor, negligible = (_ROUGH_OVERSHOOT, _NEGLIGIBLE) if is_rough else (_OVERSHOOT, 0.0)
        rounds = _ROUNDS + _ROUNDS_AT_RATE_ONE / sized.rate
        patience = Patience(brief.metric.preference, factor, rounds, negligible)
        candidate.growth = Growing(axis.name, sized.model, ladder, patience, ladder[-1])
    candidate.grown = axis.name
