"""The paper's notebooks and the experiment behind them. nbval checks their default outputs."""

import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from rrbf import paper, problems

ROOT = Path(__file__).parents[2]


def papermill(notebook, folder, barred=("numba",), **parameters):
    """Run plain papermill in `folder`. Returns the process and the text that the cells show.

    The `barred` packages cannot be imported.
    """
    (folder / "barred").mkdir(exist_ok=True)
    for name in barred:
        (folder / "barred" / f"{name}.py").write_text("raise ImportError('barred')")
    places = {"JUPYTER_PATH": Path(sys.prefix, "share", "jupyter"), "PYTHONPATH": folder / "barred"}
    options = [word for item in parameters.items() for word in ("-p", *map(str, item))]
    process = subprocess.run(
        [sys.executable, "-m", "papermill", ROOT / "notebooks" / notebook, "run.ipynb", *options],
        cwd=folder,
        env=os.environ | {name: str(path) for name, path in places.items()},
        capture_output=True,
        timeout=600,
    )
    cells = nbformat.read(folder / "run.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    texts = [
        "\n".join(o.get("traceback", []))
        or o.get("text")
        or o.data.get("text/markdown")
        or o.data["text/plain"]
        for o in outputs
    ]
    return process, "\n".join(texts)


@pytest.fixture(scope="module")
def tables():
    return paper.convergence([32, 64, 128, 256])


def test_one_published_error_differs_and_none_has_drifted(tables):
    verdicts = {(e["problem"], e["n"], e["derivative"]): e["verdict"] for e in tables}
    assert verdicts == dict.fromkeys(paper.TABLES, "agrees") | {("test2", 32, 0): "differs"}


def test_two_published_orders_differ(tables):
    differing = [e["published_order"] for e in tables if e["order_verdict"] == "differs"]
    assert differing == [2.10, 4.28]
    assert sum(e["order_verdict"] == "agrees" for e in tables) == 10


@pytest.mark.parametrize("k", [1, 2])
def test_committed_tables_are_fresh(tables, k):
    committed = pd.read_csv(ROOT / f"figures/table{k}.csv")
    for j in (0, 1):
        fresh = pd.DataFrame(tables).query(f"problem == 'test{k}' and derivative == {j}")
        assert list(committed.N) == list(fresh.N)
        assert list(committed[f"verdict{j}"]) == list(fresh.verdict)
        for column, field in (("e", "error"), ("l2_e", "l2"), ("order", "order")):
            np.testing.assert_allclose(committed[f"{column}{j}"], fresh[field], rtol=1e-3)


@pytest.mark.parametrize("name", ["convergence", "test1", "test2"])
def test_committed_json_is_fresh(tables, name):
    committed = json.loads((ROOT / f"figures/{name}.json").read_text())["entries"]
    fresh = [e for e in tables if name == "convergence" or (e["problem"], e["n"]) == (name, 128)]
    committed = pd.DataFrame(committed)
    fresh = pd.DataFrame(fresh)[committed.columns]
    pd.testing.assert_frame_equal(committed, fresh, rtol=1e-3, atol=0)


