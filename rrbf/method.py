"""The D-RRBF-PU method in plain NumPy: sections 2 and 3 of arXiv:2501.05902v1.

The letters and equation numbers are the paper's. The file has four parts: the equations of one
patch, those of the blend, the choice of the patches, and `fit` with its result. To follow one fit,
read `fit` and `_local_fit`. To follow one derivative, read `Approximation.__call__`.

A function u is passed around as a callable ``u(x, nu)``, which gives its partial derivative `nu`
at the points x, (M, d), with a row for each point. So ``nu = (0, 0)`` asks for the values in two
dimensions, and ``(1, 0)`` for ∂/∂x. The derivatives come from the rules in `_method/calculus.py`:
`radial` is the chain rule, `quotient` the quotient rule and `leibniz` the product rule. They are
exact. `remembered` only saves evaluating a function twice.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ._arguments import checks
from ._method import arguments, calculus, diagnosis
from ._method.calculus import Function, Nu, Profile, leibniz, quotient, radial
from ._method.estimate import local_estimate
from ._threads import serial_blas

__all__ = [
    "KERNELS",
    "LARGEST_PATCH",
    "MU",
    "SHAPE",
    "Approximation",
    "Patch",
    "Quotient",
    "cover",
    "direct_derivative",
    "eigenvector",
    "fit",
    "kernel",
    "lagrange_form",
    "local_quotient",
    "polynomials",
    "standard_derivative",
    "weight",
    "wendland",
]

SHAPE = 35.0  #: The paper's shape parameter c, for a domain whose longest side is 1.
MU = 1e-8  #: The paper's μ, which is added to the diagonal of the kernel matrix A.
LARGEST_PATCH = 5000  #: The most nodes that a patch may hold. Its cost grows like their cube.

#: Each named kernel, as a function of s = c r, with the least degree of its polynomial part.
#: The sign of each makes it positive definite once those polynomials are added.
KERNELS: dict[str, tuple[Profile, int]] = {
    "matern2": (lambda s: np.exp(-s) * (1 + s), -1),
    "matern4": (lambda s: np.exp(-s) * (3 + s * (3 + s)), -1),
    "matern6": (lambda s: np.exp(-s) * (15 + s * (15 + s * (6 + s))), -1),  # eq. 4.1
    "gaussian": (lambda s: np.exp(-s * s), -1),
    "inverse_multiquadric": (lambda s: 1 / np.sqrt(1 + s * s), -1),
    "multiquadric": (lambda s: -np.sqrt(1 + s * s), 0),
    "phs1": (lambda s: -s, 0),
    "phs3": (lambda s: s**3, 1),
    "phs5": (lambda s: -(s**5), 2),
    "phs7": (lambda s: s**7, 3),
    "phs9": (lambda s: -(s**9), 4),
}


# 1. The equations of one patch


def kernel(nodes: np.ndarray, c: float = SHAPE, phi: str | Profile = "matern6") -> Function:
    """φ(c ‖x - x_j‖), a column for each node. By default φ is the Matérn C6 kernel of eq. 4.1."""
    profile = KERNELS[phi][0] if isinstance(phi, str) else phi
    length = _reach(nodes) or 1 / c  # sets the step, if your φ needs finite differences
    return lambda x, nu: radial(lambda r: profile(c * r), x, nodes, nu, length)


def eigenvector(A: np.ndarray, f: np.ndarray, eigenproblem: str = "unit-free") -> np.ndarray:
    """q, the denominator's values at the nodes: Λq = λΘq for the least λ (eq. 2.5).

    A is a patch's kernel matrix and f its values. With D = diag(f), Λ = D A⁻¹ D/a + A⁻¹ and
    Θ = D²/b + I. The `eigenproblem` sets a and b:

    - "printed" has a = b = ‖f‖², as the paper prints it;
    - "tables" has a = 1 and b = ‖f‖², which gives the paper's tables;
    - "mean-square" has the mean of f² for a, and b = ‖f‖²;
    - "unit-free" first strips f of its level and its unit, and then has a = b = 1.
    """
    checks.one_of("eigenproblem", eigenproblem, arguments.EIGENPROBLEMS)
    if eigenproblem == "unit-free":
        f = _without_units(f)
        a = b = 1.0
    else:
        b = f @ f or 1.0
        a = {"printed": b, "tables": 1.0, "mean-square": b / len(f)}[eigenproblem]
    G = _roughness(A, len(f))  # A⁻¹
    Lambda = f[:, None] * G * f / a + G
    Theta = f**2 / b + 1  # its diagonal
    scale = 1 / np.sqrt(Theta)  # with q = Θ^(-1/2) v, the problem for v is an ordinary one
    _, v = eigh(scale[:, None] * Lambda * scale, subset_by_index=[0, 0], check_finite=False)
    return scale * v[:, 0]


def _without_units(f: np.ndarray) -> np.ndarray:
    """f less its median, over its spread. The spread ignores the tenth that a pole may inflate."""
    centred = f - np.median(f)
    sizes = np.sort(np.abs(centred))
    spread = 1.5 * sizes[: len(f) - len(f) // 10].mean()  # a linear f then spans about ±1.5
    if spread <= 1e-20 * sizes[-1]:  # nine tenths of the values are equal
        spread = sizes[-1] or 1.0
    return centred / spread


def _roughness(A: np.ndarray, n: int) -> np.ndarray:
    """The G for which vᵀ G v is the roughness of the plain fit to values v at the n nodes.

    G is A⁻¹, unless A has further rows for `polynomials`. Then their squared coefficients count
    too. If they cost nothing, P and Q could share any polynomial factor, with all its zeros.
    """
    inverse = np.linalg.inv(A)[:, :n]
    G = inverse[:n] + inverse[n:].T @ inverse[n:]
    return (G + G.T) / 2


@dataclass(frozen=True)
class Quotient:
    """The function R = P/Q, with P = Σ α_j φ_j and Q = Σ β_j φ_j (eq. 2.3).

    Attributes
    ----------
    phi : function
        The φ_j, a column each.
    alpha, beta : array
        The coefficients. `alpha` has a column for each set of data. If `beta` is None, Q is 1.
    """

    phi: Function
    alpha: np.ndarray
    beta: np.ndarray | None

    def __call__(self, x: np.ndarray, nu: Nu) -> np.ndarray:
        """The derivative `nu` of R at the points x, with a column for each set of data."""
        if self.beta is None:
            return self.phi(x, nu) @ self.alpha
        phi = calculus.remembered(self.phi)
        R = quotient(lambda x, nu: phi(x, nu) @ self.alpha, lambda x, nu: phi(x, nu) @ self.beta)
        return R(x, nu)


def local_quotient(phi: Function, A: np.ndarray, q: np.ndarray | None, f: np.ndarray) -> Quotient:
    """R = P/Q (eq. 2.3), where P interpolates q f and Q interpolates q. A column for each f.

    So α = A⁻¹ D q and β = A⁻¹ q. Without a q it is the plain fit: α = A⁻¹ f, and Q = 1.
    """
    f = f.reshape(len(f), -1)
    if q is None:
        return Quotient(phi, _coefficients(A, f), None)
    both = _coefficients(A, np.column_stack([q[:, None] * f, q]))
    return Quotient(phi, alpha=both[:, :-1], beta=both[:, -1:])


def _coefficients(A: np.ndarray, v: np.ndarray) -> np.ndarray:
    """A⁻¹ v. A polynomial's row of A makes the kernels' coefficients orthogonal to it."""
    zeros = np.zeros((len(A) - len(v), v.shape[1]))
    return np.linalg.solve(A, np.vstack([v, zeros]))


def lagrange_form(phi: Function, A: np.ndarray, q: np.ndarray) -> Quotient:
    """Ψ_j = q_j u_j / Σ q_k u_k, with R = Σ Ψ_j f_j (eq. 2.6). The u_j are `_cardinal`."""
    return Quotient(_cardinal(phi, A, len(q)), alpha=np.diag(q), beta=q[:, None])


def _cardinal(phi: Function, A: np.ndarray, n: int) -> Function:
    """u_j = [φᵀ A⁻¹]_j, the plain fit that is 1 at node j and 0 at the other nodes.

    Solving for each point loses far fewer digits on close nodes than forming A⁻¹ does.
    """
    return lambda x, nu: np.linalg.solve(A, phi(x, nu).T)[:n].T


# What a monomial of the highest degree adds to the roughness, and how many times less one of the
# next lower degree adds. Of all the quotients that fit, these favour the one of least degree.
_COST, _COST_STEP = 1e-3, 20.0


def polynomials(nodes: np.ndarray, degree: int, size: float = 1.0) -> Function:
    """The monomials up to `degree`, a column each, with the nodes scaled to the unit ball.

    The paper has none. Each is scaled so that its squared coefficient is its cost in the
    eigenproblem, beside a kernel that changes by `size` across that ball.
    """
    middle, length = nodes.mean(axis=0), _reach(nodes) or 1.0
    powers = calculus.exponents(nodes.shape[1], degree)
    cost = _COST / _COST_STEP ** (degree - powers.sum(axis=1))
    scale = np.sqrt(size / cost)
    return lambda x, nu: (
        scale * calculus.monomials((x - middle) / length, powers, nu) / length ** sum(nu)
    )


def _reach(nodes: np.ndarray) -> float:
    """The distance from the mean of the nodes to the farthest one."""
    return math.sqrt(np.square(nodes - nodes.mean(axis=0)).sum(axis=1).max())


# 2. The equations of the blend


def wendland(centers: np.ndarray, radii: np.ndarray) -> Function:
    """ψ_l = ψ(‖x - x_l‖/ρ_l), a column for each patch: Wendland's C4 function (eqs. 4.2, 4.3)."""
    return _bumps(lambda r: (1 - r) ** 6 * (3 + r * (18 + 35 * r)), centers, radii)


