"""The figures show the numbers that they are given, and their files are reproducible."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from rrbf import RRBFInterpolator, paper, plots, problems
from rrbf._drawing.relief import Relief


@pytest.fixture(autouse=True)
def isolated():
    plt.switch_backend("agg")
    with plt.rc_context():
        yield
    plt.close("all")


@pytest.fixture(scope="module")
def run():
    return paper.Experiment("test2", 32)


def test_style_overrides_the_users():
    plt.rcParams.update({"lines.linewidth": 9, "font.size": 30})
    plots.use_style()
    assert (plt.rcParams["lines.linewidth"], plt.rcParams["font.size"]) == (1.5, 9)


def test_files_do_not_depend_on_the_date(tmp_path, monkeypatch):
    formats = ("png", "pdf", "svg")
    for name in ("1", "1000000000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", name)
        figure, panel = plt.subplots()
        panel.plot([0, 1, 0], "o-")
        plots.save(figure, tmp_path / name / "c=0.5", formats)
    for suffix in formats:
        first, second = (path.read_bytes() for path in tmp_path.glob(f"*/c=0.5.{suffix}"))
        assert first == second


@pytest.mark.parametrize("layout", ["none", "constrained"])
def test_saving_leaves_a_figures_layout_alone(tmp_path, layout):
    with plt.rc_context():
        plots.use_style()
        figure, _ = plt.subplots(figsize=(2, 2), layout=layout)
        engine = figure.get_layout_engine()
        plots.save(figure, tmp_path / "a")
    assert figure.get_layout_engine() is engine


def test_a_failed_save_leaves_the_earlier_file(tmp_path):
    (tmp_path / "a.png").write_bytes(b"earlier")
    figure = plt.figure()
    figure.suptitle(r"$\nosuchsymbol$")
    with pytest.raises(ValueError, match="nosuchsymbol"):
        plots.save(figure, tmp_path / "a")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


def test_surfaces_follow_the_papers_arrangement_and_share_limits(run):
    figure = plots.surfaces(run)
    slope = r"$\partial f/\partial x$"
    titles = ["approximate $f$", "exact $f$", f"approximate {slope}", f"exact {slope}"]
    assert [panel.get_title() for panel in figure.axes] == titles
    assert figure.get_suptitle() == str(run)
    for k, panel in enumerate(figure.axes):
        both = np.stack([figure.axes[k // 2 * 2 + j].artists[0].points[:, 2] for j in (0, 1)])
        assert panel.get_zlim() == pytest.approx((both.min(), both.max()))
        x, z = np.hsplit(panel.artists[0].points, [2])
        assert z[:, 0] == pytest.approx((run.S, run.problem)[k % 2](x, (k // 2, 0)))


def test_the_drawing_grid_reaches_the_bottom_of_the_trough_in_every_row():
    test1 = problems.PROBLEMS["test1"]
    x = plots._along_fronts(test1)
    deepest = test1(np.dstack(np.meshgrid(np.linspace(0, 1, 5000), x[:, 0, 1])), (1, 0)).min(axis=1)
    assert test1(x, (1, 0)).min(axis=1) == pytest.approx(deepest, rel=0.02)


@pytest.mark.parametrize("terms", [12, 300])
def test_a_long_formula_stays_within_its_figure(terms):
    figure = plots.error_maps(paper.Experiment("+".join(["sin(2*x)/99"] * terms), 32))
    figure.canvas.draw()
    box = figure.texts[0].get_window_extent()
    assert 0 < box.x0 < box.x1 < figure.bbox.x1
    assert "not a run of the paper" in " ".join(figure.get_suptitle().split())


def test_only_a_surface_that_is_cut_says_so(run):
    panels = plots.surfaces(run, cut=(15, 1e9)).axes
    assert ["cut off" in panel.get_title() for panel in panels] == [True, True, False, False]
    assert panels[0].get_zlim() == pytest.approx((-15, 15))


def test_no_triangle_bridges_a_pole(run):
    def branches(cut):
        surface = Relief(run.x, run.exact[0], cut, plt.Normalize())
        triangles = surface.points[surface.faces]
        return np.round((9 * (triangles[..., 1] - triangles[..., 0]) + 1) / np.pi)

    assert np.ptp(branches(np.inf), axis=1).max() == 1
    assert np.ptp(branches(15), axis=1).max() == 0


def test_error_maps_show_each_error_at_its_point():
    run = paper.Experiment("test1", 32)
    for k, panel in enumerate(plots.error_maps(run).axes[:2]):
        [mesh] = panel.collections
        row, column = np.unravel_index(mesh.get_array().argmax(), (100, 100))
        x = mesh.get_coordinates()[row : row + 2, column : column + 2].mean(axis=(0, 1)).data
        error = abs(run.f(x, (k, 0)) - problems.PROBLEMS["test1"](x, (k, 0)))
        assert error == pytest.approx(np.abs(run.approximate[k] - run.exact[k]).max())


@pytest.mark.parametrize(("name", "n"), [("front1d", 100), ("test2", 30), ("front3d", 7)])
def test_patches_draws_every_patch_and_pole(name, n):
    problem = problems.PROBLEMS[name]
    x = problems.nodes("halton", n, problem.dim)
    f = RRBFInterpolator(x, problem(x))
    figure = plots.patches(f)
    found, panel = f.patches, figure.axes[0]
    drawn = {dots.get_label(): len(dots.get_offsets()) for dots in panel.collections}
    assert sum(drawn.values()) == len(found) + found.pole.sum()
    assert {label.rpartition(" (")[0] for label in drawn} - {"pole"} == set(found.model)
    assert panel.get_ylabel() == ("radius" if problem.dim == 1 else "y")
    assert (panel.name == "3d") == (problem.dim == 3)
    figure.canvas.draw()


@pytest.mark.parametrize("count", [3, 200])
def test_patches_draws_an_exact_fit(count):
    x = np.random.default_rng(0).random((count, 2))
    figure = plots.patches(RRBFInterpolator(x, np.zeros(count)))
    figure.canvas.draw()
    assert figure.axes[1].collections[0].get_array().min() > 0  # on a logarithmic scale


@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_a_front_is_seen_from_its_low_side_at_a_slant(degrees):
    uphill = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    _, azimuth = plots._view(np.tanh(40 * (problems.grid(100) - 0.5) @ uphill))
    assert 0.2 < -np.cos(np.radians(azimuth - degrees)) < 0.8
