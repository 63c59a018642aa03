"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

_CGROUP = Path("/sys/fs/cgroup")
# A container's allowance of CPU time and the period that it is for, in both versions of cgroups.
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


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
