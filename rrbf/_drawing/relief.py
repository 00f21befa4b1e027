"""A surface in Matplotlib's 3-D axes. Its own are slow, as they make an object of each face."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.colors import Normalize
from mpl_toolkits.mplot3d.proj3d import proj_transform


class Relief(Artist):
    """The heights z over a grid x, (rows, columns, 2), cut off where they pass ±cut."""

    def __init__(self, x: np.ndarray, z: np.ndarray, cut: float, norm: Normalize) -> None:
        super().__init__()
        self.set(rasterized=True, zorder=3)
        k = np.arange(z.size).reshape(z.shape)
        # Splitting each cell along y = x keeps Test 2's ridges straight.
        halves = [k[:-1, :-1], k[:-1, 1:], k[1:, 1:]], [k[:-1, :-1], k[1:, 1:], k[1:, :-1]]
        faces = np.moveaxis(np.array(halves), 1, -1).reshape(-1, 3)
        # A face that lies wholly beyond the cut would bridge a pole.
        corners = z.ravel()[faces]
        self.faces = faces[(np.abs(corners) <= cut).any(axis=1) & ~np.isnan(corners).any(axis=1)]
        self.points = np.column_stack([x.reshape(-1, 2), z.ravel().clip(-cut, cut)])
        self._colours = colormaps["viridis"](norm(self.points[:, 2]))

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        u, v, depth = proj_transform(*self.points.T, axes.get_proj())
        faces = self.faces[np.argsort(-depth[self.faces].sum(axis=1), kind="stable")]  # far to near
        context = renderer.new_gc()
        corners, colours = np.column_stack([u, v])[faces], self._colours[faces]
        renderer.draw_gouraud_triangles(context, corners, colours, axes.transData.frozen())
        context.restore()
