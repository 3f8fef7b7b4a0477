"""Looking at a checkpoint neither holds up a search nor costs it a result."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest
from sklearn.model_selection import KFold

from estimators import Bowl, X, assert_same_results, fits, wait_until, y
from gotune import BoundedSearchCV, Real
from gotune._search.running.checkpoint.database import Database
from gotune._search.running.checkpoint.rows import Row

# A write that waits for the reader ends in a warning.
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search [1].db"


def tune(path, n_iter, **arguments):
    """The search, and how many different fits have been made in all."""
    log = path.with_name("log")
    arguments = {"cv": KFold(3, shuffle=True), "method": "sobol", "refit": False, **arguments}
    search = BoundedSearchCV(Bowl(log=str(log)), {"a": Real(0, 1)}, n_iter=n_iter, **arguments)
    return search.set_params(checkpoint=path).fit(X, y), len(set(fits(log)))


@contextmanager
def looking(path, statement="SELECT * FROM results"):
    connection = sqlite3.connect(path, isolation_level=None)
    with closing(connection), closing(connection.execute(statement)) as cursor:
        cursor.fetchone()
        yield


def count_results(path):
    with closing(sqlite3.connect(path, timeout=0)) as connection:
        return connection.execute("SELECT count(*) FROM results").fetchone()[0]


def backlog(path):
    return sorted(path.with_name(f"{path.name}-backlog").glob("*.json"))


@pytest.mark.parametrize("statement", ["SELECT * FROM results", "BEGIN IMMEDIATE"])
def test_a_reader_that_outstays_the_search_costs_nothing(path, statement):
    tune(path, 2)
    with looking(path, statement):
        first, _ = tune(path, 5)
        assert count_results(path) == 6  # And other readers are not locked out.
        second, _ = tune(path, 5)
    third, _ = tune(path, 5)
    assert count_results(path) == 15
    assert sorted(os.listdir(path.parent)) == ["log", path.name]
    for later in (second, third):
        assert_same_results(first, later)
        assert list(later.cv_results_["mean_fit_time"]) == list(first.cv_results_["mean_fit_time"])


def test_the_seed_and_folds_of_a_search_begun_beside_a_reader_are_kept(path):
    tune(path, 2)
    with looking(path):
        first, n_fits = tune(path, 4, scoring="r2")
    second, n_fits_after = tune(path, 4, scoring="r2")
    assert_same_results(first, second)
    assert n_fits_after == n_fits


def test_rows_move_into_the_file_with_the_first_write_after_the_reader_leaves(path):
    tune(path, 1)
    with closing(Database(path)) as one, closing(Database(path)) as other:
        with looking(path):
            assert [one.settle("s", "seed", "1"), other.settle("s", "seed", "2")] == ["1", "1"]
            one.write([Row("results", "s", "0", "old", replaces=True)])
        other.write([Row("results", "s", "0", "new", replaces=True)])
        assert backlog(path) == []
        assert (one.read("results", "s"), one.read("settings", "s")) == (
            {"0": "new"},
            {"seed": "1"},
        )


SCRIPT = """
import sys
from estimators import *
from gotune import *
path, log = sys.argv[1:]
model = Bowl(log=log, sleep=0.02)
BoundedSearchCV(model, {"a": Real(0, 1)}, n_iter=999, method="sobol", checkpoint=path).fit(X, y)
"""


def test_a_kill_beside_a_reader_loses_only_the_fit_in_flight(path):
    tune(path, 1)
    log = path.with_name("killed")
    with looking(path), subprocess.Popen([sys.executable, "-c", SCRIPT, path, log]) as process:
        try:
            wait_until(lambda: len(fits(log)) >= 12)
        finally:
            process.kill()
    Database(path).close()
    assert count_results(path) - 3 >= len(fits(log)) - 1


def test_deleting_a_checkpoint_forgets_its_backlog(path):
    tune(path, 1)
    with looking(path):
        tune(path, 4)
    path.unlink()
    tune(path, 1, scoring="r2")
    assert count_results(path) == 3


@pytest.mark.parametrize("spoil", [lambda text: text[:40], lambda text: text.replace("0.", "9.")])
def test_a_damaged_row_of_the_backlog_is_fitted_again(path, spoil):
    tune(path, 1)
    with looking(path):
        first, _ = tune(path, 2)
    last = backlog(path)[-1]
    last.write_text(spoil(last.read_text()))
    Database(path).close()
    assert count_results(path) == 5
    assert_same_results(first, tune(path, 2)[0])
