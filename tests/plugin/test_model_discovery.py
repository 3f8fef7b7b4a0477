import importlib
import subprocess
import sys
import warnings

import pytest
from sklearn.ensemble import RandomForestRegressor

from gotune.__main__ import main
from gotune._models.registry import find_model
from gotune.plugin import Model, register, unregister

GROUP = "gotune.models"
LIBRARY = "class Oak: pass\nclass Elm: pass\nclass Sapling(Oak): pass\n"
SOUND = """
import woods
from gotune.plugin import Model, hookimpl

class Oaks(Model):
    estimators = (woods.Oak,)

@hookimpl
def gotune_models():
    return [Oaks]
"""
BROKEN = {
    "import error": ("import absent_library", "No module named 'absent_library'"),
    "the other hook": (SOUND.replace("gotune_models", "gotune_methods"), "gotune_models()"),
    "instance": (SOUND.replace("[Oaks]", "[Oaks()]"), "a list of Model subclasses"),
    "no tuple": (SOUND.replace("Oak,)", "Oak)"), "a tuple of classes"),
    "no truncate": (SOUND.replace(",)\n", ",)\n    size_parameter = print\n"), "truncate()"),
}


@pytest.fixture
def woods(install):
    install("woods", "unused", LIBRARY, group="other")
    return importlib.import_module("woods")


def listing(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["gotune"])
    main()
    return " ".join(capsys.readouterr().out.split())


def test_several_packages_serve_one_library_by_exact_class(install, woods):
    install("pub-oaks", "woods", SOUND, group=GROUP)
    install("pub-elms", "woods", SOUND.replace("Oak", "Elm"), group=GROUP)
    found = [type(find_model(tree())).__name__ for tree in (woods.Oak, woods.Elm, woods.Sapling)]
    assert found == ["Oaks", "Elms", "NoneType"]


@pytest.mark.parametrize(("source", "cause"), BROKEN.values(), ids=BROKEN)
def test_a_broken_plugin_warns_once_and_harms_no_other(install, woods, source, cause):
    install("bad-oaks", "woods", source, group=GROUP)
    install("pub-elms", "woods", SOUND.replace("Oak", "Elm"), group=GROUP)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert [find_model(woods.Oak()), find_model(woods.Oak())] == [None, None]
        assert find_model(woods.Elm())
    (warning,) = caught
    assert "'bad-oaks'" in str(warning.message) and cause in str(warning.message)


def test_the_command_lists_models_errors_and_corrupt_packages(install, woods, capsys, monkeypatch):
    install("pub-oaks", "woods", SOUND, group=GROUP)
    install("bad-oaks", "woods", "import absent_library", group=GROUP)
    install("pub-reeds", "marsh", "import marsh", group=GROUP)
    (install("torn", "woods", "") / "entry_points.txt").write_text("[gotune]\ndarts\n")
    printed = listing(capsys, monkeypatch)
    assert "woods pub-oaks Oak" in printed and "RandomForestRegressor" in printed
    assert "'bad-oaks' could not be loaded: ModuleNotFoundError" in printed
    assert "marsh pub-reeds Not in use" in printed and "'pub-reeds'" not in printed
    assert "Package 'torn' has a corrupt entry_points.txt" in printed


def test_a_registered_model_comes_first_until_it_is_unregistered():
    forest = RandomForestRegressor()
    built_in = find_model(forest)

    @register
    class Alone(type(built_in)):
        def size_parameter(self, estimator, fit_params):
            return None

    assert type(find_model(forest)) is Alone
    unregister(Alone)
    assert find_model(forest) is built_in
    with pytest.raises(ValueError, match="registered models are: none"):
        unregister(Alone)


def test_a_model_with_no_size_does_not_end_the_sharing():
    @register
    class OnlySpace(Model):
        estimators = (RandomForestRegressor,)

    assert find_model(forest := RandomForestRegressor()).size_parameter(forest, {})


def test_no_library_is_imported_before_it_is_met():
    script = """
import sys, gotune
from gotune._models.registry import find_model
from sklearn.svm import SVC
assert "gotune_models" not in sys.modules
assert find_model(SVC())
print(*sys.modules.keys() & {"lightgbm", "xgboost", "catboost", "imblearn"})
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
