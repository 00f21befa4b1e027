"""Lay out the patches that the components of the values share, in the better scale of the axes."""

from typing import NamedTuple

import numpy as np

from .cover.judge import Level
from .cover.nodes import Nodes
from .cover.patches import PATCH_SIZE, Patches, divided, given_patches, with_nodes
from .local.fit import Stencils, fit_patches
from .local.frame import Fit
from .local.models import DEFAULT, PER_DOMAIN, Model
from .local.values import usual_range
from .numerics.tables import join, packed, take
from .numerics.tuning import PILOT

FEW_NODES = 3  # stencils: a set with no more nodes than this counts as few
FAR_APART = 100  # extents in a larger ratio are presumed to be in different units
NEARLY_SQUARE = 1.25  # extents in a smaller ratio are never scaled apart
SCALING_GAIN = 1.25  # the factor on the errors that overturns what was presumed about the units
EQUAL_ERRORS = 1e-10  # of the usual range: in that comparison, smaller errors count as equal


class Settings(NamedTuple):
    """What the caller's options mean for the engine."""

    models: tuple[Model, ...]  # a PER_DOMAIN shape is in the caller's units
    patch_size: int
    automatic: bool = True  # whether the models are the default's
    balls: tuple[np.ndarray, np.ndarray] | None = None  # the caller's centres and radii
    scale_axes: bool | None = None
    nearest: bool = False  # whether the nearest patch gets all the weight
    jumps: bool = False
    noisy: bool = False


class Layout(NamedTuple):
    nodes: Nodes
    settings: Settings
    patches: Patches
    levels: list[Level]  # of the tree whose leaves are the patches

    @property
    def few_nodes(self) -> bool:
        """Whether a patch can afford a stencil of all the nodes."""
        return self.nodes.dim + 1 < len(self.nodes.points) <= FEW_NODES * self.settings.patch_size

    def stencils(self, patch: np.ndarray | slice, twins: bool = False) -> Stencils:
        """The patches' own. A fixed kernel always gets the twins."""
        places, rows, _, left_out = take(self.patches, patch)
        rows = np.hstack([rows, left_out]) if twins or not self.settings.automatic else rows
        return Stencils(places, packed(rows))

    def contest(
        self, columns: np.ndarray, stencils: Stencils, models: tuple[Model, ...] = ()
    ) -> list[Fit]:
        if self.settings.models[0].c_unit == PER_DOMAIN:  # the caller's shape is for balls
            stencils = stencils._replace(places=stencils.places.in_round_metric())
        share = min(len(stencils.members) / len(self.patches.inner), 1) / 2  # of the progress
        return fit_patches(self.nodes, columns, stencils, models or self.settings.models, share)


def lay_out(nodes: Nodes, settings: Settings, sample: np.ndarray | None = None) -> Layout:
    if settings.balls:
        return Layout(nodes, settings, given_patches(nodes, *settings.balls), [])
    # A fixed kernel's patches are not bent, so that it is exact for its polynomials.
    levels = divided(nodes, settings.patch_size, settings.automatic, sample)
    places = join(*(take(level.places, level.done) for level in levels))
    return Layout(nodes, settings, with_nodes(nodes, places, settings.patch_size), levels)


def axes_differ(sites: np.ndarray, extent: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """For each row of `columns`, whether scaling each axis to its extent serves it better."""
    if extent.max() < NEARLY_SQUARE * extent.min():
        return np.zeros(len(columns), bool)
    sample = np.unique(np.linspace(0, len(sites) - 1, PILOT).astype(int))
    floors, errors = (
        np.array([[EQUAL_ERRORS * usual_range(values) + 1e-300] for values in columns]),
        [],
    )
    for nodes in sites / extent.max(), sites / extent:
        layout = lay_out(Nodes(nodes), Settings(DEFAULT, PATCH_SIZE[len(extent)]), nodes[sample])
        fits = fit_patches(layout.nodes, columns, layout.stencils(slice(None)), DEFAULT)
        errors.append(np.log([fit.patches["score"] for fit in fits] + floors).mean(axis=1))
    presumed = 1 if extent.max() > FAR_APART * extent.min() else -1
    return errors[1] - errors[0] < presumed * np.log(SCALING_GAIN)
