"""Whole offline runs of regions, from an empty cache. Each should fit in 1 GB."""

import os
import tempfile
import threading
from pathlib import Path

from benchmarks.harness import time_command

# The box is northern Honshu, which has some 2,000 mechanisms and three slabs.
TARGETS_S = {"colombia": 15, "region --bbox 136 33 146 43": 20, "example": 30}


def memory_below_mb(pid: int | str) -> float:
    """The memory of all a process's descendants, with the pages that they share counted once."""
    total_mb = 0.0
    try:
        for child in Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            rollup = Path(f"/proc/{child}/smaps_rollup").read_text()
            total_mb += int(rollup.split("\nPss:")[1].split()[0]) / 1024 + memory_below_mb(child)
    except (OSError, IndexError):  # It ended meanwhile, or this is not Linux.
        pass
    return total_mb


def main() -> None:
    samples_mb, done = [0.0], threading.Event()

    def watch() -> None:
        while not done.wait(0.25):
            samples_mb.append(memory_below_mb(os.getpid()))

    threading.Thread(target=watch, daemon=True).start()
    print("| Run | Cost, with the largest process | All processes together | Target |")
    print("|---|---|---|---|")
    for command, target_s in TARGETS_S.items():
        samples_mb[:] = [0.0]
        with tempfile.TemporaryDirectory() as folder:
            os.environ["SEISMOTECT_CACHE"] = f"{folder}/cache"
            cost = time_command(*command.split(), "-o", "out", folder=Path(folder))
        print(f"| `{command}` | {cost} | {max(samples_mb):.0f} MB | {target_s} s, 1 GB |")
    done.set()


if __name__ == "__main__":
    main()
