"""A file from the released gotune, which knew the user's code by a shallower digest."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
import sklearn

FIXTURES = Path(__file__).parent / "fixtures"
NET, SHIFT = ("return 1.0", "return 2.0"), ("return 0.25", "return 0.5")
NOISY = ("NOISE = 0.0", "NOISE = 1e-3")  # Which leaves the spot check nothing to say.

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the file holds 3.11's bytecode"),
]


@pytest.fixture
def path(tmp_path):
    return shutil.copy(FIXTURES / "own-code.sqlite", tmp_path)


@pytest.fixture
def reused(path):
    """Runs the program after some edits, and counts the file's 18 results that come back."""
    with closing(sqlite3.connect(path)) as connection:
        rows = connection.execute("SELECT value FROM results").fetchall()
    stored = {json.loads(text)["test_scores"] for (text,) in rows}

    def reused(*edits, **arguments):
        source = (FIXTURES / "own_code.py").read_text()
        for before, after in edits:
            assert before in source
            source = source.replace(before, after)
        exec(source, program := {"__name__": "__main__"})
        results = program["tune"](path, **arguments).cv_results_
        return len(stored & {s for fold in range(3) for s in results[f"split{fold}_test_score"]})

    return reused


def test_it_resumes_whole_each_time(reused):
    assert [reused(), reused(), reused(n_iter=8), reused(n_iter=8)] == [18] * 4


@pytest.mark.parametrize("edit", [NET, SHIFT], ids=["estimator", "choice"])
def test_an_edit_after_its_first_resume_is_seen_and_can_be_undone(reused, edit):
    assert [reused(NOISY), reused(NOISY, edit), reused(NOISY)] == [18, 0, 18]


def test_a_setting_of_scikit_learn_after_its_first_resume_is_seen(reused):
    assert reused(NOISY) == 18
    with sklearn.config_context(transform_output="pandas"):
        assert reused(NOISY) == 0


def test_an_edit_before_its_first_resume_fails_the_spot_check_and_can_be_undone(reused):
    with pytest.warns(UserWarning, match="out of date"):
        assert reused(NET) == 0
    assert [reused(NET), reused(), reused(NET)] == [0, 18, 0]


def test_it_resumes_beside_a_reader(reused, path):
    with closing(sqlite3.connect(path)) as connection:
        cursor = connection.execute("SELECT * FROM results")
        assert [reused(NOISY, n_iter=7), reused(NOISY, NET)] == [18, 0]
        cursor.close()
