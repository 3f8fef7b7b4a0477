import pytest

import gotune
from gotune.plugin import Method, get_method, register, unregister


def define(**attributes):
    def search(self, problem):
        while True:
            yield problem.rng.random((1, problem.dim))

    return type("Darts", (Method,), {"name": "darts", "search": search, **attributes})


def test_register_and_undo():
    kind = define()
    assert register(kind) is kind
    assert type(get_method("darts")) is kind
    info = gotune.methods()["darts"]
    assert (info.package, info.summary, info.error) == (None, "", None)
    unregister("darts")
    assert "darts" not in gotune.methods()
    unregister(register(kind))
    with pytest.raises(ValueError, match="Unknown method 'darts'"):
        get_method("darts")
    with pytest.raises(ValueError, match="one that was registered, got 'sobol'"):
        unregister("sobol")


def test_a_cell_can_be_run_again():
    register(define())
    newer = register(define())
    assert type(get_method("darts")) is newer


def test_a_taken_name_is_refused_and_kept():
    first = register(define())
    with pytest.raises(ValueError, match=r"'darts' of .*Other is taken by .*Darts"):
        register(define(__qualname__="Other"))
    with pytest.raises(ValueError, match="taken by the package gotune"):
        register(define(name="sobol"))
    assert type(get_method("darts")) is first


@pytest.mark.parametrize(
    ("method", "error", "message"),
    [
        ("darts", TypeError, "must be a subclass of Method, got 'darts'"),
        (define()(), TypeError, "must be a subclass of Method"),
        (define(name=Method.name), ValueError, "needs a name"),
        (define(name=3), TypeError, "a string as its name, got 3"),
        (define(max_dim=0), TypeError, "as max_dim, got 0"),
        (define(accepts_any_point="no"), TypeError, "as accepts_any_point, got 'no'"),
        (define(__annotations__={"name": str}), TypeError, "must not annotate 'name'"),
        (define(search=Method.search), TypeError, "must define search"),
        (define(search=lambda self: None), TypeError, r"search\(self, problem\), got another"),
        (define(sampler=define().search), TypeError, "a generator must be named search"),
    ],
)
def test_a_mistake_is_refused_at_once(method, error, message):
    with pytest.raises(error, match=message):
        register(method)
    assert "darts" not in gotune.methods()


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(ValueError, match=r"Did you mean 'sobol'\? The methods are: .*gp"):
        get_method("Sobel")
    assert gotune.methods().get("Sobel") is None


@pytest.mark.parametrize("method", [None, 3, dict, len])
def test_a_non_method_is_refused(method):
    with pytest.raises(TypeError, match="method must be a name or a Method"):
        get_method(method)


def test_too_many_parameters_names_the_methods_that_fit():
    with pytest.raises(ValueError, match=r"at most 1 parameters, got 2.*fit: .*sobol"):
        gotune.minimize(sum, [(0, 1)] * 2, method=define(max_dim=1))
