"""Find gross errors: values that their neighbours predict with confidence, and miss by far.

A quick screen names suspects. Then a Gaussian process through the other values predicts each of
them, and those that it explains are cleared and join the others, until no more are.
"""

import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import bdtrc

from ..local.values import usual_range
from ..numerics.tuning import MIN_SAMPLE, SIGNIFICANT, by_chance
from .neighbourhood import MAD, Neighbourhood, neighbourhood
from .smoother import SPAN

PASSES = 8  # of the screen, and of the clearing
STANDS_OUT = 2.0  # a suspect's miss is above this many times the median miss of its neighbours
GROSS = 2.0  # a surprise that neither a jump nor heavy tails of the noise explain
ABSURD = 1e6  # usual ranges: no number of neighbours can vouch for a larger miss
AGREEMENT = 0.25  # two values agree if they differ by less than this share of a suspect's miss
COINCIDENCES = math.erfc(3 / math.sqrt(2))  # the groups of outliers that may agree by chance
WITNESSES = 3  # the nearest rows, of which one that agrees closely confirms a value,
CHANCE_PAIRS = 0.05  # if fewer pairs than this would agree so closely by chance
LEAST_NOISE = 1e-6  # of the usual range: a smaller miss is never a gross error
RIDGES = np.exp(np.arange(*SPAN, 2))  # the process's noise variance, over that of its signal
CHUNK = 2048  # suspects at a time; it bounds the memory, and changes no result


def find_outliers(x: np.ndarray, values: np.ndarray, sigma: np.ndarray | None) -> np.ndarray:
    """Whether each value is one. The points x are in the unit box."""
    # Copies of a row count once, or each would seem to predict the other without any noise.
    rows = np.column_stack([x.round(6), values])
    _, first, copy_of = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    misses = _misses(x[first], values[first], None if sigma is None else sigma[first])
    misses = misses[copy_of.ravel()]
    wild = misses > 0
    if wild.any():
        wild[wild] = ~_confirmed(x, values, misses)
    return wild


def _confirmed(x: np.ndarray, values: np.ndarray, misses: np.ndarray) -> np.ndarray:
    """For each value with a miss, whether a second station beside it agrees with it."""
    wild = np.flatnonzero(misses)
    stations = np.unique(np.column_stack([x, values]), axis=0)  # an exact copy confirms nothing
    distances, near = cKDTree(stations[:, :-1]).query(x[wild], WITNESSES + 2)
    itself = np.all(stations[near] == np.column_stack([x, values])[wild, None], axis=2)
    apart = np.abs(stations[near, -1] - values[wild, None]) / misses[wild, None]
    rank = np.cumsum(~itself, axis=1)
    by_chance_alone = len(wild) ** 2 / len(values) * rank * apart
    among_nearest = distances < distances[:, -1:]  # not one of many rows at the same site
    agrees = ~itself & among_nearest & (apart < AGREEMENT) & (by_chance_alone < CHANCE_PAIRS)
    return agrees.any(axis=1) & (misses[wild] < ABSURD * usual_range(values))


def _misses(x: np.ndarray, values: np.ndarray, sigma: np.ndarray | None) -> np.ndarray:
    """How far each outlier is from its prediction; 0 for the other values."""
    count = len(values)
    unit = usual_range(values)
    if not unit or count < MIN_SAMPLE * x.shape[1]:
        return np.zeros(count)
    g = np.clip(values - np.median(values), -1e50 * unit, 1e50 * unit) / unit  # it will be squared
    around = neighbourhood(x, count)
    suspect, estimated = _screen(around, g)
    suspect[around.near[suspect, 0]] = True  # the screen may have named the wrong one of two
    level = np.full(count, estimated) if sigma is None else sigma / unit
    level = level.clip(LEAST_NOISE, 1e100)

    predictions = np.zeros((3, count))
    cleared = ~suspect
    for _ in range(PASSES):
        rows = np.flatnonzero(suspect)
        if not 0 < len(rows) < 2 * (count - len(rows)):
            return np.zeros(count)
        _predict(x, g, suspect, cleared, 2 * around.near.shape[1], predictions)
        mean, signal, noise = predictions[:, rows]
        miss = np.abs(g[rows] - mean)
        plausible = by_chance(count) * np.sqrt(signal + np.maximum(noise, level[rows] ** 2))
        surprise = miss / plausible
        backed = _backed(around.near[rows], g, suspect, mean, surprise)
        cleared = np.zeros(count, bool)
        cleared[rows] = (surprise <= 1) | (backed & (miss < ABSURD))
        suspect &= ~cleared
        if not cleared.any():
            break
    return np.where(suspect, unit * np.abs(g - predictions[0]), 0)