def _bumps(psi: Profile, centers: np.ndarray, radii: np.ndarray) -> Function:
    """ψ_l for any ψ of the distance over the radius. It is called only with arguments below 1."""

    def cut_off(distance: Any) -> Any:
        r = distance / radii
        return psi(np.minimum(r, _INSIDE)) * (r < _INSIDE)

    return lambda x, nu: radial(cut_off, x, centers, nu, radii)


def _nearest(centers: np.ndarray, radii: np.ndarray) -> Function:
    """A discontinuous ψ_l: 1 where patch l has the least distance over radius, and 0 elsewhere."""

    def psi(x: np.ndarray, nu: Nu) -> np.ndarray:
        r = np.linalg.norm(x[:, None] - centers, axis=2) / radii
        nearest = r.round(12).argmin(axis=1)  # rounding must not settle a tie
        return np.eye(len(centers))[nearest]

    return psi


def weight(psi: Function, patch: int) -> Function:
    """ω_l = ψ_l / Σ ψ_j, Shepard's weight of the patch l (eq. 2.4)."""

    def omega(x: np.ndarray, nu: Nu) -> np.ndarray:
        bumps = calculus.remembered(psi)
        share = quotient(
            lambda x, nu: bumps(x, nu)[:, patch, None],
            lambda x, nu: bumps(x, nu).sum(axis=1, keepdims=True),
        )
        return share(x, nu)

    return omega


