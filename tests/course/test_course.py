"""The exercises come out as their answers say, and the lessons stand on public names."""

import json
import re
import warnings
from contextlib import nullcontext
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
from nbconvert import SlidesExporter

from rrbf import method, paper
from rrbf.course import largest
from rrbf.course.claims import Study
from rrbf.course.exercises import verdict

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
LESSONS = [
    "01_method",
    "02_test1",
    "03_test2",
    "04_convergence",
    "05_claims",
    "06_your_data",
    "07_explore",
    "08_rough_data",
    "09_pde",
    "10_why",
    "11_compare",
]
NEEDED = {
    "05_claims": ("from", "# NBVAL", "def least_"),
    "06_your_data": ("data_file", "# NBVAL_IGNORE_OUTPUT\nimport", "def ridge"),
    "07_explore": ("# NBVAL",),
    "11_compare": ("import", "sizes", "course.start", "def ", "# NBVAL_IGNORE_OUTPUT\nmethods"),
    "10_why": ("import", "n: int", "course.start", "def inside", "def functional"),
}
pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rrbf.plots.save", lambda *_, **__: None)  # nbval draws these pictures
    plt.switch_backend("agg")
    with plt.rc_context():
        yield
    plt.close("all")


def cells(name):
    return nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4).cells


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


def work(name, edit=lambda source: source, needed=NEEDED, **parameters):
    """Run a notebook's cells up to its exercises, and return its variables."""
    names = {}
    for cell in cells(name):
        if cell.cell_type == "code" and not (tagged(cell, "exercise") or tagged(cell, "slow")):
            # nbval runs the long lessons whole. Their exercises need only a few of the cells.
            if cell.source.startswith(needed.get(name, "")):
                exec(edit(cell.source), names)
            names |= parameters if tagged(cell, "parameters") else {}
    return names


@pytest.mark.parametrize("name", LESSONS)
def test_the_printed_answer_passes_each_exercises_check(name, capsys):
    small = {"sizes": [20], "seeds": 1, "function": "franke"} if name == "11_compare" else {}
    needed = NEEDED | {"09_pde": ("# NBVAL", "epsilon", "def matrices")}
    names, listed = work(name, needed=needed, **small), cells(name)
    exercises = [k for k, cell in enumerate(listed) if tagged(cell, "exercise")]
    assert exercises
    for k in exercises:
        [answer] = re.findall(r"```python\n(.*?)```", listed[k + 1].source, re.DOTALL)
        solved, count = re.subn(r"(?m)^\w+ = \.\.\.$", lambda _, a=answer: a, listed[k].source)
        capsys.readouterr()
        exec(solved, names)
        assert (count, capsys.readouterr().out) == (1, "Correct.\n")


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "real numbers, but it is None"),
        ([[1, 2]], r"shape \(2,\), not \(1, 2\)"),
        ([1, 2.01], "near"),
        ([1, np.nan], "far off"),
        ([1, 2.001], "Correct"),
    ],
)
def test_the_check_says_what_is_wrong(answer, words):
    assert re.search(words, verdict(answer, [1, 2], 1e-3))


@pytest.mark.parametrize("name", LESSONS)
def test_no_exercise_shows_its_answer_to_the_check(name):
    for cell in filter(lambda cell: tagged(cell, "exercise"), cells(name)):
        assert re.fullmatch(r'check\(\w+, "\d+\.\d", globals\(\)\)', cell.source.splitlines()[-1])


@pytest.mark.parametrize("name", LESSONS)
def test_no_notebook_imports_a_private_name(name):
    code = "\n".join(cell.source for cell in cells(name) if cell.cell_type == "code")
    assert not re.findall(r"(?:\.|import )_[a-z]\w*", code)


def test_no_link_needs_the_viewer_to_scroll():
    """JupyterLab opens a page at its top, so the text names the section instead."""
    root = NOTEBOOKS.parent
    pages = [root / "README.md", *root.glob("docs/*.md"), *NOTEBOOKS.glob("*.ipynb")]
    assert [p.name for p in pages if re.search(r"\]\([\w./]*#", p.read_text("utf-8"))] == []


def test_method_exercise_1_the_shape_does_not_rescue_the_plain_fit():
    for shape in (10, 30, 60):
        v = work("01_method", shape=shape)
        plain, rational = (largest(u - v["front"](v["x"])) for u in (v["plain"], v["P"] / v["Q"]))
        assert round(plain, 2) in (0.15, 0.16)
        assert (rational > 0.8 * plain) == (shape == 60)
        plt.close("all")


