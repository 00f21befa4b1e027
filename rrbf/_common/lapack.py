"""Small symmetric matrices, straight from LAPACK: SciPy's checks take as long as the work."""

import numpy as np
from scipy.linalg import lapack


def solve(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """A⁻¹ B, by Cholesky's method if A is positive definite."""
    _, X, failed = lapack.dposv(A, B, lower=True)
    return np.linalg.solve(A, B) if failed else X


def inverse(A: np.ndarray) -> np.ndarray:
    lower, failed = lapack.dpotrf(A, lower=True)
    if failed:
        rough = np.linalg.inv(A)
        return (rough + rough.T) / 2
    root = lapack.dtrtri(lower, lower=True)[0]
    return root.T @ root


def least_eigenvector(A: np.ndarray) -> np.ndarray:
    """The unit eigenvector for the least eigenvalue."""
    _, vectors, found, _, failed = lapack.dsyevr(A, range="I", il=1, iu=1, lower=True)
    return np.linalg.eigh(A).eigenvectors[:, 0] if failed or not found else vectors[:, 0]
