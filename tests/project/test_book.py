"""The book is whole, and can be read offline.

`make test` builds it first, and names its folder in RRBF_BOOK. Otherwise it is built here.
"""

import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

import rrbf

ROOT = Path(__file__).parents[2]
LESSONS = sorted(ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"))


def build(source, folder):
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "-c", ROOT / "book"]
    return subprocess.run([*command, source, folder / "html"], capture_output=True, text=True)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    if built := os.environ.get("RRBF_BOOK"):
        return (ROOT / built).resolve()
    folder = tmp_path_factory.mktemp("book").resolve()
    result = build(ROOT, folder)
    assert result.returncode == 0, result.stderr
    return folder / "html"


@pytest.fixture(scope="module")
def pages(book):
    paths = book.rglob("*.html")
    return {path: BeautifulSoup(path.read_text("utf-8"), "html.parser") for path in paths}


def public_names():
    """What `rrbf` and its documented modules offer, with the members of their classes."""
    for name in rrbf.__all__:
        if name != "course":  # the notebooks' own
            yield from names_in(name, getattr(rrbf, name))


def names_in(path, item):
    yield path
    if not (inspect.ismodule(item) or inspect.isclass(item)):
        return
    for name, member in vars(item).items():
        home = getattr(member, "__module__", None) or ""
        public = not name.startswith("_") or name == "__call__"
        defined_here = callable(member) and home.startswith(f"rrbf.{path}")
        if public and (defined_here or inspect.isclass(item)):
            yield from names_in(f"{path}.{name}", member)


def test_the_reference_describes_every_public_name(book, pages):
    described = set()
    for path in book.glob("book/reference/*.html"):
        described |= {tag["id"][7:] for tag in pages[path].select('[id^="module-"]')}
        for entry in pages[path].select("dt.sig[id]"):
            body = entry.find_next_sibling("dd")
            if body.find("p", recursive=False):  # its own text, and not only its members'
                described.add(entry["id"])
            fields = body.select(':scope > dl > dt:-soup-contains("Attributes") + dd strong')
            described |= {f"{entry['id']}.{name}" for f in fields for name in f.text.split(", ")}
    public = list(public_names())
    assert {"method.fit", "paper.Experiment.of", "RRBFInterpolator.std"} < set(public)
    assert [name for name in public if f"rrbf.{name}" not in described] == []


def test_every_link_leads_somewhere_and_nothing_is_loaded_from_the_network(book, pages):
    anchors = {path: {tag["id"] for tag in page.select("[id]")} for path, page in pages.items()}
    assert book / "index.html" in pages
    for path, page in pages.items():
        for tag in page.select("a[href], link[href], [src]"):
            url = urlsplit(tag.get("href") or tag["src"])
            if url.netloc:
                assert tag.name == "a", (path, tag)
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            assert target.is_file(), (path, tag)
            assert not url.fragment or unquote(url.fragment) in anchors[target], (path, tag)


def test_a_search_finds_a_word_with_or_without_its_accent(book):
    index = (book / "searchindex.js").read_text("utf-8").removeprefix("Search.setIndex(")
    terms = json.loads(index.removesuffix(")"))["terms"]
    assert set(terms["matern"]) >= set(terms["matérn"]) > set()


def test_the_book_holds_the_report(book):
    [copy] = book.rglob("replication.pdf")
    assert copy.read_bytes() == (ROOT / "paper" / "replication.pdf").read_bytes()


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_shows_its_pictures_and_formulas_and_folds_its_answers(book, pages, lesson):
    page, source = pages[book / "notebooks" / f"{lesson.stem}.html"], lesson.read_text("utf-8")
    cells = json.loads(source)["cells"]
    pictures = sum("image/png" in o.get("data", {}) for c in cells for o in c.get("outputs", []))
    assert len(page.select(".cell_output img")) == pictures > 0
    assert len(page.select("article details:not([open])")) == source.count("<details>") > 0
    assert not page.select("details details, details section")
    assert page.select(".math")
    assert page.select('script[src*="tex-svg"]')
    assert not [text for text in page.select("article p") if "$" in text.text]


def test_each_slider_follows_a_static_picture():
    cells = json.loads((ROOT / "notebooks" / "07_explore.ipynb").read_bytes())["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    live = [k for k, cell in enumerate(code) if re.search(r"sliders\(", "".join(cell["source"]))]
    assert ["image/png" in str(code[k - 1]["outputs"]) for k in live] == [True, True]


def test_a_broken_link_fails_the_build(tmp_path):
    (tmp_path / "README.md").write_text("# A page\n\nSee [the manual](docs/gone.md).\n")
    result = build(tmp_path, tmp_path / "_build")
    assert result.returncode != 0
    assert re.search(r"WARNING.*docs/gone", result.stderr)
