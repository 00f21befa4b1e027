"""The function behind the sliders, the sliders themselves, and the answers to the exercises."""

import json
from types import SimpleNamespace

import ipywidgets
import matplotlib.pyplot as plt
import numpy as np
import pytest

from rrbf import explore, paper, plots
from rrbf._files import SOURCES
from rrbf.course._widgets import for_controls, render
from rrbf.explore import Trial
from rrbf.problems import PROBLEMS, Problem

TEST1, TEST2 = PROBLEMS["test1"], PROBLEMS["test2"]
# Some fits here are meant to fail.
pytestmark = pytest.mark.filterwarnings("ignore:the fit misses", "ignore:.*the fit has a spurious")


@pytest.fixture(autouse=True)
def no_screen():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def trial_plot(**settings):
    return Trial(**settings).plot()


def open_panel(functions=PROBLEMS, build=None):
    side, picture = (build() if build else explore._panel(functions)).children
    *controls, message = side.children
    return {control.description: control for control in controls}, message, picture


def test_the_default_trial_is_a_row_of_table_1():
    trial = Trial(TEST1)
    expected = [paper.TABLES["test1", 64, order].reference for order in (0, 1)]
    assert [trial.e0, trial.e1] == pytest.approx(expected, rel=paper.TOLERANCE)


def test_the_plot_shows_the_errors_that_were_measured():
    trial = Trial(
        Problem("$\\plane{$", lambda x, y: 3 * x + y), n=16, kernel="phs3", rational=False
    )
    figure = trial.plot()
    figure.canvas.draw()
    f, f_error, slope, slope_error = (panel.images[0].get_array() for panel in figure.axes[:4])
    assert [f[0, -1], f[-1, 0], slope.min(), slope.max()] == pytest.approx([3, 1, 3, 3])
    assert max(f_error.max(), slope_error.max()) < 1e-6


def test_a_trial_can_be_drawn_as_the_papers_figure():
    trial = Trial(TEST1, n=32)
    assert isinstance(trial, paper.Experiment)
    assert plots.surfaces(trial).get_suptitle() == str(paper.Experiment(TEST1, 32))


def test_a_derivative_of_zero_has_no_relative_error():
    trial = Trial(Problem("level", lambda x, y: y), n=16)
    assert np.isnan(trial.e1)
    assert "e1 is undefined" in trial.plot().axes[3].get_title()


def test_other_dimensions_are_refused():
    with pytest.raises(ValueError, match="two coordinates"):
        Trial(PROBLEMS["front1d"])


def test_every_control_redraws_and_leaves_no_figure_open():
    controls, message, picture = open_panel()
    seen = {bytes(picture.value)}
    moves = {"n": 16, "function": TEST2, "nodes": "halton", "c": 10, "kernel": "matern4"}
    moves |= {"μ": 1e-6, "eigenproblem": "printed", "radius ×": 1.5, "or formula": "sin(x) + y"}
    for name, value in (moves | {"fit": False, "weights": "nearest"}).items():
        controls[name].value = value
        assert bytes(picture.value).startswith(b"\x89PNG")
        assert bytes(picture.value) not in seen, name
        seen.add(bytes(picture.value))
    assert not plt.get_fignums()

    controls["derivative"].value = "standard"
    assert "no standard derivative" in message.value
    assert picture.layout.visibility == "hidden"
    controls["weights"].value = "wendland"
    assert (message.value, picture.layout.visibility) == ("", "visible")
    assert bytes(picture.value) not in seen

    controls["kernel"].value = "auto"
    assert all(controls[name].disabled for name in ("c", "μ", "radius ×", "function"))


def test_the_switch_for_jumps_acts_with_the_default_kernel_alone():
    controls, message, picture = open_panel({"jump": PROBLEMS["jump"]})
    switch = controls["find jumps (kernel auto)"]
    assert switch.disabled
    controls["kernel"].value = "auto"
    before = bytes(picture.value)
    switch.value = True
    assert not switch.disabled
    assert bytes(picture.value) not in (before, b"")
    controls["kernel"].value = "matern6"
    assert "No result" not in message.value
    with pytest.raises(ValueError, match="needs kernel='auto'"):
        Trial("jump", jumps=True)


def test_every_control_of_the_quotient_redraws():
    controls, _, picture = open_panel(build=explore._quotient_panel)
    seen = {bytes(picture.value)}
    for name, value in {"function": "front", "width": 0.001, "n": 16, "c": 10}.items():
        controls[name].value = value
        seen.add(bytes(picture.value))
    assert len(seen) == 5
    assert all(seen)


