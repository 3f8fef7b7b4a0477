import hashlib
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import types
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.dummy import DummyRegressor
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import Lasso, Ridge
from sklearn.metrics import make_scorer, mean_pinball_loss
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import Pipeline

from estimators import Bowl, X, assert_same_results, fits, wait_until, y
from gotune import BoundedSearchCV, Real
from gotune._search.running.checkpoint.codec import Codec
from gotune._search.running.checkpoint.digest import digest
from gotune._search.running.checkpoint.fingerprint.reach import fingerprint
from gotune.callbacks import StopOnPlateau

UNIT = {"a": Real(0, 1), "b": Real(0, 1)}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "it's 100%? #1.db"


@pytest.fixture
def tune(tmp_path, path):
    """Runs a search on the checkpoint, and returns it with its fits, the spot check's first."""
    log = tmp_path / "log"

    def tune(space=UNIT, data=(X, y), model=(), fit=(), **arguments):
        before = len(fits(log))
        arguments = {"cv": 3, "n_iter": 8, "refit": False, "checkpoint": path, **arguments}
        search = BoundedSearchCV(Bowl(log=str(log), **dict(model)), space, **arguments)
        return search.fit(*data, **dict(fit)), fits(log)[before:]

    tune.log = log
    return tune


def rows(search):
    return search.cv_results_["params"]


@pytest.mark.parametrize("method", ["auto", "sobol"])
@pytest.mark.parametrize("scale", [Real(0.01, 1, log=True), stats.loguniform(0.01, 1)])
def test_every_row_comes_back_where_a_processor_rounds_otherwise(tune, method, scale, monkeypatch):
    first, _ = tune({"a": scale}, method=method, random_state=0)
    exp = np.exp
    monkeypatch.setattr(np, "exp", lambda *args, **kwargs: np.nextafter(exp(*args, **kwargs), 0))
    moved, fitted = tune({"a": scale}, method=method, random_state=0)
    assert (rows(moved), len(fitted)) == (rows(first), 1)


def test_a_file_that_describes_its_space_unrounded_is_the_same_search(tune, monkeypatch):
    space, describe = {"a": Real(0.1, 1, log=True)}, Codec.describe_space
    with monkeypatch.context() as patch:
        patch.setattr(Codec, "describe_space", lambda self, digits: describe(self, 17))
        first, _ = tune(space, random_state=0)
    later, fitted = tune(space, random_state=0)
    assert (rows(later), len(fitted)) == (rows(first), 1)


@pytest.mark.parametrize("method", ["auto", "greedy-coordinate"])
def test_the_same_call_only_checks_one_fit_even_without_seeds(tune, method):
    first, made = tune(cv=KFold(3, shuffle=True), method=method)
    second, remade = tune(cv=KFold(3, shuffle=True), method=method)
    assert (len(made), len(remade)) == (24, 1)
    assert_same_results(first, second)


SCRIPT = """
import json, sys
from estimators import *
from gotune import *
from sklearn.model_selection import KFold
path, log, race = sys.argv[1:]
search = BoundedSearchCV(
    Bowl(log=log, sleep=0.02), {"a": Real(0, 1), "b": Real(0, 1)}, n_iter=20, n_parallel=2,
    cv=KFold(3, shuffle=True), checkpoint=path, refit=False, race=race == "True",
).fit(X**0.5, y)  # So that no two folds have the same sum, which names a fit in the log.
print(json.dumps([search.cv_results_["params"], search.cv_results_["mean_test_score"].tolist()]))
"""


@posix
@pytest.mark.parametrize("race", [False, True])
def test_kill_9_loses_only_the_fit_in_flight(race, path, tmp_path):
    log = tmp_path / "log"
    command = [sys.executable, "-c", SCRIPT, path, log, str(race)]
    for count in (5, 17):
        with subprocess.Popen(command) as process:
            wait_until(lambda count=count: len(fits(log)) >= count)
            process.kill()
    resumed = json.loads(subprocess.check_output(command))
    assert len(fits(log)) - len(set(fits(log))) <= 2 + 2  # In flight, and spot checks.

    # With the same seed and folds but no results, the search runs uninterrupted.
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("DELETE FROM results")
    model = Bowl(log=str(log), sleep=0.02)
    arguments = {"n_iter": 20, "n_parallel": 2, "cv": KFold(3, shuffle=True), "race": race}
    search = BoundedSearchCV(model, UNIT, checkpoint=path, **arguments).fit(X**0.5, y)
    assert resumed == [rows(search), search.cv_results_["mean_test_score"].tolist()]


