"""Find the *lines* among a patch's nodes: stretches of a track, clumps and close pairs.

A node on a line is predicted by its neighbours there, however wrong the fit is between the lines.
So the error estimates leave out whole lines too.
"""

import numpy as np

from ..numerics.basis import distances_from
from ..numerics.runtime import compiled, entry_point

LINK = 1.5  # a line's gaps are below this many times the distance from a usual point to a node


@compiled
def lines_of(y: np.ndarray, n: int, usual_distance: float) -> np.ndarray:
    """A row for each line, with 1 at its nodes and 0 at the others.

    The nodes are the first n columns of y. A line has two nodes or more, but not all of them.
    """
    link2 = (LINK * usual_distance) ** 2
    line_of = np.full(n, -1)
    count = 0
    distances = np.empty(n)
    queue = np.arange(n)  # a search by breadth has reached the nodes queue[:reached]
    reached = 0
    visited = 0
    while reached < n:
        start = reached
        reached += 1
        while visited < reached < n:
            distances_from(y[:, queue[visited]], y, distances)
            visited += 1
            for k in range(reached, n):
                if distances[queue[k]] < link2:
                    queue[reached], queue[k] = queue[k], queue[reached]
                    reached += 1
        if 1 < reached - start < n:
            for k in range(start, reached):
                line_of[queue[k]] = count
            count += 1

    lines = np.zeros((count, n))
    for j in range(n):
        if line_of[j] >= 0:
            lines[line_of[j], j] = 1.0
    return lines


@entry_point
def lines_among(y: np.ndarray, usual_distance: float) -> np.ndarray:
    """The same for all the columns of y, and for a caller that is not compiled."""
    return lines_of(y, y.shape[1], usual_distance)
