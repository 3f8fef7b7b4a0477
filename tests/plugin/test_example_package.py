"""The cmaes example is built, installed and tested as its author would."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "gotune-cmaes"


def run(*arguments, cwd, site=None):
    env = {**os.environ, "PYTHONPATH": str(site)} if site else None
    done = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_it_builds_installs_and_passes_its_own_tests(tmp_path):
    source, site = shutil.copytree(EXAMPLE, tmp_path / "source"), tmp_path / "site"
    run("-m", "hatchling", "build", "--target", "wheel", cwd=source)
    (wheel,) = (source / "dist").glob("*.whl")
    # Unpacking a pure wheel installs it, and an environment need not have pip.
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    (source / "gotune_cmaes.py").unlink()  # Only the installed copy may be found.
    assert " passed" in run("-m", "pytest", "-q", cwd=source, site=site)
