"""Progress bars, on a standard error that may be closed or absent."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

_taken: ContextVar[bool] = ContextVar("taken", default=False)


def on_terminal() -> bool:
    """Say whether someone is watching standard error, and it is free for a bar."""
    watched = _is_open() and hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    return watched and not _taken.get()


@contextmanager
def terminal_taken() -> Iterator[None]:
    """Keep the bars that are on by default from writing over one that is already there."""
    token = _taken.set(True)
    try:
        yield
    finally:
        _taken.reset(token)


def progress_bar(shown: bool, **options: Any) -> Any:
    """Return a tqdm bar, which does nothing unless it is to be shown and can be."""
    return _bar_type()(disable=not (shown and _is_open()), **options)


def write_line(line: str) -> None:
    """Write to standard error, above any bar."""
    if _is_open():
        _bar_type().write(line, file=sys.stderr)


def _is_open() -> bool:
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)


@cache
def _bar_type() -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # Its monitor is a thread that outlives the bar.

    # Making tqdm's own lock would fix the start method of `multiprocessing` for the process.
    Bar.set_lock(threading.RLock())
    return Bar
