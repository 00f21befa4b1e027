"""The notebook for a user's own table, on awkward tables."""

import codecs
import json
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest

from rrbf._files import SOURCES
from rrbf._tools import parameters
from rrbf._tools.cli import main
from rrbf.problems import PROBLEMS

NOTEBOOK = SOURCES / "notebooks" / "06_your_data.ipynb"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.switch_backend("agg")
    with plt.rc_context():
        yield
    plt.close("all")


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr("rrbf.plots.save", lambda *arguments: None)  # drawing takes longest


def run(**given):
    """Run the cells up to the results in this process, which saves starting a kernel."""
    names = {}
    for cell in nbformat.read(NOTEBOOK, as_version=4).cells:
        if cell.source.startswith("## A function of your own"):
            break
        if cell.cell_type == "code":
            exec(cell.source, names)
        if "parameters" in cell.metadata.get("tags", []):
            names |= {"data_file": "data.csv"} | given
    return names


def write(header, *columns, name="data.csv"):
    pd.DataFrame(np.column_stack(columns), columns=header).to_csv(name, index=False)


def sites(count, dim):
    return np.random.default_rng(0).random((count, dim))


def results():
    return pd.read_csv("output/your_data_values.csv")


def summary():
    return json.loads(Path("output/your_data.json").read_text())["summary"]


def test_the_command_gives_values_and_gradients_at_the_queries():
    x = sites(40, 2)
    write(["east", "north", "depth"], x, 3 * x[:, 0] - x[:, 1])
    Path("q.csv").write_text("well,North,East,depth\nA,0.5,0.4,\nB,0.5,1.02,\nC,0.5,50,\n")
    command = "run your_data -p data_file data.csv -p query_file q.csv --output output"
    assert main(command.split()) == 0
    table = results()
    assert table["outside"].tolist() == [False, True, True]
    expected = [[0.4, 0.5, 0.7, 3, -1], [1.02, 0.5, 2.56, 3, -1], [50, 0.5] + [np.nan] * 3]
    np.testing.assert_allclose(table.iloc[:, :5], expected, atol=1e-6)
    assert "2 of 3 queries lie outside the data; 1 are" in Path("output", NOTEBOOK.name).read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_ten_rows_with_awkward_headings(dim):
    x, axes = sites(10, dim), ["$\\bad{$", "outside", "<b>"][:dim]
    write([*axes, "=SUM(A1)"], x, x @ [1, 2, 3][:dim])
    run(columns=list(range(dim + 1)))
    table = results()
    slopes = [f"d(=SUM(A1))/d({axis})" for axis in axes]
    errors = [f"std({heading})" for heading in ("=SUM(A1)", *slopes)]
    assert list(table) == [*axes, "'=SUM(A1)", *slopes, "outside" + "_" * (dim > 1), *errors]
    np.testing.assert_allclose(table[slopes].mean(), [1, 2, 3][:dim], atol=1e-6)


@pytest.mark.parametrize(("count", "level"), [(3, 7), (20, 0)])
def test_constant_values(count, level, capsys):
    write(["x", "y", "z"], sites(count, 2), np.full(count, level))
    run()
    np.testing.assert_allclose(results()["z"], level)
    assert ("No comparison" if count == 3 else "Both are exact") in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore:smoothing predicts")
@pytest.mark.parametrize("apart", [0, 1e-13, 1e-7])
def test_a_repeated_site_does_not_give_its_value_away(apart, no_pictures):
    x, noise = sites(60, 1), np.random.default_rng(1).normal(size=60)
    write(["x", "z"], np.vstack([x, x + apart]), np.tile(noise, 2))
    run()
    assert min(summary()["e0"], summary()["e0_scipy"]) > 0.8  # noise cannot be predicted


def test_unequal_axes_do_not_handicap_scipy(no_pictures):
    x, found = sites(80, 2), []
    for scale in [1, 1], [1e-3, 1e4]:
        write(["x", "y", "z"], x * scale, np.sin(3 * x[:, 0]) * np.cos(2 * x[:, 1]))
        run()
        found.append(summary()["e0_scipy"])
    assert found[1] == pytest.approx(found[0], rel=0.2)


def test_each_refusal_has_a_parameter_that_lifts_it(no_pictures):
    rows = ["a;b;c;x;z"] + [f"1;2;3;{x};{x},125" for x in (1, 2, 3, 4)] + ["1;2;3;4;6,125"]
    Path("data.csv").write_text("\n".join(rows))
    Path("q.csv").write_text("tag;place\n17;4\n18;2\n")
    given = {"query_file": "q.csv"}
    for name, value in (
        ("columns", "[X,4]"),  # as papermill passes a list
        ("decimal", ","),
        ("query_columns", 1),
    ):
        with pytest.raises(ValueError, match=name):
            run(**given)
        assert not Path("output").exists()
        given[name] = value
    with pytest.raises(ValueError, match=r"lines 5, 6.*duplicates"):
        run(noise="none", **given)
    run(duplicates="mean", noise="none", **given)
    assert results()["z"].tolist() == pytest.approx([5.125, 2.125])


