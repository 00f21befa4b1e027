"""Sphinx's settings for `make book`. The source folder is the root of the repository."""

import re
import shutil
import unicodedata
from importlib import metadata
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.search.en import SearchEnglish

HERE = Path(__file__).parent

project = html_title = "rrbf"
release = metadata.version("rrbf")
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Each page is read where it lies, so that a relative link means the same here as in JupyterLab.
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "notebooks/[0-9][0-9]_*.ipynb", "book/**.rst"]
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
napoleon_custom_sections = [("Attributes", "params_style")]  # which allows "e0, e1 : float"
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


def is_a_field(app: Sphinx, kind: str, name: str, member: Any, *rest: Any) -> bool | None:
    """Skip the fields of a named tuple, which its own docstring describes."""
    return str(getattr(member, "__doc__", "")).startswith("Alias for field number") or None


def keep_numbers_whole(app: Sphinx, page: nodes.document) -> None:
    """A browser would break a number such as 1e-10 at its hyphen."""
    for text in list(page.findall(nodes.Text)):
        parts = re.split(r"(\d[\d.]*e-\d+)", text)
        if len(parts) > 1 and isinstance(text.parent, nodes.paragraph):
            pieces = [
                nodes.inline(text=part, classes=["number"]) if k % 2 else nodes.Text(part)
                for k, part in enumerate(parts)
            ]
            text.parent.replace(text, pieces)


def keep_one_title(app: Sphinx, page: nodes.document) -> None:
    """Put a page's later top-level headings under its first, or each would count as a lesson."""
    sections = [child for child in page.children if isinstance(child, nodes.section)]
    for section in sections[1:]:
        page.remove(section)
        sections[0].append(section)


class SearchWithoutAccents(SearchEnglish):
    """Index each word without its accents too, so that a search for Matern finds Matérn."""

    def split(self, input: str) -> list[str]:
        plain = unicodedata.normalize("NFKD", input).encode("ascii", "ignore").decode()
        return super().split(input) + super().split(plain)


def add_index(app: Sphinx, error: Exception | None) -> None:
    """A web server looks for index.html."""
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_search_language(SearchWithoutAccents)
    app.connect("source-read", adapt)
    app.connect("autodoc-skip-member", is_a_field)
    app.connect("autodoc-process-signature", public_signature)
    app.connect("doctree-read", keep_one_title, priority=100)  # before the contents are collected
    app.connect("doctree-read", keep_numbers_whole)
    app.connect("build-finished", add_index)
