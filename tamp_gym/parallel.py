"""Running independent jobs on the local cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from tamp_gym.errors import InputError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    function: Callable[[Job], Outcome], jobs: Iterable[Job], workers: int | None = None
) -> Iterator[Outcome]:
    """`function(job)` for each job, in the order that they end. One worker means this process."""
    workers = core_count() if workers is None else workers
    if workers < 1:
        raise InputError(f"the number of workers must be 1 or more, not {workers}.")
    if workers == 1:
        yield from map(function, jobs)
        return

    # Not forked: a child of a process that has used torch's threads can hang.
    context, waiting = multiprocessing.get_context("spawn"), iter(jobs)
    pool = ProcessPoolExecutor(workers, context, initializer=_start_worker)
    running: set[Future[Outcome]] = set()
    try:
        while True:
            running |= {
                pool.submit(function, j) for j in islice(waiting, 2 * workers - len(running))
            }
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        if running:  # An error or Ctrl-C. The pool itself would wait for the jobs in hand.
            for process in list(pool._processes.values()):
                process.terminate()
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OMP_NUM_THREADS"] = "1"
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
