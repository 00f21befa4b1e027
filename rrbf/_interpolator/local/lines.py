"""Find the *lines* among a patch's nodes: stretches of a track, clumps and close pairs.

A node on a line is predicted by its neighbours there, however wrong the fit is between the lines.
So the error estimates leave out whole lines too.
"""

import numpy as np

from ..numerics.runtime import compiled

LINK = 1.5  # a line's gaps are below this many times the distance from a usual point to a node


@compiled
def lines_of(r2: np.ndarray, usual_distance: float) -> np.ndarray:
    """A row for each line, with 1 at its nodes and 0 at the others.

    `r2` has the nodes' squared distances. A line has two nodes or more, but not all of them.
    """
    n = len(r2)
    link2 = (LINK * usual_distance) ** 2
    lines = np.zeros((n // 2, n))
    count = 0
    queue = np.arange(n)  # a search by breadth has reached the nodes queue[:reached]
    reached = 0
    visited = 0
    while reached < n:
        start = reached
        reached += 1
        while visited < reached:
            distances = r2[queue[visited]]
            visited += 1
            for k in range(reached, n):
                if distances[queue[k]] < link2:
                    queue[reached], queue[k] = queue[k], queue[reached]
                    reached += 1
        if 1 < reached - start < n:
            for k in range(start, reached):
                lines[count, queue[k]] = 1.0
            count += 1
    return lines[:count]