@pytest.mark.parametrize("columns", [["x", "u'"], "x,u'", "[x, u']", """['x', "u'"]"""])
def test_a_primed_name_is_not_the_plain_one(columns, no_pictures):
    write(["x", "u'", "u"], [1, 2, 3], [2, 4, 6], [1, 4, 9])
    assert run(columns=columns)["values"].tolist() == [2, 4, 6]


def test_headings_choose_the_columns_and_gaps_are_skipped(no_pictures):
    x = sites(20, 2)
    rain = np.where(np.arange(20) % 7, 3 * x[:, 0] - x[:, 1], np.nan)
    write(["rain", "Longitude", "Latitude", "station_id"], rain, x, np.arange(20))
    Path("q.csv").write_text("lat,lon\n0.5,0.4\n")
    with pytest.raises(ValueError, match="missing="):
        run(query_file="q.csv", missing="raise")
    with pytest.warns(UserWarning, match="left out 3 of 20 rows"):
        run(query_file="q.csv")
    found = results().loc[0, ["Longitude", "Latitude", "rain"]]
    assert found.tolist() == pytest.approx([0.4, 0.5, 0.7])


def test_the_delimiter_and_encoding_reach_the_reader(no_pictures):
    Path("data.csv").write_text("x:глубина\n1:2\n2:4\n3:6\n", encoding="cp1251")
    run(delimiter=":", encoding="cp1251")
    assert results()["глубина"].iloc[-1] == pytest.approx(6)


def test_an_input_is_not_replaced(no_pictures):
    write(["x", "z"], [1, 2, 3], [1, 4, 9], name="your_data_values.csv")
    with pytest.raises(ValueError, match="is an input too"):
        run(data_file="your_data_values.csv", output_dir=".")
    assert len(pd.read_csv("your_data_values.csv")) == 3


def write_noisy(count=300, dim=2, repeats=1):
    x = np.tile(sites(count, dim), (repeats, 1))
    noise = np.random.default_rng(1).normal(0, 0.02, len(x))
    write([*"xyz"[:dim], "u"], x, np.sin(3 * x[:, 0]) + noise)


def report():
    return json.loads(Path("output/your_data.json").read_text())


def test_noisy_values_are_interpolated_on_request_with_a_warning(no_pictures):
    write_noisy(600)
    with pytest.warns(UserWarning, match="smoothing predicts.*-p noise auto"):
        names = run(noise="none")
    np.testing.assert_allclose(names["f"](names["points"]), names["values"], atol=1e-6)
    assert list(results()) == [
        "x",
        "y",
        "u",
        "d(u)/d(x)",
        "d(u)/d(y)",
        "outside",
        "std(u)",
        "std(d(u)/d(x))",
        "std(d(u)/d(y))",
    ]
    assert (report()["noise"], report()["smoothing_is_better"]) == (None, True)


@pytest.mark.parametrize("name", ["franke", "jump"])
def test_exact_values_are_interpolated(name, no_pictures):
    x = sites(200, 2)
    write(["x", "y", "u"], x, PROBLEMS[name](x))
    run()
    assert (report()["noise"], report()["left_out"]) == (None, [])


@pytest.mark.parametrize(("dim", "noise"), [(1, "auto"), (2, "2e-2"), (3, 0.02)])
def test_noise_gives_standard_errors_and_allows_repeated_sites(dim, noise, no_pictures):
    write_noisy(200, dim, repeats=2)
    write([*"xyz"[:dim]], 1 - sites(500, dim), name="q.csv")
    run(noise=noise, query_file="q.csv")
    table = results().query("not outside")
    fitted = ["u", *(f"d(u)/d({axis})" for axis in "xyz"[:dim])]
    assert list(table) == [*"xyz"[:dim], *fitted, "outside", *(f"std({u})" for u in fitted)]
    for heading, exact in ("u", np.sin(3 * table.x)), (fitted[1], 3 * np.cos(3 * table.x)):
        ratio = (table[heading] - exact) / table[f"std({heading})"]
        assert 0.3 < np.sqrt(np.mean(ratio**2)) < 2
    assert report()["noise"] == pytest.approx(0.02, rel=0.2)
    assert summary()["e0_scipy"] == pytest.approx(summary()["e0"], rel=0.25)  # it may smooth too


@pytest.mark.parametrize("count", [3, 20])
def test_noise_in_constant_values(count):
    write(["x", "y", "z"], sites(count, 2), np.full(count, 7))
    run(noise="auto")
    np.testing.assert_allclose(results()["z"], 7)


@pytest.mark.parametrize(("jumps", "found"), [(True, True), ("true", True), ("false", False)])
def test_jumps_give_one_sided_gradients(jumps, found, no_pictures):
    x = np.linspace(0, 1, 200)
    write(["x", "u"], x, x**2 + (x > 0.4))
    run(jumps=jumps)
    table = results()
    assert (abs(table["d(u)/d(x)"] - 2 * table.x).max() < 1e-3) == found


