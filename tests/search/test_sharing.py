"""Shared work changes the time that a search takes, and nothing in its table."""

import time
from collections import Counter

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from lightgbm import LGBMClassifier
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin, TransformerMixin
from sklearn.datasets import make_classification
from sklearn.decomposition import PCA
from sklearn.ensemble import (
    AdaBoostClassifier,
    GradientBoostingClassifier,
    HistGradientBoostingClassifier,
    RandomForestClassifier,
)
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss, make_scorer, r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import MultinomialNB
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, StandardScaler, TargetEncoder
from sklearn.svm import SVC

from counted import Counted, Logged, Trees, calls, known_trees  # noqa: F401
from estimators import outcome
from gotune import BoundedSearchCV, Real
from gotune._search.fitting.task import Holdings
from gotune._search.running.entry import Entry
from gotune._search.running.routing import Router

X, y = make_classification(90, 6, n_informative=4, random_state=0)
ALPHAS = [0.1, 1.0, 10.0]


def assert_same_table(ours, theirs):
    ours, theirs = outcome(ours), outcome(theirs)
    assert list(ours) == list(theirs)
    assert repr(ours["params"]) == repr(theirs["params"])
    for key in (key for key in ours if key.startswith(("split", "mean"))):
        np.testing.assert_allclose(ours[key], theirs[key], rtol=0, atol=1e-9, err_msg=key)


def compare(estimator, grid, data=(X, y), fit=(), **arguments):
    """Returns the calls that our search made to each `Counted` step."""
    arguments = {"cv": 3, "refit": False, "return_train_score": True, **arguments}
    theirs = GridSearchCV(estimator, grid, **arguments).fit(*data, **dict(fit))
    calls.clear()
    ours = BoundedSearchCV(estimator, grid, n_iter=None, **arguments).fit(*data, **dict(fit))
    assert_same_table(ours, theirs)
    return Counter(calls)


