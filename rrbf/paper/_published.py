"""The errors and orders that the paper prints. They are for comparison only."""

from typing import NamedTuple

TOLERANCE = 1e-3  # how far an error may drift from its reference, relatively


class Entry(NamedTuple):
    """One error of Tables 1-2, for comparison only.

    Attributes
    ----------
    published : float
        The error as the paper prints it.
    published_order : float or None
        The order of convergence that it prints beside it. The coarsest grid has none.
    reference : float
        The same error from an independent implementation in NumPy.
    """

    published: float
    published_order: float | None
    reference: float


# By (problem, n, order of the derivative along x).
TABLES = {
    ("test1", 32, 0): Entry(1.56e-2, None, 1.55725e-2),
    ("test1", 64, 0): Entry(3.50e-3, 2.10, 3.49550e-3),
    ("test1", 128, 0): Entry(1.72e-4, 4.28, 1.71706e-4),
    ("test1", 256, 0): Entry(8.94e-6, 4.27, 8.94245e-6),
    ("test1", 32, 1): Entry(2.74e-1, None, 2.73516e-1),
    ("test1", 64, 1): Entry(8.66e-2, 1.66, 8.65643e-2),
    ("test1", 128, 1): Entry(2.17e-2, 2.00, 2.17139e-2),
    ("test1", 256, 1): Entry(1.61e-3, 3.75, 1.60548e-3),
    ("test2", 32, 0): Entry(5.02e-2, None, 5.06537e-2),
    ("test2", 64, 0): Entry(4.43e-3, 3.52, 4.42713e-3),
    ("test2", 128, 0): Entry(2.71e-4, 4.03, 2.70892e-4),
    ("test2", 256, 0): Entry(1.43e-5, 4.24, 1.43097e-5),
    ("test2", 32, 1): Entry(9.95e-2, None, 9.94722e-2),
    ("test2", 64, 1): Entry(9.08e-3, 3.45, 9.08304e-3),
    ("test2", 128, 1): Entry(5.12e-4, 4.15, 5.12092e-4),
    ("test2", 256, 1): Entry(7.24e-5, 2.82, 7.23892e-5),
}


def verdict(computed: float, entry: Entry) -> str:
    """Whether an error "agrees" with the paper, "differs" from it, or has "drifted".

    It has drifted if it is more than 0.1% from the reference. Otherwise it agrees if it rounds
    to the three published digits.
    """
    if not abs(computed / entry.reference - 1) <= TOLERANCE:
        return "drifted"
    return "agrees" if f"{computed:.2e}" == f"{entry.published:.2e}" else "differs"
