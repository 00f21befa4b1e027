"""The paper's settings: its tables, other nodes, and what is refused."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rrbf import method, paper
from rrbf.problems import PROBLEMS, Problem, grid, nodes

TEST1 = PROBLEMS["test1"]
Q = np.random.default_rng(0).random((200, 2))


@cache
def errors(name, n):
    """The errors of f and of ∂f/∂x."""
    x, problem = nodes("grid", n), PROBLEMS[name]
    f = paper.interpolator(x, problem(x))
    return paper.error(f, problem), paper.error(f, problem, (1, 0))


@pytest.mark.parametrize(("name", "n", "order"), paper.TABLES)
def test_each_error_of_the_tables_matches_its_reference(name, n, order):
    assert errors(name, n)[order] == pytest.approx(paper.TABLES[name, n, order].reference, rel=1e-3)


def test_all_but_one_of_the_16_errors_round_to_the_published_digits():
    verdicts = {
        (name, n, order): paper.verdict(errors(name, n)[order], entry)
        for (name, n, order), entry in paper.TABLES.items()
    }
    assert verdicts.pop(("test2", 32, 0)) == "differs"
    assert list(verdicts.values()) == ["agrees"] * 15


@pytest.mark.parametrize("factor", [0.998, 1.002, np.nan])
def test_an_error_off_its_reference_has_drifted(factor):
    entry = paper.TABLES["test1", 32, 0]
    assert paper.verdict(factor * entry.reference, entry) == "drifted"


@pytest.mark.parametrize("kind", ["grid", "halton", "random"])
def test_the_settings_are_the_stated_ones_on_any_nodes(kind):
    x, stated = nodes(kind, 20), {"shape": 35, "mu": 1e-8, "eigenproblem": "tables"}
    f = paper.interpolator(x, TEST1(x))
    for nu, form in ((0, 0), "direct"), ((1, 0), "direct"), ((1, 1), "standard"):
        slow = method.fit(x, TEST1(x), grid(5), 1 / 5, **stated)(Q, nu, form)
        assert_allclose(f(Q, nu, form), slow, rtol=1e-6, atol=1e-6)


def test_the_order_of_the_nodes_does_not_matter():
    x = np.random.default_rng(1).permutation(nodes("grid", 32))
    f = paper.interpolator(x, TEST1(x), n_patches=64)
    assert paper.error(f, TEST1) == pytest.approx(errors("test1", 32)[0], rel=1e-5)


def test_the_settings_follow_points_off_the_unit_square():
    x = nodes("grid", 32)
    moved = paper.interpolator(50 * x - 7, TEST1(x))
    assert_allclose(moved(50 * Q - 7), paper.interpolator(x, TEST1(x))(Q), atol=1e-6)


@pytest.mark.parametrize(("dim", "n"), [(1, 12), (1, 100), (2, 16), (3, 32)])
def test_the_patches_cover_the_cube_in_each_dimension(dim, n):
    x, q = nodes("grid", n, dim), grid(15, dim)
    f = paper.interpolator(x, 1 + x.sum(axis=-1), shape=n / 2, rational=False)
    assert len(f.patches) == (n // 4) ** dim
    assert_allclose(f(q), 1 + q.sum(axis=-1), rtol=0.05)


def test_options_replace_the_papers_settings():
    x = nodes("grid", 32)
    f = paper.interpolator(x, TEST1(x), n_patches=100, kernel="matern4", rational=False)
    assert_array_equal(f.patches.model, ["matern4"] * 100)
    assert_allclose(f.patches.radius, 0.1)


def test_the_printed_eigenproblem_does_not_give_the_tables():
    x = nodes("grid", 32)
    f = paper.interpolator(x, TEST1(x), eigenproblem="printed")
    assert paper.error(f, TEST1) > 10 * errors("test1", 32)[0]


def test_the_error_takes_the_derivative_form_and_norm():
    x, q = nodes("grid", 32), grid(100)
    f, exact = paper.interpolator(x, TEST1(x)), TEST1(q, (0, 1))
    expected = np.abs(f(q, (0, 1), "standard") - exact).max() / np.abs(exact).max()
    assert paper.error(f, TEST1, (0, 1), "standard", "max") == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [
        (12, {}, "leave holes.*`n_patches`.*at least 16"),
        (32, {"n_patches": 9}, "leave holes.*`n_patches`.*at least 16"),
        (32, {"n_patches": 60}, "`n_patches`.*such as 64"),
        (32, {"n_patches": 64.0}, "`n_patches`.*integer"),
        (32, {"n_patches": -4}, "`n_patches`.*integer"),
        (32, {"shape": -35}, "`shape`.*positive"),
        (32, {"kernel": "matern8"}, "`kernel`"),
        (128, {"n_patches": 16}, "a patch holds.*limit"),
    ],
)
def test_settings_that_cannot_work_are_refused(n, options, message):
    x = nodes("grid", n)
    with pytest.raises(ValueError, match=message):
        paper.interpolator(x, TEST1(x), **options)


def test_missing_data_are_refused_or_omitted():
    x = nodes("grid", 20)
    spoilt = np.vstack([x, [np.nan, 0.5]]), np.append(TEST1(x), 1)
    with pytest.raises(ValueError, match=r"`points`.*row 441"):
        paper.interpolator(*spoilt)
    f = paper.interpolator(*spoilt, nan_policy="omit")
    assert_array_equal(f(Q), paper.interpolator(x, TEST1(x))(Q))


@pytest.mark.parametrize("fit", [method.fit, paper.compiled_fit])
def test_a_huge_patch_is_refused_before_any_work(fit):
    x = nodes("grid", 300)
    with pytest.raises(ValueError, match=r"a patch holds \d{5} nodes, and the limit is [25]000"):
        fit(x, x[:, 0], grid(75), 2.0)


def test_the_compiled_fit_has_the_methods_defaults():
    x = 40 * nodes("halton", 24) + 7
    values = 300 + 50 * np.sin(x[:, 0] / 9) * np.cos(x[:, 1] / 14)
    ours, theirs = (fit(x, values)(40 * Q + 7) for fit in (method.fit, paper.compiled_fit))
    assert_allclose(ours, theirs, atol=1e-5)


def test_the_error_is_measured_only_in_a_problems_domain():
    disc = Problem("dome", lambda x, y: np.sqrt(1.1 - x * x - y * y), domain=in_disc)
    x = grid(100).reshape(-1, 2)
    exact = disc(x[in_disc(*x.T)])

    def off_by_one(x, nu):
        assert in_disc(*x.T).all()
        return disc(x) + 1

    expected = np.sqrt(len(exact)) / np.linalg.norm(exact)
    assert paper.error(off_by_one, disc, norm="l2") == pytest.approx(expected)
    run = paper.Experiment(disc, 32)
    assert run.e0 == paper.error(run.S, disc) < 1e-3
    assert in_disc(*run.S.points.T).all()


def in_disc(x, y):
    return x * x + y * y < 1