def random_search(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    last, grid = pick(
        (LogisticRegression(), {"C": ALPHAS}),
        (SVC(), {"C": ALPHAS[:2], "kernel": ["rbf", "linear"]}),
        (RandomForestClassifier(random_state=0), {"n_estimators": [5, 2, 3], "max_depth": [1, 3]}),
        (GradientBoostingClassifier(subsample=0.8, random_state=0), {"n_estimators": [1, 4]}),
        (HistGradientBoostingClassifier(min_samples_leaf=5), {"max_iter": [2, 5]}),
        (AdaBoostClassifier(random_state=0), {"n_estimators": [2, 4]}),
        (
            LGBMClassifier(min_child_samples=5, verbose=-1, n_jobs=1),
            {"n_estimators": [2, 9], "boosting_type": ["gbdt", "dart"]},
        ),
    )
    scale = ("scale", pick(StandardScaler(), MinMaxScaler(), "passthrough"))
    reduce = ("reduce", pick(PCA(4), SelectKBest(k=4)))
    steps, first, second, third = pick(
        ([scale, reduce, ("last", last)], "", "", ""),
        ([("head", Pipeline([scale, reduce])), ("last", last)], "head__", "head__", ""),
        ([scale, ("tail", Pipeline([reduce, ("last", last)]))], "", "tail__", "tail__"),
    )
    grid = {f"{third}last__{name}": values for name, values in grid.items()}
    grid |= pick(
        {},
        {f"{first}scale": [StandardScaler(), "passthrough", None]},
        {f"{second}reduce": [PCA(2), "passthrough"]},
        {f"{second}reduce": [PCA()], f"{second}reduce__n_components": [2, 3]},
    )
    scoring = pick(None, "roc_auc", ["accuracy", "f1"], lambda model, X, y: model.score(X, y))
    data = pick((X, y), (pd.DataFrame(X).add_prefix("x"), pd.Series(y)), (X.tolist(), list(y)))
    arguments = {"scoring": scoring, "return_train_score": pick(True, False), "race": pick(0, 0, 1)}
    return Pipeline(steps), grid, data, arguments | {"race": bool(arguments["race"])}


@pytest.mark.parametrize("seed", range(24))
def test_random_pipelines_give_the_same_table_with_share_on_and_off(seed):
    estimator, grid, data, arguments = random_search(np.random.default_rng(seed))
    arguments |= {"cv": 2, "refit": False, "error_score": "raise"}
    shared, plain = (
        BoundedSearchCV(estimator, grid, share=share, **arguments).fit(*data)
        for share in (True, False)
    )
    assert_same_table(shared, plain)


def test_each_step_is_fitted_once_for_each_fold_and_setting():
    head = Pipeline([("a", Counted("a")), ("b", Counted("b"))])
    tail = Pipeline([("c", Counted("c")), ("ridge", Ridge())])
    grid = {"head__b__shift": [0, 1], "tail__c__shift": [2, 3], "tail__ridge__alpha": ALPHAS}
    made = compare(Pipeline([("head", head), ("tail", tail)]), grid)
    assert [made[name, "fit"] for name in "abc"] == [3, 6, 12]
    assert made["c", "transform"] == 12 * 3  # To fit on, to test, and for the training score.


def test_without_share_every_fit_is_whole():
    calls.clear()
    grid = {"ridge__alpha": ALPHAS}
    BoundedSearchCV(make_pipeline(Counted("a"), Ridge()), grid, share=False, refit=False).fit(X, y)
    assert calls.count(("a", "fit")) == 15


@pytest.mark.parametrize("arguments", [{}, {"race": True}, {"n_jobs": 3}])
def test_an_adaptive_search_shares_steps(arguments):
    calls.clear()
    model, space = make_pipeline(Counted("a"), Ridge()), {"ridge__alpha": Real(0.1, 10)}
    with joblib.parallel_config(backend="threading"):
        BoundedSearchCV(model, space, n_iter=8, cv=2, refit=False, **arguments).fit(X, y)
    assert calls.count(("a", "fit")) == 2


def test_no_worker_process_fits_the_same_steps_twice(tmp_path):
    model = make_pipeline(Logged(str(tmp_path)), Ridge())
    grid = {"logged__shift": [0, 1], "ridge__alpha": list(np.linspace(1, 9, 6))}
    BoundedSearchCV(model, grid, cv=3, n_jobs=2, refit=False).fit(X, y)
    assert 6 <= len(list(tmp_path.iterdir())) <= 2 * 6


def test_a_free_worker_gets_a_fit_whose_steps_no_other_has():
    router = Router(make_pipeline(PCA(), Ridge()), never_twice=())
    first, second, third = router.cuts(Entry({"ridge__alpha": 1}), range(3))
    router.start(first)
    assert router.choose([first, second]) == 1
    router.start(second)
    router.finish(second, Holdings("b", frozenset(cut.key for cut in second), False))
    assert router.choose([first, first, second, third]) == 2
    assert router.choose([first, third, second]) == 1
    assert router.choose([first, first]) == 0  # It helps out rather than idle.


@pytest.mark.parametrize(("n_kept", "n_fits"), [(0, 18), (1.5, 7), (7, 6)])
def test_past_the_cap_it_is_only_slower(n_kept, n_fits):
    wide = np.random.default_rng(0).normal(size=(90, 400))
    grid = {"ridge__alpha": ALPHAS, "z__shift": [0, 1]}
    with sklearn.config_context(working_memory=n_kept * wide.nbytes / 2**20):
        model = Pipeline([("z", Counted("z")), ("ridge", Ridge())])
        made = compare(model, grid, (wide, y), return_train_score=False)
    assert made["z", "fit"] == n_fits


class Scribbler(RegressorMixin, BaseEstimator):
    def __init__(self, alpha=1.0):
        self.alpha = alpha

    def fit(self, X, y):
        self.ridge_ = Ridge(self.alpha).fit(X, y)
        self._scribble(X)
        y[:] = 0
        return self

    def predict(self, X):
        predicted = self.ridge_.predict(X)
        self._scribble(X)
        return predicted

    def _scribble(self, X):
        if hasattr(X, "iloc"):
            X.iloc[:, :] = 0.0
        else:
            (X.data if sparse.issparse(X) else X)[:] = 0


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, sparse.csr_matrix])
def test_a_step_that_writes_into_its_input_harms_no_other_candidate(form):
    scaler = MaxAbsScaler().set_output(transform="pandas" if form is pd.DataFrame else "default")
    model = make_pipeline(scaler, Scribbler())
    compare(model, {"scribbler__alpha": ALPHAS}, (form(X), y), return_train_score=False)


