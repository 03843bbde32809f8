"""Import the modules that hold kernels: late, with a word on the terminal, and if time allows."""

import importlib
import threading
import time
from functools import cache
from types import ModuleType
from typing import Any

from recovery.solvers._control.monitor import Monitor

_TIME_TO_COMPILE = 60.0
"""A call with fewer seconds left leaves compiling to a later one."""
_NOTICE = (
    "Compiling a solver for this machine, which takes some seconds. It is kept for later runs."
)

_loaded: dict[str, ModuleType] = {}
_not_cached: set[str] = set()


class _NoTime(BaseException):
    """Ends a compilation before it begins. Numba would wrap an ordinary exception."""


def load(name: str, monitor: Monitor) -> ModuleType | None:
    """Return the module, or None if the NumPy methods must serve. No time limit pays for it."""
    if name in _loaded:
        return _loaded[name]
    may_compile = monitor.remaining() >= _TIME_TO_COMPILE
    if monitor.passed() or (name in _not_cached and not may_compile):
        return None
    started = time.perf_counter()
    try:
        if not has_numba():
            return None
        from numba.core import event

        with event.install_listener("numba:compile", _listener(monitor, may_compile)):
            return _loaded.setdefault(name, importlib.import_module(name))
    except _NoTime:
        _not_cached.add(name)
        return None
    finally:
        monitor.postpone(time.perf_counter() - started)


@cache
def has_numba() -> bool:
    """Say whether Numba can be imported, and NUMBA_DISABLE_JIT leaves it on."""
    try:
        import numba
    except (ImportError, OSError):  # It may be absent, too old for NumPy, or short of a library.
        return False
    return not numba.config.DISABLE_JIT


def _listener(monitor: Monitor, may_compile: bool) -> Any:
    """Numba tells it of each function that is not in the cache."""
    from numba.core import event

    caller = threading.get_ident()

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if threading.get_ident() == caller:  # Another thread may compile code of its own.
                if not may_compile:
                    raise _NoTime
                monitor.say_once(_NOTICE)

        def on_end(self, _: Any) -> None:
            pass

    return Listener()