@pytest.mark.parametrize(
    ("kind", "width", "words"),
    [
        ("front", 0.01, "keeps its sign"),
        ("front", 0.005, "changes sign twice"),
        ("pole", 0.01, "keeps its sign"),
        ("pole", 0.005, "changes sign once"),
    ],
)
def test_the_quotient_is_drawn_with_its_parts(kind, width, words):
    top, bottom = explore.plot_quotient(kind, width).axes
    curves = {line.get_label(): line.get_ydata() for line in (*top.lines, *bottom.lines)}
    assert curves["$P/Q$"] == pytest.approx(curves["$P$"] / curves["$Q$"])
    assert np.median(np.abs(curves["$P/Q$"] - curves["$f$"])) < 0.01
    assert top.get_title().endswith(words)


def test_every_kernel_on_the_menu_gives_a_result():
    for kernel in open_panel()[0]["kernel"].options:
        assert Trial(PROBLEMS["franke"], n=32, kernel=kernel, rational=False).e0 < 0.1, kernel


def test_a_warning_is_shown_with_its_picture():
    png, notes = render(trial_plot, {"problem": TEST2, "shape": 1})
    assert png
    assert "too flat" in notes[0]


def test_a_kernel_that_underflows_is_explained():
    settings = {"problem": TEST1, "n": 16, "nodes": "random", "kernel": "gaussian", "shape": 300}
    png, [note] = render(trial_plot, settings)
    assert not png
    assert "lower `shape`" in note


def test_advice_names_only_controls_that_can_be_moved():
    controls, message, _ = open_panel()
    controls["n"].value, controls["c"].value = 32, 1
    controls["μ"].value = 1e-2
    assert "too flat for these points: raise “c”, or lower “μ”." in message.value
    n, mu = ipywidgets.IntSlider(9, max=9, description="n"), ipywidgets.FloatLogSlider(1e-3, min=-3)
    note = "It failed: raise `n`, lower `mu`, lower `n`, or raise `degree`."
    assert for_controls(note, {"n": n, "mu": mu}) == "It failed: lower “n”."
    n.disabled = True
    assert for_controls(note, {"n": n, "mu": mu}) == "It failed."


def test_a_failing_formula_is_shown_as_text():
    def broken(x, y):
        raise TypeError("<b>")

    assert "&lt;b&gt;" in open_panel({"mine": Problem("mine", broken)})[1].value


@pytest.mark.parametrize("typing_allowed", [True, False])
def test_only_a_live_front_end_gets_widgets(typing_allowed, monkeypatch):
    kernel = SimpleNamespace(get_parent=lambda: {"content": {"allow_stdin": typing_allowed}})
    shown = []
    monkeypatch.setattr("IPython.display.display", shown.append)
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=kernel))
    monkeypatch.setattr(explore, "_panel", lambda functions: ipywidgets.HBox())
    explore.sliders()
    assert len(shown) == typing_allowed


def test_the_notebook_holds_a_picture_and_no_widget():
    text = (SOURCES / "notebooks" / "07_explore.ipynb").read_text(encoding="utf-8")
    assert "image/png" in text
    assert "vnd.jupyter.widget" not in text
    assert "widgets" not in json.loads(text)["metadata"]


def test_answer_2_more_nodes_do_not_rescue_a_plain_fit():
    assert all(Trial(TEST2, n=n, rational=False).e0 > 1 for n in (32, 64, 128))
    assert all(np.diff([np.log10(Trial(TEST2, n=n).e0) for n in (32, 64, 128)]) < -1)


def test_answer_3_the_best_shape_depends_on_the_function():
    one, two = ({c: Trial(p, shape=c).e0 for c in (300, 35, 10, 1)} for p in (TEST1, TEST2))
    assert (min(one, key=one.get), min(two, key=two.get)) == (35, 10)
    assert two[35] / two[10] == pytest.approx(6, abs=0.5)


def test_answer_4_the_direct_derivative_needs_no_smooth_weights():
    assert Trial(TEST1, weights="nearest").e1 == pytest.approx(Trial(TEST1).e1, rel=0.05)


def test_answer_5_a_jump_brings_spurious_poles():
    rational, *others = (
        Trial(PROBLEMS["jump"], n=32, **options).e0
        for options in ({}, {"rational": False}, {"kernel": "auto"})
    )
    assert rational > 10 * max(others)


def test_answer_5_the_switch_mends_the_derivative():
    without, found = (Trial("jump", n=32, kernel="auto", jumps=j) for j in (False, True))
    assert found.e1 < without.e1 / 100
    assert found.e0 > without.e0 / 2


def test_answer_6_only_the_papers_fit_depends_on_units():
    in_m, in_mm = "tanh(40*(x - y))", "1000*tanh(40*(x - y))"
    assert Trial(in_mm, eigenproblem="tables").e0 > 100 * Trial(in_m, eigenproblem="tables").e0
    for options in {}, {"rational": False}, {"kernel": "auto"}:
        assert Trial(in_mm, **options).e1 == pytest.approx(Trial(in_m, **options).e1, rel=0.05)
