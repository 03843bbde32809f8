"""Silence the warnings of one thread.

The parsers warn about parts of a file that are never used, such as a workbook's styles, and offer
no way to skip those parts. `warnings.catch_warnings` will not do: it saves and restores the whole
list of filters, so threads that overlap leave each other's filters behind.
"""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _Pattern(threading.local):
    """Stands in a filter for the pattern of the message. It matches only on a muted thread."""

    match: Any = re.compile("(?!)").match


_pattern = _Pattern()
_FILTER = ("ignore", _pattern, Warning, None, 0)


@contextmanager
def muted() -> Iterator[None]:
    """Add one filter, which no other thread feels, and take out just that one afterwards."""
    filters: Any = warnings.filters
    before, _pattern.match = _pattern.match, re.compile("").match
    filters.insert(0, _FILTER)
    try:
        yield
    finally:
        _pattern.match = before
        with suppress(ValueError):  # Another thread has reset the filters.
            filters.remove(_FILTER)