@pytest.mark.parametrize(
    "change", [{}, {"space": {"a": Real(-1, 2), "b": Real(0, 1)}}, {"method": "greedy-coordinate"}]
)
def test_a_later_search_builds_on_what_is_stored(tune, change):
    first, _ = tune()
    second, made = tune(n_iter=12, **change)
    assert rows(second)[:8] == rows(first)
    assert (len(rows(second)), len(made)) == (12, 1 + 4 * 3)
    third, remade = tune(n_iter=12, **change)
    assert len(remade) == 1
    assert_same_results(second, third)


def test_a_new_space_with_the_same_n_iter_keeps_the_best_half_and_searches_on(tune):
    first, made = tune()
    second, more = tune({"a": Real(-1, 2), "b": Real(0, 1)})
    assert (len(rows(second)), len(more)) == (8, 1 + 4 * 3)
    assert first.best_params_ in rows(second)
    assert not set(made) & set(more[1:])


def test_a_smaller_n_iter_fits_nothing_new(tune):
    first, _ = tune()
    second, made = tune(n_iter=3)
    assert (len(rows(second)), len(made), second.best_params_) == (3, 1, first.best_params_)


def test_a_new_parameter_finds_stored_candidates_at_its_current_setting(tune):
    first, _ = tune({"a": Real(0, 1)})
    second, made = tune(n_iter=9)
    assert rows(second)[:8] == [{**params, "b": 0.5} for params in rows(first)]
    assert len(made) == 1 + 3


def test_choices_that_are_objects_are_found_again(path):
    def run(n_iter):
        space = {"model": [Ridge(), Lasso()], "model__alpha": Real(1, 9)}
        search = BoundedSearchCV(Pipeline([("model", Ridge())]), space, checkpoint=path)
        return search.set_params(n_iter=n_iter, method="sobol").fit(X, y).cv_results_

    first, second = run(6), run(8)
    assert repr(second["params"][:6]) == repr(first["params"])
    assert list(second["mean_fit_time"][:6]) == list(first["mean_fit_time"])


@pytest.mark.parametrize(
    "change",
    [
        {"data": (X + (X == 59), y)},
        {"data": (X, y[::-1])},
        {"model": {"b": 0.25}},
        {"fit": {"sample_weight": np.arange(1, 31)}},
        {"cv": KFold(3, shuffle=True, random_state=0)},
        {"scoring": "r2"},
        {"return_train_score": True},
    ],
)
def test_another_setup_never_gets_a_stored_score(tune, change):
    grid = {"a": [0.1, 0.2]}
    tune(grid)
    assert len(tune(grid, **change)[1]) == 6


@pytest.mark.filterwarnings("ignore")
def test_a_failure_is_reused_only_under_the_same_error_score(tune):
    arguments = {"space": {"a": [0.1, 0.2]}, "model": {"trouble": "raise", "bad": 0.2}}
    tune(**arguments)
    assert [a for a, _, _ in tune(**arguments)[1]] == ["0.1"]
    search, made = tune(error_score=-9, **arguments)
    assert (len(made), search.cv_results_["mean_test_score"][1]) == (1 + 3, -9)


def scaled(factor):
    return lambda estimator, X, y: factor


def defined(source):
    exec(source, namespace := {"__name__": "__main__"})
    return namespace["thing"]


TRANSFORMER = """
from sklearn.base import TransformerMixin
def helper(X): return X + {}
class thing(TransformerMixin):
    def transform(self, X, shift={}): return helper(X) ** {} + shift
"""


def calling_a_module(source):
    module = types.ModuleType("mine")
    module.__file__ = "mine.py"
    exec(source, vars(module))
    return lambda: module.cost()


