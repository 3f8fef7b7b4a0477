"""Ending a fit ends all that it started, and nothing else."""

import os
import signal
import subprocess
import sys

import joblib
import pytest

from estimators import Bowl, X, wait_until, y
from gotune import BoundedSearchCV
from gotune._search.fitting.task import Fault, Task
from probes import SLEEP, Parent, children, is_running, open_on

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds a fit's processes"),
    pytest.mark.filterwarnings("ignore"),
]


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    for pid in filter(is_running, children(tmp_path, "*")):
        os.kill(pid, signal.SIGKILL)


def assert_ended(pids):
    assert pids
    wait_until(lambda: not any(map(is_running, pids)), seconds=20)


def outcome(workers):
    found = []
    wait_until(lambda: found.extend(workers.collect(True)) or found, seconds=50)
    return found[0][1]


@pytest.mark.parametrize("trouble", ["hang", "crash"])
def test_a_fit_that_is_lost_takes_its_processes_along_and_no_others(trouble, folder):
    with subprocess.Popen(SLEEP) as bystander, open_on(Parent(folder=folder), 1, 2) as workers:
        try:
            workers.submit(Task(0, 0, {"then": "return"}))
            assert not isinstance(outcome(workers), Fault)
            workers.submit(Task(1, 0, {"then": trouble}))
            assert outcome(workers).kind is (TimeoutError if trouble == "hang" else RuntimeError)
            assert_ended(children(folder, trouble))
            assert list(map(is_running, children(folder, "return"))) == [True]
            assert bystander.poll() is None
        finally:
            bystander.kill()


def test_a_crash_in_the_shared_pool_is_noticed_although_its_children_live(folder):
    with open_on(Parent(folder=folder), 2) as workers:
        workers.submit(Task(0, 0, {"then": "crash"}))
        assert outcome(workers).kind is RuntimeError
    assert_ended(children(folder, "crash"))


def test_a_task_that_timed_out_is_judged_afresh_when_submitted_again():
    with open_on(Parent(), 1, 0.3) as workers:
        for then, kind in [("hang", TimeoutError), ("crash", RuntimeError)]:
            workers.submit(Task(0, 0, {"then": then}))
            assert outcome(workers).kind is kind


@pytest.mark.parametrize("fit_timeout", [None, 60])
def test_abort_ends_the_fits_and_their_processes(fit_timeout, folder):
    with open_on(Parent(folder=folder), 2, fit_timeout) as workers:
        workers.submit(Task(0, 0, {"then": "hang"}))
        wait_until(lambda: children(folder, "hang"))
        assert workers.can_abort
        workers.close(abort=True)
        assert_ended(children(folder, "hang"))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_fits_in_this_process_cannot_be_aborted(n_jobs):
    with joblib.parallel_config(backend="threading"), open_on(Bowl(), n_jobs) as workers:
        assert not workers.can_abort


def test_ending_a_fit_that_is_itself_a_search_ends_its_workers_processes(folder):
    inner = BoundedSearchCV(Parent(folder=folder), {"then": ["hang"]}, cv=2, fit_timeout=60)
    with open_on(inner, 1, 60) as workers:
        workers.submit(Task(0, 0, {}))
        wait_until(lambda: children(folder, "hang"))
        workers.close(abort=True)
    assert_ended(children(folder, "hang"))


def test_what_workers_have_buffered_is_written_when_the_search_ends(tmp_path):
    def keep_a_log(path):
        sys.log = open(path, "w")  # noqa: SIM115
        sys.log.write("set up")

    with joblib.parallel_config("loky", initializer=keep_a_log, initargs=(tmp_path / "log",)):
        BoundedSearchCV(Bowl(), {"a": [1]}, fit_timeout=60).fit(X, y)
    assert (tmp_path / "log").read_text() == "set up"
