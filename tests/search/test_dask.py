"""A real cluster of processes on loopback."""

import os
import signal

import joblib
import numpy as np
import pytest
from sklearn.exceptions import FitFailedWarning

from estimators import Bowl, X, assert_same_results, pids, y
from gotune import BoundedSearchCV, Real
from probes import Scribbler, counter, open_on, scores

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

UNIT = {"a": Real(0, 1), "b": Real(0, 1)}


def tune(estimator, space=UNIT, **arguments):
    arguments = {"random_state": 0, "cv": 3, "n_iter": 10, "n_parallel": 3, **arguments}
    return BoundedSearchCV(estimator, space, **arguments).fit(X, y)


def on_dask(seconds=90):
    return joblib.parallel_config(backend="dask", wait_for_workers_timeout=seconds)


@pytest.fixture(scope="module")
def cluster():
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster),
    ):
        yield cluster


@pytest.mark.parametrize("race", [False, True])
def test_the_search_is_the_same_as_on_one_core(cluster, race, tmp_path):
    with on_dask():
        remote = tune(Bowl(log=tmp_path / "log"), refit=False, race=race)
    assert os.getpid() not in pids(tmp_path / "log")
    assert_same_results(remote, tune(Bowl(), race=race))


def test_a_killed_worker_loses_nothing(cluster, tmp_path):
    def kill_one(progress):
        if len(progress.best_values) == 3:
            os.kill(min(pids(tmp_path / "log")), signal.SIGKILL)

    with on_dask():
        remote = tune(Bowl(log=tmp_path / "log", sleep=0.03), callback=kill_one, refit=False)
    assert_same_results(remote, tune(Bowl()))


@pytest.mark.filterwarnings("ignore:One or more")
def test_a_candidate_that_kills_workers_costs_only_itself(cluster):
    with on_dask(), pytest.warns(FitFailedWarning, match="worker died"):
        search = tune(Bowl(trouble="crash", bad=0.2), {"a": [0.1, 0.2, 0.3]}, cv=2)
    assert list(np.isnan(search.cv_results_["mean_test_score"])) == [False, True, False]


def test_an_error_in_a_fit_is_raised_when_asked(cluster):
    with on_dask(), pytest.raises(ValueError, match="cannot be fitted"):
        tune(Bowl(trouble="raise", bad=0.2), {"a": [0.1, 0.2]}, error_score="raise")


def test_no_fit_sees_what_another_did_to_its_arguments(cluster):
    search = BoundedSearchCV(Scribbler(), {"a": [1, 2, 3]}, cv=2, refit=False)
    with on_dask():
        search.fit(X, y, count=counter(), arrays=[np.zeros(3), np.zeros(200_000)])
    assert scores(search) == {0}


def test_the_data_goes_only_to_the_workers_that_were_asked_for(cluster):
    client = distributed.get_client()
    client.wait_for_workers(2)
    for address in client.nthreads():
        holders = set()

        def look(progress, holders=holders):
            holders.update(*(w for key, w in client.who_has().items() if "Runner" in key))

        with joblib.parallel_config(backend="dask", workers=[address]):
            tune(Bowl(), n_iter=2, callback=look)
        assert holders == {address}


def test_abort_frees_this_process_only_if_the_workers_are_elsewhere(cluster):
    with on_dask(), open_on(Bowl()) as workers:
        assert workers.can_abort
    here = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.Client(set_as_default=False, **here) as client,
        joblib.parallel_config(backend="dask", client=client),
        open_on(Bowl()) as workers,
    ):
        assert not workers.can_abort


def test_fit_timeout_is_refused(cluster):
    with on_dask(), pytest.raises(ValueError, match=r"fit_timeout needs.*Dask"):
        tune(Bowl(), fit_timeout=1)


def test_losing_every_worker_is_an_error_and_not_a_hang():
    settings = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        distributed.LocalCluster(n_workers=1, **settings) as small,
        distributed.Client(small),
        on_dask(1),
        pytest.raises(TimeoutError, match=r"(?s)no worker.*partial_results_"),
    ):
        tune(Bowl(sleep=0.05), n_iter=10_000, callback=lambda progress: small.scale(0) and None)