def distinct_things():
    frame = pd.DataFrame({"n": [1, 2], "s": ["u", "v"]})
    return [
        *(1, 1.0, True, "1", [1], (1,), {1}, {1: 1}, np.float32(1), np.array([1]), np.array([[1]])),
        *(X, X.astype("f4"), X.T, X.astype(object), np.ma.array(X, mask=X > 3)),
        *(sparse.csr_array(X), sparse.csr_array(2 * X), sparse.coo_array(X)),
        *(frame, frame[::-1], frame.rename(columns={"n": "m"}), frame.astype({"s": "category"})),
        *(frame.replace("u", "w"), frame["n"], frame["n"].astype("Int64")),
        *(scaled(1), scaled(2), np.sin, np.cos, np.mean, np.median),
        *(defined(f"def thing(): return {n}") for n in (1, 2)),
        *(defined(f"N = {n}\ndef thing(): return N") for n in (1, 2)),
        *(defined(f"class thing:\n def fit(self): return {n}")() for n in (1, 2)),
        *(defined(f"W = {{'fp': {n}}}\ndef thing(): return W['fp']") for n in (1, 2)),
        *(defined(f"import pandas\nW = pandas.Series([{n}])\nthing = lambda: W") for n in (1, 2)),
        *(
            defined(f"from argparse import *\nA = Namespace(k={n})\nthing = lambda: A.k")
            for n in (1, 2)
        ),
        *(
            defined(TRANSFORMER.format(*edit))()
            for edit in ((1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2))
        ),
        *(calling_a_module(f"def cost(): return {n}") for n in (1, 2)),
        *(pd.date_range("2020", periods=2, tz=zone).to_frame() for zone in ("UTC", "Asia/Tokyo")),
        *(pd.MultiIndex.from_arrays([[1], [pd.Timestamp(year)]]) for year in ("2020", "2021")),
        *(pd.Timestamp("2020"), pd.period_range("2020", periods=2), stats.norm(1), stats.norm(2)),
        *(make_scorer(mean_pinball_loss, alpha=alpha) for alpha in (0.1, 0.9)),
        *(Ridge(), Ridge(2), Lasso(), np.random.RandomState(0), np.random.RandomState(1)),
    ]


def fingerprinted(thing, what):
    return fingerprint({what: thing}).digest


either_digest = pytest.mark.parametrize("digest", [digest, fingerprinted])


@either_digest
def test_digests_follow_content_and_nothing_else(digest):
    digests = [digest(thing, "it") for thing in distinct_things()]
    assert digests == [digest(thing, "it") for thing in distinct_things()]
    assert len(set(digests)) == len(digests)
    assert digest(np.asfortranarray(X), "it") == digest(X, "it")


@pytest.mark.parametrize(
    "source",
    [
        "log = []\ndef thing(): log.append(1)",
        "n = 0\ndef thing():\n global n\n n += 1",
        "import threading\nlock = threading.Lock()\ndef thing(): lock.locked()",
        "score = 0\ndef thing(e=None): return e and e.score",
    ],
)
@either_digest
def test_logs_counters_and_locks_do_not_change_a_digest(source, digest):
    function = defined(source)
    before = digest(function, "it")
    function()
    function.__globals__["score"] = 1
    assert digest(function, "it") == before


@either_digest
def test_incidental_state_does_not_change_a_digest(tmp_path, digest):
    def things(folder):
        np.random.random()  # noqa: NPY002 - SciPy's distributions hold the global generator.
        words = TfidfVectorizer(stop_words=["a"])
        return (
            words.fit_transform(["zz yy", "xx zz"]),
            words,
            stats.norm(),
            Pipeline([], memory=folder),
        )

    first, second = things(str(tmp_path)), things(None)
    second[0].sort_indices()
    assert digest(first, "it") == digest(second, "it")


def test_inherited_rows_do_not_trip_a_stopping_rule(tune):
    tune(n_iter=12, method="sobol")
    _, made = tune({"a": Real(-1, 2), "b": Real(0, 1)}, n_iter=30, callback=StopOnPlateau(2))
    assert len(made) >= 1 + 3 * 3


def test_replay_is_not_cut_short_by_max_time(tune):
    first, _ = tune()
    assert_same_results(first, tune(max_time=1e-9)[0])


def test_a_search_in_which_everything_failed_is_tried_again(tune):
    for count in (3, 6):
        with pytest.raises(ValueError, match="All the 3 fits failed"):
            tune({"a": [0.2]}, model={"trouble": "raise", "bad": 0.2})
        assert len(fits(tune.log)) == count