def standard_derivative(omega: Function, R: Function, x: np.ndarray, nu: Nu) -> np.ndarray:
    """D(ω R), one patch's term of eq. 3.1, by Leibniz's rule."""
    return np.sum([binomial * omega(x, a) * R(x, b) for binomial, a, b in leibniz(nu)], axis=0)


def direct_derivative(omega: Function, R: Function, x: np.ndarray, nu: Nu) -> np.ndarray:
    """ω DR, one patch's term of eq. 3.2. The weight is not differentiated."""
    return omega(x, (0,) * len(nu)) * R(x, nu)


# 3. The patches and their nodes

_INSIDE = 1 - 1e-9  # of a radius: a point on the rim is outside, however it was rounded
_OVERLAP = 1.25  # a ball of `cover` is at least this many times as wide as its cell's diagonal
_NODES_PER_TERM = 3  # of the polynomials: P and Q each take one, and one more tells fits apart


def cover(points: ArrayLike, degree: int = -1) -> tuple[np.ndarray, np.ndarray]:
    """The centres and the radii of balls that cover the box around the points.

    The box is halved again and again. A cell is kept once the ball of its nearest nodes covers it
    with some overlap. So the balls hold equally many nodes: 25 on a line, twice as many for each
    further dimension up to 1,600, and at least three for each polynomial up to `degree`.
    """
    points = np.unique(arguments.as_points(points), axis=0)
    count, dim = points.shape
    size = max(min(25 * 2 ** (dim - 1), 1600), _NODES_PER_TERM * math.comb(dim + degree, dim))
    low, high = points.min(axis=0), points.max(axis=0)
    cells, half = (low + high)[None] / 2, (high - low) / 2  # the centres, and half the sides
    if count <= size:
        return cells, np.array([_OVERLAP * np.linalg.norm(half) or 1.0])
    tree, centers, radii = KDTree(points), [], []
    while len(cells):
        arguments.check_cover_size(len(cells), size, points)
        reach = tree.query(cells, [size])[0][:, 0] * (1 + 1e-6)  # with all equally distant nodes
        covered = reach >= _OVERLAP * np.linalg.norm(half)
        centers.append(cells[covered])
        radii.append(reach[covered])
        axis = np.argmax(half > 0.99 * half.max())  # the longest side, whatever its rounding
        half[axis] /= 2
        step = half * np.eye(dim)[axis]
        cells = np.vstack([cells[~covered] - step, cells[~covered] + step])
    return np.vstack(centers), np.concatenate(radii)


