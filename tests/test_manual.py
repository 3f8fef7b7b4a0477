"""Every example, code block and docstring runs, and every public name is documented."""

import doctest
import importlib
import inspect
import re
import runpy
import sys
import types
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = ["", ".callbacks", ".optuna", ".plot", ".plugin", ".problems", ".refit", ".testing"]
SMALLER = {"tour.py": ["--cities", "20"]}


def relative(path):
    return str(path.relative_to(ROOT))


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=relative)
def test_example(example, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(example), *SMALLER.get(example.name, [])])
    runpy.run_path(str(example), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in p.read_text()], ids=relative)
def test_code_blocks(page, monkeypatch):
    text, module = page.read_text(), types.ModuleType("manual_page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        # Padded, so that a traceback gives the line in the page.
        padding = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(padding + block[1], str(page), "exec"), vars(module))


@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def public_things():
    for module in map(importlib.import_module, (f"gotune{name}" for name in MODULES)):
        for name in module.__all__:
            thing = getattr(module, name)
            if (
                inspect.isclass(thing) or inspect.isfunction(thing)
            ) and "gotune" in thing.__module__:
                yield pytest.param(thing, id=f"{module.__name__}.{name}")


@pytest.mark.parametrize("thing", list(public_things()))
def test_a_public_name_documents_its_arguments_and_its_examples_hold(thing):
    sections = NumpyDocString(inspect.getdoc(thing))
    assert sections["Summary"]
    entries = sections["Parameters"] + sections["Attributes"]
    documented = {name.strip(" *") for entry in entries for name in entry.name.split(",")}
    is_made_by_users = inspect.isfunction(thing) or sections["Parameters"]
    assert not is_made_by_users or inspect.signature(thing).parameters.keys() <= documented
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for test in doctest.DocTestFinder().find(thing):
        assert runner.run(test).failed == 0
