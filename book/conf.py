"""Sphinx's settings for `make book`. The source folder is the root of the repository."""

import re
import shutil
from importlib import metadata
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

HERE = Path(__file__).parent

project = html_title = "rrbf"
release = metadata.version("rrbf")
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Each page is read where it lies, so that a relative link means the same here as in JupyterLab.
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/[0-9][0-9]_*.ipynb", "book/**.rst"]
exclude_patterns = [".*", "**/.*", "**/*.edited-*", "book/_build"]

nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # the default has no tables
myst_enable_extensions = ["dollarmath", "html_image"]
smartquotes_action = "D"  # only dashes: the quotes in a docstring are Python's

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types, with their shapes
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "special-members": "__call__",
    "inherited-members": "tuple",  # those of every base class but this one
}
napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = False
html_sourcelink_suffix = ""  # so that a lesson's source can be saved as a notebook
html_css_files = ["book.css"]
# This build of MathJax is one file that holds its fonts, so it needs no network and no server.
mathjax_path = "tex-svg-full.js"
_mathjax = metadata.distribution("sphinx-mathjax-offline").locate_file("sphinx-mathjax-offline")
html_static_path = ["book.css", f"{_mathjax}/static/mathjax/{mathjax_path}"]


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    """Give the README the book's contents, and take out what only the tests need."""
    if page == root_doc:
        source[0] = source[0].replace("](rrbf/method.py)", "](book/method.rst)")
        source[0] += "\n" + (HERE / "contents.md").read_text("utf-8")
    source[0] = source[0].replace("# NBVAL_IGNORE_OUTPUT\\n", "")
    source[0] = re.sub(r"(?s)(```python\n>>>[^`]*)\n\n```", r"\1\n```", source[0])  # for doctest


def public_signature(*about: Any) -> tuple[str, str] | None:
    """Leave out the catch-all with which the interpolator explains a wrong keyword."""
    *_, signature, returned = about
    return (signature.replace(", **_unknown", ""), returned) if signature else None


def keep_one_title(app: Sphinx, page: nodes.document) -> None:
    """Put a page's later top-level headings under its first, or each would count as a lesson."""
    sections = [child for child in page.children if isinstance(child, nodes.section)]
    for section in sections[1:]:
        page.remove(section)
        sections[0].append(section)


def add_index(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt)
    app.connect("autodoc-process-signature", public_signature)
    app.connect("doctree-read", keep_one_title, priority=100)  # before the contents are collected
    app.connect("build-finished", add_index)
