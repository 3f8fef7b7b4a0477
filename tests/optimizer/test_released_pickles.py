"""Optimizers that the first release pickled. `fixtures/make_optimizers.py` wrote them."""

import pickle
from pathlib import Path

import pytest

from gotune_methods.gp._candidates import Candidates

STORED = pickle.loads((Path(__file__).parent / "fixtures" / "optimizers.pickle").read_bytes())


def check_goes_on(optimizer, name):
    _, out, trials, best = STORED[name]
    assert (repr(optimizer.trials), repr(optimizer.best)) == (trials, best)
    for trial in pickle.loads(out):
        optimizer.tell(trial, 1.0)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    while not optimizer.finished:
        optimizer.tell(optimizer.ask(), 2.0)
    assert len({repr(trial.params) for trial in optimizer.trials}) == 24
    assert repr(optimizer.best) == best


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", STORED)
def test_a_released_pickle_loads_whole_and_goes_on(name):
    check_goes_on(pickle.loads(STORED[name][0]), name)


@pytest.mark.parametrize("name", ["one-auto", "several-auto"])
def test_it_does_so_when_the_method_no_longer_retraces(name, monkeypatch):
    design = Candidates.design
    monkeypatch.setattr(Candidates, "design", lambda self, size: 1 - design(self, size))
    with pytest.warns(UserWarning, match="Every trial is kept"):
        optimizer = pickle.loads(STORED[name][0])
    check_goes_on(optimizer, name)