def test_a_scorer_that_changes_the_pipeline_harms_no_other_candidate():
    def spoil(model, X, y):
        score = model.score(X, y)
        model[0].mean_ += 1
        return score

    model = make_pipeline(StandardScaler(), Ridge())
    compare(model, {"ridge__alpha": ALPHAS}, scoring=spoil, return_train_score=False)


def test_text_and_a_step_whose_fit_transform_differs_from_its_transform():
    words = ["".join(row) for row in np.where(X > 0, "up ", "down ")]
    texts = [
        f"{line} word{label}{i % 4}" for i, (line, label) in enumerate(zip(words, y, strict=True))
    ]
    grid = {"tfidfvectorizer__ngram_range": [(1, 1), (1, 2)], "multinomialnb__alpha": ALPHAS}
    compare(make_pipeline(TfidfVectorizer(), MultinomialNB()), grid, (texts, y))
    encoded = make_pipeline(TargetEncoder(cv=2), Ridge())
    ordered = np.sign(X), np.arange(90.0) % 7
    shared = BoundedSearchCV(encoded, {"ridge__alpha": [1.0, 1.0]}).fit(*ordered)
    # An unseeded step is drawn once for each fold, so equal candidates score alike.
    assert len(set(shared.cv_results_["mean_test_score"])) == 1


def test_samplers():
    imblearn = pytest.importorskip("imblearn.pipeline", exc_type=ImportError)
    from imblearn.under_sampling import RandomUnderSampler

    sampler = RandomUnderSampler(random_state=0)
    model = imblearn.make_pipeline(Counted("a"), sampler, Counted("b"), Trees())
    grid = {"counted-2__shift": [0, 1], "trees__size": [1, 2], "trees__step": [0.1, 0.2]}
    made = compare(model, grid, (X, np.arange(90) % 3 == 0), scoring="r2")
    assert (made["a", "fit"], made["b", "fit"]) == (3, 6)


class Validated(Ridge):
    def fit(self, X, y, sample_weight=None, X_val=None):
        return super().fit(X, y + X_val.mean(), sample_weight)


def test_fit_arguments_reach_their_steps():
    weights, grid = np.arange(90.0), {"ridge__alpha": ALPHAS}
    model = make_pipeline(StandardScaler(), Counted("a"), Ridge())
    fit = {"standardscaler__sample_weight": weights, "ridge__sample_weight": weights[::-1]}
    assert compare(model, grid, fit=fit)["a", "fit"] == 3
    with sklearn.config_context(enable_metadata_routing=True):
        last = Validated().set_fit_request(sample_weight=True, X_val=True)
        steps = [
            ("scale", StandardScaler().set_fit_request(sample_weight=True)),
            ("a", Counted("a")),
            ("ridge", last),
        ]
        model = Pipeline(steps, transform_input=["X_val"])
        fit = {"sample_weight": weights, "X_val": X[:7] + 3}
        scoring = make_scorer(r2_score).set_score_request(sample_weight=True)
        assert compare(model, grid, fit=fit, scoring=scoring)["a", "fit"] == 3


def test_a_pipelines_own_memory_is_still_used(tmp_path):
    model = make_pipeline(Counted("a"), Ridge(), memory=str(tmp_path))
    assert compare(model, {"ridge__alpha": ALPHAS})["a", "fit"] == 0


def test_a_subclass_of_pipeline_is_fitted_whole():
    class Doubling(Pipeline):
        def predict(self, X):
            return super().predict(2 * X)

    model = Doubling([("a", Counted("a")), ("ridge", Ridge())])
    assert compare(model, {"ridge__alpha": ALPHAS}, scoring="r2")["a", "fit"] == 9


def test_a_precomputed_kernel_is_cut_both_ways():
    model = make_pipeline(sklearn.preprocessing.KernelCenterer(), SVC(kernel="precomputed"))
    compare(model, {"svc__C": ALPHAS}, (X @ X.T, y))


