"""The D-RRBF-PU method in plain NumPy: sections 2 and 3 of arXiv:2501.05902v1, piece by piece.

The letters and equation numbers are the paper's. First comes a function for each equation, and
then `fit`, which puts them together. A function u is passed around as a callable ``u(x, nu)``,
which gives its partial derivative `nu` at the points x, (M, d), with a row for each point. So
``nu = (0, 0)`` asks for the values in two dimensions, and ``(1, 0)`` for ∂/∂x.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ._common import calculus, checks, misfit
from ._common.blas import serial_blas
from ._common.calculus import Function, Nu, Profile, leibniz, quotient, radial, remembered, scaled
from ._common.estimate import local_estimate
from ._common.lapack import inverse, least_eigenvector, solve
from ._common.patchwork import KernelSums, Pairs, members

__all__ = [
    "MU", "SHAPE", "Approximation", "Patch", "approximate", "direct_derivative", "eigenvector",
    "fit", "kernel", "lagrange_form", "local_quotient", "standard_derivative", "weight",
    "wendland",
]  # fmt: skip

SHAPE = 35.0  #: The paper's shape parameter c.
MU = 1e-8  #: The paper's μ, which is added to the diagonal of the kernel matrix A.
_Derivative = Sequence[int] | int | None

_KERNELS: dict[str, Profile] = {  # as functions of s = c r
    "matern2": lambda s: np.exp(-s) * (1 + s),
    "matern4": lambda s: np.exp(-s) * (3 + s * (3 + s)),
    "matern6": lambda s: np.exp(-s) * (15 + s * (15 + s * (6 + s))),  # eq. 4.1
    "gaussian": lambda s: np.exp(-s * s),
    "inverse_multiquadric": lambda s: 1 / np.sqrt(1 + s * s),
}
_EIGENPROBLEMS = "tables", "printed", "mean-square"


def _named_kernel(name: str, s: np.ndarray) -> np.ndarray:  # unlike a lambda, this can be pickled
    return _KERNELS[name](s)


def _wendland(r: np.ndarray) -> np.ndarray:  # eq. 4.3
    return np.maximum(1 - r, 0) ** 6 * (3 + r * (18 + 35 * r))


def kernel(nodes: np.ndarray, c: float = SHAPE) -> Function:
    """φ(‖x - x_j‖), a column for each node: the Matérn C6 kernel of eq. 4.1."""
    return lambda x, nu: radial(scaled(_KERNELS["matern6"], c), x[:, None], nodes, nu, 1 / c)


def eigenvector(A: np.ndarray, f: np.ndarray, eigenproblem: str = "tables") -> np.ndarray:
    """q, the denominator's values at the nodes: Λq = λΘq for the least λ (eq. 2.5).

    A is a patch's kernel matrix and f its values. With D = diag(f), Λ = D A⁻¹ D/b + A⁻¹ and
    Θ = D²/‖f‖² + I. `eigenproblem` sets b: 1 for "tables", which gives the paper's tables; ‖f‖² for
    "printed", as the paper prints it; and the mean of f² for "mean-square".
    """
    if eigenproblem not in _EIGENPROBLEMS:
        warnings.warn(f"`eigenproblem` {eigenproblem!r} is taken for 'tables'", stacklevel=2)
    norm2 = f @ f or 1.0
    b = {"printed": norm2, "mean-square": norm2 / len(f)}.get(eigenproblem, 1)
    Lambda = inverse(A) * (f[:, None] * f / b + 1)
    root = 1 / np.sqrt(f**2 / norm2 + 1)  # Θ is diagonal, so scaling by Θ^(-1/2) removes it
    return root * least_eigenvector(root[:, None] * Lambda * root)


def _coefficients(A: np.ndarray, q: np.ndarray, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """α = A⁻¹ D q, with a column for each f, and β = A⁻¹ q."""
    both = solve(A, np.column_stack([q[:, None] * f.reshape(len(q), -1), q]))
    return both[:, :-1], both[:, -1:]


def local_quotient(phi: Function, A: np.ndarray, q: np.ndarray, f: np.ndarray) -> Function:
    """R = P/Q (eq. 2.3), where P interpolates q f and Q interpolates q. A column for each f."""
    alpha, beta = _coefficients(A, q, f)
    return quotient(lambda x, nu: phi(x, nu) @ alpha, lambda x, nu: phi(x, nu) @ beta)


def lagrange_form(phi: Function, A: np.ndarray, q: np.ndarray) -> Function:
    """Ψ_j, with R = Σ Ψ_j f_j (eq. 2.6): the quotient for data that are 1 at node j alone."""
    return local_quotient(phi, A, q, np.eye(len(q)))


def wendland(centers: np.ndarray, radii: np.ndarray) -> Function:
    """ψ_l = ψ(‖x - x_l‖/ρ_l), a column for each patch: Wendland's C4 function (eqs. 4.2, 4.3)."""
    return lambda x, nu: radial(scaled(_wendland, 1 / radii), x[:, None], centers, nu, radii)


