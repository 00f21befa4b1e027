"""`paper.compare`, and the files that are made from its table."""

import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from pypdf import PdfReader
from scipy.interpolate import CloughTocher2DInterpolator, RBFInterpolator

from rrbf import method, paper
from rrbf.problems import PROBLEMS, Problem

FRANKE = PROBLEMS["franke"]
CORNER = Problem("L", FRANKE.formula, domain=lambda x, y: (x < 0.5) | (y < 0.5))
NAMES = ["_my 100% & $x$ {a} #1 ~^\\", "=r⁹, μ<1", "[b]*"]


def off_by(factor):
    """A method whose relative errors are `factor` over the number of nodes."""
    return lambda points, values: lambda x, nu: FRANKE(x, nu) * (1 + factor / len(points))


def with_eigenproblem(name):
    return lambda x, f: method.fit(x, f, *paper.cover(32), eigenproblem=name)


def broken(points, values):
    raise np.linalg.LinAlgError("no\ngood")


def test_the_papers_settings_give_the_papers_errors_and_the_printed_form_is_marked():
    methods = {name: with_eigenproblem(name) for name in ("tables", "printed")}
    table = paper.compare(methods, ["test1", "test2"], [32], nodes="grid", seeds=3)
    assert len(table) == 4  # a grid has one set of nodes
    for name, row in zip(("test1", "test2"), table.iloc[::2].itertuples(), strict=True):
        expected = [paper.TABLES[name, 32, k].reference for k in (0, 1)]
        assert [row.e0, row.e1] == pytest.approx(expected, rel=1e-3)
    assert list(table.pole[:3]) == [False, True, False]  # the poles of Test 2 are true ones


def test_a_spurious_pole_is_found_in_a_fit_of_any_kind():
    def with_pole(points, values):
        return lambda x, nu: FRANKE(x, nu) + 1e-4 / (x[:, 0] - 0.4567)

    table = paper.compare({"pole": with_pole, "poor": off_by(1e3)}, FRANKE, 16, seeds=1)
    assert list(table.pole) == [True, False]


def test_every_method_gets_the_same_nodes_of_the_domain_even_if_one_changes_them():
    seen = []

    def spoiling(points, values):
        seen.append((points.copy(), values.copy()))
        points[:], values[:] = 0, 0
        return lambda x, nu: np.where(CORNER.inside(x), 1.5 * FRANKE(x, nu), np.nan)

    table = paper.compare({"a": spoiling, "b": spoiling}, [CORNER], [16], seeds=[7, 9])
    for (points, values), seed in zip(seen, table.seed, strict=True):
        assert np.array_equal(points, CORNER.nodes("halton", 16, seed))
        assert np.array_equal(values, CORNER(points))
    assert np.allclose(table[["e0", "e1"]], 0.5)


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (broken, "LinAlgError: no good"),
        (lambda x, f: None, "must return a function"),
        (lambda x, f: lambda x, nu: x, "shape"),
        (lambda x, f: lambda x, nu: np.where(x[:, 0] > 0, 1, np.nan), "no value at 100 of"),
        (CloughTocher2DInterpolator, "no value at"),
    ],
)
def test_a_failure_is_a_row_with_its_message(fit, words):
    table = paper.compare({"bad": fit, "good": off_by(1)}, "franke", [16], seeds=1)
    assert list(table.failed) == [True, False]
    assert words in table.message[0]
    assert list(table.e0.isna()) == [True, False]


def test_a_warning_becomes_a_message_and_a_fit_without_derivatives_is_measured():
    def warning(points, values):
        warnings.warn("take care", stacklevel=1)
        return RBFInterpolator(points, values)

    [row] = paper.compare({"scipy": warning}, "franke", [16], seeds=1).itertuples()
    assert row.e0 < 0.01
    assert np.isnan(row.e1)
    assert "take care" in row.message
    assert not row.failed


def test_functions_with_one_title_stay_apart():
    table = paper.compare({"a": off_by(1)}, [lambda x, y: x + 1, lambda x, y: y + x], 16, seeds=1)
    assert table.problem.nunique() == 2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"methods": [broken]}, "dict of named"),
        ({"methods": {"a": 1}}, "must be a function"),
        ({"problems": []}, "empty"),
        ({"sizes": [32, 4]}, "sizes"),
        ({"seeds": 0}, "seeds"),
        ({"seeds": 9000}, "limit is 10,000"),
        ({"nodes": "sobol"}, "nodes"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(change, words):
    with pytest.raises(ValueError, match=words):
        paper.compare(**{"methods": {"a": lambda x, f: pytest.fail("it ran")}} | change)


@pytest.fixture(scope="module")
def table():
    methods = dict(zip(NAMES, (off_by(1), off_by(0), broken), strict=True))
    table = paper.compare(methods, {"50%_of $it": FRANKE}, [16, 32], seeds=3)
    table.loc[0, ["e0", "pole"]] = 7.0, True
    return table


def test_the_summary_has_medians_ranges_orders_and_counts(table):
    summary = paper.summarize(table)
    assert list(summary.e0[:2]) == pytest.approx([1 / 17**2, 1 / 33**2])
    assert summary.e0_most[0] == 7
    assert summary.order1[1] == pytest.approx(2 * np.log2(33 / 17))
    assert list(summary.poles) == [1, 0, 0, 0, 0, 0]
    assert list(summary.failed) == [0, 0, 0, 0, 3, 3]


def test_names_stay_text_in_the_files(table, tmp_path):
    paper.save_comparison(table, tmp_path / "a.b")
    assert list(pd.read_csv(tmp_path / "a.b.csv").method[:3]) == [
        NAMES[0],
        f"'{NAMES[1]}",
        NAMES[2],
    ]
    figure = PdfReader(tmp_path / "a.b.pdf").pages[0].extract_text()
    assert NAMES[0] in figure
    assert "50%_of $it" in figure
    latex = (tmp_path / "a.b.tex").read_text("ascii")
    assert r"\_my 100\% \& \$x\$ \{a\} \#1 \textasciitilde{}" in latex
    assert r"r\textsuperscript{9}, $\mu$\textless{}1" in latex
    assert r"1\dag{}" in latex
    assert r"3\ddag{}" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_table_compiles(table, tmp_path):
    paper.save_comparison(table, tmp_path / "compare")
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}"
    (tmp_path / "a.tex").write_text(preamble + r"\begin{document}\input{compare}\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, check=True)
    assert "100%" in PdfReader(tmp_path / "a.pdf").pages[0].extract_text()


def test_it_needs_no_numba():
    code = (
        "import sys; sys.modules['numba'] = None\n"
        "from rrbf import course, method, paper\n"
        "from rrbf.course import comparison, convergence, lesson, replication, why\n"
        "assert paper.compare({'a': method.fit}, 'franke', 16, seeds=1).e0[0] < 0.1"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