@pytest.mark.parametrize(
    ("name", "value", "label"),
    [
        ("n", 33, "N = 1156"),
        ("shape", 35.00001, "c = 35.00001"),
        ("shape", "3e1", "c = 30"),
        ("kernel", "matern4", "matern4"),
        ("nodes", "halton", "halton"),
        ("nodes", "random", "random"),
        ("weights", "nearest", "nearest"),
        ("form", "standard", "standard"),
        ("mu", "1e-9", "μ = 1e-09"),
        ("radius_factor", 1.5, "radius × 1.5"),
        ("eigenproblem", "unit-free", "unit-free eigenproblem"),
        ("rational", False, "plain fits"),
        ("kernel", "phs5", "phs5 kernel, degree 2"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*spurious pole")  # so few random nodes give one
def test_other_settings_take_effect_and_are_compared_with_nothing(name, value, label):
    run = paper.Experiment("test1", **{"n": 32, name: value})
    assert not np.array_equal(run.approximate, paper.Experiment("test1", 32).approximate)
    assert label in str(run)
    assert "not a run of the paper" in str(run)
    assert list(paper.table(run.entries(), ["error", "published", "verdict"])) == ["spectral error"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"n": 12}, "leave holes.*at least 16"),
        ({"n": -32}, "`n` must be an integer"),
        ({"n": 32.5}, "`n` must be an integer"),
        ({"n": 16641}, "intervals a side"),
        ({"shape": -35}, "`shape` must be a finite, positive"),
        ({"shape": "wide"}, "`shape` must be a finite, positive"),
        ({"nodes": "halton", "seed": -1}, "`seed` must be an integer"),
        ({"shape": 1e6}, "underflows between.*lower `shape`"),
        ({"mu": -1}, "`mu` must be a finite, non-negative"),
        ({"radius_factor": 0}, "`radius_factor` must be a finite, positive"),
        ({"radius_factor": 0.5}, "uncovered"),
        ({"radius_factor": 0.8}, r"`radius_factor` = 0.8.*at least 0.81"),
        ({"n": 128, "radius_factor": 99}, "the limit is 2000"),
        ({"kernel": "phs4"}, "cannot read the kernel 'phs4'.*one of matern2"),
        ({"kernel": "exp(-x)"}, "'x' is not understood"),
        ({"kernel": "c^2"}, "must depend on the distance r"),
        ({"kernel": "exp(-c*r)", "compiled": True}, "`compiled` needs one of the kernels"),
        ({"compiled": "maybe"}, "`compiled` must be True or False"),
        ({"eigenproblem": "mine"}, "`eigenproblem` must be one of 'unit-free'"),
        ({"nodes": "sobol"}, "`nodes` must be one of"),
        ({"weights": "nearest", "form": "standard"}, "no standard derivative"),
    ],
)
@pytest.mark.filterwarnings("ignore:the kernel is too narrow")  # it comes before the error
def test_impossible_settings_name_their_cause(settings, cause):
    with pytest.raises(ValueError, match=cause):
        paper.Experiment("test1", **{"n": 32} | settings)


