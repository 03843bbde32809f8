"""Keep BLAS on one thread for small problems.

NumPy and SciPy each bring a BLAS whose idle threads spin. When calls alternate between the two,
as they do here, those threads compete for the cores and a small solve runs several times slower.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

# The setting is global to the process: the first solve in changes it, the last out restores it.
_lock = threading.Lock()
_restore = ExitStack()
_users = 0


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit every loaded BLAS to one thread."""
    global _users
    try:
        with _lock:
            _users += 1
            if _users == 1:
                _restore.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _restore.close()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
