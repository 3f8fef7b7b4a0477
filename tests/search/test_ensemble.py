"""ensemble= averages several candidates, from the search's own fits."""

import pickle
import subprocess
import sys
import time
import weakref

import numpy as np
import pandas as pd
import pytest
import sklearn
from joblib import parallel_config
from sklearn import config_context
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone
from sklearn.cluster import KMeans
from sklearn.datasets import make_classification, make_friedman1
from sklearn.ensemble import (
    ExtraTreesRegressor,
    GradientBoostingRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge, SGDClassifier
from sklearn.metrics import get_scorer, make_scorer, mean_squared_error
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GroupKFold,
    KFold,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

import gotune
from gotune import BoundedSearchCV, Integer, Real
from gotune._search.ensemble import builder
from gotune._search.ensemble.library import Library

MSE = "neg_mean_squared_error"


class Column(RegressorMixin, BaseEstimator):
    """Predicts one column of X, so a test decides what each candidate predicts."""

    fitted_on = []  # noqa: RUF012

    def __init__(self, column=0, seconds=0.0, most_rows=None):
        self.column, self.seconds, self.most_rows = column, seconds, most_rows

    def fit(self, X, y, sample_weight=None):
        if self.column and self.most_rows and len(X) > self.most_rows:
            raise MemoryError("too many rows")
        self.fitted_on.append(len(X))
        self.n_features_in_ = X.shape[1]
        time.sleep(self.seconds)
        return self

    def predict(self, X):
        return X[:, self.column]


class Guess(ClassifierMixin, Column):
    """Takes one column of X for the probability of the first class."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        return np.column_stack([X[:, self.column], 1 - X[:, self.column]])

    def predict(self, X):
        return self.predict_proba(X).argmax(axis=1)


@pytest.fixture(autouse=True)
def fits():
    Column.fitted_on.clear()
    return Column.fitted_on


def noisy_copies(n=200, noises=(1.0, 1.2, 1.2, 1.2, 9.0), seed=0):
    """Columns whose errors are independent, so that their average is better than any."""
    rng = np.random.default_rng(seed)
    y = rng.normal(size=n)
    return y[:, None] + rng.normal(size=(n, len(noises))) * noises, y


def by_column(X, estimator=None, **arguments):
    arguments = {"ensemble": 4, "scoring": MSE, "cv": 3, "n_iter": None} | arguments
    return BoundedSearchCV(estimator or Column(), {"column": list(range(X.shape[1]))}, **arguments)


def votes(search):
    ensemble = search.ensemble_
    named = zip(ensemble.named_estimators_, ensemble.weights, strict=True)
    return {int(name.removeprefix("row_")): int(weight) for name, weight in named}


def trees(kind=DecisionTreeRegressor, **arguments):
    grid = {"random_state": list(range(5))}
    arguments = {"ensemble": 4, "cv": 3} | arguments
    return BoundedSearchCV(kind(max_features=3, min_samples_leaf=3), grid, **arguments)


def friedman(n=150):
    return make_friedman1(n, n_features=6, random_state=0)


def labelled(n_classes=3):
    X, y = make_classification(240, 8, n_informative=5, n_classes=n_classes, random_state=0)
    return pd.DataFrame(X).add_prefix("x"), np.array(["c", "a", "b"])[y]


class TestTheAverage:
    def test_it_predicts_and_scores_while_best_describes_the_winner(self):
        X, y = noisy_copies()
        search, plain = by_column(X).fit(X, y), by_column(X, ensemble=None).fit(X, y)
        assert type(search.ensemble_) is VotingRegressor
        assert votes(search) == {0: 1, 1: 1, 2: 1, 3: 1}
        np.testing.assert_allclose(search.predict(X), X[:, :4].mean(axis=1))
        assert search.score(X, y) == pytest.approx(-mean_squared_error(y, X[:, :4].mean(axis=1)))
        assert (search.best_params_, search.best_score_) == (plain.best_params_, plain.best_score_)
        np.testing.assert_array_equal(search.best_estimator_.predict(X), plain.predict(X))
        assert not hasattr(plain, "ensemble_")
        assert "Ensemble of 4 rows" in gotune.summary(search)

    def test_the_only_further_fits_are_the_other_members_refits(self, fits):
        X, y = noisy_copies(150)
        by_column(X).fit(X, y)
        assert fits == [100] * 15 + [150] * 4

    def test_a_better_candidate_gets_more_votes(self):
        X, y = noisy_copies(2000, (1.0, 2**0.5))
        assert votes(by_column(X, ensemble=3).fit(X, y)) == {0: 2, 1: 1}

    @pytest.mark.parametrize("size", [1, 2, 3])
    def test_it_has_no_more_members_than_asked_for(self, size):
        X, y = noisy_copies()
        assert len(votes(by_column(X, ensemble=size).fit(X, y))) == size

    @pytest.mark.parametrize("scoring", [None, "neg_log_loss", "roc_auc_ovr"])
    def test_a_classifier_is_the_voting_classifier_that_it_says_it_is(self, scoring):
        X, y = labelled()
        search = trees(DecisionTreeClassifier, scoring=scoring).fit(X, y)
        again = clone(search.ensemble_).fit(X, y)
        assert type(again) is VotingClassifier and len(again.estimators_) > 1
        assert vars(again).keys() == vars(search.ensemble_).keys()
        np.testing.assert_allclose(search.predict_proba(X), again.predict_proba(X))
        np.testing.assert_allclose(np.exp(search.predict_log_proba(X)), again.predict_proba(X))
        np.testing.assert_array_equal(search.predict(X), again.predict(X))
        assert search.score(X, y) == get_scorer(scoring or "accuracy")(again, X, y)

    def test_a_fold_may_lack_a_class(self):
        X, y = labelled()
        y[0] = "0"  # It sorts first, so it shifts the columns of the folds that have it.
        search = trees(DecisionTreeClassifier, cv=KFold(3)).fit(X, y)
        assert len(votes(search)) > 1 and search.predict_proba(X).shape == (240, 4)

    def test_the_winners_decision_function_is_not_taken_for_the_ensembles(self):
        search = BoundedSearchCV(LogisticRegression(), {"C": [0.1, 1]}, ensemble=2, cv=2)
        assert not hasattr(search, "decision_function")
        assert not hasattr(search.fit(*labelled()), "decision_function")
        assert hasattr(search.set_params(ensemble=None).fit(*labelled()), "decision_function")
        assert not hasattr(search, "ensemble_") and not hasattr(trees(), "predict_proba")

    def test_it_predicts_where_gotune_cannot_be_imported(self, tmp_path):
        X, y = friedman()
        search = trees().fit(X, y)
        (tmp_path / "model").write_bytes(pickle.dumps((search.ensemble_, X, search.predict(X))))
        code = (
            "import pickle, sys; sys.modules['gotune'] = sys.modules['gotune_models'] = None\n"
            "model, X, expected = pickle.load(open('model', 'rb'))\n"
            "assert len(model.estimators_) > 1 and (model.predict(X) == expected).all()"
        )
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)

    def test_a_search_pickled_before_the_argument_still_works(self):
        X, y = noisy_copies()
        search = by_column(X, ensemble=None).fit(X, y)
        del vars(search)["ensemble"]
        old = pickle.loads(pickle.dumps(search))
        assert clone(old).ensemble is None and "ensemble" not in repr(old)
        np.testing.assert_array_equal(old.predict(X), X[:, 0])

    def test_a_member_whose_refit_fails_is_left_out(self):
        X, y = noisy_copies(150, (1.0, 1.2))
        with pytest.warns(UserWarning, match="left out of the ensemble.*too many rows"):
            search = by_column(X, Column(most_rows=100)).fit(X, y)
        assert votes(search) == {0: 1}


class TestTheMetric:
    @staticmethod
    def halves():
        """Columns 0 and 1 are good on the even rows, and 2 and 3 on the odd."""
        X, y = noisy_copies(300, (1.0,) * 4)
        is_even = np.arange(300) % 2 == 0
        X[~is_even, :2] += 9
        X[is_even, 2:] += 9
        return X, y, is_even.astype(float)

    @pytest.mark.skipif(sklearn.__version__.startswith("1.6."), reason="It weights no scorer.")
    @pytest.mark.parametrize("scoring", [MSE, None, [MSE, "r2"]])
    def test_sample_weights_count(self, scoring):
        X, y, weights = self.halves()
        search = by_column(X, scoring=scoring, refit=MSE if isinstance(scoring, list) else True)
        assert votes(search.fit(X, y, sample_weight=weights)).keys() == {0, 1}
        assert votes(search.fit(X, y, sample_weight=1 - weights)).keys() == {2, 3}

    def test_routed_weights_reach_the_metric_that_picks_the_winner(self):
        X, y, weights = self.halves()
        with config_context(enable_metadata_routing=True):
            scoring = {
                name: get_scorer(MSE).set_score_request(sample_weight=name) for name in ("a", "b")
            }
            search = by_column(X, scoring=scoring, refit="b").fit(X, y, a=weights, b=1 - weights)
        assert votes(search).keys() == {2, 3}

    def test_a_function_of_the_estimator_and_its_rows_can_be_the_metric(self):
        def scoring(estimator, X, y):
            errors = (estimator.predict(X) - y) ** 2
            return {"all": -errors.mean(), "odd": -errors[X[:, 0] > X[:, 2]].mean()}

        X, y, _ = self.halves()
        assert votes(by_column(X, scoring=scoring, refit="odd").fit(X, y)).keys() == {2, 3}

    def test_a_metric_of_the_users_own_gets_y_as_it_was_given(self):
        X, y, _ = self.halves()
        even = make_scorer(lambda y, p: -((y - p)[y.index % 2 == 0] ** 2).mean())
        assert votes(by_column(X, scoring=even).fit(X, pd.Series(y))).keys() == {0, 1}


class TestTheGuard:
    def test_gains_that_are_luck_mostly_leave_the_winner_alone(self):
        """Every candidate guesses, so every ensemble that scores better is overfitted."""

        accuracy, n_alone = make_scorer(lambda y, p: np.mean(y == p)), 0
        for rng in map(np.random.default_rng, range(10)):
            X, y = rng.random((90, 10)), np.arange(90) % 2
            search = by_column(X, Guess(), scoring=accuracy, ensemble=6).fit(X, y)
            n_alone += votes(search) == {search.best_index_: 1}
        assert n_alone >= 7

    def test_votes_are_spread_where_the_rows_cannot_tell_candidates_apart(self):
        """All but the last are equally good, so a second vote for any is luck."""
        for seed in range(3):
            X, y = noisy_copies(60, (0.5,) * 8 + (20.0,), seed)
            assert votes(by_column(X, ensemble=8).fit(X, y)) == dict.fromkeys(range(8), 1)

    def test_votes_are_not_spread_at_a_clear_loss(self):
        X, y = noisy_copies(6000, (1.0, 1.7, 4.0, 4.0))
        assert votes(by_column(X).fit(X, y)) == {0: 3, 1: 1}

    def test_an_outlier_in_y_does_not_hide_a_gain(self):
        X, y = noisy_copies()
        X[0], y[0] = X[0] + 1000, y[0] + 1000
        assert len(votes(by_column(X).fit(X, y))) == 4

    def test_a_lone_winner_is_not_fitted_again(self, fits):
        X, y = noisy_copies(150, (0.1, 5.0, 5.0))
        search = by_column(X).fit(X, y)
        assert search.ensemble_.estimators_ == [search.best_estimator_] and fits.count(150) == 1

    def test_a_winner_with_a_threshold_of_its_own_keeps_it(self):
        """The probabilities are biased. Their average errs less, but the threshold mends more."""
        rng, y = np.random.default_rng(0), np.arange(600) % 2
        X = (0.55 - 0.5 * y[:, None] + 0.15 * rng.normal(size=(600, 4))).clip(0, 1)
        arguments = {"ensemble": 4, "scoring": "accuracy", "cv": 3}
        assert len(votes(by_column(X, Guess(), **arguments).fit(X, y))) > 1
        model = FixedThresholdClassifier(Guess(), threshold=0.7)
        grid = {"estimator__column": [0, 1, 2, 3]}
        search = BoundedSearchCV(model, grid, **arguments).fit(X, y)
        assert search.ensemble_ is search.best_estimator_

    @pytest.mark.parametrize("repeats", ["folds", "groups"])
    def test_rows_that_repeat_are_no_further_evidence(self, repeats):
        """The average gains 1 on four rows, and loses 0.25 on fourteen."""
        errors = np.array([[1.0, -1.0]] * 4 + [[0.0, 1.0]] * 14 + [[1.0, 1.0]] * 2)
        y = 10.0 * np.arange(20)
        X = errors + y[:, None]
        many, ys, folds = (
            np.tile(X, (50, 1)),
            np.tile(y, 50),
            RepeatedKFold(n_splits=2, n_repeats=20),
        )
        assert len(votes(by_column(many, ensemble=2).fit(many, ys))) == 2
        if repeats == "folds":
            search = by_column(X, ensemble=2, cv=folds).fit(X, y)
        else:
            search = by_column(many, ensemble=2, cv=GroupKFold(2))
            search.fit(many, ys, groups=np.arange(1000) % 20)
        assert votes(search) == {0: 1}


class TestEveryKindOfSearch:
    @pytest.mark.parametrize(
        "cv",
        [
            ShuffleSplit(1, test_size=0.6, random_state=0),
            ShuffleSplit(4, test_size=0.5, random_state=0),
            TimeSeriesSplit(3),
            GroupKFold(4),
            [(np.arange(200) < 50, np.arange(200) >= 50)],
        ],
        ids=["one", "overlapping", "rows left out", "groups", "masks"],
    )
    def test_any_folds(self, cv):
        X, y = noisy_copies()
        groups = {"groups": np.arange(200) // 10} if isinstance(cv, GroupKFold) else {}
        assert votes(by_column(X, cv=cv).fit(X, y, **groups)).keys() == {0, 1, 2, 3}

    def test_a_row_that_a_race_dropped_is_no_member(self):
        X, y = noisy_copies(600, (1.0, 1.0, 1.0, 1.5, 1.5))
        search = by_column(X, race=True, cv=6, ensemble=10).fit(X, y)
        complete = np.flatnonzero(search.cv_results_["n_splits_run"] == 6)
        assert 1 < len(complete) < 5 and votes(search).keys() == set(complete)

    @pytest.mark.parametrize("backend", ["threading", "loky"])
    def test_workers_give_the_same(self, backend):
        X, y = friedman()
        with parallel_config(backend=backend):
            parallel = trees(n_jobs=2).fit(X, y)
        assert votes(parallel) == votes(trees().fit(X, y)) and len(votes(parallel)) > 1

    @pytest.mark.parametrize("kind", [ExtraTreesRegressor, GradientBoostingRegressor])
    @pytest.mark.parametrize("sizes", [[2, 4], Integer(2, 8)], ids=["listed", "grown"])
    @pytest.mark.parametrize("scoring", [MSE, lambda e, X, y: e.score(X, y)], ids=["ours", "own"])
    def test_shared_fits_record_what_plain_fits_predict(self, kind, sizes, scoring, monkeypatch):
        def compare(job, settings, library, rows, allowed):
            for row in rows:
                for fold, (train, test) in enumerate(job.splits):
                    plain = clone(model).set_params(**row.params).fit(X[train], y[train])
                    kept = library.get(row.params, fold).values
                    np.testing.assert_allclose(kept, plain.predict(X[test]))
            compared.extend(rows)

        X, y = friedman(60)
        model, compared = make_pipeline(StandardScaler(), kind(random_state=0)), []
        name = model.steps[-1][0]
        features = [2, 3] if isinstance(sizes, list) else Real(0.3, 1.0)
        space = {f"{name}__n_estimators": sizes, f"{name}__max_features": features}
        monkeypatch.setattr(builder, "remake", compare)
        search = BoundedSearchCV(model, space, n_iter=4, ensemble=3, cv=2, scoring=scoring)
        search.set_params(random_state=0, method="sobol").fit(X, y)
        assert len(compared) == 4

    def test_members_that_there_is_no_time_to_refit_are_not_chosen(self, monkeypatch, fits):
        now = [0.0]
        for clock in ("time", "monotonic", "perf_counter"):
            monkeypatch.setattr(time, clock, lambda: now[0])
        monkeypatch.setattr(time, "sleep", lambda s: now.__setitem__(0, now[0] + s))
        X, y = noisy_copies(300, (1.0,) * 12)
        cv = ShuffleSplit(1, test_size=0.8, random_state=0)
        search = by_column(X, Column(seconds=1.0), ensemble=10, cv=cv, max_time=10).fit(X, y)
        assert 1 < len(votes(search)) <= 5 and search.refit_time_ == fits.count(300) <= 5
        assert now[0] <= 15.5


class TestMemory:
    def test_it_stays_under_the_cap_and_chooses_the_same(self, monkeypatch):
        def take_in(library, task, result):
            original(library, task, result)
            arrays.extend(weakref.ref(p.values) for p in result.predictions.values())
            held.append(sum(array().nbytes for array in arrays if array() is not None))

        X, y = noisy_copies(4000, np.linspace(3, 1, 40))
        original, arrays, held = Library.take_in, [], []
        monkeypatch.setattr(Library, "take_in", take_in)
        with config_context(working_memory=0.5):  # Two fifths of all the predictions.
            capped = by_column(X, ensemble=3, cv=2).fit(X, y)
        assert 0.25 * 2**20 < max(held) < 0.55 * 2**20 and len(held) == 80
        assert votes(capped) == votes(by_column(X, ensemble=3, cv=2).fit(X, y))

    def test_too_little_for_two_candidates_keeps_the_winner_and_says_so(self):
        X, y = noisy_copies()
        with config_context(working_memory=0.001), pytest.warns(UserWarning, match="working_mem"):
            assert votes(by_column(X).fit(X, y)) == {0: 1}


class TestCheckpoints:
    def test_an_interrupted_search_ends_with_the_same_ensemble(self, tmp_path):
        def interrupt(progress):
            if progress.params["random_state"] == 2:
                raise KeyboardInterrupt

        X, y = friedman()
        search = trees(checkpoint=tmp_path / "c.db", callback=interrupt)
        with pytest.raises(KeyboardInterrupt):
            search.fit(X, y)
        resumed, whole = search.set_params(callback=None).fit(X, y), trees().fit(X, y)
        assert votes(resumed) == votes(whole) and len(votes(whole)) > 1
        np.testing.assert_array_equal(resumed.predict(X), whole.predict(X))

    def test_it_can_be_asked_for_afterwards_and_is_then_stored(self, tmp_path, fits):
        X, y = noisy_copies(150)
        search = by_column(X, checkpoint=tmp_path / "c.db", ensemble=None).fit(X, y)
        first = votes(search.set_params(ensemble=4).fit(X, y))
        fits.clear()
        assert votes(search.fit(X, y)) == first == {0: 1, 1: 1, 2: 1, 3: 1}
        assert fits.count(100) <= 1  # The checkpoint's own spot check.
        assert len(votes(search.set_params(ensemble=2).fit(X, y))) == 2


class TestRefusals:
    X, y = make_classification(40, 5, random_state=0)

    @pytest.mark.parametrize(
        ("estimator", "grid", "arguments", "reason"),
        [
            (SVC(), {"C": [1, 2]}, {}, "SVC has no predict_proba"),
            (SGDClassifier(), {"loss": ["hinge", "log_loss", "modified_huber"]}, {}, "'hinge'"),
            (KMeans(), {"n_clusters": [2, 3]}, {}, "neither a classifier nor a regressor"),
            (Ridge(), {"alpha": [1, 2]}, {"refit": False}, "refit=False"),
            (Ridge(), {"alpha": [1, 2]}, {"ensemble": True}, "such as 10, got True"),
            (Ridge(), {"alpha": [1, 2]}, {"ensemble": 0}, "'ensemble' parameter"),
            (Ridge(), {"alpha": [1]}, {"scoring": lambda e, X, y: e.coef_[0]}, "coef_"),
            (Ridge(), {"alpha": [1]}, {"scoring": lambda e, X, y: e.predict(-X)[0]}, "other rows"),
            (PoissonRegressor(), {"alpha": [1, 2]}, {}, "Name the metric with scoring"),
        ],
    )
    def test_before_any_fit(self, estimator, grid, arguments, reason, monkeypatch):
        monkeypatch.setattr(type(estimator), "fit", lambda *_: pytest.fail("It was fitted."))
        with pytest.raises(ValueError, match=reason):
            BoundedSearchCV(estimator, grid, **{"ensemble": 3} | arguments).fit(self.X, self.y)

    @pytest.mark.parametrize(("y", "reason"), [(X[:, :2], "one output"), (None, "no y")])
    def test_a_target_that_is_not_one_column(self, y, reason, fits):
        with pytest.raises(ValueError, match=reason):
            by_column(self.X).fit(self.X, y)
        assert not fits

    def test_a_score_method_that_only_passes_the_call_on_is_accepted(self):
        search = BoundedSearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 3]}, ensemble=2, cv=2)
        assert votes(search.fit(self.X, self.y))