def weight(psi: Function, patch: int) -> Function:
    """ω_l = ψ_l / Σ ψ_j, Shepard's weight of the patch l (eq. 2.4)."""
    return quotient(
        lambda x, nu: psi(x, nu)[:, [patch]], lambda x, nu: psi(x, nu).sum(axis=1, keepdims=True)
    )


def standard_derivative(omega: Function, R: Function, x: np.ndarray, nu: Nu) -> np.ndarray:
    """D(ω R), one patch's term of eq. 3.1, by Leibniz's rule."""
    return np.sum([binomial * omega(x, a) * R(x, b) for binomial, a, b in leibniz(nu)], axis=0)


def direct_derivative(omega: Function, R: Function, x: np.ndarray, nu: Nu) -> np.ndarray:
    """ω DR, one patch's term of eq. 3.2. The weight is not differentiated."""
    return omega(x, (0,) * len(nu)) * R(x, nu)


class Patch(NamedTuple):
    """One local fit R = P/Q.

    Attributes
    ----------
    center, radius
        The ball that the patch covers.
    J : array of int
        The rows of `points` that lie in it. These are its nodes.
    q : array
        The values of Q at the nodes.
    alpha, beta : array
        The coefficients of P and of Q, one for each node. In a plain fit `beta` is None.
    miss : float
        The largest error at a node, which μ and rounding cause.
    """

    center: np.ndarray
    radius: float
    J: np.ndarray
    q: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray | None
    miss: float


def fit(
    points: ArrayLike,
    values: ArrayLike,
    centers: ArrayLike,
    radius: ArrayLike,
    *,
    phi: str | Profile = "matern6",
    psi: str | Profile = "wendland",
    denominator: Callable[[np.ndarray, np.ndarray], ArrayLike] | None = None,
    mu: float = MU,
    shape: float | None = None,
    eigenproblem: str = "tables",
    rational: bool = True,
) -> "Approximation":
    """Make a local fit in each ball, in any dimension. The defaults are the paper's settings.

    Parameters
    ----------
    points, values : (N, d) and (N,) array_like
        The nodes, and one real value at each.
    centers, radius : array_like
        The patches: (P, d) centres, with one radius or P of them.
    phi : function of the distance r, or str
        A positive definite kernel: your own, written with NumPy, or "matern2", "matern4",
        "matern6", "gaussian" or "inverse_multiquadric". Its derivatives are found for you.
    psi : function of the distance over the radius, or str
        The weight: your own, which is called only with arguments below 1, "wendland", or "nearest"
        for all the weight on the patch with the least distance over radius.
    denominator : function of A and f, optional
        It gives q, the values of Q at a patch's nodes, in place of `eigenvector`.
    mu : float
        The increment on the diagonal of A.
    shape : float, optional
        The c of φ(c r): by default 35 for a named kernel, and 1 for your own.
    eigenproblem : {"tables", "printed", "mean-square"}
        As for `eigenvector`.
    rational : bool
        False makes plain fits, whose Q is 1 everywhere.

    Examples
    --------
    >>> from rrbf.problems import grid
    >>> points = grid(33).reshape(-1, 2)
    >>> S = fit(points, points[:, 0] ** 2, centers=grid(8), radius=1 / 8)
    >>> S([0.4, 0.7]).round(3), S([0.4, 0.7], nu=(1, 0)).round(2)
    (np.float64(0.16), np.float64(0.8))
    """
    points, values = checks.as_samples(points, values)
    centers, radii = checks.as_balls(centers, radius, points.shape[1])
    checks.positive("mu", mu, zero_allowed=True)
    checks.one_of("eigenproblem", eigenproblem, _EIGENPROBLEMS)
    checks.one_of("rational", rational, (True, False))
    checks.name_or_function("phi", phi, _KERNELS)
    checks.name_or_function("psi", psi, ("wendland", "nearest"))
    if isinstance(phi, str):
        phi, shape = partial(_named_kernel, phi), SHAPE if shape is None else shape
    phi = scaled(phi, checks.number("shape", 1.0 if shape is None else shape))
    checks.name_or_function("denominator", denominator or eigenvector, ())
    denominator = denominator or partial(eigenvector, eigenproblem=eigenproblem)

    def local_fit(center: np.ndarray, rho: float, J: np.ndarray, values: np.ndarray) -> Patch:
        f, (bare, A) = values[J], _kernel_matrices(phi, points[J], rho, mu)
        q = checks.as_denominator(denominator(A.copy(), f.copy()) if rational else 1, len(f))
        alpha, beta = (column[:, 0] for column in _coefficients(A, q, f))
        miss = np.abs(bare @ alpha / (bare @ beta if rational else 1) - f).max()
        return Patch(center, rho, J, q, alpha, beta if rational else None, miss)

    with serial_blas(), np.errstate(all="ignore"):
        cover = zip(centers.copy(), radii, members(points, centers, radii), strict=True)
        patches = [local_fit(center, rho, J, values) for center, rho, J in cover if len(J)]
        S = Approximation(points, patches, phi, psi, mu)
        S._fault = misfit.warn_of_faults(patches, points, values, phi, local_fit)
    return S