def test_method_exercises_2_to_4():
    v = work("01_method", lambda code: code.replace("inverse @ D +", "inverse @ D / (f @ f) +"))
    nodes, x, exact = v["nodes"], v["x"], v["front"](v["x"])
    assert round(largest(v["S"] - exact), 3) == 0.015
    values = v["test1"](v["points"])
    printed = method.fit(v["points"], values, v["discs"], 1 / 8, eigenproblem="printed")
    assert round(paper.error(printed, v["test1"]), 2) == 0.59

    def fit(values, eigenproblem="tables"):
        return method.fit(
            nodes, values, v["centers"], v["rho"], shape=20, eigenproblem=eigenproblem
        )

    for form, expected in {"tables": [0.16, 0.028, 1.5], "printed": [0.015] * 3}.items():
        with pytest.warns(match="misses its own data") if form == "tables" else nullcontext():
            found = [fit(k * v["f"], eigenproblem=form)(x) / k - exact for k in (0.001, 1, 1000)]
        assert list(map(largest, found)) == pytest.approx(expected, rel=0.07)

    pole, jump = fit(1 / (nodes - 0.45)), fit(1.0 * (nodes > 0.45))  # a warning would fail
    assert [sum(p.pole for p in S.patches) for S in (pole, jump)] == [2, 1]
    assert [round(jump(x).min()), round(jump(x).max())] == [-26, 7]
    assert round(x[jump(x).argmin()], 2) == 0.46


@pytest.mark.parametrize("k", [1, 2])
def test_figure_notebooks_take_a_formula(k, capsys):
    work(f"0{k + 1}_test{k}", n=32, function="tanh(9*(x-y))")
    assert "within" not in capsys.readouterr().out  # the tables about the paper's front and poles
    written = json.loads(Path(f"output/test{k}.json").read_text())["summary"]
    expected = paper.Experiment(lambda x, y: np.tanh(9 * (x - y)), 32).results()["summary"]
    assert written == pytest.approx(expected, rel=1e-4)


EDITS = {  # an edit to the cells, and what the heading must then say
    "kernel": ("phi=kernel", "phi=lambda r: 1 / (1 + (12 * r) ** 2)", "your own kernel, c = 1,"),
    "weight": ("psi=weights,|mu=mu,(?!.*psi)", "psi=lambda r: (1 - r) ** 4,", "your own weights"),
    "denominator": ("mu=mu,", "denominator=lambda A, f: 1,", "your own denominator"),
    "local fit": ("mu=mu,", "local=method.fit,", "your own local fit"),
    "function": (r"125 \*|9 \* \(y", r"0.9 * \g<0>", r"\(changed\).*unit-free eigenproblem"),
    "values": (r"values = f\(points\)", r"\g<0> + 1e-3", "fitted to other values"),
    "nodes": (r"f.nodes\(nodes, n, seed\)", r"\g<0> ** 1.1", "your own"),
    "patches": (r"paper.cover\(n, radius_factor\)", "None, None", "not the paper's patches"),
}


@pytest.mark.filterwarnings("ignore::UserWarning")  # some of these ideas are poor ones
@pytest.mark.parametrize("what", EDITS)
@pytest.mark.parametrize("name", ["02_test1", "03_test2", "04_convergence"])
def test_an_edited_cell_is_reported_as_what_was_run(name, what, capsys):
    old, new, words = EDITS[what]

    def edit(source):
        return re.sub(old, new, source, flags=re.DOTALL)

    work(name, edit, n=32, sizes=[32], figures=False)
    shown = capsys.readouterr().out
    assert re.search(words, shown, re.DOTALL)
    [written] = (json.loads(path.read_text()) for path in Path("output").glob("*.json"))
    assert [entry["verdict"] for entry in written["entries"]] == [None] * len(written["entries"])
    assert "the paper's settings" not in shown
    for path in Path("output").glob("*.csv"):
        table = pd.read_csv(path)
        assert table.filter(like="verdict").isna().all(axis=None)
        assert (path.name == "table.csv") == (what in ("function", "values"))


@pytest.mark.parametrize(("function", "balance"), [("test2", "tables"), ("x*y", "unit-free")])
def test_the_eigenproblem_follows_the_function_unless_it_is_given(function, balance, capsys):
    for given, used in ("auto", balance), ("printed", "printed"):
        with warnings.catch_warnings(action="ignore"):
            work("02_test1", n=32, figures=False, function=function, eigenproblem=given)
        assert f"{used} eigenproblem" in capsys.readouterr().out
        assert json.loads(Path("output/test1.json").read_text())["settings"]["eigenproblem"] == used


def test_a_kernel_given_as_a_function_is_not_scaled():
    def phi(r):
        return 1 / (1 + (12 * r) ** 2)

    v = work("02_test1", n=32, figures=False, kernel=phi)
    direct = method.fit(v["points"], v["values"], *paper.cover(32), phi=phi, eigenproblem="tables")
    assert (
        v["run"].e0 == paper.error(direct, v["f"]) == paper.Experiment("test1", 32, kernel=phi).e0
    )


def test_lesson_agrees_with_the_library_for_other_parameters(capsys):
    work("01_method", n=45, shape=25, steepness=30)
    shown = capsys.readouterr().out
    assert "True" in shown
    assert "False" not in shown
    assert json.loads(Path("output/method.json").read_text())["settings"]["n"] == 45


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("01_method", {"shape": -1}, "positive"),
        ("03_test2", {"n": 12}, "leave holes"),
        ("02_test1", {"function": lambda x: x}, "one array for each"),
        ("02_test1", {"eigenproblem": "table"}, "`eigenproblem` must be"),
        *((name, {"output_dir": f"{__file__}/a"}, "is a file") for name in LESSONS[:4]),
    ],
)
def test_impossible_parameters_stop_before_any_output(monkeypatch, name, parameters, cause):
    monkeypatch.setattr("rrbf.plots.save", lambda *_, **__: pytest.fail("a figure was saved"))
    with pytest.raises(ValueError, match=cause):
        work(name, **parameters)
    assert not Path("output").exists()


