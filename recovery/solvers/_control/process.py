"""A process for work that may have to be stopped, whatever it is doing."""

import io
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from typing import Any

import loky
import psutil

_THREAD_LIMITS = (
    *(f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "RAYON")),
    "VECLIB_MAXIMUM_THREADS",
    "LOKY_MAX_CPU_COUNT",
)
# By default loky replaces a process that has grown by 300 MB, which loses what it had loaded.
_NEVER_REPLACED = {"LOKY_MAX_MEMORY_LEAK_SIZE": str(2**62)}
_starting = threading.Lock()


class Process:
    """Runs calls one after another. If it dies, they fail with `BrokenExecutor`."""

    def __init__(self, threads: int) -> None:
        environment = dict.fromkeys(_THREAD_LIMITS, str(threads)) | _NEVER_REPLACED
        with _able_to_start():
            self._pool = loky.ProcessPoolExecutor(
                1, initializer=_settle, initargs=(os.getpid(),), env=environment
            )
            self._pool.submit(int)  # The first call starts it.

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Begin a call."""
        return self._pool.submit(function, *arguments)

    def stop(self) -> None:
        """End the process and its descendants."""
        self._pool.shutdown(kill_workers=True)


@contextmanager
def _able_to_start() -> Iterator[None]:
    """Lift, for a moment, what would keep loky from starting a process."""
    with _starting, ExitStack() as stack:
        for name in ("stdout", "stderr"):  # It flushes both.
            stream = getattr(sys, name)
            if stream is None or getattr(stream, "closed", False):
                stack.callback(setattr, sys, name, stream)
                setattr(sys, name, io.StringIO())
        # A daemon, such as a Dask worker, is denied children lest they be orphaned. Ours end too.
        if (current := multiprocessing.current_process()).daemon:
            stack.callback(setattr, current, "daemon", True)
            current.daemon = False
        yield


def _settle(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C means.
    if sys.stderr is None:  # loky hands it to faulthandler.
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """Leave no process behind if the parent is killed."""
    try:
        if os.name == "posix":  # There, an orphan gets a new parent.
            while os.getppid() == parent:
                time.sleep(0.5)
        else:
            psutil.Process(parent).wait()
    finally:
        os._exit(1)
