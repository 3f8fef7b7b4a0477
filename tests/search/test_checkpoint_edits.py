"""Which edits of a user's project a checkpoint sees, and which it lets pass."""

import importlib
import itertools
import os
import subprocess
import sys
import textwrap
import threading
import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from estimators import X, y
from gotune import BoundedSearchCV
from gotune._search.running.checkpoint.fingerprint.reach import fingerprint

pytestmark = pytest.mark.filterwarnings("error")

HEAD = """\
import abc, argparse, collections, contextlib, dataclasses, enum, functools, importlib, io
import logging, os, sys, threading, types, typing
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
"""
MODEL = "\nclass Model(BaseEstimator):\n def fit(self): return value()\nthing = Model()\n"
LOSS = {"proj/__init__.py": "", "proj/metrics.py": "def loss(): return @\ndef unused(): return $"}
DEEP = {"proj/__init__.py": "", "proj/a/__init__.py": "", "proj/a/b.py": "K = @\nN_ITER = $"}
CONFIG = "CONFIG = Config()\ndef value(): return CONFIG.scale"

# In each program, `value()` returns the number at @. No fit uses the number at $.
PROGRAMS = {
    "helper class": "class Net:\n def run(self): return @\ndef value(): return Net().run()",
    "helper's base": "class A:\n def f(s): return @\nclass B(A): pass\nvalue = lambda: B().f()",
    "nested class": "class A:\n class B:\n  k = @\nvalue = lambda: A().B.k",
    "local class": "def value():\n class A:\n  k = @\n return A.k",
    "metaclass": "class M(type):\n k = @\nclass A(metaclass=M): pass\nvalue = lambda: A.k",
    "global": "K = @\nN_ITER = $\ndef value(): return [K for _ in 'a'][0]",
    "default": "K = @\ndef value(*, k=K): return k",
    "closure": "def make(k): return lambda: k\nvalue = make(@)",
    "recursion": "def value(n=1): return other(n) if n else @\ndef other(n): return value(0)",
    "package": ("import proj.metrics\ndef value(): return proj.metrics.loss()", LOSS),
    "deep package": ("import proj.a.b\ndef value(): return proj.a.b.K", DEEP),
    "namespace package": ("import ns.m\nvalue = lambda: ns.m.K", {"ns/m.py": "K = @\nN = $"}),
    "lazy import": ("def value():\n import proj.a.b\n return proj.a.b.K", DEEP),
    "lazy import as": ("def value():\n import proj.a.b as m\n return m.K", DEEP),
    "lazy from": ("def value():\n from proj.metrics import loss as f\n return f()", LOSS),
    "lazy submodule": ("def value():\n from proj.a import b\n return (lambda: b.K)()", DEEP),
    "lazy relative": (
        "from proj.top import value",
        {**DEEP, "proj/top.py": "def value():\n from .a.b import K\n return K"},
    ),
    "imported elsewhere": (
        "import proj\ndef a(): b()\ndef b(): import proj.a.b\n"
        "def value(): return a() or proj.a.b.K",
        DEEP,
    ),
    "import_module": (
        "def value(): return importlib.import_module('proj.m').K",
        {"proj/m.py": "K = @"},
    ),
    "getattr of a module": (
        "import m\ndef value(name='f'): return getattr(m, name)()",
        {"m.py": "def f(): return @"},
    ),
    "module's __getattr__": (
        "import m\nvalue = lambda: m.k",
        {"m.py": "__getattr__ = lambda n: @"},
    ),
    "sys.modules": ("import m\nvalue = lambda: sys.modules['m'].K", {"m.py": "K = @\nN = $"}),
    "class attribute": "class A:\n k = @\n def f(self): return self.k\nvalue = lambda: A().f()",
    "class as config": "class C:\n k = @\n n_iter = $\ndef value(): return C.k",
    "config with a stream": "class Config:\n"
    " def __init__(s): s.scale, s.n, s.out = @, $, sys.stderr\n" + CONFIG,
    "dataclass": "@dataclasses.dataclass\nclass Config:\n scale: int = @\n n: int = $\n" + CONFIG,
    "slots": "@dataclasses.dataclass(slots=True, frozen=True)\n"
    "class Config:\n scale: int = @\n n: int = $\n" + CONFIG,
    "whole slots": "class C:\n __slots__ = 'k'\nc = C()\nc.k = @\nvalue = lambda: getattr(c, 'k')",
    "default factory": "@dataclasses.dataclass\nclass C:\n"
    " k: list = dataclasses.field(default_factory=lambda: [@])\nvalue = lambda: C().k[0]",
    "make_dataclass": "C = dataclasses.make_dataclass('C', [('k', int, @)])\nvalue = lambda: C().k",
    "named tuple": "class Config(typing.NamedTuple):\n scale: int = @\n n: int = $\n" + CONFIG,
    "property": "class Config:\n k, n = @, $\n @property\n def scale(s): return s.k\n" + CONFIG,
    "cached property": "class Config:\n @functools.cached_property\n def scale(s): return @\n"
    + CONFIG,
    "super": "class A:\n def f(s): return @\nclass B(A):\n def f(s): return super().f()\n"
    "b = B()\nvalue = lambda: b.f()",
    "__getattr__": "class Config:\n def __getattr__(s, name):\n"
    "  if name == 'scale': return @\n  raise AttributeError(name)\n" + CONFIG,
    "__getstate__": "class C:\n def __getstate__(s): return {}\nc = C()\nc.k = @\n"
    "value = lambda: vars(c)['k']",
    "private seed": "class C: pass\nc = C()\nc._random_state = @\n"
    "value = lambda: [c][0]._random_state",
    "arguments": "A = argparse.Namespace(k=@, n_iter=$)\ndef value(): return A.k",
    "dict": "C = {'m': {'k': @}, 'n_iter': $}\ndef value(): return C['m']['k']",
    "dict.get": "C = {'k': @, 'n_iter': $}\ndef value(): return C.get('k', 0)",
    "order of a dict": "C = dict.fromkeys([@, 3 - @])\ndef value(): return next(iter(C))",
    "enum": "class E(enum.Enum):\n A = @\nMODE = E.A\nvalue = lambda: [MODE][0].value",
    "registry": "R = {}\ndef add(f): R[f.__name__] = f\n@add\ndef a(): return @\n"
    "def value(name='a'): return R[name]()",
    "swapped registry": "F = lambda: 1, lambda: 2\nR = {'a': F[@ - 1], 'b': F[2 - @]}\n"
    "def value(name='a'): return R[name]()",
    "set of functions": "S = {lambda: @}\nvalue = lambda: max(f() for f in S)",
    "subclasses": "class A: pass\nclass B(A):\n k = @\nvalue = lambda: A.__subclasses__()[0].k",
    "partial": "def f(k): return k\nvalue = functools.partial(f, k=@)",
    "partialmethod": "class A:\n def g(s, k): return k\n f = functools.partialmethod(g, @)\n"
    "value = lambda: A().f()",
    "bound method": "class A:\n def f(s): return @\nvalue = A().f",
    "class method": "class A:\n k = @\n @classmethod\n def f(c): return c.k\nvalue = lambda: A.f()",
    "lru_cache": "@functools.lru_cache\ndef value(): return @",
    "decorator's argument": "def times(k):\n return lambda f: functools.wraps(f)(lambda: k * f())\n"
    "@times(@)\ndef value(): return 1",
    "context manager": "@contextlib.contextmanager\ndef c(): yield @\n"
    "def value():\n with c() as k: return k",
    "singledispatch": "@functools.singledispatch\ndef f(x): pass\nf.register(int, lambda x: @)\n"
    "value = lambda: f(0)",
    "vectorize": "f = np.vectorize(lambda x: @)\nvalue = lambda: f(0)",
    "frompyfunc": "f = np.frompyfunc(lambda x: @, 1, 1)\nvalue = lambda: f(0)",
    "function attribute": "def value(): return value.k\nvalue.k = @",
    "wrapped transform": "class T(TransformerMixin, BaseEstimator):\n"
    " def transform(s, X): return @\nvalue = lambda: T().transform(0)",
    "beside a log": "W, LOG = {'k': @}, []\ndef value(n='k'):\n LOG.append(1)\n"
    " out = {}\n out[n] = W[n]\n return out[n]",
    "counter in a config": "C = {'k': @, 'n': $}\ndef value():\n C['n'] += 1\n return C['k']",
    "counters": "n, BY = $, collections.defaultdict(list)\ndef value(key=0):\n"
    " global n\n n += 1\n BY[key].append(key)\n return @",
    "class's counters": "class A:\n n, seen = $, []\n def f(s):\n"
    "  type(s).n += 1\n  s.seen.append(s)\n  return @\nvalue = lambda: A().f()",
    "tracker": "class T:\n def __init__(s): s.seen = []\n def note(s): s.seen.append(1)\n"
    "t = T()\ndef value(): return t.note() or @",
    "logger": "log = logging.getLogger('x')\ndef value(): return log.debug('', sys.stderr) or @",
    "docstring": "class A:\n 'Is $.'\n def f(s):\n  'Is $.'\n  return @\nvalue = lambda: A().f()",
    "unseeded generator": "g = np.random.default_rng()\nvalue = lambda: int(@ + g.random())",
    "optional import": "def value():\n try: import no_such_module\n except ImportError: return @",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes a project with the given numbers at @ and $, and runs it as a new process would."""
    folders, before = itertools.count(), set(sys.modules)

    def forget():
        for name in set(sys.modules) - before:
            if name.partition(".")[0] in ("script", "proj", "ns", "m"):
                del sys.modules[name]

    def load(program, used=1, unused=1, tail=MODEL):
        forget()
        script, files = (program, {}) if isinstance(program, str) else program
        folder = tmp_path / str(next(folders))
        for name, text in {"script.py": HEAD + script + tail, **files}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text("\n" * unused + fill(text, used, unused))
        monkeypatch.syspath_prepend(folder)
        return importlib.import_module("script")

    yield load
    forget()


def fill(text, used, unused):
    marked = "".join(
        str(used) if sign == "@" and not after.isalpha() else sign
        for sign, after in itertools.pairwise(text + " ")
    )
    return marked.replace("$", str(unused))


def read(thing):
    return fingerprint({"it": thing})


@pytest.mark.parametrize("program", PROGRAMS.values(), ids=PROGRAMS)
def test_an_edit_counts_if_and_only_if_a_fit_can_reach_it(load, program):
    thing = load(program).thing
    first = read(thing)
    assert (first.unseen, thing.fit()) == ((), 1)
    assert read(thing) == first
    assert read(load(program, unused=2).thing) == first
    edited = load(program, used=2).thing
    assert read(edited).digest != first.digest
    assert edited.fit() == 2


@pytest.mark.parametrize(
    ("program", "named"),
    [
        ("L = threading.Lock()\nvalue = lambda: L.locked() + @", "L (a lock)"),
        (
            "C = types.SimpleNamespace(k=@, rows=(n for n in 'a'))\nvalue = lambda: vars(C)['k']",
            "C.rows (a generator)",
        ),
        ("def f(): return @\ndef value(name='f'): return globals()[name]()", "through globals"),
        ("K = @\ndef value(): return eval('K + 0')", "through eval"),
        ("def value(name='os'): return importlib.import_module(name) and @", "import_module"),
        ("def value():\n return @\nclass A:\n def f(s): import gone\nvalue.a = A", "gone (which"),
    ],
)
def test_what_cannot_be_followed_is_named_and_hides_nothing_else(load, program, named):
    first, edited = read(load(program).thing), read(load(program, used=2).thing)
    assert [named in each for each in first.unseen] == [True]
    assert first.digest != edited.digest


@pytest.mark.parametrize(
    "program",
    [
        "C = {'k': @}\ndef value(key='x'):\n if key not in C: C[key] = C['k']\n return C[key]",
        "C = None\ndef value():\n global C\n C = C or @\n return C",
        "C = np.random.RandomState(@)\nvalue = lambda: C.rand()",
        "class A:\n C = [@]\n def f(s): return s.C.append(1) or len(s.C)\nvalue = lambda: A().f()",
    ],
)
def test_state_that_fits_read_and_change_counts_as_it_was_first_seen(load, program):
    thing = load(program).thing
    first = read(thing)
    thing.fit()
    later = read(thing)
    assert (first.unseen, later.digest) == ((), first.digest)
    assert ["C (changed" in each for each in later.unseen] == [True]
    assert read(load(program, used=2).thing).digest != first.digest


def test_cells_of_a_notebook_are_followed():
    notebook = {"__name__": "__main__"}

    def run(cell):
        exec(compile(cell, f"<ipython-input-{len(notebook)}>", "exec"), notebook)
        return read(notebook["thing"]).digest

    first = run(HEAD + "W = [1]\nclass Net:\n def f(s): return W[0]\nvalue = lambda: Net()" + MODEL)
    assert run("n_iter = 9" + MODEL) == first
    assert len({first, run("W[0] = 2"), run("Net.k = 1"), run("class Net: pass")}) == 4


def test_a_patch_of_a_librarys_class_counts(monkeypatch):
    digests = {read(Ridge()).digest}
    for patch in (lambda *_: 1, lambda *_: 2):
        monkeypatch.setattr(Ridge, "score", patch)
        digests.add(read(Ridge()).digest)
    assert len(digests) == 3


def test_every_process_finds_the_same_fingerprints(tmp_path):
    programs = [fill(p, 1, 1) for p in PROGRAMS.values() if isinstance(p, str)]
    programs += ["S = {'a', 'b', 'c', np.sin, min}\nvalue = lambda x=0: x in {'u', 'v', 'w'} or S"]
    (tmp_path / "all.py").write_text(
        textwrap.dedent(f"""
        from gotune._search.running.checkpoint.fingerprint.reach import fingerprint
        for program in {programs!r}:
            exec({HEAD!r} + program + {MODEL!r}, namespace := {{"__name__": "__main__"}})
            print(fingerprint({{"it": namespace["thing"]}}))
        """)
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, tmp_path / "all.py"], env={**os.environ, "PYTHONHASHSEED": seed}
        ).splitlines()
        for seed in "12"
    )
    assert first == second
    assert len(set(first)) > 0.9 * len(programs)


def test_a_long_chain_of_calls_is_read_once():
    steps = "".join(f"def f{n}(): return f{n + 1}() + f{n + 2}()\n" for n in range(600))
    digests = set()
    for end in (1, 2):
        exec(f"{steps}f600 = f601 = lambda: {end}", namespace := {"__name__": "__main__"})
        digests.add(read(namespace["f0"]).digest)
    assert len(digests) == 2


def test_libraries_own_estimators_and_scorers_hold_nothing_unreadable():
    scorers = map(sklearn.metrics.get_scorer, sklearn.metrics.get_scorer_names())
    found = [read(thing) for _, thing in sklearn.utils.all_estimators()] + list(map(read, scorers))
    assert {each.unseen for each in found} == {()}
    assert len({each.digest for each in found}) == len(found)


SCORED = """
class Model(BaseEstimator):
    def __init__(self, a=0): self.a = a
    def fit(self, X, y):
        self.value_ = self.a * value() + np.random.random() / 1e3  # So no spot check can tell.
        return self
    def score(self, X, y): return self.value_
def scorer(model, X, y): return value() + np.random.random() / 1e3
"""


@pytest.mark.parametrize("role", ["estimator", "scorer", "choice"])
@pytest.mark.parametrize("name", ["helper class", "package", "config with a stream"])
def test_a_search_after_an_edit_has_the_new_scores(load, tmp_path, name, role):
    def tune(**numbers):
        script = load(PROGRAMS[name], tail=SCORED, **numbers)
        model, space, scoring = {
            "estimator": (script.Model(), {"a": [1]}, None),
            "scorer": (Ridge(), {"alpha": [1]}, script.scorer),
            "choice": (make_pipeline(Ridge()), {"ridge": [script.Model(1)]}, None),
        }[role]
        search = BoundedSearchCV(model, space, scoring=scoring, cv=2, refit=False)
        return search.set_params(checkpoint=tmp_path / "db").fit(X, y).best_score_

    first = tune()
    assert tune(unused=2) == first
    assert (round(first), round(tune(used=2))) == (1, 2)
    assert tune() == first


@pytest.mark.parametrize(
    ("setting", "is_seen"),
    [
        ({"transform_output": "pandas"}, True),
        ({"assume_finite": True}, True),
        ({"enable_metadata_routing": True}, True),
        ({"display": "text", "print_changed_only": False}, False),
    ],
)
def test_scikit_learns_configuration_counts_unless_it_is_for_display(tmp_path, setting, is_seen):
    def tune():
        model = make_pipeline(FunctionTransformer(feature_names_out="one-to-one"), Ridge())
        scoring = lambda *_: np.random.default_rng().random()  # noqa: E731
        search = BoundedSearchCV(model, {"ridge__alpha": [1]}, scoring=scoring, cv=2)
        frame = pd.DataFrame(X, columns=["u", "v"])
        return search.set_params(checkpoint=tmp_path / "db").fit(frame, y).best_score_

    first = tune()
    with sklearn.config_context(**setting):
        assert (tune() != first) == is_seen


def test_one_warning_names_all_that_cannot_be_read(tmp_path):
    lock, rows = threading.Lock(), (row for row in X)
    step = FunctionTransformer(lambda X: rows and X)
    search = BoundedSearchCV(
        make_pipeline("passthrough", Ridge()),
        {"passthrough": [step]},
        scoring=lambda *_: float(lock.locked()),
        checkpoint=tmp_path / "db",
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        search.fit(X, y)
    assert ["lock (a lock), rows (a generator)" in str(each.message) for each in caught] == [True]


def test_what_cannot_be_read_in_a_drawn_value_is_named_too(tmp_path):
    lock = threading.Lock()

    class Steps:
        def rvs(self, random_state=None):
            return FunctionTransformer(lambda X: lock and X)

    search = BoundedSearchCV(make_pipeline("passthrough", Ridge()), {"passthrough": Steps()})
    with pytest.warns(UserWarning, match="cannot follow lock") as caught:
        search.set_params(n_iter=2, checkpoint=tmp_path / "db").fit(X, y)
    assert len(caught) == 1
