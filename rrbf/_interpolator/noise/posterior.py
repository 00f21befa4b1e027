"""The linear map from the data to a smoothing fit, and the fit's standard error."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..blend.lagrange import Basis, factorised
from ..blend.power import Differences, local_error
from ..local.frame import points_in_ball
from ..local.lines import LINK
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
        if not len(pool := self.found.members[basis.index]):
            return basis.lagrange(values)
        at_nodes, at_x = self._whitened(basis, values)
        return pool, at_nodes.T @ at_x

    def error(self, basis: Basis, x: np.ndarray, nu: tuple[int, ...]) -> tuple[np.ndarray, Any]:
        """The standard error of one patch's derivative `nu` at the points x, and its aliasing."""
        D, (_, weights, variance, _) = Differences(basis, x, nu), self.data
        if not len(self.found.members[basis.index]):
            Q = basis.beta @ D.around.swapaxes(0, 1) if basis.model["rational"] else 1
            members, rows = basis.lagrange(D.applied(D.factors / Q))
            passed_on = self.unit * np.sqrt(variance / weights[members] @ rows**2)
            return np.hypot(passed_on, local_error(basis, x, nu)[0]), 0
        risk = self.found.trials[basis.index, basis.patch["model"]]
        at_nodes, at_x = self._whitened(basis, D.applied(D.factors))
        own = risk["variance"] * (np.sum(at_x**2, axis=0) + D.power2(D.factors) / risk["ridge"])
        return self.unit * own**0.5, self.unit * self._aliasing(basis, at_nodes, x, sum(nu))

    def _whitened(self, basis: Basis, values: np.ndarray) -> list[np.ndarray]:
        """L⁻¹X W and L⁻¹x. X and x are the features in the pool and at the later columns of
        `values`, W has the weights, and L Lᵀ = X W Xᵀ + λI."""
        pool, n = self.found.members[basis.index], basis.n
        both = np.hstack([basis.at(self.points[pool]), values[:, n:]])
        newton = factorised(both, n, MU)[0]
        features = newton[:, n : both.shape[1]] / np.sqrt(np.abs(np.diag(newton)))[:, None]
        ridge = self.found.trials["ridge"][basis.index, basis.patch["model"]]
        X = features[:, : len(pool)].copy()
        features[:, : len(pool)] *= self.data.weights[pool]
        gram = features[:, : len(pool)] @ X.T + np.diag(ridge * (np.arange(n) >= basis.m))
        L = np.linalg.cholesky(gram)
        return np.hsplit(solve_triangular(L, features, lower=True, check_finite=False), [len(pool)])

    def _aliasing(self, basis: Basis, root: np.ndarray, x: np.ndarray, order: int) -> Any:
        """The error between lines of nodes that are too far apart for the function.

        A smooth kernel expects a far smaller error between two lines than on a line that is left
        out, even if the latter is as large as the values' variation. So it is assumed only that
        halving the gap squares the relative error, as it does for an analytic function.
        """
        pool, places = self.found.members[basis.index], basis.fit.places
        g, w = self.data.values[pool], self.data.weights[pool]
        nodes, x = (places.straightened(z[None])[0] for z in (self.points[pool], x))
        tree, outward = cKDTree(nodes), np.linalg.inv(places.frames[0]).T
        probes = (basis.fit.offsets + points_in_ball(x.shape[1]) / 2) @ outward
        if (gap := np.median(tree.query(probes)[0])) < np.median(tree.query(nodes, 2)[0][:, 1]):
            return 0.0  # the nodes are even
        links = tree.sparse_distance_matrix(tree, LINK * gap, output_type="coo_matrix")
        label = connected_components(links)[1]
        lines = label == np.flatnonzero(np.bincount(label) >= MIN_LINE)[:, None]
        if len(lines) < 2 or not g.std():
            return 0.0
        z, errors = (g - g.mean()) / g.std(), []
        for line in lines:  # the fit with all the lines is W R = rootᵀ root z
            gram = (1 + 1e-9) * np.eye(len(root)) - root[:, line] / w[line] @ root[:, line].T
            fitted = np.linalg.solve(gram, root @ (z * ~line)) @ root[:, line] / w[line]
            errors.append(min(1, np.mean((z[line] - fitted) ** 2)))
        spacing, size = 4 * gap, g.std() * np.mean(errors)
        return size * (spacing**-order if order else np.minimum(tree.query(x)[0] / spacing, 1))
