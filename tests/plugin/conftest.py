import sys
import textwrap

import pytest

from gotune._models import registry as models
from gotune._plugin import discovery, registry


@pytest.fixture(autouse=True)
def restore_registry():
    before = dict(registry.registered)
    yield
    registry.registered.clear()
    registry.registered.update(before)
    models.registered.clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays out a package of one module, with an entry point, as an installer does."""
    modules = []

    def install(package, name, source, target=None, group="gotune"):
        modules.append(module := package.replace("-", "_"))
        (tmp_path / f"{module}.py").write_text(textwrap.dedent(source))
        (info := tmp_path / f"{module}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {target or module}\n")
        return info

    monkeypatch.syspath_prepend(tmp_path)
    discovery.installed.cache_clear()
    yield install
    for module in modules:
        sys.modules.pop(module, None)
    discovery.installed.cache_clear()
    discovery._load.cache_clear()
    models._installed_for.cache_clear()
