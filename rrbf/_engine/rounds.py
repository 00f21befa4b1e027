"""Fit the patches in rounds. Each round offers the poor ones other nodes or another metric."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .blend.evaluate import blend
from .cover.hull import faces_of, nearest_walls
from .cover.judge import Level
from .cover.neighbours import Nodes
from .cover.patches import adaptive_cover
from .cover.rings import rings
from .cover.search import WENDLAND, Cover, balls, indexed, is_stretched
from .cover.stencils import (
    DENSE,
    SPARSE,
    Held,
    Stencils,
    from_rows,
    held_by,
    spans,
    thinned,
    with_outer_nodes,
)
from .local.contest import GOOD_ENOUGH
from .local.fit import Fit, fit_patches, picked
from .local.models import FEW, PER_DOMAIN, ROUGH, USUAL
from .settings import Settings

SQUEEZE = 0.35  # the most that the directions along which the values hardly vary are shrunk
LARGER = 1.6  # the size of a stencil that follows a front, over that of a round one
NEGLIGIBLE = 1e-8  # of the values' range: an error that is not worth another round
BATCH = 20_000  # patches in one contest of a later round, which bounds the memory
MATTERS = 0.03  # an error matters if it is this share of the largest ones
PILOT = 48  # the most patches on which a round is tried first
PAYS = 1.06  # the mean gain in the pilot for which a round goes on
MANY, MOSTLY = 500, 0.85  # patches, and the share of rough ones at which the others can wait
BATCHES = 32  # in which those then hold the whole contest, for as long as that pays
FEW_NODES = 3  # in stencils: with no more than this many nodes, a patch can afford them all
TWIN_MISS = 1e-6  # of a patch's spread: a twin that the fit misses by more must join it
TRUST = 0.75  # a patch's weight is divided by this power of its score


class Layout(NamedTuple):
    """All that depends on the nodes alone, so that components can share it."""

    nodes: Nodes
    cover: Cover
    held: Held
    walls: np.ndarray
    levels: list[Level]  # of the tree whose leaves are the cover's patches

    def only(self, patch: np.ndarray) -> "Layout":
        cover = indexed(self.cover.centers[patch], self.cover.maps[patch], self.cover.heap.boxes[1])
        held = Held(*(field[patch] for field in self.held))
        return Layout(self.nodes, cover, held, self.walls[patch], [])


def lay_out(
    points: np.ndarray, size: int, threads: int, sample: np.ndarray | None = None
) -> Layout:
    nodes = Nodes(points)
    cover, levels = adaptive_cover(nodes, size, threads, sample)
    walls = nearest_walls(faces_of(points), cover.centers, cover.axes)
    return Layout(nodes, cover, held_by(nodes, cover, size, threads), walls, levels)


def first_fits(
    layout: Layout, columns: np.ndarray, settings: Settings, threads: int, progress: bool = False
) -> list[Fit]:
    """The contest on each patch's own stencil, for each row of `columns`."""
    every = np.arange(len(layout.walls))
    return contest(
        layout, columns, own_stencils(layout, every, settings), settings, threads, USUAL, progress
    )


