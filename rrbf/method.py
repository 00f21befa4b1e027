"""The D-RRBF-PU method in plain NumPy: sections 2 and 3 of arXiv:2501.05902, piece by piece.

The letters and equation numbers are the paper's. A function u is passed around as a callable
``u(x, nu)``, which gives its partial derivative `nu` at the points x, (M, d), with a row for each
point. So ``nu = (0, 0)`` asks for the values in two dimensions, and ``(1, 0)`` for ∂/∂x.

`rrbf.paper.interpolator` computes the same numbers with compiled code, and is tested against this.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.linalg import inv, solve
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ._common.checks import as_balls, as_data, as_derivative, as_queries, one_of, positive

__all__ = [
    "MU", "SHAPE", "approximate", "direct_derivative", "eigenvector", "kernel", "lagrange_form",
    "local_quotient", "standard_derivative", "weight", "wendland",
]  # fmt: skip

SHAPE = 35.0  # c
MU = 1e-8  # μ, which is added to the diagonal of A
_Nu = tuple[int, ...]
_Function = Callable[[np.ndarray, _Nu], np.ndarray]


def kernel(nodes: np.ndarray, c: float = SHAPE) -> _Function:
    """φ(‖x - x_j‖), a column for each node: the Matérn C6 kernel of eq. 4.1."""

    def profile(s: np.ndarray, k: int) -> np.ndarray:
        return np.exp(-s) * polyval(s, [(15, 15, 6, 1), (-3, -3, -1), (1, 1)][k])

    return lambda x, nu: _radial(profile, c, x, nodes, nu)


def eigenvector(A: np.ndarray, f: np.ndarray, eigenproblem: str = "tables") -> np.ndarray:
    """q, for the least eigenvalue of Λq = λΘq (eq. 2.5). It holds the denominator's values.

    The paper's "tables" come from a Λ without the factor 1/‖f‖² that is "printed".
    """
    D, A_inverse, norm2 = np.diag(f), inv(A), f @ f or 1.0
    Lambda = D @ A_inverse @ D / (norm2 if eigenproblem == "printed" else 1) + A_inverse
    Theta = D @ D / norm2 + np.eye(len(f))
    return eigh((Lambda + Lambda.T) / 2, Theta, subset_by_index=(0, 0))[1][:, 0]


def local_quotient(phi: _Function, A: np.ndarray, q: np.ndarray, f: np.ndarray) -> _Function:
    """R = P/Q (eq. 2.3), where P interpolates q f and Q interpolates q. A column for each f."""
    alpha = solve(A, q[:, None] * f.reshape(len(q), -1))
    beta = solve(A, q[:, None])
    return _quotient(lambda x, nu: phi(x, nu) @ alpha, lambda x, nu: phi(x, nu) @ beta)


def lagrange_form(phi: _Function, A: np.ndarray, q: np.ndarray) -> _Function:
    """Ψ_j, with R = Σ Ψ_j f_j (eq. 2.6): the quotient for data that are 1 at node j alone."""
    return local_quotient(phi, A, q, np.eye(len(q)))


def wendland(centers: np.ndarray, radii: np.ndarray) -> _Function:
    """ψ_l = ψ(‖x - x_l‖/ρ_l), a column for each patch: Wendland's C4 function (eqs. 4.2, 4.3)."""

    def profile(r: np.ndarray, k: int) -> np.ndarray:
        factor = polyval(r, [(3, 18, 35), (-56, -280), (1680,)][k])
        return np.maximum(1 - r, 0) ** (6 - k) * factor

    return lambda x, nu: _radial(profile, 1 / radii, x, centers, nu)


def weight(psi: _Function, patch: int) -> _Function:
    """ω_l = ψ_l / Σ ψ_j, Shepard's weight of the patch l (eq. 2.4)."""
    return _quotient(
        lambda x, nu: psi(x, nu)[:, [patch]], lambda x, nu: psi(x, nu).sum(axis=1, keepdims=True)
    )


def standard_derivative(omega: _Function, R: _Function, x: np.ndarray, nu: _Nu) -> np.ndarray:
    """D(ω R), one patch's term of eq. 3.1, by Leibniz's rule."""
    return np.sum([binomial * omega(x, a) * R(x, b) for binomial, a, b in _leibniz(nu)], axis=0)