def _inside(tree: KDTree, center: np.ndarray, radius: float) -> np.ndarray:
    """The numbers of the tree's points that lie in a ball."""
    return np.array(tree.query_ball_point(center, radius * _INSIDE, return_sorted=True), np.intp)


def _enough_nodes(
    tree: KDTree, center: np.ndarray, J: np.ndarray, degree: int, rational: bool
) -> np.ndarray:
    """The nodes J of a ball, and the nearest others if its polynomials need more."""
    terms = math.comb(tree.m + degree, tree.m)
    fewest = min(_NODES_PER_TERM * terms if rational else terms, tree.n)
    while True:
        if len(J) >= fewest:
            nodes = tree.data[J]
            if np.linalg.matrix_rank(polynomials(nodes, degree)(nodes, (0,) * tree.m)) == terms:
                return J
        arguments.check_more_nodes(len(J), min(tree.n, LARGEST_PATCH // 2), degree)
        wanted = fewest if len(J) < fewest else min(2 * len(J), tree.n)
        J = _inside(tree, center, tree.query(center, [wanted])[0][0] * (1 + 1e-6))


# 4. The fit, and its result


def fit(
    points: ArrayLike,
    values: ArrayLike,
    centers: ArrayLike | None = None,
    radius: ArrayLike | None = None,
    *,
    phi: str | Profile = "matern6",
    shape: float | None = None,
    degree: int | None = None,
    mu: float | None = None,
    rational: bool = True,
    eigenproblem: str = "unit-free",
    denominator: Callable[[np.ndarray, np.ndarray], ArrayLike] | None = None,
    psi: str | Profile = "wendland",
    local: Callable[..., Function] | None = None,
) -> "Approximation":
    """Make a local fit in each ball, in any dimension. The defaults do not depend on units.

    Nothing guards against spurious poles: `Patch.pole` says where a denominator vanishes. The
    paper's tables come from its own patches, with ``eigenproblem="tables"``.

    Parameters
    ----------
    points, values : (N, d) and (N,) array_like
        The nodes, and one real value at each.
    centers, radius : array_like, optional
        The patches: (P, d) centres, with one radius or P of them. By default `cover` makes them.
        No patch may hold more than `LARGEST_PATCH` nodes, which is 5,000.
    phi : str, or function of the distance r
        The kernel: a name in `KERNELS`, a function of your own that is written with NumPy, or a
        formula in r and c such as ``"exp(-(c*r)^2)"``. Its derivatives are found for you.
    shape : float, optional
        The c of φ(c r). For a name or a formula it is by default 35 over the longest side of the
        domain. On patches from `cover` it is less if the nodes are few, so that they stay within
        the kernel's reach. For your own function it is 1. The polyharmonic kernels "phs1" to
        "phs9", which are r to r⁹, have no shape.
    degree : int, optional
        Of the polynomials that are added to P and Q; -1 for none. By default it is the least that
        a named kernel needs. A patch with too few nodes for them takes the nearest others too.
    mu : float, optional
        The increment on the diagonal of A: by default 1e-8, and 0 with polynomials. It is never
        below 4e-15 of the largest entry of A, which rounding would hide.
    rational : bool
        False makes plain fits, whose Q is 1 everywhere.
    eigenproblem : {"unit-free", "tables", "printed", "mean-square"}
        As for `eigenvector`.
    denominator : function of A and f, optional
        It gives q, the values of Q at a patch's nodes, in place of `eigenvector`.
    psi : str, or function of the distance over the radius
        The weight: "wendland", "nearest" for all the weight on the patch with the least distance
        over radius, or your own function, which is called only with arguments below 1.
    local : function, optional
        A whole local fit of your own: ``local(nodes, values, center, radius)`` returns a function
        ``R(x, nu)`` with one number for each point. Of the other options, only `psi` then applies,
        and `degree` in the choice of the nodes.

    Examples
    --------
    >>> from rrbf.problems import nodes
    >>> points = nodes("halton", 32)
    >>> S = fit(points, points[:, 0] ** 2)
    >>> S([0.4, 0.7]).round(3), S([0.4, 0.7], nu=(1, 0)).round(2)
    (np.float64(0.16), np.float64(0.8))
    """
    points, values = arguments.as_samples(points, values)
    settings = _settings(
        points,
        centers,
        radius,
        phi=phi,
        shape=shape,
        degree=degree,
        mu=mu,
        rational=rational,
        eigenproblem=eigenproblem,
        denominator=denominator,
        psi=psi,
        local=local,
    )
    arguments.check_magnitude(values, settings.get("eigenproblem"))
    tree, box = KDTree(points), (points.min(axis=0), points.max(axis=0))
    patches = []
    with serial_blas(), np.errstate(all="ignore"):
        for center, rho in zip(settings["centers"], settings["radius"], strict=True):
            J = _inside(tree, center, rho)
            if settings["degree"] >= 0:
                J = _enough_nodes(tree, center, J, settings["degree"], settings["rational"])
            nodes, f = points[J], values[J]
            if local:
                R = local(nodes.copy(), f.copy(), center.copy(), rho)
                R = R if isinstance(R, Quotient) else arguments.as_local_fit(R)
                q = None
            else:
                R, q = _local_fit(nodes, f, settings)
            miss = np.abs(R(nodes, (0,) * tree.m)[:, 0] - f).max()
            patches.append(Patch(center, rho, J, q, R, miss, box))
        S = Approximation(points, values, patches, settings)
        S.warning = diagnosis.fault(S, _system, _local_fit)  # refits a poor patch, to name a cause
    if S.warning:
        warnings.warn(S.warning, stacklevel=2)
    return S


def _local_fit(nodes: np.ndarray, f: np.ndarray, settings: dict) -> tuple[Quotient, Any]:
    """The R of one patch, and its q. A plain fit has no q."""
    phi, A = _system(nodes, settings)
    if not settings["rational"]:
        q = None
    elif "denominator" in settings:
        q = arguments.as_denominator(settings["denominator"](A.copy(), f.copy()), len(f))
    else:
        q = eigenvector(A, f, settings["eigenproblem"])
    return local_quotient(phi, A, q, f), q


def _system(nodes: np.ndarray, settings: dict) -> tuple[Function, np.ndarray]:
    """A patch's functions φ_j, and their matrix A = [φ_j(x_i)] + μ I."""
    zero = (0,) * nodes.shape[1]
    c, profile = _shape_and_profile(nodes, settings)
    phi = kernel(nodes, c, profile)
    A = phi(nodes, zero)
    rounding = 4e-15 * arguments.kernel_size(A)
    A = A + max(settings["mu"], rounding) * np.eye(len(nodes))
    if settings["degree"] < 0:
        return phi, A

    at_middle, at_rim = profile(c * (_reach(nodes) or 1 / c) * np.array([1e-30, 1]))
    p = polynomials(nodes, settings["degree"], abs(at_rim - at_middle) or 1.0)
    border = p(nodes, zero)
    A = np.block([[A, border], [border.T, np.zeros((border.shape[1],) * 2)]])
    return lambda x, nu: np.hstack([phi(x, nu), p(x, nu)]), A


def _shape_and_profile(nodes: np.ndarray, settings: dict) -> tuple[float, Profile]:
    """The c and the φ of a patch's kernel φ(c r)."""
    phi = settings["phi"]
    if isinstance(phi, str) and phi not in KERNELS:
        return 1.0, arguments.kernel_formula(phi, settings.get("shape", 1.0))
    # A polyharmonic kernel has no shape. Its c only gives r a unit, in which μ is small.
    c = settings.get("shape") or 4 / (_reach(nodes) or 1.0)
    return c, KERNELS[phi][0] if isinstance(phi, str) else phi


def _settings(points: np.ndarray, centers: Any, radius: Any, **options: Any) -> dict[str, Any]:
    """The arguments of `fit` that will be used, checked, and with their defaults filled in."""
    settings = arguments.checked(options, KERNELS)
    c = SHAPE
    if centers is None and radius is None:
        centers, radius = cover(points, settings["degree"])
        # On the paper's coarsest grid c is about the number of nodes a side. It must not be more.
        c = min(SHAPE, 1.1 * len(points) ** (1 / points.shape[1]))
    centers, radii = arguments.occupied(points, centers, radius, _INSIDE, LARGEST_PATCH)
    side = np.ptp(np.vstack([points, centers]), axis=0).max() or 1.0
    defaults = {"shape": float(c / side), "mu": MU if settings["degree"] < 0 else 0.0}
    filled = {name: defaults[name] for name, value in settings.items() if value is None}
    return {"centers": centers, "radius": radii} | settings | filled


@dataclass(repr=False, eq=False)
class Patch:
    """One local fit.

    Attributes
    ----------
    center, radius
        The ball that the patch covers.
    J : array of int
        The rows of `points` that are its nodes.
    q : array
        The values of Q at the nodes. It is None in a plain fit, and in a `local` fit.
    R : function
        The fit itself: a `Quotient`, or whatever `local` returned.
    miss : float
        The largest error at a node, which μ and rounding cause.
    """

    center: np.ndarray
    radius: float
    J: np.ndarray
    q: np.ndarray | None
    R: Function
    miss: float
    _box: tuple[np.ndarray, np.ndarray]  # the least and the greatest coordinates of all the nodes

    @property
    def alpha(self) -> np.ndarray | None:
        """The coefficients of P. There is one for each node, and then one for each polynomial."""
        return self.R.alpha[:, 0] if isinstance(self.R, Quotient) else None

    @property
    def beta(self) -> np.ndarray | None:
        """Those of Q, or None if it has none."""
        if isinstance(self.R, Quotient) and self.R.beta is not None:
            return self.R.beta[:, 0]
        return None

    @cached_property
    def pole(self) -> bool | None:
        """Whether Q vanishes in the ball, within the box around all the nodes.

        It is None for a `local` fit that is no `Quotient`, since its Q is not known.
        """
        if not isinstance(self.R, Quotient):
            return None
        if self.beta is None:
            return False
        phi, zero = self.R.phi, (0,) * len(self.center)
        ball = self.center, self.radius
        return calculus.has_zero(lambda x: phi(x, zero) @ self.beta, *ball, *self._box)

    def __repr__(self) -> str:
        return f"<Patch of {len(self.J)} nodes at {self.center}, radius {self.radius:.3g}>"


class Approximation:
    """S = Σ ω R (eq. 2.2), as `fit` returns it. It is NaN where no patch reaches.

    Attributes
    ----------
    points, values : array
        The data.
    patches : list of Patch
        One for each ball that holds a node.
    settings : dict
        The arguments that the fit really used, with their defaults filled in. One that had no
        effect is left out. ``fit(S.points, S.values, **S.settings)`` makes the same fit again.
    warning : str or None
        What `fit` warned of.
    """

    def __init__(
        self, points: np.ndarray, values: np.ndarray, patches: list[Patch], settings: dict[str, Any]
    ) -> None:
        self.points, self.values, self.patches, self.settings = points, values, patches, settings
        self.warning: str | None = None

    def __call__(
        self, x: ArrayLike, nu: Sequence[int] | int | None = None, form: str = "direct"
    ) -> np.ndarray:
        """S at `x`, (..., d), or its derivative `nu` in the "direct" or the "standard" `form`."""
        x, shape, nu = arguments.as_request(x, nu, self.points.shape[1])
        standard = checks.is_standard(form, sum(nu), self.settings["psi"] == "nearest")
        # The values are the derivative of order 0, for which both forms are ω R.
        derivative = standard_derivative if standard else direct_derivative
        return self._blend(x, lambda patch, omega, y: derivative(omega, patch.R, y, nu), shape)

    def _blend(self, x: np.ndarray, term: Callable, shape: tuple[int, ...]) -> np.ndarray:
        """At each point x, the sum of ``term(patch, ω, x)`` over the patches that hold it."""
        total, covered = np.zeros(len(x)), np.zeros(len(x), bool)
        with serial_blas(), np.errstate(all="ignore"):  # at a pole the result is infinite
            for patch, omega, rows in self._patches_at(x):
                total[rows] += term(patch, omega, x[rows])[:, 0]
                covered[rows] = True
        return np.where(covered, total, np.nan).reshape(shape)

    def _patches_at(self, x: np.ndarray) -> Iterator[tuple[Patch, Function, np.ndarray]]:
        """Each patch that holds some of the points x, with its weight ω and their rows in x."""
        centers, radii, psi = (self.settings[name] for name in ("centers", "radius", "psi"))
        holds = arguments.membership(x, centers, radii * _INSIDE)  # sparse: patches by points
        overlaps = (holds @ holds.T).tolil().rows  # for each patch, those that share a point
        for k, rows in enumerate(holds.tolil().rows):
            if not rows:
                continue
            near = overlaps[k]
            if psi == "wendland":
                bumps = wendland(centers[near], radii[near])
            elif psi == "nearest":
                bumps = _nearest(centers[near], radii[near])
            else:
                bumps = _bumps(psi, centers[near], radii[near])
            yield self.patches[k], weight(bumps, near.index(k)), np.array(rows)

    def matrix(self, x: ArrayLike, nu: Sequence[int] | int | None = None) -> csr_array:
        """The sparse (M, N) matrix Σ ω DΨ (eq. 2.6), which takes the values to ``S(x, nu)``.

        It keeps the denominators that these values gave, so other values do not get their own fit.
        """
        arguments.refuse_local(self.settings, "matrix")
        x, _, nu = arguments.as_request(x, nu, self.points.shape[1])
        blocks, covered = [], np.zeros(len(x), bool)
        with serial_blas(), np.errstate(all="ignore"):
            for patch, omega, rows in self._patches_at(x):
                phi, A = _system(self.points[patch.J], self.settings)
                if patch.q is None:
                    Psi = _cardinal(phi, A, len(patch.J))
                else:
                    Psi = lagrange_form(phi, A, patch.q)
                blocks.append((rows, patch.J, direct_derivative(omega, Psi, x[rows], nu)))
                covered[rows] = True
        outside = np.flatnonzero(~covered)
        blocks.append((outside, np.zeros(1, np.intp), np.full((len(outside), 1), np.nan)))
        entries = np.concatenate([block.ravel() for _, _, block in blocks])
        i = np.concatenate([rows.repeat(len(J)) for rows, J, _ in blocks])
        j = np.concatenate([np.tile(J, len(rows)) for rows, J, _ in blocks])
        return csr_array((entries, (i, j)), (len(x), len(self.points)))

    def std(self, x: ArrayLike, nu: Sequence[int] | int | None = None) -> np.ndarray:
        """An estimate of the error of ``S(x, nu)``: Σ ω ε, with each patch's ε (eq. 3.3).

        The paper leaves ε open. The notebook `10_why` derives this one, and shows where it fails.
        """
        arguments.refuse_local(self.settings, "std")
        x, shape, nu = arguments.as_request(x, nu, self.points.shape[1])

        def term(patch: Patch, omega: Function, x: np.ndarray) -> np.ndarray:
            nodes = self.points[patch.J]
            c, profile = _shape_and_profile(nodes, self.settings)
            _, A = _system(nodes, self.settings)
            epsilon = local_estimate(lambda r: profile(c * r), A, patch, x, nu)
            return omega(x, (0,) * len(nu)) * epsilon[:, None]

        return self._blend(x, term, shape)

    def __repr__(self) -> str:
        count, dim = self.points.shape
        poles = f"; {sum(bool(patch.pole) for patch in self.patches)} with a pole"
        if self.patches[0].pole is None:
            poles = " with your own local fit"
        return f"<Approximation: {count} nodes in {dim}-D; {len(self.patches)} patches{poles}>"

    def __reduce__(self) -> tuple:
        # The local fits hold functions that cannot be pickled, so a copy is fitted again.
        return partial(fit, **self.settings), (self.points, self.values)
