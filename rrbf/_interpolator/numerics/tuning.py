"""The few numbers that mean one thing to several stages. Any other stands beside its rule."""

import math

SMALLEST = 1e-300  # a positive number whose reciprocal does not overflow
ROUNDING = 1e-13  # of the values' size: an error that no model can improve on
NEGLIGIBLE = 1e-7  # of the values' usual range: an error that is worth no further work
DECISIVE_GAIN = 3.0  # values that may be noisy are interpolated if that errs so many times less
SIGNIFICANT = 3.0  # in standard deviations: a smaller miss may be noise
PILOT = 48  # patches that stand for all
MIN_SAMPLE = 8  # times d: the fewest nodes from which a statistic is taken
MIN_AXIS_RATIO = 0.3  # the most that one change of metric shrinks the directions along a front


def by_chance(count: int) -> float:
    """So many standard deviations are hardly reached by any of `count` normal errors."""
    return math.sqrt(2 * math.log(count)) + 1
