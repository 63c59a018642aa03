"""What the benchmarks share: the reference data, workers, tables, and a stopwatch."""

import subprocess
import sys
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REFERENCE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def in_processes(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, items))


def print_table(rows: Iterable[Mapping[str, object]]) -> None:
    """As Markdown, without the columns that are empty."""
    rows = list(rows)
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    print(f"| {' | '.join(names)} |\n{'|---' * len(names)}|")
    for row in rows:
        print(f"| {' | '.join(str(row[name] or '') for name in names)} |")
    print(flush=True)


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self) -> str:
        return f"{self.wall_s:.2f} s ({self.cpu_s:.2f} s of CPU), {self.peak_mb:.0f} MB"


# A process starts with its parent's peak memory, so a small one must launch the command.
_STOPWATCH = """
import os, sys, time
start, to_stderr = time.perf_counter(), [(os.POSIX_SPAWN_DUP2, 2, 1)]
child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=to_stderr)
_, status, usage = os.wait4(child, 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(os.waitstatus_to_exitcode(status))
"""


def time_command(*arguments: object, folder: Path | None = None, code: int = 0) -> Cost:
    """The cost of `seismotect ARGUMENTS` in a new process, which must exit with `code`."""
    command = [sys.executable, "-m", "analyses.cli", *map(str, arguments)]
    timed = [sys.executable, "-S", "-c", _STOPWATCH, *command]
    done = subprocess.run(timed, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != code:
        sys.exit(done.stderr)
    return Cost(*map(float, done.stdout.split()))
