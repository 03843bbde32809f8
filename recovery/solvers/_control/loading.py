"""Import the modules that hold kernels: late, with a word on the terminal, and if time allows."""

import contextvars
import gc
import importlib
import math
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from recovery.solvers._control.interrupts import result_by
from recovery.solvers._control.monitor import Monitor

_TIME_TO_COMPILE = 60.0
"""A call with fewer seconds left leaves compiling to a later one."""
_NOTICE = "Compiling a solver for this machine. That takes some seconds, and is kept for later."

_loaded: dict[str, ModuleType] = {}
_not_cached: set[str] = set()
_unavailable: set[str] = set()
# A thread that waits for another's import would get half a module, if that one were refused.
_one_at_a_time = threading.Lock()


class _Refused(BaseException):
    """Ends a compilation. Numba would wrap an ordinary exception."""


def load(name: str, monitor: Monitor) -> ModuleType | None:
    """Return the module, or None if the NumPy methods must serve. No time limit pays for it."""
    if name in _loaded:
        return _loaded[name]
    refused = threading.Event()
    if monitor.remaining() < _TIME_TO_COMPILE:
        refused.set()
    if monitor.passed() or name in _unavailable or (name in _not_cached and refused.is_set()):
        return None
    # Ctrl-C in the midst of importing Numba would leave it broken, so another thread does that.
    started, pool = time.perf_counter(), ThreadPoolExecutor(1)
    try:
        with _without_collection():
            job = pool.submit(contextvars.copy_context().run, _import, name, monitor, refused)
            return result_by(job, math.inf)
    finally:
        refused.set()
        pool.shutdown(wait=False)
        monitor.postpone(time.perf_counter() - started)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Numba makes so many objects that looking for garbage among them would slow the wait."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _has_numba() -> bool:
    """Say whether Numba can be imported, and NUMBA_DISABLE_JIT leaves it on."""
    try:
        import numba
    except (ImportError, OSError):  # It may be absent, too old for NumPy, or short of a library.
        return False
    return not numba.config.DISABLE_JIT


def _import(name: str, monitor: Monitor, refused: threading.Event) -> ModuleType | None:
    if not _has_numba():
        _unavailable.add(name)
        return None
    from numba.core import event

    loader = threading.get_ident()

    class Listener(event.Listener):
        """Hears of each function that is not in the cache, and of each pass over it."""

        def on_start(self, _: Any) -> None:
            if threading.get_ident() == loader:  # Another thread may compile code of its own.
                if refused.is_set():
                    raise _Refused
                monitor.say_once(_NOTICE)

        def on_end(self, _: Any) -> None:
            pass

    try:
        with (
            _one_at_a_time,
            event.install_listener("numba:compile", Listener()),
            event.install_listener("numba:run_pass", Listener()),
        ):
            return _loaded.setdefault(name, importlib.import_module(name))
    except _Refused:
        _not_cached.add(name)
        return None
