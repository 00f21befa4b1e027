"""The nodes and the patches that the components of the values share."""

from typing import NamedTuple

import numpy as np

from ..cover.judge import Level
from ..cover.nodes import Nodes
from ..cover.patches import Patches, divided, given_patches, two_sided, with_nodes
from ..inputs.settings import Settings
from ..local.fit import Stencils, fit_patches
from ..local.frame import Fit
from ..local.models import PER_DOMAIN, Model
from ..numerics.tables import join, packed, take

FEW_NODES = 3  # stencils: a set with no more nodes than this counts as few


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
        """The stencils that the cover gave these patches, with or without their twins.

        A twin is a node that nearly coincides with another. A fixed kernel always gets them.
        """
        patches = take(self.patches, patch)
        members = patches.stencils
        if twins or not self.settings.automatic:
            members = np.hstack([members, patches.twins])
        return Stencils(patches.places, packed(members))

    def contest(
        self,
        columns: np.ndarray,
        stencils: Stencils,
        models: tuple[Model, ...] = (),
        counted: bool = True,
    ) -> list[Fit]:
        """For each row of `columns`, the best model on each stencil.

        The `models` are those of the settings, unless others are given. A trial is not `counted`
        in the progress bar.
        """
        if self.settings.models[0].c_unit == PER_DOMAIN:  # the caller's shape is for balls
            stencils = stencils._replace(places=stencils.places.in_round_metric())
        share_of_patches = min(len(stencils.members) / len(self.patches.inner), 1)
        progress = share_of_patches / 2 if counted else 0
        return fit_patches(self.nodes, columns, stencils, models or self.settings.models, progress)


def lay_out(nodes: Nodes, settings: Settings, sample: np.ndarray | None = None) -> Layout:
    """The caller's balls, or a cover that adapts to the nodes. `sample` is as for `divided`."""
    if settings.balls:
        return Layout(nodes, settings, given_patches(nodes, *settings.balls), [])
    # A fixed kernel's patches are not bent, so that it is exact for its polynomials.
    levels = divided(nodes, settings.patch_size, settings.automatic, sample)
    places = join(*(take(level.places, level.done) for level in levels))
    patches = with_nodes(nodes, places, settings.patch_size)
    if nodes.dim == 1 and not settings.automatic:
        patches = two_sided(nodes, patches)
    return Layout(nodes, settings, patches, levels)
