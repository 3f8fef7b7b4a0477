"""The sampler that Optuna sees."""

import contextlib
import functools
import reprlib
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from gotune._checks import Params, check_count, check_finite, draw_seed
from gotune._optimizer.steering import check_constraint
from gotune._plugin.registry import MethodLike, check_fits, get_method
from gotune.optuna import _constraints
from gotune.optuna._guide import Guide
from gotune.optuna._holds import held_values
from gotune.optuna._search import Settings
from gotune.optuna._spans import space_of, span_of
from gotune.optuna._view import Numbers

Distributions = dict[str, BaseDistribution]


class GotuneSampler(BaseSampler):
    """An Optuna sampler that searches with any gotune method.

    The study is its only state, so a new sampler goes on where the last one stopped, and threads
    and processes can share a study. The study may have several objectives.

    Parameters
    ----------
    method : str or Method, default="auto"
        A name from `gotune.methods`, or a configured method.
    options : dict, optional
        The method's settings.
    seed : int, numpy.random.Generator or RandomState, optional
        The seed. By default, the one that the study last used, or else a random one.
    search_space : dict, optional
        Optuna distributions by name. With them the method chooses the first trial too; without,
        the space is inferred from finished trials.
    budget : int, optional
        How many trials the study will have in all. Methods plan by it. It stops nothing.
    constraint : callable, optional
        Takes a dict of the parameters in `search_space`, which must be given, and returns whether
        they are allowed. Those that are not are never proposed.
    constraints_func : callable, optional
        Takes a finished trial and returns a sequence of numbers, each at most 0 if the trial is
        feasible, as in Optuna's own samplers.
    max_time : float, optional
        How many seconds the study's trials will run in all, with parallel ones counted once.
        Methods then weigh how long a trial takes. It stops nothing: give ``study.optimize`` a
        ``timeout`` too.

    Examples
    --------
    >>> import optuna
    >>> from gotune.optuna import GotuneSampler
    >>> study = optuna.create_study(sampler=GotuneSampler(seed=0))
    >>> study.optimize(lambda trial: trial.suggest_float("x", -1, 2) ** 2, n_trials=20)
    >>> study.best_value < 1e-3
    True
    """

    def __init__(
        self,
        method: MethodLike = "auto",
        *,
        options: Mapping[str, Any] | None = None,
        seed: int | np.random.Generator | np.random.RandomState | None = None,
        search_space: Mapping[str, BaseDistribution] | None = None,
        budget: int | None = None,
        constraint: Callable[[Params], object] | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        max_time: float | None = None,
    ) -> None:
        self._declared = declared = _check_space(search_space)
        check_constraint(constraint)
        if constraint is not None and not declared:
            raise ValueError(
                "constraint needs a search_space, since Optuna shows the parameters only one at a "
                "time. Give one, or measure the constraint with constraints_func."
            )
        if constraints_func is not None and not callable(constraints_func):
            came = reprlib.repr(constraints_func)
            raise TypeError(f"constraints_func must be a function or None, got {came}.")
        if max_time is not None and check_finite("max_time", max_time) <= 0:
            raise ValueError(f"max_time must be above 0 seconds, got {max_time!r}.")
        self._settings = Settings(
            get_method(method, options),
            None if seed is None else draw_seed(seed, "seed"),
            {name: span_of(distribution) for name, distribution in declared.items()},
            None if budget is None else check_count("budget", budget),
            None if constraint is None else functools.partial(_allows, constraint, declared),
            None if max_time is None else float(max_time),
            constraints_func,
        )
        check_fits(self._settings.method, space_of([self._settings.declared]).dim)
        self._forget()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        """Return every parameter seen so far, in any branch.

        Parameters
        ----------
        study : optuna.study.Study
            The study.
        trial : optuna.trial.FrozenTrial
            The trial that is starting.

        Returns
        -------
        dict
            The latest distribution of each parameter, by name.
        """
        with self._guide(study) as guide:
            guide.refresh(study, trial)
            return {**self._declared, **guide.history.distributions}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> Params:
        """Return the method's next point.

        Parameters
        ----------
        study : optuna.study.Study
            The study.
        trial : optuna.trial.FrozenTrial
            The trial that is starting.
        search_space : dict
            The distributions of the parameters that are wanted, by name.

        Returns
        -------
        dict
            Values for those that belong to the branch that the method chose.
        """
        with self._guide(study) as guide:
            if not search_space:
                return {}
            known = {**self._declared, **guide.history.distributions}
            held = held_values(study.sampler, trial, known, search_space, guide.history)
            return _external(search_space, guide.propose(study, trial, held))

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Return a value for a parameter that is new, or whose range has moved.

        Parameters
        ----------
        study : optuna.study.Study
            The study.
        trial : optuna.trial.FrozenTrial
            The trial that is running.
        param_name : str
            The parameter's name.
        param_distribution : optuna.distributions.BaseDistribution
            Its range in this trial.

        Returns
        -------
        object
            What the method's point means in this range, or else a seeded draw.
        """
        with self._guide(study) as guide:
            value = guide.draw(study, trial, param_name, param_distribution)
        return param_distribution.to_external_repr(value)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the values of `constraints_func` where Optuna looks for them.

        Parameters
        ----------
        study : optuna.study.Study
            The study.
        trial : optuna.trial.FrozenTrial
            The trial that is ending.
        state : optuna.trial.TrialState
            How it ends.
        values : sequence of float or None
            Its values.
        """
        if self._settings.constraints_func is not None:
            _constraints.store(self._settings.constraints_func, study, trial, state)

    def __getstate__(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if name not in ("_lock", "_guides")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.RLock()
        self._guides = weakref.WeakKeyDictionary[BaseStorage, dict[int, Guide]]()

    @contextlib.contextmanager
    def _guide(self, study: Study) -> Iterator[Guide]:
        with self._lock:
            guides = self._guides.setdefault(study._storage, {})
            # Put back only on success: an error or an interrupt may leave it half updated.
            guide = guides.pop(study._study_id, None) or Guide(self._settings, study)
            yield guide
            guides[study._study_id] = guide


def _check_space(search_space: object) -> Distributions:
    if not isinstance(search_space, Mapping | None):
        raise TypeError(f"search_space must be a dict or None, got {reprlib.repr(search_space)}.")
    for name, given in (search_space or {}).items():
        if not isinstance(name, str) or not isinstance(given, BaseDistribution):
            raise TypeError(
                "search_space must map names to distributions from optuna.distributions, "
                f"got {name!r}: {reprlib.repr(given)}."
            )
    return dict(search_space or {})


def _external(space: Distributions, params: Numbers) -> Params:
    return {name: space[name].to_external_repr(params[name]) for name in space if name in params}


def _allows(
    constraint: Callable[[Params], object],
    declared: Distributions,
    params: Numbers,
    seen: Distributions,
) -> object:
    """A choice is known by its position in the objective's list, once that has been seen."""
    return constraint(_external({name: seen.get(name, d) for name, d in declared.items()}, params))
