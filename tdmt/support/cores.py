"""How many cores this process may use, and work shared among them."""

import math
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_CGROUP = Path("/sys/fs/cgroup")
# A container's allowance of CPU time and the period that it is for, in both versions of cgroups.
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))
# More than this spend their time waiting for the interpreter.
_MOST_THREADS = 3


def usable_cores() -> int:
    """Those that the system grants, unless OMP_NUM_THREADS says that they are shared."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return int(limit) if limit.isdigit() and int(limit) else granted_cores()


def granted_cores() -> int:
    """The fewest that affinity, Slurm and a container's quota allow."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    with suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = " ".join((_CGROUP / name).read_text() for name in names).split()
            limits.append(math.ceil(int(quota) / int(period)))
    return min((each for each in limits if each and each > 0), default=1)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, side by side: NumPy lets go of the interpreter while it computes."""
    if usable_cores() == 1 or threading.current_thread().name.startswith(__name__):
        return [work(each) for each in items]
    with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS), __name__) as pool:
        return list(pool.map(work, items))
