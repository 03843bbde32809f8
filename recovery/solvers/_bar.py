"""Progress bars, on a standard error that may be closed or absent."""

import sys
import threading
from functools import cache
from typing import Any


def on_terminal() -> bool:
    """Say whether someone is watching standard error."""
    return _is_open() and hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


def progress_bar(shown: bool, **options: Any) -> Any:
    """Return a tqdm bar, which does nothing unless it is to be shown and can be."""
    return _bar_type()(disable=not (shown and _is_open()), **options)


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
