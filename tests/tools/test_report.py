"""The committed report holds the committed results, and those are what the notebooks display.

nbval closes the chain: it checks that the notebooks still compute what they display.
"""

import io
import json
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from pypdf import PdfReader

from rrbf import results
from rrbf._tools import parameters, report
from rrbf._tools.runner import RunError

ROOT = Path(__file__).parents[2]
COMMITTED = ROOT / "paper" / "replication.pdf"


def text_of(pdf):
    """Without white space, which depends on the layout."""
    return "".join(
        "".join(page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages).split()
    )


def load(name):
    return json.loads((ROOT / "figures" / f"{name}.json").read_bytes())


def displayed(notebook, kind):
    cells = nbformat.read(ROOT / "notebooks" / f"{notebook}.ipynb", as_version=4).cells
    outputs = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    return [data[kind] for data in outputs if kind in data]


def tables_not_displayed(claims, notebook="05_claims"):
    shown = [
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in (header, *rows)]
        for header, _, *rows in (
            text.splitlines() for text in displayed(notebook, "text/markdown") if text[0] == "|"
        )
    ]
    return [name for name, table in claims["tables"].items() if table not in shown]


def entries_not_displayed(convergence):
    text = "\n".join(displayed("04_convergence", "text/markdown"))
    lines = [f" {' '.join(line.split())} " for line in re.sub(r"[|*✗]", " ", text).splitlines()]
    missing = []
    for e in convergence["entries"]:
        start = f" {e['N']} {e['error']:.2e}"
        order = f" {e['order']:.2f}" if e["order"] else ""
        compared = f"{start} {e['published']:.2e} {e['verdict']}{order} "
        if e["published_order"]:
            compared += f"{e['published_order']:.2f} {e['order_verdict']} "
        rows = compared, f"{start}{order} {e['l2']:.2e} "
        if not all(any(row in line for line in lines) for row in rows):
            missing.append((e["problem"], e["n"], e["derivative"]))
    return missing


@pytest.fixture(scope="module")
def built():
    return report.build(ROOT / "figures")


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """The report's inputs, in a place where a test may change them."""
    for name in ("figures", "paper", "benchmarks/results"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.setattr(report, "SOURCES", tmp_path)
    return tmp_path


def test_the_committed_report_holds_the_committed_results(built):
    assert text_of(COMMITTED.read_bytes()) == text_of(built), "run `rrbf reproduce`"


def test_the_committed_results_are_those_that_the_notebooks_display():
    assert entries_not_displayed(load("convergence")) == []
    assert tables_not_displayed(load("claims")) == []
    assert tables_not_displayed(load("why"), "10_why") == []
    declared = parameters.declared(ROOT / "notebooks" / "05_claims.ipynb")
    assert all(declared[name].default == v for name, v in load("claims")["parameters"].items())


@pytest.mark.parametrize(
    ("file", "place", "value"),
    [
        ("figures/convergence.json", ("entries", 1, "error"), 3.51e-3),
        ("figures/convergence.json", ("entries", 1, "order"), 2.17),
        ("figures/claims.json", ("tables", "orders", 1, 2), "9.9, 9.9, 9.9"),
        ("benchmarks/results/forms.json", ("nodes",), 1),
        ("benchmarks/results/poles.json", ("cases", 0, "paaa"), 1.23e9),
        ("benchmarks/results/beyond.json", ("pulse", "final", "plain"), 0.5),
        ("figures/why.json", ("tables", "estimate", 1, 3), "1%"),
    ],
)
def test_one_changed_result_changes_the_report(copy, built, file, place, value):
    item = content = json.loads((copy / file).read_bytes())
    for key in place[:-1]:
        item = item[key]
    item[place[-1]] = value
    (copy / file).write_text(json.dumps(content))
    assert text_of(report.build(copy / "figures")) != text_of(built)


@pytest.mark.parametrize("field", ["error", "l2", "order", "published", "published_order"])
def test_an_entry_that_the_notebook_does_not_display_is_noticed(field):
    convergence = load("convergence")
    convergence["entries"][1][field] *= 1.02
    assert entries_not_displayed(convergence) == [("test1", 64, 0)]


def test_a_table_that_the_notebook_does_not_display_is_noticed():
    claims = load("claims")
    claims["tables"]["orders"][1][1] += "1"
    assert tables_not_displayed(claims) == ["orders"]


def test_the_report_rounds_the_errors_as_python_does(built):
    text = text_of(built)
    for entry in load("convergence")["entries"]:
        for field in ("error", "published", "l2"):
            mantissa, power = f"{entry[field]:.2e}".split("e-")
            assert f"{mantissa}×10−{int(power)}" in text


def test_a_rebuild_elsewhere_gives_the_same_bytes(copy, built):
    assert report.build(copy / "figures") == built


def test_the_report_is_a_short_article_that_claims_no_author(built):
    pdf = PdfReader(io.BytesIO(built))
    assert 6 <= len(pdf.pages) <= 12
    assert pdf.metadata.author is None
    assert "independentreplication" in text_of(built)


def test_a_missing_result_is_named(copy):
    (copy / "figures" / "claims.json").unlink()
    with pytest.raises(RunError, match=r"could not be typeset.*claims\.json"):
        report.build(copy / "figures")


def test_only_recorded_benchmarks_can_be_loaded():
    assert results.load_benchmark("forms")["hardware"]
    with pytest.raises(ValueError, match=r"must be one of .*'forms'"):
        results.load_benchmark("../../figures/claims")
