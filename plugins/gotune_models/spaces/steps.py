"""Spaces for the steps of a pipeline. Each list runs from the fewest columns to the most."""

from typing import Any

from sklearn import decomposition, feature_selection
from sklearn.feature_extraction import text

from gotune.plugin import Model, TrainingData
from gotune_models.spaces.family import Space, present

_COUNTS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300)
_MORE_COUNTS = (500, 1000, 2000, 5000, 10_000, 20_000)
_MOST_CHOICES = 10


class PCASpace(Model):
    estimators = (decomposition.PCA,)

    def space(self, estimator: Any, data: TrainingData) -> Space:
        return {"n_components": [*_below(min(data.fewest_columns, data.n_rows), _COUNTS), None]}


class TruncatedSVDSpace(Model):
    estimators = (decomposition.TruncatedSVD,)

    def space(self, estimator: Any, data: TrainingData) -> Space:
        components = _below(min(data.fewest_columns, data.n_rows), _COUNTS)
        return present({"n_components": components or None})

    def starts(self, estimator: Any, data: TrainingData) -> list[Space]:
        return [{"n_components": count} for count in (100, 30, 100, 10, 300)]


class SelectKBestSpace(Model):
    estimators = (feature_selection.SelectKBest,)

    def space(self, estimator: Any, data: TrainingData) -> Space:
        counts = _below(data.fewest_columns, _COUNTS + _MORE_COUNTS)
        return {"k": [*counts, self._every(data)]}

    def starts(self, estimator: Any, data: TrainingData) -> list[Space]:
        every = self._every(data)
        return [{"k": k} for k in (every, data.n_columns / 3, every, data.n_columns / 10)]

    @staticmethod
    def _every(data: TrainingData) -> int | str:
        """Where the default k of 10 keeps every column, a number is needed to stand for it."""
        is_sure = data.fewest_columns == data.n_columns
        return data.n_columns if is_sure and data.n_columns <= 10 else "all"


class SelectPercentileSpace(Model):
    estimators = (feature_selection.SelectPercentile,)

    def space(self, estimator: Any, data: TrainingData) -> Space:
        shares = (1, 2, 5, 10, 20, 35, 50, 75)
        return {"percentile": [*(p for p in shares if p * data.fewest_columns >= 200), 100]}

    def starts(self, estimator: Any, data: TrainingData) -> list[Space]:
        return [{"percentile": share} for share in (100, 35, 100)]


class TextSpace(Model):
    """The vectorisers and TfidfTransformer, which each take some of these parameters."""

    estimators = (
        text.CountVectorizer,
        text.HashingVectorizer,
        text.TfidfTransformer,
        text.TfidfVectorizer,
    )

    def space(self, estimator: Any, data: TrainingData) -> Space:
        own = estimator.get_params()
        learns_terms = own.get("vocabulary") is None
        space = {
            "ngram_range": _ngrams(own.get("analyzer")) if learns_terms else None,
            # Few documents may have no term in common.
            "min_df": [2, 1] if learns_terms and data.n_rows >= 100 else None,
            "sublinear_tf": None if own.get("binary") else [False, True],
            "use_idf": [True, False] if own.get("smooth_idf") else None,
            "binary": None if "sublinear_tf" in own else [False, True],
        }
        return {name: values for name, values in present(space).items() if name in own}

    def starts(self, estimator: Any, data: TrainingData) -> list[Space]:
        damped = {"sublinear_tf": True, "binary": True}
        longer = _ngrams(getattr(estimator, "analyzer", None)) or []
        return [damped, *(damped | {"ngram_range": lengths} for lengths in longer[1:])]


def _ngrams(analyzer: Any) -> list[tuple[int, int]] | None:
    if analyzer in ("char", "char_wb"):
        return [(1, 1), (1, 3), (2, 4), (2, 5)]
    return [(1, 1), (1, 2)] if analyzer == "word" else None


def _below(limit: int, counts: tuple[int, ...]) -> list[int]:
    return [count for count in counts if count < limit][-_MOST_CHOICES:]