def direct_derivative(omega: _Function, R: _Function, x: np.ndarray, nu: _Nu) -> np.ndarray:
    """ω DR, one patch's term of eq. 3.2. The weight is not differentiated."""
    return omega(x, (0,) * len(nu)) * R(x, nu)


def approximate(
    points: ArrayLike,
    values: ArrayLike,
    x: ArrayLike,
    centers: ArrayLike,
    radius: ArrayLike,
    nu: Sequence[int] | int = (0, 0),
    *,
    form: str = "direct",
    shape: float = SHAPE,
    mu: float = MU,
    eigenproblem: str = "tables",
) -> np.ndarray:
    """S = Σ ω R (eq. 2.2) at `x`, or its derivative `nu` in the "direct" or "standard" `form`.

    `points` is (N, d), `values` is (N,) and `x` is (..., d). The patches are the balls with the
    given `centers` and `radius`, and the result is NaN where none of them reaches.

    >>> from rrbf.problems import grid
    >>> points = grid(33).reshape(-1, 2)
    >>> approximate(points, points[:, 0] ** 2, [0.4, 0.7], grid(8), 1 / 8, nu=(1, 0)).round(2)
    np.float64(0.8)
    """
    points, values = as_data(points, values)
    if not np.isfinite(points).all():
        raise ValueError("`points` must be finite: leave out the rows that hold NaN or infinity")
    if values.ndim != 1 or values.dtype != float or not np.isfinite(values).all():
        raise ValueError("`values` must hold one finite, real number for each point")
    dim = points.shape[1]
    (x, result_shape), (centers, radii) = as_queries(x, dim), as_balls(centers, radius, dim)
    nu = as_derivative(0 if np.array_equal(nu, (0, 0)) else nu, dim)
    one_of("form", form, ("direct", "standard"))
    one_of("eigenproblem", eigenproblem, ("tables", "printed"))
    positive("shape", shape)
    positive("mu", mu, zero_allowed=True)

    derivative = direct_derivative if form == "direct" else standard_derivative
    J = KDTree(points).query_ball_point(centers, radii * (1 - 1e-12))  # strictly inside
    used = np.array([len(indices) > 0 for indices in J])
    J, centers, radii = J[used], centers[used], radii[used]
    S = np.full(len(x), np.nan)
    for patch, (indices, center, rho) in enumerate(zip(J, centers, radii, strict=True)):
        nodes, f = points[indices], values[indices]
        phi = kernel(nodes, shape)
        A = phi(nodes, (0,) * dim) + mu * np.eye(len(f))
        R = local_quotient(phi, A, eigenvector(A, f, eigenproblem), f)

        overlapping = cdist([center], centers)[0] < radii + rho
        psi = wendland(centers[overlapping], radii[overlapping])
        omega = weight(psi, overlapping[:patch].sum())
        inside = cdist([center], x)[0] / rho < 1 - 1e-12
        S[inside] = np.nan_to_num(S[inside]) + derivative(omega, R, x[inside], nu)[:, 0]
    return S.reshape(result_shape)


# The rules of calculus, up to second derivatives.


def _radial(
    profile: Callable, c: float | np.ndarray, x: np.ndarray, y: np.ndarray, nu: _Nu
) -> np.ndarray:
    """A derivative of g(s), s = c ‖x - y‖, where ``profile(s, k)`` is (d/s ds)^k g."""
    s = c * cdist(x, y)
    factors = [c**2 * (x[:, [a]] - y[:, a]) for a, count in enumerate(nu) for _ in range(count)]
    chain = profile(s, sum(nu)) * math.prod(factors)
    return chain + c**2 * profile(s, 1) if 2 in nu else chain


def _leibniz(nu: _Nu) -> Iterator[tuple[int, _Nu, _Nu]]:
    """The terms (binomial, a, nu - a) of Leibniz's rule, ending with a = nu."""
    for a in itertools.product(*(range(k + 1) for k in nu)):
        yield math.prod(map(math.comb, nu, a)), a, tuple(np.subtract(nu, a).tolist())


def _quotient(P: _Function, Q: _Function) -> _Function:
    """P/Q, by solving Leibniz's rule for P = R Q."""

    def R(x: np.ndarray, nu: _Nu) -> np.ndarray:
        *lower, (_, _, zero) = _leibniz(nu)
        return (P(x, nu) - sum(k * R(x, a) * Q(x, b) for k, a, b in lower)) / Q(x, zero)

    return R
