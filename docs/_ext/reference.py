"""Keeps the reference whole: writes each method's section, and warns of a missing public name."""

import importlib
import inspect
import pkgutil
from collections.abc import Iterator

from numpydoc.docscrape_sphinx import SphinxDocString
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import gotune
from gotune.plugin import get_method

logger = logging.getLogger(__name__)


def method_section(name: str) -> str:
    docstring = SphinxDocString(inspect.getdoc(type(get_method(name))))
    entries = docstring["Parameters"]
    documented = {option.strip() for entry in entries for option in entry.name.split(",")}
    options = gotune.methods()[name].options
    for option in options.keys() - documented:
        logger.warning("The docstring of method %r lacks its option %r.", name, option)
    text = str(docstring).replace(":Parameters:", ":Options:")
    ending = "" if options else "It has no options.\n"
    return f"\n## `{name}`\n\n```{{eval-rst}}\n{text}\n```\n\n{ending}"


def add_methods(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "reference/methods":
        built_in = [name for name, info in gotune.methods().items() if info.package == "gotune"]
        source[0] += "".join(map(method_section, built_in))


def public_names() -> Iterator[str]:
    inner = [m.name for m in pkgutil.iter_modules(gotune.__path__) if not m.name.startswith("_")]
    for module in ["gotune", *(f"gotune.{name}" for name in inner)]:
        yield from (f"{module}.{name}" for name in importlib.import_module(module).__all__)


def check_names(app: Sphinx, env: BuildEnvironment) -> None:
    for name in public_names():
        if name not in env.domains.python_domain.objects:
            logger.warning("%s is public, but is on no page of docs/reference.", name)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_methods)
    app.connect("env-check-consistency", check_names)
    return {"parallel_read_safe": True}
