"""The linear map from the data to a smoothing fit, and the fit's standard error."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial import cKDTree

from ..blend.lagrange import Basis, factorised
from ..blend.power import Differences, local_error
from ..local.frame import points_in_ball
from ..local.lines import lines_among
from .candidates import Smoothed
from .smoother import MU, Noisy

MIN_LINE = 4  # nodes: a shorter line is not left out


class Smoothing(NamedTuple):
    """What a smoothing fit needs, beyond its patches, for its matrix and its standard errors."""

    points: np.ndarray
    data: Noisy
    found: Smoothed
    level: float  # of the noise, in the units of the values
    unit: float  # of `data` and of the risks, in the units of the values
    shares: np.ndarray  # of each row in the mean at its site

    def lagrange(self, basis: Basis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A patch's nodes, and the weight of each in the fit at the later columns of `values`."""
        pool = self.found.members[basis.index]
        if not len(pool):
            return basis.lagrange(values)
        at_nodes, at_x = self._whitened(basis, values)
        return pool, at_nodes.T @ at_x

    def error(self, basis: Basis, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
        """The standard error of one patch's derivative `nu` at the points x."""
        differences = Differences(basis, x, nu)
        if not len(self.found.members[basis.index]):
            return np.hypot(self._noise_passed_on(differences), local_error(basis, x, nu))
        risk = self.found.trials[basis.index, basis.patch["model"]]
        _, at_x = self._whitened(basis, differences.applied(differences.factors))
        within_basis = np.sum(at_x**2, axis=0)
        beyond_basis = differences.power2(differences.factors) / risk["ridge"]
        return self.unit * (risk["variance"] * (within_basis + beyond_basis)) ** 0.5

    def _noise_passed_on(self, differences: Differences) -> np.ndarray:
        """What the noise adds to the error of a patch that interpolates."""
        basis = differences.basis
        Q = basis.beta @ differences.around.swapaxes(0, 1) if basis.model["rational"] else 1
        members, rows = basis.lagrange(differences.applied(differences.factors / Q))
        return self.unit * np.sqrt(self.data.variance / self.data.weights[members] @ rows**2)

    def _whitened(self, basis: Basis, values: np.ndarray) -> list[np.ndarray]:
        """L⁻¹X W and L⁻¹x, in which the errors of the fit's coefficients are independent.

        X and x are the features in the pool and at the later columns of `values`. W has the
        weights, and L Lᵀ = X W Xᵀ + λI.
        """
        pool = self.found.members[basis.index]
        n = basis.n
        both = np.hstack([basis.at(self.points[pool]), values[:, n:]])
        newton, _ = factorised(both, n, MU)
        features = newton[:, n : both.shape[1]] / np.sqrt(np.abs(np.diag(newton)))[:, None]
        ridge = np.full(n, self.found.trials["ridge"][basis.index, basis.patch["model"]])
        ridge[: basis.m] = 0  # the polynomials are free
        X = features[:, : len(pool)].copy()
        features[:, : len(pool)] *= self.data.weights[pool]
        L = np.linalg.cholesky(features[:, : len(pool)] @ X.T + np.diag(ridge))
        return np.hsplit(solve_triangular(L, features, lower=True, check_finite=False), [len(pool)])

    def aliasing(self, basis: Basis, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
        """The error between lines of nodes that are too far apart for the function.

        A smooth kernel expects a far smaller error between two lines than on a line that is left
        out, even if the latter is as large as the values' variation. So it is assumed only that
        halving the gap squares the relative error, as it does for an analytic function.
        """
        none = np.zeros(len(x))
        pool = self.found.members[basis.index]
        if not len(pool):
            return none
        places = basis.fit.places
        nodes = places.straightened(self.points[pool][None])[0]
        tree = cKDTree(nodes)
        outward = np.linalg.inv(places.frames[0]).T
        probes = (basis.fit.offsets + points_in_ball(x.shape[1]) / 2) @ outward
        gap = np.median(tree.query(probes)[0])
        if gap < np.median(tree.query(nodes, 2)[0][:, 1]):  # the nodes are even
            return none
        lines = lines_among(np.ascontiguousarray(nodes.T), gap) > 0
        lines = lines[lines.sum(axis=1) >= MIN_LINE]
        variation = self.data.values[pool].std()
        if len(lines) < 2 or not variation:
            return none

        size = self.unit * variation * np.mean(self._errors_without(basis, lines))
        spacing = 4 * gap  # between lines: the median point is a quarter of that from one
        if any(nu):
            return none + size * spacing ** -sum(nu)
        distances, _ = tree.query(places.straightened(x[None])[0])
        return size * np.minimum(distances / spacing, 1)

    def _errors_without(self, basis: Basis, lines: np.ndarray) -> list[float]:
        """For each line, the squared relative error there of the fit without it; at most 1."""
        pool = self.found.members[basis.index]
        g = self.data.values[pool]
        z = (g - g.mean()) / g.std()
        # The fit R with all the lines has W R = rootᵀ root z.
        root, _ = self._whitened(basis, basis.at(self.points[:0]))
        errors = []
        for line in lines:
            on_line = root[:, line] / self.data.weights[pool[line]]
            gram = (1 + 1e-9) * np.eye(len(root)) - on_line @ root[:, line].T
            fitted = np.linalg.solve(gram, root @ np.where(line, 0, z)) @ on_line
            errors.append(min(1, np.mean((z[line] - fitted) ** 2)))
        return errors
