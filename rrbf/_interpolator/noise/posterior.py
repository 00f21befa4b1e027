"""The linear map from the data to a smoothing fit, and the fit's standard error."""

import numpy as np
from scipy.linalg import solve_triangular

from ..blend.lagrange import Shares, by_patch, interpolating_rows
from ..blend.power import basis_at, blended_error, local_errors
from ..local.fit import Fit
from ..local.quotient import UNIT_FREE, basis_of
from ..numerics import jets
from ..numerics.bending import straightened
from ..numerics.kernels import profile
from ..numerics.newton import power_function
from ..numerics.runtime import entry_point
from .aliasing import aliasing
from .smoother import features
from .tree import Smoothing

# A mixture errs less than its parts. These give ±1.96 standard errors a coverage of about 95%.
OWN, DISAGREEMENT = 0.9, 0.5


def smoothing_rows(
    fit: Fit, smoothing: Smoothing, index: int, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A patch's nodes, and the weight of each in the fit at the other columns of `values`."""
    if not smoothing.sizes[index]:
        return interpolating_rows(fit, index, values)
    members, basis, weighted, lower = _system(fit, smoothing, index)
    at_x = _solved(lower, basis @ values[:, len(basis) :])
    return members, _solved(lower, weighted).T @ at_x


def standard_error(
    fit: Fit, smoothing: Smoothing, found: Shares, x: np.ndarray, nu: tuple[int, ...], threads: int
) -> np.ndarray:
    """That of the direct derivative: of each patch's fit, and of the choice between them."""
    omega, local = found.weight[:, 0].copy(), found.local[:, jets.position(nu)] / smoothing.unit
    axes, variance = np.repeat(np.arange(len(nu)), nu), np.zeros(len(omega))
    aliased = np.zeros(len(omega))
    exact = smoothing.sizes[found.patch] == 0
    some = Shares(*(field[exact] for field in found))
    variance[exact] = (local_errors(fit, some, x, nu, UNIT_FREE, threads) / smoothing.unit) ** 2

    def fill(index: int, mine: np.ndarray, values: np.ndarray) -> None:
        if not smoothing.sizes[index]:
            members, rows = interpolating_rows(fit, index, values)
            variance[mine] += smoothing.data.variance / smoothing.data.weights[members] @ rows**2
            return
        risk = smoothing.risks[index]
        steps = fit.patches["map"][index, : len(nu), axes]  # the directions of D in its coordinates
        members, basis, weighted, lower = _system(fit, smoothing, index)
        at_x = basis @ values[:, len(basis) :]
        spread = np.sum(_solved(lower, at_x) ** 2, axis=0)
        spread += _power(fit, index, values, at_x, np.ascontiguousarray(steps)) / risk["ridge"]
        variance[mine] = risk["variance"] * spread
        data, patch = smoothing.data, fit.patches[index]
        aliased[mine] = (
            aliasing(data, patch, members, _solved(lower, weighted), x[found.point[mine]], sum(nu))
            ** 2
        )

    unweighted = found._replace(weight=np.tile(np.eye(1, found.weight.shape[1]), (len(omega), 1)))
    by_patch(fit, unweighted, x, nu, fill, threads)
    if not smoothing.sizes.any():  # the noise was negligible
        return blended_error(found, smoothing.unit * np.sqrt(variance), nu, len(x))
    mean = np.bincount(found.point, omega * local, len(x))
    spread = np.bincount(found.point, omega * (local - mean[found.point]) ** 2, len(x))
    precision = np.bincount(found.point, omega / (variance + 1e-300), len(x))
    total = OWN / np.where(precision > 0, precision, np.nan) + DISAGREEMENT * spread
    total += np.bincount(found.point, omega * aliased, len(x))
    return smoothing.unit * np.sqrt(total)


def _system(fit: Fit, smoothing: Smoothing, index: int) -> tuple[np.ndarray, ...]:
    """A patch's nodes, its basis, X W, and the Cholesky factor of X W Xᵀ + λI."""
    members = smoothing.members[smoothing.first[index] :][: smoothing.sizes[index]]
    x = straightened(fit.patches["bend"][index, None], smoothing.data.nodes[None, members])[0]
    basis, design = features(basis_at(fit, index, x), fit.patches["n"][index])
    weighted, ridge = design * smoothing.data.weights[members], np.ones(len(basis))
    ridge[: basis.shape[1] - len(basis)] = 0
    gram = weighted @ design.T + np.diag(smoothing.risks["ridge"][index] * ridge)
    return members, basis, weighted, np.linalg.cholesky(gram)


def _solved(lower: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return solve_triangular(lower, columns, lower=True, check_finite=False)


@entry_point
def _power(
    fit: Fit, index: int, values: np.ndarray, at_x: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """The squared power function of a derivative along `steps`, at the columns after the nodes."""
    patch, phi = fit.patches[index], np.empty((3, 1))
    basis = basis_of(fit.models[patch.model], patch.c)
    profile(basis.kernel, basis.c, np.zeros(1), phi)
    prior, uu, uv, vv = phi[0, 0], 0.0, 0.0, 0.0
    for a in range(steps.shape[1] if len(steps) else 0):
        u, v = steps[0, a], steps[-1, a]
        uu, uv, vv = uu + u * u, uv + u * v, vv + v * v
    if len(steps):
        prior = -phi[1, 0] * uu if len(steps) == 1 else phi[2, 0] * (uu * vv + 2 * uv**2)
    if abs(phi[len(steps), 0]) > 1e20:  # r³ has no finite φ₂
        return np.zeros(at_x.shape[1])
    return power_function(values, at_x, at_x.shape[1], prior)
