"""Tell the user of work that is long and has nothing to show yet."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 5.0
"""After so long, silence looks like a hang."""


@contextmanager
def announced(work: str) -> Iterator[None]:
    """Name the work on standard error, once, if it does not end soon."""
    line = f"recovery: still {work}; Ctrl-C stops it"
    timer = threading.Timer(_PATIENCE_SECONDS, print, (line,), {"file": sys.stderr, "flush": True})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
