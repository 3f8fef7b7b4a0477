"""The base class of methods."""

import dataclasses
from typing import Any, ClassVar, dataclass_transform

from gotune._plugin.options import check_values, option
from gotune._plugin.problem import Problem
from gotune._plugin.sampler import GeneratorSampler, Sampler, Search


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(option,))
class _Options:
    """Makes each subclass a frozen dataclass, so that plugin authors need no decorator."""

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)


class Method(_Options):
    """A frozen, validated set of options, which can start samplers.

    A subclass sets `name`, declares its options as annotated attributes with defaults, and defines
    either `search` or `sampler`. Options are checked against their annotations and the limits
    given to `option`; extend ``__post_init__`` for any other rule. The first line of the docstring
    describes the method in listings.

    Attributes
    ----------
    name : str
        What users pass as ``method=``.
    accepts_any_point : bool
        Whether its samplers can be told about points that they did not propose.
    accepts_several_losses : bool
        Whether its samplers search for a front themselves, and define ``tell_losses``. Otherwise
        several losses are weighed into one, differently for each run.
    max_dim : int or None
        The most parameters that it can search.
    """

    name: ClassVar[str] = "unnamed"
    accepts_any_point: ClassVar[bool] = False
    accepts_several_losses: ClassVar[bool] = False
    max_dim: ClassVar[int | None] = None

    def __post_init__(self) -> None:
        check_values(self)

    def search(self, problem: Problem) -> Search:
        """Run a sequential algorithm, as a generator.

        Parameters
        ----------
        problem : Problem
            The cube, the budget and the random generator.

        Yields
        ------
        array-like of shape (n, d)
            A batch of points. The ``yield`` evaluates to an array of their n losses.
        """
        raise NotImplementedError(f"Method {self.name!r} must define search() or sampler().")

    def sampler(self, problem: Problem) -> Sampler:
        """Start one run. By default this drives `search`.

        Parameters
        ----------
        problem : Problem
            The cube, the budget and the random generator.

        Returns
        -------
        Sampler
            A new sampler, which shares no state with any other.
        """
        return GeneratorSampler(self.search(problem))