def _predict(
    x: np.ndarray,
    g: np.ndarray,
    suspect: np.ndarray,
    cleared: np.ndarray,
    size: int,
    predictions: np.ndarray,
) -> None:
    """Renew the `predictions` of the suspects that have a newly `cleared` neighbour."""
    rows = np.flatnonzero(suspect)
    sound = np.flatnonzero(~suspect)
    near = sound[cKDTree(x[sound]).query(x[rows], min(size, len(sound)))[1]]
    changed = np.flatnonzero(cleared[near].any(axis=1))
    for start in range(0, len(changed), CHUNK):
        some = changed[start : start + CHUNK]
        predictions[:, rows[some]] = _kriged(x[near[some]] - x[rows[some], None], g[near[some]])


def _backed(
    near: np.ndarray, g: np.ndarray, suspect: np.ndarray, mean: np.ndarray, surprise: np.ndarray
) -> np.ndarray:
    """Whether enough of each suspect's neighbours see the same as it does.

    They do beside a jump, and on a narrow peak. They do on a front too, but there others have
    values halfway to the prediction. A *surprise* is a miss over the largest that is plausible.
    """
    rows = np.flatnonzero(suspect)
    sound = ~suspect[near]
    with np.errstate(all="ignore"):  # a suspect without a miss is cleared anyway
        shares = (g[near] - mean[:, None]) / (g[rows] - mean)[:, None]
    agree = np.abs(shares - 1) < AGREEMENT
    halfway = np.abs(shares - 0.5) < AGREEMENT
    by_sound_ones = (np.sum(agree & sound, axis=1) >= 2) & (surprise < GROSS)

    on_a_front = np.any(halfway & sound, axis=1, keepdims=True)
    side = np.zeros(len(g))
    side[rows] = np.where(surprise > 1, np.sign(g[rows] - mean), 0)
    alike = (agree & ~on_a_front) | (side[near] == side[rows, None])
    needed = _enough(near.shape[1], int(np.sum(surprise > 1)), len(g))
    return by_sound_ones | (alike.sum(axis=1) >= needed)


def _enough(size: int, wild: int, count: int) -> int:
    """How many of `size` neighbours must agree, before that is no coincidence among outliers."""
    expected = wild * bdtrc(np.arange(1, size), size, wild / count / 2)
    return 2 + int(np.count_nonzero(expected > COINCIDENCES))


def _screen(around: Neighbourhood, g: np.ndarray) -> tuple[np.ndarray, float]:
    """The suspects, and the level of the other values' misses.

    A wild value spoils its neighbours' predictions. So only the worst of a neighbourhood is named
    in each pass, and its prediction then stands in for it.
    """
    middle = np.median(g[around.near], axis=1)  # several wild neighbours cannot move it
    scatter = np.median(np.abs(g[around.near] - middle[:, None]), axis=1)
    bar = SIGNIFICANT * np.maximum(scatter, np.median(scatter)) / MAD
    suspect = np.abs(g - middle) > bar
    g = np.where(suspect, middle, g)
    for _ in range(PASSES):
        near = g[around.near]
        stand_in = around.predicted(g).clip(near.min(axis=1), near.max(axis=1))
        g = np.where(suspect, stand_in, g)
        misses = np.where(suspect, 0, around.misses(g))
        level = np.median(misses) / MAD
        rows = np.flatnonzero(misses > SIGNIFICANT * level + 1e-9)  # more than rounding
        beside = misses[around.near[rows]]
        worst = misses[rows] >= beside[:, : beside.shape[1] // 2].max(axis=1)
        stands_out = misses[rows] > STANDS_OUT * np.median(beside, axis=1)
        suspect[rows[worst & stands_out]] = True
    return suspect, float(level)


def _kriged(z: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, ...]:
    """From each row of values g at the points z: the mean at 0, its variance, and the noise's.

    The kernel is Matérn's C4 function. Each row takes the ridge that makes its values likeliest.
    """
    reach = np.abs(z).max(axis=(1, 2), keepdims=True)
    z = np.hstack([np.zeros_like(z[:, :1]), z]) / np.where(reach > 0, reach, 1)
    r = np.linalg.norm(z[:, :, None] - z[:, None], axis=3) / 2
    kernel = np.exp(-r) * (1 + r + r * r / 3)
    middle = np.median(g, axis=1)

    # In the eigenvectors' basis, a ridge only shifts the spectrum.
    sizes, vectors = np.linalg.eigh(kernel[:, 1:, 1:])
    y = ((g - middle[:, None])[:, None] @ vectors)[:, 0]
    k = (kernel[:, :1, 1:] @ vectors)[:, 0]
    spectra = np.abs(sizes) + RIDGES[:, None, None]
    scales = np.mean(y * y / spectra, axis=2)
    with np.errstate(divide="ignore"):  # equal values are as likely under any ridge
        deviances = np.log(scales) + np.log(spectra).mean(axis=2)
    ridge = deviances.argmin(axis=0)
    spectrum = spectra[ridge, np.arange(len(g))]
    scale = scales[ridge, np.arange(len(g))]

    mean = middle + np.sum(k * y / spectrum, axis=1)
    power2 = np.abs(1 - np.sum(k * k / spectrum, axis=1))
    return mean, scale * power2, scale * RIDGES[ridge]
