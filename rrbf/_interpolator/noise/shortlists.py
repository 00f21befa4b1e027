"""On tracks and stretched meshes, cells are cut many times while their pools hardly change.

The same models would win each time, so the children try only those that led.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from .candidates import SHORTLIST
from .pools import Pools

MIN_OVERLAP = 0.6  # two pools are alike if this share of each is in the other


class Shortlists:
    """For each cell of a level: the last pool above it that tried all models, and which led."""

    def __init__(self, nodes: int) -> None:
        self.pools, self.leading = csr_array((1, nodes), dtype=bool), np.full((1, SHORTLIST), -1)

    def of(self, cells: np.ndarray, pools: Pools, always: np.ndarray) -> np.ndarray:
        """A row of models for each cell; -1 where its pool is no longer alike, unless `always`."""
        earlier, lists = self.pools[cells], self.leading[cells]
        known = np.flatnonzero(np.diff(earlier.indptr))
        shared = np.zeros(len(cells))
        shared[known] = (self._matrix(pools.only(known)) * earlier[known]).sum(axis=1)
        lists[
            ~always & (shared < MIN_OVERLAP * np.maximum(pools.sizes, np.diff(earlier.indptr)))
        ] = -1
        return lists

    def renew(self, cells: np.ndarray, pools: Pools, leading: np.ndarray) -> None:
        rows = np.arange(len(self.leading))
        rows[cells], self.leading[cells] = len(rows) + np.arange(len(cells)), leading
        self.pools = vstack([self.pools, self._matrix(pools)], "csr")[rows]

    def halve(self, cut: np.ndarray) -> None:
        """Go down to the next level."""
        rows = np.flatnonzero(cut).repeat(2)
        self.pools, self.leading = self.pools[rows], self.leading[rows]

    def _matrix(self, pools: Pools) -> csr_array:
        entries = np.ones(len(pools.members), bool), pools.members, np.cumsum([0, *pools.sizes])
        return csr_array(entries, (len(pools.sizes), self.pools.shape[1]), copy=True)
