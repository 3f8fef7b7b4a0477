import re
from pathlib import Path

from gotune import methods


def test_the_docs_list_every_built_in_method_with_its_declared_capabilities():
    page = (Path(__file__).parents[1] / "docs" / "methods.md").read_text()
    listed = re.findall(r"^\| \[`([a-z-]+)`\].*\| (\w+) \| (yes|no) \|$", page, re.MULTILINE)
    declared = [
        (name, str(method.max_dim or "any"), "yes" if method.accepts_any_point else "no")
        for name, method in methods().items()
        if method.package == "gotune"
    ]
    assert sorted(listed) == declared
