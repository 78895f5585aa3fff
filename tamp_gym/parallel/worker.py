"""A child process that runs one job at a time, and whose crash or hang costs only that job."""

import ctypes
import faulthandler
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, Literal

from tamp_gym.errors import InputError

TICK = 0.5
"""The seconds between looks at a worker that says nothing."""

_PR_SET_PDEATHSIG = 1
_to_parent: Connection | None = None


@dataclass(frozen=True)
class Fault:
    """Why a job gave no outcome."""

    status: Literal["crashed", "hung"]
    reason: str
    step: Any = None
    """What the job last passed to `watch`. None if it failed while it was still setting up."""
    error: BaseException | None = None
    """What it raised, if that can be sent between processes."""
    is_missing_something: bool = False
    """Whether it failed for want of a file or a module."""


def watch(seconds: float, step: object) -> None:
    """In a job: it has hung unless it ends or calls this again in time. A fault names `step`."""
    if _to_parent:
        _to_parent.send(("watch", (seconds, step)))


class Worker:
    """The parent's end. The process starts with the first job, and again after it has died."""

    def __init__(self, setup: Callable[[], None] | None = None) -> None:
        self._setup = setup
        self._process: Any = None

    def begin(self, function: Callable[[Any], Any], job: object, tries: int = 2) -> None:
        self._again = (function, job, tries - 1) if tries > 1 else None
        self._limit, self._step, self._waited = math.inf, None, 0.0
        self._looked = time.monotonic()
        is_new = self._process is None
        if is_new:
            # Not forked: a child of a process that has used torch's threads can hang.
            context = multiprocessing.get_context("spawn")
            self.pipe, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            with theirs, _childs_settings():
                process.start()
                self._process = process
        with suppress(ConnectionError):  # If it has died, `poll` will find that out.
            self.pipe.send((self._setup if is_new else None, function, job))

    def poll(self) -> list[Any]:
        """The job's outcome or its `Fault` in a list, which is empty while it runs."""
        # A long gap means that we were suspended, and most likely the child too.
        self._waited += min(time.monotonic() - self._looked, 4 * TICK)
        self._looked, is_alive = time.monotonic(), self._process.is_alive()
        try:
            while self.pipe.poll():
                kind, content = self.pipe.recv()
                if kind == "outcome":
                    return [content]
                if kind == "error":
                    reason, error, is_missing = content
                    return [Fault("crashed", reason, self._step, error, is_missing)]
                (self._limit, self._step), self._waited = content, 0.0
        except (EOFError, OSError):
            is_alive = False
        if not is_alive:
            return self._died()
        if self._waited > self._limit:
            self.close()
            return [Fault("hung", f"the worker gave no answer in {self._limit:g} s.", self._step)]
        return []

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self.pipe.close()
            self._process = None

    def _died(self) -> list[Fault]:
        self._process.join(TICK)
        code = self._process.exitcode
        self.close()
        if self._step is None and self._again:  # Before the job proper, so not by its doing.
            self.begin(*self._again)
            return []
        if code is None or code >= 0:
            return [Fault("crashed", f"the worker exited with status {code}.", self._step)]
        if -code in (signal.SIGKILL, signal.SIGTERM):
            # Whatever killed it may be ending us too. Then the job is to be run again, not blamed.
            time.sleep(2)
        reason = f"the worker died of signal {-code} ({signal.strsignal(-code)})."
        return [Fault("crashed", reason, self._step)]


@contextmanager
def _childs_settings() -> Iterator[None]:
    """What a child must inherit, since its imports come before any code of ours."""
    threads, os.environ["OMP_NUM_THREADS"] = os.environ.get("OMP_NUM_THREADS"), "1"
    if os.name == "posix":  # Ctrl-C is the parent's business. The tracker's start would unblock it.
        resource_tracker.ensure_running()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        del os.environ["OMP_NUM_THREADS"]
        os.environ.update({"OMP_NUM_THREADS": threads} if threads else {})
        if os.name == "posix":
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _serve(pipe: Connection) -> None:
    global _to_parent
    _to_parent = pipe
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable()
    multiprocessing.current_process().daemon = False  # Users' code may start processes too.
    if sys.platform == "linux":  # The thread below cannot act while compiled code holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            pipe.send_bytes(_answer(pipe.recv_bytes()))


def _answer(request: bytes) -> bytes:
    try:
        setup, function, job = pickle.loads(request)
        if setup:
            setup()
        return pickle.dumps(("outcome", function(job)))
    except BaseException as error:
        if not isinstance(error, InputError):
            traceback.print_exc()
        portable = None
        with suppress(Exception):
            portable = pickle.loads(pickle.dumps(error))
        is_missing = any(isinstance(e, FileNotFoundError | ImportError) for e in _causes(error))
        return pickle.dumps(("error", (f"{type(error).__name__}: {error}", portable, is_missing)))
    finally:
        sys.stdout.flush()  # This process will end by a kill.


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error:
        yield error
        error = error.__cause__


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
