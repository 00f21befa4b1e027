"""What the rounds work on, and which patches they can afford."""

from dataclasses import dataclass

import numpy as np

from ..local.frame import FADING, Fit
from ..local.values import usual_range
from ..numerics.tables import take
from ..numerics.tuning import NEGLIGIBLE
from .layout import Layout

FREE_WORK = 1.25e8  # of N nodes, with n in a stencil, a round refits FREE_WORK/n³ + N/n patches


@dataclass
class State:
    """One column of values, and the best fit of each patch so far."""

    layout: Layout
    values: np.ndarray
    fit: Fit

    def poor(self, share: float) -> np.ndarray:
        """Whether each patch's score is above this share of its spread, and not negligible."""
        negligible = NEGLIGIBLE * usual_range(self.values)
        limit = np.maximum(share * self.fit.patches["spread"], negligible)
        return self.fit.patches["score"] > limit

    def stretched(self) -> np.ndarray:
        """Whether each patch is an elongated one that is fitted in a metric of its own."""
        places = self.fit.places
        stretched_metric = places._replace(maps=places.frames).stretched
        return places.stretched & (stretched_metric | places.bent)

    def most_urgent(self, marked: np.ndarray) -> np.ndarray:
        """As many marked patches as a round can afford: those that err most inside the hull.

        Their order is random, so that a first batch shows whether the round pays.
        """
        size = self.layout.settings.patch_size
        affordable = int(FREE_WORK / size**3 + len(self.values) / size)
        patch = np.flatnonzero(marked)
        if len(patch) > affordable:
            found = self.fit.patches[patch]
            # Beside a pole, a score counts in relation to the values.
            unit = found["spread"].clip(usual_range(self.values) or 1.0)
            errors = np.nan_to_num(found["score"] / unit)
            beyond = self.layout.nodes.beyond_hull(take(self.fit.places, patch))
            urgency = errors * np.clip(1 - beyond / FADING, 0, 1)
            patch = np.sort(patch[np.argsort(-urgency, kind="stable")[:affordable]])
        return np.random.default_rng(0).permutation(patch)
