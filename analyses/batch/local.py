"""Jobs on this computer's cores.

The standard library's pools give up on every job when one worker dies, and cannot tell whose
fault it was. Here a worker holds one job, so its death costs that job alone.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from threadpoolctl import threadpool_limits

from analyses.batch.jobs import Job, Outcome, run_job

# A fork inherits the imports, which take as long as a small inversion. Only Linux forks safely.
_PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
# Windows waits on 63 handles at most, and Python keeps some for itself.
_MOST_ON_WINDOWS = 60

log = logging.getLogger(__name__)


def run_locally(jobs: Sequence[Job], cores: int) -> Generator[Outcome]:
    """Each job's outcome as it comes. A job whose worker dies is tried once more."""
    waiting, retried = deque(jobs), set()
    most = min(cores, _MOST_ON_WINDOWS) if sys.platform == "win32" else cores
    workers: dict[Any, _Worker] = {}
    try:
        while waiting or workers:
            while waiting and len(workers) < most:
                worker = _Worker(threads=max(1, cores // len(jobs)))
                workers[worker.pipe] = worker
                worker.give(waiting.popleft())
            pipe = wait(list(workers))[0]
            worker = workers[pipe]
            job, outcome = worker.job, worker.receive()
            if outcome and waiting:
                worker.give(waiting.popleft())
            else:
                ending = workers.pop(pipe).stop()
            if outcome:
                yield outcome
            elif job.name in retried:
                reason = f"its worker died twice ({ending}); if memory ran out, use fewer --workers"
                yield Outcome(job.name, reason=reason)
            else:
                log.warning("%s: its worker died (%s); trying once more", job.name, ending)
                retried.add(job.name)
                waiting.append(job)
    finally:
        for worker in workers.values():
            worker.stop()


class _Worker:
    def __init__(self, threads: int) -> None:
        self.pipe, theirs = _PROCESSES.Pipe()
        self._process = _PROCESSES.Process(target=_serve, args=(theirs, threads), daemon=True)
        self._process.start()
        theirs.close()

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(OSError):  # If it has just died, `receive` will tell.
            self.pipe.send(job)

    def receive(self) -> Outcome | None:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            return None

    def stop(self) -> str:
        """End the process, and say how it ended."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        code = self._process.exitcode
        return f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"


def _serve(pipe: Connection, threads: int) -> None:
    # Ctrl-C reaches every process of the terminal, and it is the parent that answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logging.disable(logging.INFO)
    os.environ["OMP_NUM_THREADS"] = str(threads)
    with threadpool_limits(1), suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
