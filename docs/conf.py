"""Sphinx's settings. The build uses no network."""

import sys
from pathlib import Path

import gotune

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "gotune"
release = gotune.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "reference"]

# The pages link to each other's headings as plain Markdown does.
myst_heading_anchors = 4
smartquotes = False  # It would turn a flag's two hyphens into a dash.
default_role = "py:obj"

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, in words.
autodoc_preserve_defaults = True
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"gotune {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
