"""How many cores this process may use."""

import os


def usable_cores() -> int:
    """Those that the system grants, unless OMP_NUM_THREADS says that they are shared."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    granted = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(limit) if limit.isdigit() and int(limit) else granted or 1
