import importlib.metadata
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import gotune

ROOT = Path(__file__).parents[1]

SCRIPT = """
import gotune, gotune_methods, gotune_models, sys
from gotune._models.registry import find_model
from sklearn.ensemble import RandomForestRegressor
assert all(m.__file__.startswith(sys.argv[1]) for m in (gotune, gotune_methods, gotune_models))
assert find_model(RandomForestRegressor()).averages
print(*[f"{name}: {method.error}" for name, method in gotune.methods().items() if method.error])
print(len(gotune.methods()), gotune.minimize(sum, [(1, 2)], max_evals=9).fun < 1.2)
"""


def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    assert (site / "gotune" / "py.typed").exists()
    assert {path.name for path in site.glob("*[!o]")} == {
        "gotune",
        "gotune_methods",
        "gotune_models",
    }
    printed = subprocess.check_output(
        [sys.executable, "-c", SCRIPT, site],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        text=True,
    )
    assert printed.split() == ["19", "True"]


def test_the_version_is_the_distributions():
    assert gotune.__version__ == importlib.metadata.version("gotune")


@pytest.mark.parametrize(("extra", "needed"), [("plot", "matplotlib"), ("optuna", "optuna")])
def test_a_missing_extra_is_installed_by_its_own_requirement(extra, needed):
    """gotune is on no index, so `pip install gotune[...]` would not do."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (requirement,) = project["optional-dependencies"][extra]
    assert requirement.startswith(needed)
    assert f"pip install '{requirement}'" in (ROOT / "gotune" / extra / "__init__.py").read_text()
