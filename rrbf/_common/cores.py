"""How many threads can run at once."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """NUMBA_NUM_THREADS if it is set, and else the cores that this process may use."""
    with suppress(KeyError, ValueError):
        return max(1, int(os.environ["NUMBA_NUM_THREADS"]))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _quota(_CGROUP)))


@cache
def _quota(folder: Path) -> float:
    """A container sees all its host's cores, but may have the time of only this many."""
    for names in ["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]:  # v2, v1
        with suppress(OSError, ValueError):  # without a limit, the quota reads "max" or -1
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0:
                return math.ceil(quota / period)
    return math.inf