def interpolants(
    layout: Layout, columns: np.ndarray, settings: Settings, threads: int, progress: bool = False
) -> list[Fit]:
    """All the rounds. If a sample of a column's patches is rough, it starts with those models."""
    every, roles = np.arange(len(layout.walls)), np.full(len(columns), USUAL)
    if settings.automatic and len(every) > MANY:
        pilot = own_stencils(layout, every[:: len(every) // PILOT], settings)
        for k, fit in enumerate(contest(layout, columns, pilot, settings, threads, USUAL)):
            varied = fit.patches["spread"] > 0
            roles[k] = ROUGH if _is_rough(fit).sum() > MOSTLY * varied.sum() > 0 else USUAL
    rounds: dict[int, Rounds] = {}
    for role in np.unique(roles).tolist():
        which, own = np.flatnonzero(roles == role), own_stencils(layout, every, settings)
        rounds |= {
            k: Rounds(layout, columns[k], fit, settings, threads)
            for k, fit in zip(
                which,
                contest(layout, columns[which], own, settings, threads, role, progress),
                strict=True,
            )
        }
    for k, column in rounds.items():
        if roles[k] == ROUGH:
            column.find_smooth()
        if settings.automatic:
            column.improve()
    return [rounds[k].trusted() for k in range(len(columns))]


def own_stencils(layout: Layout, patch: np.ndarray, settings: Settings) -> Stencils:
    metrics, rows = layout.cover.maps[patch], layout.held.members[patch]
    if settings.models[0].c_unit == PER_DOMAIN:  # the caller's shape parameter is for balls
        metrics = balls(np.ones(len(metrics)), metrics.shape[1])
    if settings.automatic:
        rows[layout.held.twin[patch]] = -1
    return from_rows(patch, metrics, rows)


def contest(
    layout: Layout,
    columns: np.ndarray,
    stencils: Stencils,
    settings: Settings,
    threads: int,
    role: int,
    progress: bool = False,
) -> list[Fit]:
    data = layout.nodes.points, columns, layout.cover, layout.walls, stencils
    return fit_patches(*data, settings.models, settings.eigenproblem, threads, progress, role)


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
        (count, dim), size = self.nodes.points.shape, self.settings.patch_size
        stretched = np.flatnonzero(is_stretched(self.cover.maps))
        for others in self.whitened_again, self.round_again, self.in_rings:
            self.attempt(self.poor(stretched), others)
        self.attempt(self.missed_poles(), self.wider)
        if dim > 1:
            self.attempt(np.union1d(self.worst(), self.poor(stretched)), self.along_front)
        if count <= FEW_NODES * size:
            patch = self.poor(np.setdiff1d(self.everywhere, stretched), 0)
            rows = np.tile(np.arange(count), (len(patch), 1))
            rivals = from_rows(patch, balls(np.ones(len(patch)), dim), rows)
            if count > size:
                self.offer(rivals)
            self.offer(rivals, FEW)
        self.admit_twins()

    def attempt(self, patch: np.ndarray, rivals: Callable[[np.ndarray], Stencils]) -> None:
        """Hold a round for a sample of the patches, and for the others if it pays there."""
        pilot = np.arange(len(patch)) % (1 + len(patch) // PILOT) == 0
        if len(patch) and _pays(self.offer(rivals(patch[pilot]))) and not pilot.all():
            for batch in np.array_split(patch[~pilot], 1 + len(patch) // BATCH):
                self.offer(rivals(batch))

    def offer(self, rivals: Stencils, role: int = USUAL) -> np.ndarray:
        """Keep the rivals that beat the present fits, and return by what factors they do."""
        if not len(rivals.patch):
            return np.empty(0)
        (new,) = contest(self.layout, self.values[None], rivals, self.settings, self.threads, role)
        with np.errstate(all="ignore"):
            gains = self.fit.patches["merit"][rivals.patch] / new.patches["merit"]
        wins, chosen = np.flatnonzero(gains > 1), self.everywhere.copy()
        chosen[rivals.patch[wins]] = len(chosen) + wins
        if len(wins):
            self.fit = picked([self.fit, new], chosen)
        return gains

    def whitened_again(self, patch: np.ndarray) -> Stencils:
        return self.reselected(patch, self.whitened(patch, self.held.members[patch]), 1, SPARSE)

    def round_again(self, patch: np.ndarray) -> Stencils:
        return self.reselected(patch, balls(np.ones(len(patch)), self.dim), 1, SPARSE)

    def wider(self, patch: np.ndarray) -> Stencils:
        return self.reselected(patch, self.cover.maps[patch], LARGER, SPARSE)

    def missed_poles(self) -> np.ndarray:
        """Patches with huge values but no pole, though others have one.

        At the edge of a lattice, a stencil may have too few layers to be believed about it.
        """
        found = self.fit.patches
        huge = found["loo_error"] > found["spread"]
        return np.flatnonzero(huge & ~found["pole"] & found["pole"].any())

    def in_rings(self, patch: np.ndarray) -> Stencils:
        size = self.settings.patch_size
        rows = rings(self.nodes.points, self.held, patch, 3 * size // 5, 3 * size // 2)
        return from_rows(patch, self.whitened(patch, rows), rows)

    def along_front(self, patch: np.ndarray) -> Stencils:
        return self.reselected(patch, self.along_levels(patch), LARGER, DENSE)

    def worst(self) -> np.ndarray:
        """The patches whose errors matter beside the largest, unless their data are just rough.

        Errors at a pole count in relation to the values there.
        """
        found, scale = self.fit.patches, self.scale
        error = np.nan_to_num(found["merit"] * np.minimum(1, scale / (found["spread"] + 1e-300)))
        matters = error > max(NEGLIGIBLE * scale, MATTERS * np.quantile(error, 0.97))
        return np.flatnonzero(matters & ~_is_rough(self.fit))

    def poor(self, patch: np.ndarray, bar: float = GOOD_ENOUGH) -> np.ndarray:
        found = self.fit.patches[patch]
        return patch[found["merit"] > np.maximum(bar * found["spread"], NEGLIGIBLE * self.scale)]

    def trusted(self) -> Fit:
        """The fit, in which a patch with a lower estimated error counts for more in the blend."""
        self.fit.patches["trust"] = trust(self.fit, self.values)
        return self.fit

    def reselected(
        self, patch: np.ndarray, metrics: np.ndarray, larger: float, gap: float
    ) -> Stencils:
        """Stencils whose outer nodes are the nearest in other metrics."""
        # Scaled so that the unit ball, in which no node is skipped, lies inside the patch.
        reach = np.linalg.norm(self.cover.maps[patch] @ np.linalg.inv(metrics), axis=(1, 2))
        maps, size = metrics * reach[:, None, None], int(larger * self.settings.patch_size)
        outer = thinned(self.nodes, self.cover.centers[patch], maps, size, gap, self.threads)
        return from_rows(patch, metrics, with_outer_nodes(self.held, patch, outer, size))

    def whitened(self, patch: np.ndarray, members: np.ndarray) -> np.ndarray:
        """The metrics in which the patches' nodes spread equally far in every direction."""
        maps = self.cover.maps[patch]
        offsets = self.nodes.points[members] - self.cover.centers[patch, None]
        z = offsets @ maps.transpose(0, 2, 1) * (members >= 0)[..., None]
        return axis_map(z.transpose(0, 2, 1) @ z, -1, 1e-3) @ maps

    def along_levels(self, patch: np.ndarray) -> np.ndarray:
        """The present metrics, with the directions along the blend's level lines shrunk."""
        found, dim = self.fit.patches[patch], self.nodes.points.shape[1]
        members = self.fit.members[spans(found["first"], found["n"])]
        owner, metrics = np.repeat(np.arange(len(patch)), found["n"]), found["map"][:, :dim, :dim]
        jets, spread = self.blended(members, 1), found["spread"][owner]
        g = (jets[:, 0] - found["shift"][owner]) / spread
        offsets = self.nodes.points[members] - self.cover.centers[patch[owner]]
        r2 = np.sum(np.einsum("jab,jb->ja", self.cover.maps[patch[owner]], offsets) ** 2, axis=1)
        # The slopes of arctan g stay finite at a pole. Those near the centre count most.
        slopes = jets[:, 1:] / spread[:, None] / ((1 + g * g) * (1 + r2))[:, None]
        slopes = np.nan_to_num(np.einsum("ja,jab->jb", slopes, np.linalg.inv(metrics)[owner]))
        tensors = np.zeros((len(patch), dim, dim))
        np.add.at(tensors, owner, slopes[:, :, None] * slopes[:, None])
        return axis_map(tensors, 1, SQUEEZE) @ metrics

    def admit_twins(self) -> None:
        """Twins were left out, since they make a fit singular. Take in those that it misses."""
        patch, column = np.nonzero(self.held.twin & self.held.inside)
        twins = self.held.members[patch, column]
        miss = np.abs(self.blended(twins, 0)[:, 0] - self.values[twins])
        patch = np.unique(patch[~(miss <= TWIN_MISS * self.fit.patches["spread"][patch])])
        self.fit.patches["merit"][patch] = np.inf
        self.offer(from_rows(patch, self.cover.maps[patch], self.held.members[patch]))

    def blended(self, members: np.ndarray, order: int) -> np.ndarray:
        needed, which = np.unique(members, return_inverse=True)
        x = self.nodes.points[needed]
        return blend(self.cover, self.trusted(), WENDLAND, x, order, False, self.threads)[which]


def _pays(gains: np.ndarray) -> bool:
    return bool(np.log(np.fmax(gains, 1)).sum() > len(gains) * np.log(PAYS))


def _is_rough(fit: Fit) -> np.ndarray:
    return fit.models["role"][fit.patches["model"]] == ROUGH


def trust(fit: Fit, values: np.ndarray) -> np.ndarray | float:
    floor = 1e-10 * np.ptp(values) + 1e-300
    return (floor / (floor + fit.patches["score"])) ** TRUST if len(fit.models) > 1 else 1.0


def axis_map(tensors: np.ndarray, power: int, floor: float) -> np.ndarray:
    """Maps that scale each principal axis by a power of its relative length, at least `floor`."""
    squares, axes = np.linalg.eigh(tensors)
    lengths = np.sqrt(np.maximum(squares / (squares[:, -1:] + 1e-300), floor**2))
    return (axes * lengths[:, None] ** power).transpose(0, 2, 1)
