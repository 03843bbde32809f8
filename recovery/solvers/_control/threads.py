"""Decide which library gets the cores.

NumPy and SciPy each bring a BLAS whose idle threads spin. When calls alternate between the two,
or with a transform, those threads compete for the cores and a solve runs several times slower.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from recovery._arrays.types import Array
from recovery._problem.statement import Setup

_THREADED_SIDE = 2000
"""From this many rows and columns on, BLAS keeps its threads."""
_THREADED_TRANSFORM = 2**16

# The setting is global to the process, and only the thread that changed it can restore it.
_owner = threading.RLock()
# Other threads do not inherit this, so columns that are solved side by side share out nothing.
_helpers: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("helpers", default=None)
_workers: ContextVar[int | None] = ContextVar("workers", default=None)


def usable_cores() -> int:
    """Return the threads that BLAS may use: a worker process or a user's limit lowers that too."""
    counts = [
        library.num_threads for library in _controller().select(user_api="blas").lib_controllers
    ]
    if counts:
        return max(counts)
    import loky  # Apple's Accelerate does not say.

    return int(loky.cpu_count())


def solver_threads() -> int:
    """Return the threads that one of cvxpy's solvers may use."""
    return _workers.get() or usable_cores()


@contextmanager
def threads_for(setup: Setup, workers: int) -> Iterator[None]:
    """Give the workers to BLAS, SciPy's transforms or sparse products, whichever gains."""
    with ExitStack() as stack:
        stack.callback(_workers.reset, _workers.set(workers))
        wide = isinstance(setup.A, np.ndarray) and min(setup.A.shape) >= _THREADED_SIDE
        stack.enter_context(_blas_threads(min(workers, usable_cores()) if wide else 1))
        if setup.is_operator and max(setup.A.shape) >= _THREADED_TRANSFORM:
            from scipy import fft

            stack.enter_context(fft.set_workers(workers))
        if sparse.issparse(setup.A) and workers > 1:
            pool = stack.enter_context(ThreadPoolExecutor(workers - 1))
            stack.callback(_helpers.reset, _helpers.set((pool, workers)))
        yield


def sparse_workers() -> int:
    """Return the number of tasks that `share_out` would run at once."""
    helpers = _helpers.get()
    return helpers[1] if helpers else 1


def share_out(tasks: Sequence[Callable[[], Array]]) -> list[Array]:
    """Run the first task on this thread, and the others beside it if there are helpers."""
    helpers = _helpers.get()
    if not helpers:
        return [task() for task in tasks]
    others = [helpers[0].submit(task) for task in tasks[1:]]
    return [tasks[0](), *(future.result() for future in others)]


def single_threaded() -> AbstractContextManager[None]:
    """Limit every loaded BLAS to one thread, unless another thread has set a limit already."""
    return _blas_threads(1)


@contextmanager
def _blas_threads(count: int) -> Iterator[None]:
    if not _owner.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=count, user_api="blas"):
            yield
    finally:
        _owner.release()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
