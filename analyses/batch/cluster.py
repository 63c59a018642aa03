"""Jobs on a Dask cluster whose workers see the same files as this process."""

import logging
import os
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from analyses.batch.jobs import Job, Outcome, run_job
from tdmt.support.errors import InputError

log = logging.getLogger(__name__)


def run_on_cluster(jobs: Sequence[Job], scheduler: str) -> Generator[Outcome]:
    """Each job's outcome as it comes. The scheduler hands a lost worker's jobs to the others."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask: run `pip install '.[cluster]'` in the seismotect folder, "
            "or `pip install 'dask[distributed]'`"
        ) from error

    with _connect(distributed.Client, scheduler) as client:
        threads = client.nthreads()
        if not threads:
            log.info("%s has no workers yet; waiting for them", scheduler)
        elif max(threads.values()) > 1:
            log.warning("A worker inverts one event at a time; start them with --nthreads 1")
        names = {client.submit(_run, job, pure=False): job.name for job in jobs}
        for future in distributed.as_completed(names, loop=client.loop):
            name = names.pop(future)
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = Outcome(name, reason="it killed each worker that tried it")
            except (CancelledError, OSError) as error:
                raise InputError(
                    f"{scheduler}: the scheduler was lost; start it, and run this again to resume"
                ) from error
            except Exception as error:  # Such as a worker on which seismotect is not installed.
                outcome = Outcome(name, reason=f"its worker could not run it: {error!r}")
            future.release()
            yield outcome


def _connect(client_type: Any, scheduler: str) -> Any:
    is_file = scheduler.lower().endswith(".json")
    if is_file and not Path(scheduler).is_file():
        raise InputError(
            f"{scheduler}: no such file; start `dask scheduler --scheduler-file` first"
        )
    try:
        where = {"scheduler_file" if is_file else "address": scheduler}
        return client_type(**where, set_as_default=False)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(
            f"{scheduler}: no Dask scheduler answers ({error}); "
            "give the address that `dask scheduler` prints"
        ) from error


def _run(job: Job) -> Outcome:
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    with threadpool_limits(1):
        return run_job(job)
