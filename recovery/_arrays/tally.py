"""Count the products with A or its adjoint that each thread makes."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Counter(threading.local):
    total = 0


_counter = _Counter()


def add(products: int = 1) -> None:
    """Record some products."""
    _counter.total += products


def total() -> int:
    """Return this thread's count. Only the difference between two readings has a meaning."""
    return _counter.total


@contextmanager
def paused() -> Iterator[None]:
    """Leave out the products of some other operator."""
    before = _counter.total
    try:
        yield
    finally:
        _counter.total = before