def test_what_has_no_content_is_refused_by_name(tune):
    with pytest.raises(TypeError, match="recognise the fit arguments"):
        tune(fit={"lock": threading.Lock()})


def test_nested_searches_in_several_processes_share_one_path(path, tmp_path):
    model = Bowl(log=str(tmp_path / "log"))
    search = BoundedSearchCV(model, UNIT, n_iter=5, cv=2, random_state=0)
    expected = cross_val_score(search, X, y, cv=4)
    search.set_params(checkpoint=path)
    for n_jobs, n_fits in ((2, 4 * 11), (1, 4 * 2)):
        before = len(fits(tmp_path / "log"))
        assert list(cross_val_score(search, X, y, cv=4, n_jobs=n_jobs)) == list(expected)
        assert len(fits(tmp_path / "log")) - before == n_fits


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def replace_with_another_database(path):
    path.unlink()
    execute(path, "PRAGMA journal_mode = WAL")
    execute(path, "CREATE TABLE results (x)")


def flip_a_digit(path):
    path.write_bytes(path.read_bytes().replace(b'"test_scores": -0', b'"test_scores": -9', 1))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("my notes\n" * 50), "not a gotune checkpoint"),
        (lambda path: path.write_text("x"), "not a gotune checkpoint"),
        (replace_with_another_database, "not a gotune checkpoint"),
        (lambda path: execute(path, "PRAGMA user_version = 2"), "format 2, newer"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: execute(path, "DROP TABLE results"), "damaged"),
        (flip_a_digit, "damaged"),
    ],
)
def test_a_bad_file_is_refused_and_left_untouched(tune, path, spoil, message):
    tune()
    spoil(path)

    def snapshot():
        return {f.name: hashlib.sha256(f.read_bytes()).digest() for f in path.parent.iterdir()}

    before = snapshot()
    with pytest.raises(ValueError, match=message):
        tune()
    assert snapshot() == before


def test_a_bad_place_is_refused(tune, tmp_path):
    with pytest.raises(FileNotFoundError, match="folder that exists"):
        tune(checkpoint=tmp_path / "missing" / "db")
    with pytest.raises(IsADirectoryError, match="must be a file"):
        tune(checkpoint=tmp_path)


@posix
@pytest.mark.parametrize("room", [0, 45_000])
def test_a_full_disk_warns_and_the_search_goes_on(room, path):
    import resource

    search = BoundedSearchCV(Bowl(), UNIT, n_iter=30, method="sobol", random_state=0)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    with pytest.warns(UserWarning, match="cannot be written") as caught:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            first = search.set_params(checkpoint=path).fit(X, y).cv_results_
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(caught) == 1
    assert rows(search.fit(X, y)) == first["params"]


def format_1_search(path, n_iter=6):
    space = {"constant": Real(0, 9), "strategy": ["constant"], "quantile": [None, np.float32(0.5)]}
    cv, scoring = KFold(3, shuffle=True), "neg_mean_absolute_error"
    search = BoundedSearchCV(DummyRegressor(), space, n_iter=n_iter, cv=cv, scoring=scoring)
    return search.set_params(checkpoint=path).fit(X, X[:, 0] / 8)


def test_a_search_as_the_estimator_keeps_the_digest_that_it_was_released_with():
    search = BoundedSearchCV(DummyRegressor(), {"constant": Real(1, 2)})
    released = {(3, 11): "bf9194eb49fddbec", (3, 13): "087b5ea6893b6071"}  # Bytecode is in it.
    if sys.version_info[:2] not in released:
        pytest.skip("The released digest is not known for this Python.")
    assert digest(search, "it").startswith(released[sys.version_info[:2]])


def test_a_checkpoint_of_format_1_opens_whole(path):
    shutil.copy(Path(__file__).parent / "fixtures" / "format-1.sqlite", path)
    with closing(sqlite3.connect(path)) as connection:
        stored = [json.loads(text) for (text,) in connection.execute("SELECT value FROM results")]
    results = format_1_search(path, n_iter=8).cv_results_
    scores = [results[f"split{fold}_test_score"][row] for row in range(6) for fold in range(3)]
    assert scores == [fold["test_scores"] for fold in stored]
