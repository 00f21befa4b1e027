"""The test problems against SymPy, their nodes, and the error norms."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose, assert_array_equal

from rrbf.errors import observed_orders, relative_error
from rrbf.problems import PROBLEMS, Problem, grid, nodes, terrain
from tests import oracle

x, y, z = sp.symbols("x y z", real=True)
FORMULAS = {
    "test1": sp.atan(125 * (sp.sqrt((x - 1.5) ** 2 + (y - 0.25) ** 2) - 0.92)),  # eq. 4.4
    "test2": sp.tan(9 * (y - x) + 1) / (sp.tan(9) + 1),  # eq. 4.6
    "front": sp.tanh(60 * (y - 0.5 - 0.2 * sp.sin(5 * x))),
    "runge": 1 / (1 + 2000 * ((x - 0.43) ** 2 + (y - 0.57) ** 2)),
    "bump": sp.exp(-((x - 0.5) ** 2 + (y - 0.75) ** 2) / 0.002),
    "franke": 0.75 * sp.exp(-((9 * x - 2) ** 2 + (9 * y - 2) ** 2) / 4)
    + 0.75 * sp.exp(-((9 * x + 1) ** 2) / 49 - (9 * y + 1) / 10)
    + 0.5 * sp.exp(-((9 * x - 7) ** 2 + (9 * y - 3) ** 2) / 4)
    - 0.2 * sp.exp(-((9 * x - 4) ** 2) - (9 * y - 7) ** 2),
    "waves": sp.sin(14 * x) * sp.cos(11 * y),
    "kink": sp.Piecewise((x + 0.3 * y - 0.61, x + 0.3 * y > 0.61), (0.61 - x - 0.3 * y, True)),
    "jump": x * y + sp.Piecewise((1, (x - 0.5) ** 2 + (y - 0.5) ** 2 < 0.31**2), (0, True)),
    "front1d": sp.tanh(90 * (x - 0.45)),
    "front3d": sp.tanh(14 * (sp.sqrt(x**2 + y**2 + z**2) - 0.9)),
}


def assert_matches(problem, formula):
    symbols = (x, y, z)[: problem.dim]
    points = np.random.default_rng(0).random((200, problem.dim))

    def check(actual, expression):
        expected = sp.lambdify(symbols, expression, "numpy")(*points.T)
        assert_allclose(actual, expected, rtol=1e-9, atol=1e-9)

    for nu in oracle.multi_indices(problem.dim, 2):
        check(problem(points, nu), sp.diff(formula, *zip(symbols, nu, strict=True)))
    for axis, symbol in enumerate(symbols):
        check(problem.gradient(points)[:, axis], formula.diff(symbol))
    check(problem.laplacian(points), sum(formula.diff(symbol, 2) for symbol in symbols))


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_problem_and_its_derivatives_match_sympy(name):
    assert_matches(PROBLEMS[name], FORMULAS[name])


@pytest.mark.parametrize(
    ("ours", "formula"),
    [
        (lambda x, y: np.log(1 + x * y) - np.sqrt(x + y), sp.log(1 + x * y) - sp.sqrt(x + y)),
        (lambda x, y: np.square(x - y) / (2 - y) + x**1 * y**0, (x - y) ** 2 / (2 - y) + x),
        (lambda x, y: np.sinh(x) / np.cosh(y) + 2**x, sp.sinh(x) / sp.cosh(y) + 2**x),
        (lambda x, y: np.hypot(x, y) * np.maximum(x, -y), sp.sqrt(x**2 + y**2) * x),
        (lambda x, y: 3.0, sp.Integer(3)),
    ],
)
def test_a_users_formula_differentiates_itself(ours, formula):
    assert_matches(Problem("mine", ours), formula)


def test_a_function_without_a_rule_has_values_but_no_derivative():
    problem = Problem("mine", lambda x, y: np.arctan2(x, y))
    assert problem([0, 4]) == 0
    with pytest.raises(ValueError, match=r"cannot differentiate np\.arctan2"):
        problem([3, 4], (1, 0))


def test_a_formula_that_mixes_the_points_has_no_derivative():
    with pytest.raises(ValueError, match=r"cannot differentiate np\.add\.reduce"):
        Problem("mine", lambda x, y: x + np.sum(y * y))([[1, 2], [1, 4]], (1, 0))


@pytest.mark.parametrize("function", [lambda x: x, lambda x, y, z: x, np.sin, 3.0])
def test_a_function_or_a_domain_must_take_each_coordinate(function):
    with pytest.raises(ValueError, match="function must take one array for each of its 2"):
        Problem("mine", function)
    with pytest.raises(ValueError, match="domain must take one array for each of its 2"):
        Problem("mine", np.hypot, domain=function)


def test_a_domain_selects_nodes():
    wedge = Problem("wedge", np.hypot, domain=lambda x, y: x + y < 0.9)
    assert_array_equal(wedge.nodes("grid", 2), [[0, 0], [0.5, 0], [0, 0.5]])
    with pytest.raises(ValueError, match="must be a condition"):
        Problem("wedge", np.hypot, domain=lambda x, y: x + y - 1).nodes("grid", 2)


def test_a_problem_keeps_the_shape_of_a_grid():
    points = grid(4)
    assert_array_equal(points[1, 3], (1, 1 / 3))  # x along the columns, as in a picture
    assert PROBLEMS["test1"](points).shape == PROBLEMS["test1"].laplacian(points).shape == (4, 4)
    assert PROBLEMS["test1"].gradient(points).shape == (4, 4, 2)


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("kind", ["grid", "halton", "random"])
def test_nodes_are_distinct_repeatable_and_in_the_unit_cube(kind, dim):
    points = nodes(kind, 5, dim)
    assert np.unique(points, axis=0).shape == (6**dim, dim)
    assert np.all((points >= 0) & (points <= 1))
    assert_array_equal(points, nodes(kind, 5, dim))
    assert np.array_equal(points, nodes(kind, 5, dim, seed=2)) == (kind == "grid")


@pytest.mark.parametrize(("kind", "n", "name"), [("sobol", 4, "nodes"), ("grid", 0, "n")])
def test_bad_nodes_are_refused(kind, n, name):
    with pytest.raises(ValueError, match=f"`{name}` must be"):
        nodes(kind, n)


def test_the_terrain_is_in_metres():
    points, height = terrain()
    assert points.shape == (len(height), 2)
    # The samples are 3 seconds of arc apart, at 36.6° north.
    east, north = (np.diff(np.unique(coordinate)) for coordinate in points.T)
    assert_allclose(north, 1852 / 20, rtol=0.01)
    assert_allclose(east, 1852 / 20 * np.cos(np.radians(36.6)), rtol=0.01)


@pytest.mark.parametrize(("norm", "expected"), [("l2", 5 / 4), ("spectral", 1), ("max", 2)])
def test_each_norm_has_its_own_value(norm, expected):
    exact = np.full((2, 2), 2.0)
    assert relative_error(exact + np.diag([3, -4]), exact, norm) == pytest.approx(expected)


@pytest.mark.parametrize("norm", ["l2", "spectral", "max"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_an_entry_that_is_not_finite_makes_the_error_nan(norm, bad):
    assert np.isnan(relative_error([[1, bad]], [[1, 2]], norm))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [[1], [2]]), "shapes.*must be equal"),
        (([1, 2], [1, 2], "spectral"), "needs 2-D"),
        (([1, 2], [1, 2], "l1"), "`norm` must be one of"),
    ],
)
def test_errors_that_have_no_meaning_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        relative_error(*arguments)


def test_observed_orders_recover_each_power():
    orders = observed_orders([0.3, 0.1, 0.05], [9.0, 1.0, 2**-4.5])
    assert_allclose(orders, [np.nan, 2, 4.5])
