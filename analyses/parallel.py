"""A second core for drawing, which is slow and cannot use threads.

Forking is safe only on Linux and with no other thread, and starting afresh would gain nothing,
so elsewhere the work is simply done in turn. A child ends by itself if its parent is killed.
"""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from tdmt.support.cores import granted_cores

Result = TypeVar("Result")


def in_parallel(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run the jobs here and in one child, each taking the next as it comes free."""
    if len(jobs) < 2 or not _can_fork():
        return [job() for job in jobs]
    taken = multiprocessing.get_context("fork").Value("i", 0)

    def work(_: Connection | None = None) -> dict[int, Result]:
        done: dict[int, Result] = {}
        while True:
            with taken.get_lock():
                index, taken.value = taken.value, taken.value + 1
            if index >= len(jobs):
                return done
            done[index] = jobs[index]()

    # Each process has a core, so the threads of a matrix library would only spin.
    with threadpool_limits(1), _child(work) as line:
        done = work() | _answer(line)
    return [done[index] for index in range(len(jobs))]


@contextmanager
def standing_by(module: str | None) -> Iterator[Callable[..., Any]]:
    """Yield `call(function, *arguments)`, for one call in a child that first imports `module`."""
    if not module or not _can_fork():
        yield lambda function, *arguments: function(*arguments)
        return

    def serve(line: Connection) -> Any:
        import_module(module)
        function, arguments = line.recv()
        return function(*arguments)

    with _child(serve) as line:

        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            line.send((function, arguments))
            return _answer(line)

        yield call


def _can_fork() -> bool:
    if sys.platform != "linux" or threading.active_count() > 1:
        return False
    # A batch sets this for its workers, which have one core each.
    has_cores = granted_cores() > 1 and os.environ.get("OMP_NUM_THREADS") != "1"
    return has_cores and not multiprocessing.current_process().daemon


@contextmanager
def _child(task: Callable[[Connection], Any]) -> Iterator[Connection]:
    ours, theirs = multiprocessing.Pipe()

    def run() -> None:
        ours.close()
        with suppress(OSError, KeyboardInterrupt):
            try:
                theirs.send((task(theirs), None))
            except Exception as error:
                theirs.send((None, error))

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    theirs.close()
    try:
        yield ours
    finally:
        ours.close()
        child.kill()
        child.join()


def _answer(line: Connection) -> Any:
    try:
        result, error = line.recv()
    except EOFError as death:
        raise OSError("the process that draws the figures was killed; is memory short?") from death
    if error:
        raise error
    return result
