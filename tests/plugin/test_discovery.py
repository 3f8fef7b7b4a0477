import os
import shutil
import subprocess
import sys

import pytest

import gotune
from gotune.__main__ import main
from gotune.plugin import get_method

HEAD = '''
from gotune.plugin import Method, hookimpl

class Darts(Method):
    """Throws darts, après Pál.

    More words.
    """
    name = "darts"
    max_dim = 7
    batch: int = 3

    def search(self, problem):
        while True:
            yield problem.rng.random((self.batch, problem.dim))
'''.replace("après Pál", "apr\\xe8s P\\xe1l")
HOOK = "\n@hookimpl\ndef gotune_methods():\n    return [Darts]\n"
SOUND = HEAD + HOOK

BROKEN = {
    "import error": ("import absent_library", "No module named 'absent_library'"),
    "syntax error": ("def (", "SyntaxError"),
    "exit": ("raise SystemExit('no licence')", "SystemExit: no licence"),
    "misspelt hook": (SOUND.replace("gotune_methods", "gotune_method"), "hook 'gotune_method'"),
    "extra hook": (SOUND + "@hookimpl\ndef gotune_extra(): pass", "hook 'gotune_extra'"),
    "unmarked hook": (SOUND.replace("@hookimpl", ""), "marked with @hookimpl"),
    "hook's signature": (SOUND.replace("methods()", "methods(config)"), "'config'"),
    "hook raises": (SOUND.replace("[Darts]", "1 / 0"), "ZeroDivisionError"),
    "bare class": (SOUND.replace("[Darts]", "Darts"), "a list of Method subclasses"),
    "instance": (SOUND.replace("[Darts]", "[Darts()]"), "a list of Method subclasses"),
    "nothing": (SOUND.replace("[Darts]", "None"), "got the names []"),
    "other name": (SOUND.replace('"darts"', '"dart"'), "got the names ['dart']"),
    "search's signature": (SOUND.replace(", problem)", ")"), "search(self, problem)"),
    "misspelt search": (SOUND.replace("def search", "def serch"), "must define search"),
}


def test_an_installed_method_is_found_described_and_run(install):
    get_method("sobol")  # The scan is cached before the package comes, as in a notebook.
    install("pub-darts", "darts", SOUND)
    result = gotune.minimize(sum, [(0, 1)], method="darts", max_evals=9, rng=0)
    assert result.nfev == 9
    info = gotune.methods()["darts"]
    assert (info.package, info.summary) == ("pub-darts", "Throws darts, après Pál.")
    assert (info.max_dim, info.accepts_any_point, info.error) == (7, False, None)
    assert info.options == {"batch": 3}


@pytest.mark.parametrize(("source", "cause"), BROKEN.values(), ids=BROKEN)
def test_a_broken_plugin_is_reported_and_harms_no_other(install, source, cause):
    install("bad-darts", "darts", source)
    install("good-arrows", "arrows", SOUND.replace('"darts"', '"arrows"'))
    with pytest.raises(ImportError, match="'darts' of package 'bad-darts'") as failure:
        get_method("darts")
    assert cause in str(failure.value)
    assert gotune.methods()["darts"].error == str(failure.value)
    assert gotune.methods()["arrows"].error is None
    assert get_method("sobol").name == "sobol"


def test_an_entry_point_that_names_the_class_is_explained(install):
    install("pub-darts", "darts", SOUND, target="pub_darts:Darts")
    with pytest.raises(ImportError, match="pub_darts:Darts must be a module with a function"):
        get_method("darts")


def test_corrupt_metadata_harms_no_other(install):
    (install("bad-darts", "darts", SOUND) / "entry_points.txt").write_text("[gotune]\ndarts\n")
    assert "sobol" in gotune.methods()


def test_a_mended_plugin_loads_without_a_restart(install, tmp_path):
    install("pub-darts", "darts", "import darts_helper\n" + SOUND)
    assert "darts_helper" in gotune.methods()["darts"].error
    install("darts-helper", "unused", "")
    assert gotune.methods()["darts"].error is None


@pytest.mark.parametrize(("name", "rival"), [("darts", "other-darts"), ("sobol", "gotune")])
def test_a_clash_names_both_packages(install, name, rival):
    install("pub-darts", name, SOUND)
    install("other-darts", "darts", SOUND)
    with pytest.raises(ImportError, match=f"'{name}' is claimed by .*'{rival}'.* and 'pub-darts'"):
        gotune.Optimizer({"x": [1, 2]}, method=name)
    assert gotune.methods()[name].package == f"{rival} and pub-darts"


def test_a_package_twice_on_the_path_is_no_clash(install, tmp_path, monkeypatch):
    info = install("pub-darts", "darts", SOUND)
    shutil.copytree(info, tmp_path / "again" / info.name)
    monkeypatch.syspath_prepend(tmp_path / "again")
    assert gotune.methods()["darts"].error is None


def test_the_command_lists_methods_and_errors(install, capsys, monkeypatch):
    install("pub-darts", "darts", SOUND)
    install("bad-arrows", "arrows", "import absent_library")
    monkeypatch.setattr(sys, "argv", ["gotune"])
    main()
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "darts pub-darts 7 no Throws darts, après Pál." in lines
    assert "arrows bad-arrows ? ? Cannot be loaded: see below." in lines
    assert any("'bad-arrows'" in line and "absent_library" in line for line in lines)
    assert {line.split()[0] for line in lines if line} >= set(gotune.methods())


def test_the_command_runs_in_an_ascii_console(install, tmp_path):
    install("pub-darts", "darts", SOUND)
    env = {**os.environ, "PYTHONPATH": str(tmp_path), "PYTHONIOENCODING": "ascii"}
    assert b"apr?s P?l" in subprocess.check_output([sys.executable, "-m", "gotune"], env=env)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGPIPE.")
def test_the_command_is_quiet_when_its_reader_has_gone():
    read_end, write_end = os.pipe()
    os.close(read_end)
    with open(write_end, "wb") as pipe:
        run = subprocess.run([sys.executable, "-m", "gotune"], stdout=pipe, stderr=subprocess.PIPE)
    assert run.stderr == b""


def test_using_one_method_imports_only_that_method():
    script = """
import sys, gotune
assert "gp" in list(gotune.methods())
gotune.minimize(sum, [(0, 1)], method="greedy-coordinate", max_evals=5)
print(*sorted(name for name in sys.modules if name.startswith("gotune_methods.")))
"""
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert imported == ["gotune_methods.greedy_coordinate"]
