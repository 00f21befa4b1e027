"""Find gross errors: values that their neighbours predict with confidence, and miss by far.

A quick screen names suspects. Then a Gaussian process through the other values predicts each of
them, and those that it explains are cleared and join the others, until no more are.
"""

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import bdtrc

from ..local.values import FILL, are_fill_values, usual_range
from ..numerics.tuning import MIN_SAMPLE, SIGNIFICANT, by_chance
from .neighbourhood import MAD, Neighbourhood, neighbourhood
from .smoother import SPAN

PASSES = 8  # of the screen, and of the clearing
STANDS_OUT = 2.0  # a suspect's miss is above this many times the median miss of its neighbours
GROSS = 2.0  # a surprise that neither a jump nor heavy tails of the noise explain
RIDGES = np.exp(np.arange(*SPAN, 2))  # the process's noise variance, over that of its signal
AGREEMENT = 0.25  # two values agree if they differ by less than this share of a suspect's miss
COINCIDENCES = math.erfc(3 / math.sqrt(2))  # the groups of outliers that may agree by chance
CHUNK = 2048  # suspects at a time; it bounds the memory, and changes no result


def surprises(x: np.ndarray, values: np.ndarray, sigma: np.ndarray | None) -> np.ndarray:
    """For each outlier, its miss over the largest that is plausible; 0 for the other values.

    Copies of a row count once, or each would seem to predict the other without any noise.
    """
    rows = np.column_stack([x.round(6), values])
    _, first, copy_of = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    found = _of_distinct(x[first], values[first], None if sigma is None else sigma[first])
    return found[copy_of.ravel()]


def _of_distinct(x: np.ndarray, values: np.ndarray, sigma: np.ndarray | None) -> np.ndarray:
    count, unit = len(values), usual_range(values)
    if not unit or count < MIN_SAMPLE * x.shape[1]:
        return np.zeros(count)
    g = np.clip(values - np.median(values), -1e50 * unit, 1e50 * unit) / unit
    around = neighbourhood(x, count)
    suspect, level = _screen(around, g, are_fill_values(values))
    suspect[around.near[suspect, 0]] = True  # the screen may have named the wrong one of two
    level = np.clip(np.full(count, level) if sigma is None else sigma / unit, 1e-6, 1e100)
    bar, found = by_chance(count), np.zeros(count)
    predictions, cleared = np.empty((3, count)), ~suspect
    for _ in range(PASSES):
        rows, sound = np.flatnonzero(suspect), np.flatnonzero(~suspect)
        if not 0 < len(rows) < 2 * len(sound):
            return np.zeros(count)
        size = min(2 * around.near.shape[1], len(sound))
        near = sound[cKDTree(x[sound]).query(x[rows], size)[1]]
        new = cleared[near].any(axis=1)  # the others have the neighbours that they had
        for some in np.array_split(np.flatnonzero(new), 1 + len(rows) // CHUNK):
            offsets = x[near[some]] - x[rows[some], None]
            predictions[:, rows[some]] = _kriged(offsets, g[near[some]])
        mean, signal, noise = predictions[:, rows]
        miss = np.abs(g[rows] - mean)
        found[rows] = miss / (bar * np.sqrt(signal + np.maximum(noise, level[rows] ** 2)))
        # Neighbours see the same beside a jump, and on a narrow peak. They do on a front too,
        # but there others have values halfway to the prediction.
        near, side = around.near[rows], np.zeros(count)
        shares = (g[near] - mean[:, None]) / (g[rows] - mean + 1e-200)[:, None]
        agree, halfway = (np.abs(shares - share) < AGREEMENT for share in (1, 0.5))
        sure = agree & ~suspect[near] & (found[rows, None] < GROSS)
        agree &= ~np.any(halfway & ~suspect[near], axis=1, keepdims=True)
        side[rows] = np.sign(g[rows] - mean) * (found[rows] > 1)
        agree |= side[near] == side[rows, None]
        backed = (sure.sum(axis=1) >= 2) | (agree.sum(axis=1) >= _enough(agree.shape[1], found))
        cleared = np.zeros(count, bool)
        cleared[rows] = (found[rows] <= 1) | (backed & (miss < FILL))
        suspect[cleared], found[cleared] = False, 0
        if not cleared.any():
            break
    return found


def _screen(around: Neighbourhood, g: np.ndarray, fill: np.ndarray) -> tuple[np.ndarray, float]:
    """The suspects, and the level of the other values' misses.

    A wild value spoils its neighbours' predictions. So only the worst of a neighbourhood is named
    in each pass, and its prediction then stands in for it.
    """
    middle = np.median(g[around.near], axis=1)  # several wild neighbours cannot move it
    scatter = np.median(np.abs(g[around.near] - middle[:, None]), axis=1)
    bar = SIGNIFICANT * np.maximum(scatter, np.median(scatter)) / MAD
    suspect = fill | (np.abs(g - middle) > bar)
    g = np.where(suspect, middle, g)
    for _ in range(PASSES):
        near = g[around.near]
        g = np.where(suspect, around.predicted(g).clip(near.min(axis=1), near.max(axis=1)), g)
        misses = around.misses(g) * ~suspect
        level = np.median(misses) / MAD
        rows = np.flatnonzero(misses > SIGNIFICANT * level + 1e-9)
        beside = misses[around.near[rows]]
        worst = misses[rows] >= beside[:, : beside.shape[1] // 2].max(axis=1)
        suspect[rows[worst & (misses[rows] > STANDS_OUT * np.median(beside, axis=1))]] = True
    return suspect, float(level)


def _enough(size: int, found: np.ndarray) -> int:
    """How many of `size` neighbours must agree, before that is no coincidence among outliers."""
    wild = np.count_nonzero(found > 1)
    expected = wild * bdtrc(np.arange(1, size), size, wild / len(found) / 2)
    return 2 + int(np.count_nonzero(expected > COINCIDENCES))


def _kriged(z: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, ...]:
    """From each row of values g at the points z: the mean at 0, its variance, and the noise's.

    The kernel is Matérn's C4 function. Each row takes the ridge that makes its values likeliest.
    """
    z = np.hstack([0 * z[:, :1], z]) / (np.abs(z).max(axis=(1, 2), keepdims=True) + 1e-300)
    r = np.sqrt(sum((axis[:, None] - axis[..., None]) ** 2 for axis in np.moveaxis(z, 2, 0))) / 2
    kernel, middle = np.exp(-r) * (1 + r + r * r / 3), np.median(g, axis=1)
    sizes, vectors = np.linalg.eigh(kernel[:, 1:, 1:])
    y, k = ((v[:, None] @ vectors)[:, 0] for v in (g - middle[:, None], kernel[:, 0, 1:]))
    spectra = np.abs(sizes) + RIDGES[:, None, None]
    scales = np.mean(y * y / spectra, axis=2) + 1e-300
    deviances = np.log(scales) + np.log(spectra).mean(axis=2)
    best = deviances.argmin(axis=0), np.arange(len(g))
    power2 = np.abs(1 - np.sum(k * k / spectra[best], axis=1))
    mean = middle + np.sum(k * y / spectra[best], axis=1)
    return mean, scales[best] * power2, scales[best] * RIDGES[best[0]]
