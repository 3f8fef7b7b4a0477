"""`score` for a search with several metrics whose `refit` is a callable."""

from typing import Any

from gotune._objectives import followed_metric


class ScoresByRule:
    """A mixin, to come before `BaseSearchCV`, which would take the callable for a metric's name."""

    refit: Any

    def score(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Score the refitted model: of several metrics, by the one that chose it.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The data.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
            The target.
        **params : dict
            For the scorer, as in GridSearchCV.

        Returns
        -------
        float
            The score.
        """
        view, fitted = self, vars(self)
        if callable(self.refit) and fitted.get("multimetric_"):
            view = object.__new__(type(self))
            searched = getattr(self.refit, "metric", None) or fitted["search_metric_"]
            vars(view).update(fitted, refit=followed_metric(fitted["cv_results_"], searched, None))
        return super(ScoresByRule, view).score(X, y, **params)  # type: ignore[misc]