@pytest.mark.parametrize(
    "function",
    [
        "atan(125*(hypot(x - 1.5, y - 0.25) - 0.92))",
        " np.arctan(125 * (((x - 1.5)^2 + (y - 1/4)**2)^0.5 - 0.92))",
        problems.PROBLEMS["test1"].formula,
        problems.PROBLEMS["test1"],
    ],
)
def test_a_function_with_the_papers_values_is_the_papers(function):
    [found, _], [known, _] = (paper.Experiment(f, 32).entries() for f in (function, "test1"))
    assert found["error"] == pytest.approx(known["error"], rel=1e-6)
    assert found["verdict"] == "agrees"


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        ("tset1", "'tset1' is not understood. Give one of test1"),
        ("z + 1", "'z' is not understood"),
        ("x.sum()", "is not understood"),
        ("print(x)", "is not understood"),
        ("sin(x, y)", "is not understood"),
        ("hypot(x", "brackets do not match"),
        ("2x + 1", r"as in 2\*x"),
        ("3(x + y)", r"as in 2\*x"),
        ("e^x", r"write exp\(x\)"),
        ("ln(1 + x)", r"write log\(x\)"),
        pytest.param("x" + "+x" * 200_000, "too long, or too deeply nested", id="long"),
        pytest.param("(" * 500 + "x" + ")" * 500, "too deeply nested", id="deep"),
        pytest.param("x*" + "9" * 400, "too large", id="large"),
        pytest.param("x*" + "9" * 9000, "too large", id="larger"),
        ("x + 9^9^9", "too large or undefined"),
        (lambda x: x, "one array for each of its 2 coordinates"),
        ("", "cannot read the function"),
        ("log(x)", r"not finite at the evaluation point \(0, 0\)"),
        ("front1d", "two coordinates"),
        (3, "two coordinates"),
    ],
)
def test_a_function_that_cannot_be_used_is_explained(function, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        paper.Experiment(function, 32)
    assert len(str(refusal.value)) < 500


@pytest.mark.parametrize(
    "function", ["max(0.5, sqrt(x))", "sqrt(max(x - 0.4, 0))^3", "sqrt(y) + x"]
)
def test_a_branch_that_is_not_taken_leaves_the_derivative_finite(function):
    assert np.isfinite(paper.Experiment(function, 32, eigenproblem="printed").exact).all()


@pytest.mark.parametrize("n", [16, 20, 32, 64])
@pytest.mark.filterwarnings("ignore::UserWarning")  # such small patches fit poorly
def test_the_least_radius_factor_that_a_refusal_names_is_enough(n):
    with pytest.raises(ValueError, match="uncovered") as refusal:
        paper.Experiment("franke", n, radius_factor=0.6)
    least = float(str(refusal.value).split()[-1])
    assert least <= 0.95
    paper.Experiment("franke", n, radius_factor=least)
    with pytest.raises(ValueError, match=f"`radius_factor` = 0.6.*{least}"):
        paper.interpolator(x := problems.nodes("grid", n), x[:, 0], radius_factor=0.6)


@pytest.mark.parametrize(
    "settings",
    [
        *({"kernel": name} for name in ("matern2", "matern4", "gaussian", "inverse_multiquadric")),
        {"eigenproblem": "mean-square", "form": "standard"},
        {"eigenproblem": "printed", "weights": "nearest"},
        {"nodes": "halton", "radius_factor": 1.3, "mu": 1e-9},
    ],
)
def test_the_compiled_engine_gives_the_same_numbers(settings):
    plain, fast = (paper.Experiment("franke", 32, compiled=c, **settings) for c in (False, True))
    assert "f" not in vars(plain)
    for ours, theirs in zip(plain.approximate, fast.approximate, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-6 * np.abs(theirs).max())
    np.testing.assert_array_equal(plain.f(plain.x), fast.approximate[0])


def test_a_kernel_formula_takes_the_distance_and_the_shape():
    named = paper.Experiment("test1", 32, kernel="matern4", shape=30)
    for formula in "exp(-c*r)*(3 + 3*c*r + (c*r)^2)", "exp(-30*r)*(3 + 90*r + 900*r^2)":
        own = paper.Experiment("test1", 32, kernel=formula, shape=30)
        assert own.results()["summary"] == pytest.approx(named.results()["summary"], rel=1e-6)
        assert ("c = 30" in str(own)) == ("c" in formula)


@pytest.mark.parametrize(
    ("function", "n", "words"),
    [
        ("test1", 99, "10000 of the 10000 evaluation points coincide with nodes"),
        ("test2", 198, "coincide with nodes"),
        ("test1", 16, "spurious pole"),
        ("test1", 20, "spurious pole"),  # too thin to show on the evaluation grid
        ("test2", 16, "spurious or misplaced pole"),
    ],
)
def test_a_misleading_error_comes_with_a_warning(function, n, words):
    with pytest.warns(UserWarning, match=f"with n = {n}, .*{words}"):
        run = paper.Experiment(function, n)
    assert words in run.results()["summary"]["warning"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("kernel", "cause"), [("r^3", "not positive"), ("exp(-r^2)", "too flat")])
def test_a_sweeps_table_gets_the_fault_of_a_kernel(kernel, cause):
    assert cause in paper.Experiment("test1", 32, kernel=kernel).results()["summary"]["warning"]


def test_a_hole_that_only_evaluation_points_fall_in_is_refused(monkeypatch):
    x = problems.nodes("grid", 32)
    ring = x[np.linalg.norm(x - 0.5, axis=1) > 0.3]
    monkeypatch.setattr(problems, "nodes", lambda *_: ring)
    with pytest.raises(ValueError, match="evaluation points, because the patches leave holes"):
        paper.Experiment("test1", 32)


@pytest.mark.parametrize("sizes", [[64, 32, 64], "[64, 32]", "32,64", np.array([32, 64])])
def test_sizes_come_in_any_order_and_as_text(tables, sizes):
    assert paper.convergence(sizes) == [e for e in tables if e["n"] <= 64]


@pytest.mark.parametrize("sizes", [[], "[]", [32, 8], "32,many", [32.5], None])
def test_bad_sizes_are_refused(sizes):
    with pytest.raises(ValueError, match="`sizes`"):
        paper.convergence(sizes)


def test_an_order_is_compared_only_for_the_papers_own_step():
    coarse, fine = paper.convergence([32, 128])[:2]
    assert fine["order"] == pytest.approx(np.log(coarse["error"] / fine["error"]) / np.log(4))
    assert (fine["verdict"], fine["published_order"]) == ("agrees", None)


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.filterwarnings("ignore:.*misplaced pole")  # so few nodes do not resolve Test 2
def test_figure_notebooks_run_under_plain_papermill(tmp_path, k):
    settings = {"n": 32, "shape": 30, "nodes": "halton", "kernel": "matern4", "form": "standard"}
    settings |= {"mu": 1e-9, "radius_factor": 1.5}
    process, shown = papermill(f"0{k + 1}_test{k}.ipynb", tmp_path, output_dir="a/b", **settings)
    assert process.returncode == 0, shown
    assert b"unknown parameter" not in process.stderr
    run = paper.Experiment(f"test{k}", **settings)
    assert str(run) in shown
    assert "published" not in shown
    written = json.loads((tmp_path / f"a/b/test{k}.json").read_text())
    summary = run.results()["summary"]
    assert written["summary"].pop("warning", "") == summary.pop("warning", "")
    assert written["summary"] == pytest.approx(summary, rel=1e-4)
    assert (tmp_path / f"a/b/figure{k}.png").is_file()
    assert (tmp_path / f"a/b/figure{k}.pdf").stat().st_size < 300_000


def test_the_first_lesson_runs_without_numba(tmp_path):
    process, shown = papermill("01_method.ipynb", tmp_path)
    assert process.returncode == 0, shown
    assert "False" not in shown


def test_without_figures_only_numbers_are_made_and_old_pictures_go(tmp_path):
    (tmp_path / "output").mkdir()
    (tmp_path / "output/figure1.png").write_text("of another run")
    settings = {"n": 32, "kernel": "1/(1 + (c*r)^2)", "eigenproblem": "mean-square", "shape": 9}
    barred = "numba", "matplotlib", "pandas"
    process, shown = papermill("02_test1.ipynb", tmp_path, barred, figures="false", **settings)
    assert process.returncode == 0, shown
    assert os.listdir(tmp_path / "output") == ["test1.json"]
    written = json.loads((tmp_path / "output/test1.json").read_text())["summary"]
    assert written == pytest.approx(
        paper.Experiment("test1", **settings).results()["summary"], 1e-4
    )


def test_a_mistake_in_a_parameter_is_one_line(tmp_path):
    process, shown = papermill("02_test1.ipynb", tmp_path, n=32, radius_factor=0.8, figures=False)
    assert process.returncode == 1
    hint, line = filter(None, shown.splitlines())
    assert "%tb" in hint
    assert "with `radius_factor` = 0.8" in line


def test_convergence_takes_a_function_mu_and_a_radius(tmp_path):
    settings = {"mu": 1e-9, "radius_factor": 1.2}
    process, shown = papermill(
        "04_convergence.ipynb", tmp_path, sizes="32,99", function="x^3", figures=False, **settings
    )
    assert process.returncode == 0, shown
    table = pd.read_csv(tmp_path / "output/table.csv")
    assert table.loc[0, list(settings)].to_dict() == settings
    expected = paper.Experiment("x^3", 32, **settings).entries()[0]["error"]
    assert table.e0[0] == pytest.approx(expected, rel=1e-4)
    summary = json.loads((tmp_path / "output/convergence.json").read_text())["summary"]
    assert summary["warning"].startswith("n = 99: 10000 of the 10000")


def test_convergence_explains_the_differing_value_among_other_sizes(tmp_path):
    process, shown = papermill("04_convergence.ipynb", tmp_path, sizes="[48, 32]", figures=False)
    assert process.returncode == 0, shown
    assert "misprint" in shown
    table = pd.read_csv(tmp_path / "output/table2.csv").set_index("N")
    assert list(table.index) == [1089, 2401]
    assert table.verdict0.dropna().to_dict() == {1089: "differs"}
    assert table.published_order0.isna().all()


def test_convergence_with_one_size_and_another_shape_compares_nothing(tmp_path):
    process, shown = papermill(
        "04_convergence.ipynb", tmp_path, (), sizes=32, shape=30, compiled="true"
    )
    assert process.returncode == 0, shown
    assert "c = 30" in shown
    assert not any(word in shown for word in ("agrees", "differs", "drifted", "Warning"))
    table = pd.read_csv(tmp_path / "output/table1.csv")
    assert list(table.N) == [1089]
    assert table.filter(regex="published|verdict|order").isna().all(axis=None)
