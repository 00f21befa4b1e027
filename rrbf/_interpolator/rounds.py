"""Fit the patches in rounds. Each round offers the poor ones other nodes, metrics or models."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from .blend.evaluate import blend
from .blend.lagrange import local_jets
from .cover.search import WENDLAND, balls, is_stretched
from .cover.stencils import Stencils, from_rows
from .layout import Layout, contest, first_fits, own_stencils
from .local.contest import GOOD_ENOUGH
from .local.fit import Fit, picked
from .local.models import FEW, FEW_RATIONAL, ROUGH, USUAL
from .numerics.bending import are_bent
from .rivals import Rivals
from .settings import Settings

NEGLIGIBLE = 1e-8  # of the values' range: an error that is not worth another round
BATCH = 20_000  # patches in one contest of a later round, which bounds the memory
MATTERS = 0.03  # an error matters if it is this share of the largest ones
PILOT = 48  # the most patches on which a round is tried first
PAYS = 1.06  # the mean gain in the pilot for which a round goes on
MANY, MOSTLY = 500, 0.85  # patches, and the share of rough ones at which the others can wait
BATCHES = 32  # in which those then hold the whole contest, for as long as that pays
RINGS = 3.0  # their handicap: they hug dense tracks, where leaving one out flatters a fit
LIKELIER = 0.5  # the handicap of the round metric, where the values are likelier in it
FEW_NODES = 3  # in stencils: with no more than this many nodes, a patch can afford them all
TWIN_MISS = 1e-6  # of a patch's spread: a twin that the fit misses by more must join it
STRAY = 0.25  # of the present fit's range: how far beyond it a flat kernel may go
BELIEVED = 0.25  # of a patch's spread: the leave-one-out error of one that may go farther
TRUST = 0.75  # a patch's weight is divided by this power of its score


def interpolants(
    layout: Layout, columns: np.ndarray, settings: Settings, threads: int, progress: bool = False
) -> list[Fit]:
    """All the rounds. If a sample of a column's patches is rough, it starts with those models."""
    every, roles = np.arange(len(layout.walls)), np.full(len(columns), USUAL)
    if settings.automatic and len(every) > MANY:
        pilot = own_stencils(layout, every[:: len(every) // PILOT], settings)
        for k, fit in enumerate(contest(layout, columns, pilot, settings, threads, USUAL)):
            varied = fit.patches["spread"] > 0
            roles[k] = ROUGH if is_rough(fit).sum() > MOSTLY * varied.sum() > 0 else USUAL
    fits: dict[int, Fit] = {}
    for role in np.unique(roles).tolist():
        which = np.flatnonzero(roles == role).tolist()
        first = first_fits(layout, columns[which], settings, threads, role, progress)
        for k in which:  # a first fit is let go as soon as a round replaces it
            rounds = Rounds(layout, columns[k], first.pop(0), settings, threads)
            if role == ROUGH:
                rounds.find_smooth()
            if settings.automatic:
                rounds.improve()
            fits[k] = rounds.trusted()
    return [fits[k] for k in range(len(columns))]


class Rounds:
    """The best fit of each patch so far, in `fit`."""

    def __init__(
        self, layout: Layout, values: np.ndarray, fit: Fit, settings: Settings, threads: int
    ) -> None:
        self.nodes, self.cover, self.held = layout[:3]
        self.layout, self.values, self.fit = layout, values, fit
        self.settings, self.threads = settings, threads
        self.scale = np.subtract(*np.quantile(values, [0.98, 0.02])) + 1e-300
        self.dim = self.nodes.points.shape[1]
        self.everywhere = np.arange(len(self.cover.centers))

    def find_smooth(self) -> None:
        """Offer all the models to the patches that look smoothest, and to those that err most."""
        merit, spread = self.fit.patches["merit"], self.fit.patches["spread"]
        varied = np.flatnonzero(spread)
        for key in merit[varied] / spread[varied], -merit[varied]:
            for batch in np.array_split(varied[np.argsort(key)], BATCHES):
                if not _pays(self.offer(own_stencils(self.layout, batch, self.settings))):
                    break

    def improve(self) -> None:
        """Hold the later rounds, which only the default's models take part in."""
        rivals = Rivals(self.layout, self.settings.patch_size, self.threads)
        stretched = np.flatnonzero(is_stretched(self.cover.maps))
        self.attempt(self.poor(stretched), rivals.whitened_again)
        self.attempt(self.poor(stretched), rivals.in_rings, RINGS)
        self.attempt(self.missed_poles(), rivals.wider)
        if self.dim > 1:
            patch = np.union1d(self.worst(), self.poor(stretched))
            self.attempt(patch, lambda some: rivals.along_front(some, self.fit, self.blended))
        if len(self.values) <= FEW_NODES * rivals.size:
            self.take_all(self.poor(np.setdiff1d(self.everywhere, stretched), 0), rivals)
        self.admit_twins()
        self.offer(rivals.round_if_likelier(self.askew(), self.fit, self.values), ROUGH, LIKELIER)

    def take_all(self, patch: np.ndarray, rivals: Rivals) -> None:
        """Offer stencils of all the nodes, and on them the flat kernels, in two metrics."""
        rows = np.tile(np.arange(len(self.values)), (len(patch), 1))
        stencils = from_rows(patch, balls(np.ones(len(patch)), self.dim), rows)
        if len(self.values) > rivals.size:
            self.offer(stencils)
        for role in FEW, FEW_RATIONAL:
            self.offer(stencils, role)
        if self.dim > 1 and len(patch):
            metrics = rivals.squeezed(patch, stencils.metrics, self.fit, self.blended)
            for role in FEW, FEW_RATIONAL:
                self.offer(stencils._replace(metrics=metrics), role)

    def attempt(
        self, patch: np.ndarray, rivals: Callable[[np.ndarray], Stencils], handicap: float = 1.0
    ) -> None:
        """Hold a round for a sample of the patches, and for the others if it pays there."""
        pilot = np.arange(len(patch)) % (1 + len(patch) // PILOT) == 0
        if (
            len(patch)
            and _pays(self.offer(rivals(patch[pilot]), USUAL, handicap))
            and not pilot.all()
        ):
            for batch in np.array_split(patch[~pilot], 1 + len(patch) // BATCH):
                self.offer(rivals(batch), USUAL, handicap)

    def offer(self, rivals: Stencils, role: int = USUAL, handicap: float = 1.0) -> np.ndarray:
        """Keep the rivals that beat the present fits, and return by what factors they do."""
        if not len(rivals.patch):
            return np.empty(0)
        (new,) = contest(self.layout, self.values[None], rivals, self.settings, self.threads, role)
        new.patches["merit"] *= handicap
        with np.errstate(all="ignore"):
            gains = self.fit.patches["merit"][rivals.patch] / new.patches["merit"]
        if role != USUAL:  # to replace a rough fit, these must also predict the nodes better
            worse = new.patches["loo_error"] > self.fit.patches["loo_error"][rivals.patch]
            gains[worse & is_rough(self.fit)[rivals.patch]] = 0
        if role in (FEW, FEW_RATIONAL):
            gains[~self.tame(new, rivals.patch)] = 0
        wins, chosen = np.flatnonzero(gains > 1), self.everywhere.copy()
        chosen[rivals.patch[wins]] = len(chosen) + wins
        if len(wins):
            self.fit = picked([self.fit, new], chosen)
        return gains

    def tame(self, fit: Fit, patch: np.ndarray) -> np.ndarray:
        """Whether fits on all the nodes stay near the present fit's range, halfway between nodes.

        A flat kernel rings at a jump, and its quotient spikes there, more than the probes show.
        """
        points = self.nodes.points
        near = np.argsort(cdist(points, points), axis=1)[:, 1 : 1 + 4 * self.dim]
        x = (points[:, None] + points[near]).reshape(-1, self.dim) / 2
        present = blend(self.cover, self.trusted(), WENDLAND, x, 0, False, self.threads)
        low, high = np.quantile(np.append(present, self.values), [0, 1])
        z = (x - self.cover.centers[patch, None]) @ self.cover.maps[patch].mT
        which, at = np.nonzero(
            (np.linalg.norm(z, axis=2) < 1) & (fit.patches["model"] >= 0)[:, None]
        )
        off = np.abs(local_jets(fit, which, x[at], 0)[:, 0] - (low + high) / 2)
        wild = np.bincount(which, ~(off <= (0.5 + STRAY) * (high - low)), len(patch)) > 0
        # A plain fit's leave-one-out errors are exact, so a good one is believed about a peak.
        found = fit.patches
        plain = fit.models["rational"][found["model"]] == 0
        return ~wild | (plain & (found["loo_error"] < BELIEVED * found["spread"]))

    def missed_poles(self) -> np.ndarray:
        """Patches with huge values but no pole, though others have one.

        At the edge of a lattice, a stencil may have too few layers to be believed about it.
        """
        found = self.fit.patches
        huge = found["loo_error"] > found["spread"]
        return np.flatnonzero(huge & ~found["pole"] & found["pole"].any())

    def askew(self) -> np.ndarray:
        """Patches with a rough fit in a stretched metric, which can spike where that is wrong.

        A mesh is stretched as its field is, but a ship's track says nothing of the sea floor.
        """
        stretched = is_stretched(self.fit.patches["map"][:, : self.dim, : self.dim])
        return np.flatnonzero(stretched & is_rough(self.fit) & ~are_bent(self.layout.bends))

    def worst(self) -> np.ndarray:
        """The patches whose errors matter beside the largest, unless their data are just rough.

        Errors at a pole count in relation to the values there.
        """
        found, scale = self.fit.patches, self.scale
        error = np.nan_to_num(found["merit"] * np.minimum(1, scale / (found["spread"] + 1e-300)))
        matters = error > max(NEGLIGIBLE * scale, MATTERS * np.quantile(error, 0.97))
        return np.flatnonzero(matters & ~is_rough(self.fit))

    def poor(self, patch: np.ndarray, bar: float = GOOD_ENOUGH) -> np.ndarray:
        found = self.fit.patches[patch]
        return patch[found["merit"] > np.maximum(bar * found["spread"], NEGLIGIBLE * self.scale)]

    def trusted(self) -> Fit:
        """The fit, in which a patch with a lower estimated error counts for more in the blend."""
        self.fit.patches["trust"] = trust(self.fit, self.values)
        return self.fit

    def admit_twins(self) -> None:
        """Twins were left out, since they make a fit singular. Take in those that it misses."""
        patch, column = np.nonzero(self.held.twin & self.held.inside)
        twins = self.held.members[patch, column]
        miss = np.abs(self.blended(twins, 0)[:, 0] - self.values[twins])
        patch = np.unique(patch[~(miss <= TWIN_MISS * self.fit.patches["spread"][patch])])
        self.fit.patches["merit"][patch] = np.inf
        self.offer(from_rows(patch, self.layout.frames[patch], self.held.members[patch]))

    def blended(self, members: np.ndarray, order: int) -> np.ndarray:
        needed, which = np.unique(members, return_inverse=True)
        x = self.nodes.points[needed]
        return blend(self.cover, self.trusted(), WENDLAND, x, order, False, self.threads)[which]


def _pays(gains: np.ndarray) -> bool:
    return bool(np.log(np.fmax(gains, 1)).sum() > len(gains) * np.log(PAYS))


def is_rough(fit: Fit) -> np.ndarray:
    return fit.models["role"][fit.patches["model"]] == ROUGH


def trust(fit: Fit, values: np.ndarray) -> np.ndarray | float:
    floor = 1e-10 * np.ptp(values) + 1e-300
    return (floor / (floor + fit.patches["score"])) ** TRUST if len(fit.models) > 1 else 1.0