def test_convergence_exercise_3_mu_decides_the_order_beyond_the_papers_grids():
    stalled, freed = (
        paper.convergence([256, 512], mu=mu, problem="test1", compiled=True)[1]["order"]
        for mu in (1e-8, 1e-10)
    )
    assert round(stalled) == 2
    assert freed > 4


def test_rough_data_each_remedy_does_what_the_text_says():
    v = work("08_rough_data")
    layer, near_wall = v["layer"], v["near_wall"]
    assert largest(v["flow"](near_wall) - layer(near_wall)) < 1e-4
    before, after = (
        v["rms"](v[f](v["square"], (1, 0)) - v["slope"]) for f in ("through", "smooth")
    )
    assert after < before / 5
    before, after = (miss.max() for miss in v["misses"].values())
    assert after < before / 100

    x = near_wall.reshape(-1, 2)  # exercise 1
    whole = v["RBFInterpolator"](v["mesh"], layer(v["mesh"]))(x) - layer(x)
    assert largest(whole) >= largest(v["by_scipy"] - layer(near_wall)) > 0.3


def test_pde_orders_are_about_two_or_more():
    v = work("09_pde")
    D2 = v["matrices"](v["uniform"](128))[1].toarray()[1:-1, 1:-1]
    assert round(np.linalg.eigvals(D2).real.min() / 128**2) == -8  # exercise 4
    for errors in (v["layer_errors"]["plain"], v["wave_errors"]["plain"]):
        assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 1.7


def test_pde_exercises_1_and_2_rational_matrices_do_not_resolve_a_thin_front():
    v = work("09_pde", viscosity=0.003, epsilon=0.002)
    gains = {name: np.divide(e[:-1], e[1:]).min() for name, e in v["layer_errors"].items()}
    assert max(gains["plain"], gains["rational"]) < 1 < 20 < gains["plain, moved nodes"]
    plain, rational = np.array(list(v["wave_errors"].values()))
    assert round(plain[0], 1) == 0.3
    assert np.isnan(rational[0])
    assert rational[1:] == pytest.approx(plain[1:], rel=0.2)


@pytest.mark.parametrize(
    ("met", "conclusive", "verdict"),
    [
        ([True, True], True, "supported"),
        ([True, False], True, "partly supported"),
        ([False], True, "not supported"),
        ([True], False, "inconclusive"),
    ],
)
def test_a_verdict_follows_its_criteria(met, conclusive, verdict):
    study = Study(64, 512, 1, "output")
    study.judge("claim", *(("", "", each) for each in met), conclusive=conclusive)
    study.conclude(claim=("", ""))
    assert study._tables["verdicts"][1][-1] == verdict


def test_the_first_notebook_lists_every_other():
    opening = "".join(cell.source for cell in cells("01_method")[:3])
    assert all(f"({path.name})" in opening for path in sorted(NOTEBOOKS.glob("*.ipynb"))[1:])


def test_the_librarys_estimate_is_the_lessons_power_function_times_a_leave_one_out_scale():
    v = work("10_why")
    p, x = v["front"], v["inside"](v["front"], 20)
    f = p.f(p.nodes)
    S = method.fit(p.nodes, f, p.center, p.radius, shape=35, eigenproblem="tables")
    squares = []
    for level in p.R(x, (0, 0))[:, 0]:  # each node is really left out
        g, z2 = (f - level) * p.q, []
        for j, rest in enumerate(~np.eye(len(f), dtype=bool)):
            weights = np.linalg.solve(p.A[np.ix_(rest, rest)], p.A[rest, j])
            z2.append((g[j] - weights @ g[rest]) ** 2 / (p.A[j, j] - weights @ p.A[rest, j]))
        squares.append(z2)
    near = np.linalg.solve(p.A, p.phi(x, (0, 0)).T).T ** 2
    shares = (near / near.sum(axis=1, keepdims=True) + 1 / len(f)) / 2
    for k in range(3):
        expected = v["power"](p, x, k) * np.sqrt(np.sum(shares * squares, axis=1))
        assert S.std(x, (k, 0)) == pytest.approx(expected, rel=0.01)


def test_the_claims_open_with_the_verdicts_that_they_reach():
    shown = [output for cell in cells("05_claims") for output in cell.get("outputs", [])]
    tables = [out.data["text/markdown"] for out in shown if "text/markdown" in out.get("data", {})]
    assert "holds by proof" in tables[0]
    assert tables.count(tables[0]) == 2


def test_the_first_lesson_becomes_a_lecture_without_its_answers():
    slides, _ = SlidesExporter().from_filename(NOTEBOOKS / "01_method.ipynb")
    assert slides.count("<section>") > 30
    assert "<summary>" not in slides