def _kernel_matrices(phi: Profile, nodes: np.ndarray, rho: float, mu: float) -> tuple:
    """A without and with its increment, which is at least as large as the rounding of A."""
    bare = phi(cdist(nodes, nodes) + 1e-30 * rho)  # at 0 itself, r² log r would have no value
    return bare, bare + max(mu, 4e-15 * checks.kernel_size(bare)) * np.eye(len(nodes))


class Approximation:
    """S = Σ ω R (eq. 2.2), as `fit` returns it. It is NaN where no patch reaches.

    `points` holds the nodes, and `patches` a `Patch` for each ball that has a node.
    """

    _fault: str | None = None  # what `fit` warned of

    def __init__(
        self, points: np.ndarray, patches: list[Patch], phi: Profile, psi: str | Profile, mu: float
    ) -> None:
        self.points, self.patches, self._dim = points, patches, points.shape[1]
        self._phi, self._mu, self._nearest = phi, mu, psi == "nearest"
        self._psi: Profile = partial(calculus.below_one, psi) if callable(psi) else _wendland
        self._sums = KernelSums(self._phi, points, patches)

    def __call__(self, x: ArrayLike, nu: _Derivative = None, form: str = "direct") -> np.ndarray:
        """S at `x`, (..., d), or its derivative `nu` in the "direct" or the "standard" `form`."""
        at, omega, nu = self._blend(x, nu)
        standard = checks.is_standard(form, sum(nu), self._nearest)
        sums = remembered(partial(self._sums, at.patch))  # P and Q, for all pairs at once
        R = quotient(lambda x, nu: sums(x, nu)[0], lambda x, nu: sums(x, nu)[1])
        with np.errstate(all="ignore"):  # at a pole the result is infinite
            derivative = standard_derivative if standard else direct_derivative
            return at.total(derivative(omega, R, at.x, nu))

    def std(self, x: ArrayLike, nu: _Derivative = None) -> np.ndarray:
        """An estimate of the error of ``S(x, nu)``: Σ ω ε, with each patch's ε (eq. 3.3).

        The paper leaves ε open. The notebook `10_why` derives this one, and shows where it fails.
        """
        at, omega, nu = self._blend(x, nu)
        epsilon = np.empty(len(at.x))
        with serial_blas(), np.errstate(all="ignore"):
            for patch, mine in at.by_patch(self.patches):
                phi, A = self._system(patch)
                epsilon[mine] = local_estimate(self._phi, phi, A, patch, at.x[mine], nu)
            return at.total(omega(at.x, (0,) * self._dim) * epsilon)

    def matrix(self, x: ArrayLike, nu: _Derivative = None) -> csr_array:
        """The sparse (M, N) matrix Σ ω DΨ (eq. 2.6), which takes the values to ``S(x, nu)``."""
        at, omega, nu = self._blend(x, nu)
        blocks, weights = [], omega(at.x, (0,) * self._dim)[:, None]
        with serial_blas():
            for patch, mine in at.by_patch(self.patches):
                (phi, A), x = self._system(patch), at.x[mine]
                plain = patch.beta is None
                rows = solve(A, phi(x, nu).T).T if plain else lagrange_form(phi, A, patch.q)(x, nu)
                blocks.append((mine, patch.J, weights[mine] * rows))
        return at.matrix(blocks, len(self.points))

    def _blend(self, x: ArrayLike, nu: _Derivative) -> tuple[Pairs, Function, Nu]:
        """Each point paired with each patch that holds it, and the weight ω of each pair."""
        at = Pairs(x, self._sums.centers, self._sums.radii, self._nearest)
        bump = scaled(self._psi, 1 / at.radius)
        psi = remembered(lambda x, nu: radial(bump, x, at.center, nu, at.radius))
        omega = quotient(psi, lambda x, nu: np.bincount(at.point, psi(x, nu))[at.point])
        return at, omega, checks.as_derivative(nu, self._dim, checks.how_to_stack(self._dim))

    def _system(self, patch: Patch) -> tuple[Function, np.ndarray]:
        nodes, rho = self.points[patch.J], patch.radius
        phi = remembered(lambda x, nu: radial(self._phi, x[:, None], nodes, nu, rho))
        return phi, _kernel_matrices(self._phi, nodes, rho, self._mu)[1]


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
    """Call `fit`, and return the derivative `nu` of the result at the points `x`."""
    S = fit(points, values, centers, radius, shape=shape, mu=mu, eigenproblem=eigenproblem)
    return S(x, None if np.array_equal(nu, (0, 0)) else nu, form)
