"""Keep BLAS on one thread for small problems.

NumPy and SciPy each bring a BLAS whose idle threads spin. When calls alternate between the two,
as they do here, those threads compete for the cores and a small solve runs several times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The setting is global to the process, and only the thread that changed it can restore it.
_owner = threading.Lock()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit every loaded BLAS to one thread, unless another caller is already doing so."""
    if not _owner.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _owner.release()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
