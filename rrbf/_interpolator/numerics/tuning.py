"""Tuned numbers of a general kind, which several stages share. The others stand in their stage."""

import math

ROUNDING = 1e-13  # of the values' size: an error that no model can improve on
EXACT = 1e-10  # of the values' usual range: smaller errors count as equal,
NEGLIGIBLE = 1e-7  # and one below this share is worth no further work
CLEAR_GAIN = 1.25  # one error is clearly below another if their ratio is above this,
DECISIVE_GAIN = 3.0  # and above this it justifies interpolating values that may be noisy
MINOR = 0.25  # one quantity is minor beside another if it is below this share of it
FEW = 0.15  # the share of some nodes or patches that may be mere exceptions
SIGNIFICANT = 3.0  # in standard deviations: a smaller miss may be noise
CHANCE = math.erfc(SIGNIFICANT / math.sqrt(2))  # that noise alone gives a larger one
PILOT = 48  # patches that stand for all
BATCH = 2048  # points or patches at a time, or in a large sample; it bounds memory and waiting
MIN_SAMPLE = 8  # times d: the fewest nodes from which a statistic is taken
MIN_AXIS_RATIO = 0.3  # the most that one change of metric shrinks the directions along a front


def by_chance(count: int) -> float:
    """So many standard deviations are hardly reached by any of `count` normal errors."""
    return math.sqrt(2 * math.log(count)) + 1