@pytest.mark.usefixtures("known_trees")
class TestSizes:
    @pytest.mark.parametrize("grid", [{"size": [2, 8, 4]}, [{"size": [n]} for n in (2, 8, 4)]])
    def test_only_the_largest_is_fitted(self, grid):
        made = compare(Trees(), grid)
        assert made == {("trees", 8): 3}

    @pytest.mark.parametrize("arguments", [{"race": True}, {"callback": lambda progress: None}])
    def test_also_when_the_grid_is_raced_or_watched(self, arguments):
        calls.clear()
        BoundedSearchCV(Trees(), {"size": [2, 8, 4]}, cv=3, refit=False, **arguments).fit(X, y)
        assert calls == [("trees", 8)] * 3

    def test_what_is_not_exact_is_fitted_separately(self):
        class Unknown(Trees):
            pass

        assert len(compare(Trees(exact=False), {"size": [2, 4]})) == 2
        assert len(compare(Unknown(), {"size": [2, 4]})) == 2

    @pytest.mark.filterwarnings("ignore")
    @pytest.mark.parametrize("sizes", [[2, 4, 8, 16], [16, 8, 4, 2], [0, 2.5, 4, 2]])
    def test_a_failure_fails_only_what_would_have_failed_alone(self, sizes):
        compare(
            make_pipeline(PCA(), Trees(most=5)),
            {"trees__size": sizes, "pca__n_components": [2, 99]},
        )

    def test_each_size_is_charged_its_own_time_and_the_shared_steps(self):
        class Slow(TransformerMixin, BaseEstimator):
            def fit(self, X, y):
                time.sleep(0.05)
                return self

            def transform(self, X):
                return X

        model, grid = make_pipeline(Slow(), Trees(pause=0.01)), {"trees__size": [1, 10]}
        small, large = BoundedSearchCV(model, grid, cv=2).fit(X, y).cv_results_["mean_fit_time"]
        assert small >= 0.05 + 0.01
        assert large >= small + 0.09

    def test_a_checkpoint_keeps_every_size(self, tmp_path):
        def stop(progress):
            return True

        arguments = {"cv": 3, "refit": False, "checkpoint": tmp_path / "search.db"}
        BoundedSearchCV(Trees(), {"size": [2, 4, 8]}, callback=stop, **arguments).fit(X, y)
        calls.clear()
        resumed = BoundedSearchCV(Trees(), {"size": [2, 4, 8]}, **arguments).fit(X, y)
        assert len(calls) <= 1  # The one that checks a stored result.
        assert_same_table(resumed, GridSearchCV(Trees(), {"size": [2, 4, 8]}, cv=3).fit(X, y))


@pytest.mark.filterwarnings("ignore")
def test_a_timeout_of_the_largest_size_spares_the_others():
    model = GradientBoostingClassifier(random_state=0, learning_rate=1e-6)
    grid, arguments = {"n_estimators": [2, 10**6, 3]}, {"cv": [(np.arange(60), np.arange(60, 90))]}
    search = BoundedSearchCV(model, grid, fit_timeout=1, **arguments).fit(X, y)
    assert list(search.failed_) == [False, True, False]


def test_any_scorer_sees_a_fresh_fit_of_each_size():
    def inspect(model, X, y):
        forest = model[-1]
        assert forest.n_estimators == len(forest.estimators_)
        assert model.memory is None
        assert "fit" not in vars(forest)
        loss = log_loss(y, model.predict_proba(X))
        return {
            "loss": loss,
            "importance": forest.feature_importances_[0],
            "mean": model[0].mean_[0],
        }

    model = make_pipeline(StandardScaler(), RandomForestClassifier(random_state=0))
    compare(model, {"randomforestclassifier__n_estimators": [2, 3, 6]}, scoring=inspect)


def test_a_scorer_may_ask_for_any_response():
    scoring = make_scorer(
        lambda y, logs: np.exp(logs).mean(), response_method=["predict_log_proba"]
    )
    compare(GradientBoostingClassifier(random_state=0), {"n_estimators": [2, 3]}, scoring=scoring)


@pytest.mark.parametrize("verbose", [2, 3, 10])
@pytest.mark.parametrize("scoring", [None, ["r2", "explained_variance"]])
def test_verbose_prints_what_grid_search_does(verbose, scoring, capsys):
    def printed(kind):
        model, grid = make_pipeline(StandardScaler(), Ridge()), {"ridge__alpha": ALPHAS}
        arguments = {"scoring": scoring, "refit": False, "return_train_score": verbose == 3}
        kind(model, grid, verbose=verbose, **arguments).fit(X, y)
        return [line.partition("time=")[0] for line in capsys.readouterr().out.splitlines()]

    assert printed(BoundedSearchCV) == printed(GridSearchCV)
