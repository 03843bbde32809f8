"""Settings for all tests."""

import os
import zlib

import pytest

# The tests run in several processes, whose BLAS threads would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a long sweep, `make test` runs a fixed third, and `make bank` the rest."""
    for item in items:
        if item.get_closest_marker("sweep") and zlib.crc32(item.name.encode()) % 3:
            item.add_marker("full")