@pytest.mark.parametrize(
    ("name", "value"),
    [*(("noise", v) for v in ("some", -0.1, "nan", "inf", True, "2%")), ("jumps", "maybe")],
)
def test_a_bad_option_is_refused_before_the_file_is_read(name, value):
    with pytest.raises(ValueError, match=f"`{name}` must be.*got"):
        run(**{name: value})


def test_measured_rows_with_gross_errors_and_a_code_need_only_the_files_name(no_pictures, capsys):
    x = sites(400, 2)
    values = 130 + 20 * np.sin(3 * x[:, 0]) + np.random.default_rng(4).normal(0, 0.5, 400)
    values[[40, 150, 200, 290]] = 187, 60, -9999, 175
    write(["x", "y", "Höhe"], x, values)
    with pytest.warns(UserWarning, match="at line") as said:
        run()
    gap, gross = (str(warning.message) for warning in said if warning.category is UserWarning)
    assert gap.endswith("at line 202")
    assert "at lines 42, 152, 292," in gross
    assert "The fit smooths, for noise of about 0." in capsys.readouterr().out
    table = results().query("not outside")
    assert np.std(table["Höhe"] - 20 * np.sin(3 * table.x)) < 0.25
    assert summary()["e0"] < 0.7  # the noise, and not the gross errors
    assert Path("output/your_data_values.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert pd.read_csv("output/your_data_values.csv", dtype=str).x.str.len().max() <= 10


def test_exact_values_with_a_typing_error_are_interpolated_without_it(no_pictures):
    x = sites(300, 2)
    values = np.sin(3 * x[:, 0]) * x[:, 1]
    values[7] += 10
    write(["x", "y", "v"], x, values)
    with pytest.warns(UserWarning, match="gross errors at line 9,"):
        run()
    table = results().query("not outside")
    assert np.abs(table.v - np.sin(3 * table.x) * table.y).max() < 1e-3


def test_a_computed_solution_is_interpolated_despite_its_small_errors(no_pictures):
    x = sites(400, 2)
    write(["x", "y", "u"], x, np.sin(x @ [2, 1]) + np.random.default_rng(1).normal(0, 2e-5, 400))
    run()
    assert report()["noise"] is None


def test_differing_repeats_are_smoothed(no_pictures, capsys):
    write(["x", "v"], [1, 2, 3, 3, 4], [1, 2, 3.2, 2.8, 4])
    run()
    assert "one site has differing values, at lines 4, 5" in capsys.readouterr().out


def test_papermill_and_rrbf_both_read_every_parameter():
    assert list(papermill.inspect_notebook(str(NOTEBOOK))) == list(parameters.declared(NOTEBOOK))
    with pytest.raises(ValueError, match="one of raise, mean"):
        parameters.choose(NOTEBOOK, [["duplicates", "first"]], sweep=False)
    chosen = parameters.choose(NOTEBOOK, [["delimiter", " "]], sweep=True)
    assert chosen == {"delimiter": [" "]}


def test_results_have_ten_digits_and_coordinates_keep_theirs(no_pictures):
    x = 5e6 + sites(40, 1)[:, 0]
    write(["x", "u"], x, -np.sin(x - 5e6) / 1e3)
    write(["x"], x, name="asked.csv")
    names = run(query_file="asked.csv")
    table = pd.read_csv("output/your_data_values.csv", dtype=str)
    assert table.x.map(float).tolist() == names["queries"][:, 0].tolist()
    assert table.u.str.len().max() <= len("-0.0001234567891")
    assert table.u.map(float).to_numpy() == pytest.approx(names["fitted"], rel=1e-9, abs=0)


def test_it_says_where_it_looks_and_writes_and_leaves_no_stale_picture(no_pictures, capsys):
    with pytest.raises(FileNotFoundError, match="A relative path starts") as refusal:
        run()
    assert repr(str(Path("data.csv").absolute())) in str(refusal.value)
    write(["x", "u"], x := sites(20, 1), np.sin(x))
    Path("output").mkdir()
    Path("output/your_data_slope.png").touch()
    run()
    assert str(Path("output").absolute()) in capsys.readouterr().out
    assert not Path("output/your_data_slope.png").exists()


def test_gross_errors_are_marked_or_kept_on_request(no_pictures):
    x = sites(300, 2)
    values = x[:, 0] + np.random.default_rng(0).normal(0, 0.01, 300)
    values[7] = 50
    write(["x", "y", "v"], *x.T, values)
    with pytest.warns(UserWarning, match="at line 9,"):
        names = run()
    crosses = names["pictures"].figures["fit"].axes[0].collections[-1]
    np.testing.assert_allclose(crosses.get_offsets(), x[[7]])
    assert run(outliers="keep")["f"](x[7]) > 2
