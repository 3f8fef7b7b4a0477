import os
import subprocess
import sys
import zipfile
from pathlib import Path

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
