"""Programs and pickles made for a released version keep working.

The columns of `summary.csv` and `your_data_values.csv` depend on the input, so the tests of the
sweep and of the notebook name them.
"""

import functools
import inspect
import json
import pickle
import re
from pathlib import Path

import interface
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rrbf

DATA = Path(__file__).parent / "data"
RELEASES = [json.loads(path.read_bytes()) for path in sorted(DATA.glob("released_*.json"))]
PICKLES = ["default", "paper", "fixed_kernel", "vector", "line", "volume"]


def breaks(released, function):
    """The released arguments that a call could no longer pass, and the new ones that it must."""
    now = interface.arguments(function)
    placed = [old for old in released if old[1] == "POSITIONAL_OR_KEYWORD"]
    moved = [old for k, old in enumerate(placed) if old[0] not in [new[0] for new in now[k:][:1]]]
    by_name = {name: (kind, default) for name, kind, default in now}
    changed = [
        name
        for name, kind, default in released
        if name not in by_name
        or by_name[name][0] not in (kind, "POSITIONAL_OR_KEYWORD")
        or default not in (by_name[name][1], "required")
    ]
    known = [name for name, _, _ in released]
    demanded = [n for n, k, d in now if n not in known and d == "required" and "VAR" not in k]
    return [old[0] for old in moved] + changed + demanded


@pytest.mark.parametrize(
    ("name", "released"), [pair for release in RELEASES for pair in release["names"].items()]
)
def test_a_released_name_takes_its_released_arguments(name, released):
    item = functools.reduce(getattr, name.split("."), rrbf)
    if released is not None:
        assert breaks(released, item) == []
    else:
        assert not inspect.isfunction(item)


@pytest.mark.parametrize(
    "later",
    [
        lambda a, *, c=2: 0,
        lambda b=1, a=0, *, c=2: 0,
        lambda a, b, *, c=2: 0,
        lambda a, b=1, *, c=3: 0,
        lambda a, *, b=1, c=2: 0,
        lambda a, b=1, *, c=2, d: 0,
    ],
    ids=["gone", "moved", "required", "other default", "keyword only", "new and required"],
)
def test_a_broken_signature_is_noticed(later):
    released = interface.arguments(lambda a, b=1, *, c=2: 0)
    assert not breaks(released, lambda a, b=1, d=0, *, c=2, e=0: 0)
    assert breaks(released, later)


@pytest.mark.filterwarnings("ignore::UserWarning")  # the smallest experiments are poor ones
@pytest.mark.parametrize("part", interface.LISTS)
def test_no_released_flag_parameter_column_or_attribute_has_gone(part):
    now = interface.LISTS[part]()
    for release in RELEASES:
        for key, released in release[part].items():
            assert set(released) <= set(now[key]), key


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_of_format_1_opens_whole(name):
    """Each file holds a fit, its data, some queries, and its own and the exact results there."""
    stored = pickle.loads((DATA / f"format1_{name}.pickle").read_bytes())
    f, x = stored["f"], stored["queries"]
    assert_array_equal(f.points, stored["points"])
    assert_allclose(f(f.points), stored["values"], atol=1e-5)
    for now, then, exact in zip(
        (f(x), f.gradient(x)), stored["then"], stored["exact"], strict=True
    ):
        if name == "paper":
            assert_allclose(now, then, atol=1e-6)
        assert now.shape == then.shape
        assert np.abs(now - exact).max() <= 3 * np.abs(then - exact).max() + 1e-8
    if name in ("paper", "fixed_kernel"):
        assert set(f.patches.model) == set(stored["models"])


@pytest.mark.parametrize("name", ["noise", "given_noise", "jumps", "noisy_jumps"])
def test_a_pickle_with_noise_or_jumps_opens_whole(name):
    stored = pickle.loads((DATA / f"format1_{name}.pickle").read_bytes())
    f, x = stored["f"], stored["queries"]
    assert_array_equal(f.points, stored["points"])
    assert f.patches.jump.any() == stored["jump"]
    for now, then, exact in zip(
        (f(x), f.gradient(x)), stored["then"], stored["exact"], strict=True
    ):
        assert np.linalg.norm(now - exact) <= 3 * np.linalg.norm(then - exact) + 1e-6
    if stored["noise"] is not None:
        assert_allclose(f.noise, stored["noise"], rtol=0.2 if name == "noise" else 0)
        assert 1 / 3 < np.median(f.std(x) / stored["std"]) < 3


def code_of(copy):
    """The code cells of a notebook as a release had it."""
    cells = json.loads((DATA / f"notebooks_{copy}.ipynb").read_bytes())["cells"]
    return [("".join(cell["source"]), cell["metadata"].get("tags", [])) for cell in cells]


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    ("copy", "parameters", "written"),
    [
        ("dd3aeb3/02_test1", {"n": 32}, "test1.json"),
        ("dd3aeb3/04_convergence", {"sizes": [32, 64]}, "table1.csv"),
        ("7ad2e9f/01_method", {}, "method.json"),
        ("7ad2e9f/02_test1", {"n": 32}, "test1.json"),
        ("7ad2e9f/03_test2", {"n": 32}, "test2.json"),
        ("7ad2e9f/04_convergence", {"sizes": [32, 64]}, "table2.csv"),
        ("7ad2e9f/06_your_data", {"data_file": "data.csv"}, "your_data_values.csv"),
    ],
)
def test_a_users_copy_of_a_released_notebook_runs(
    copy, parameters, written, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rrbf.plots.save", lambda *_, **__: None)  # drawing takes longest
    x = np.linspace(0, 1, 30)
    np.savetxt("data.csv", np.c_[x, np.sin(3 * x)], delimiter=",", header="x,u", comments="")
    plt.switch_backend("agg")
    names = {"display": print}
    with plt.rc_context():
        for source, tags in code_of(copy):
            exec(source, names)
            names |= parameters if "parameters" in tags else {}
    plt.close("all")
    assert Path("output", written).is_file()
    assert not re.search("False|drifted", capsys.readouterr().out)


@pytest.mark.parametrize("copy", ["05_claims", "08_rough_data", "09_pde"])
def test_the_helpers_of_the_slower_released_notebooks_are_still_there(copy):
    code, names = "\n".join(source for source, _ in code_of(f"7ad2e9f/{copy}")), {}
    exec("\n".join(re.findall(r"(?m)^from rrbf\._course.*", code)), names)
    names["study"] = names.get("Study")
    used = re.findall(r"\b(study|rough|pde)\.(\w+)\(", code)
    assert used
    assert [pair for pair in used if not hasattr(names[pair[0]], pair[1])] == []


def test_a_fixed_kernel_needs_no_more_nodes_than_its_polynomial_has_terms():
    x = np.random.default_rng(0).random((6, 2))
    f = rrbf.RRBFInterpolator(x, x[:, 0] * x[:, 1], kernel="phs5")
    assert f([0.5, 0.4]) == pytest.approx(0.2)
