"""Settings for all tests."""

import contextlib
import gc
import importlib
import os
import zlib

import pytest

# The tests run in several processes, whose BLAS threads would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# They need Sphinx, and hold no doctests.
collect_ignore = ["docs/conf.py", "docs/sitegen"]

KERNELS = [
    "pivoting.quadratic.method",
    "pivoting.quadratic.newton",
    "pivoting.simplex.method",
    "first_order.cores.method",
]


def pytest_configure():
    """Refuse a wrong folder of public data once, and not in every file of tests."""
    importlib.import_module("support.public_data")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Spare the garbage collector the modules and the test items, which live to the end."""
    gc.disable()
    try:
        _share_the_compiling()
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


def _share_the_compiling():
    """Every worker needs all kernels. Starting from both ends, each finds half in Numba's cache."""
    if worker := os.environ.get("PYTEST_XDIST_WORKER"):
        for name in KERNELS[:: -1 if int(worker.removeprefix("gw")) % 2 else 1]:
            with contextlib.suppress(ImportError):
                importlib.import_module(f"recovery.solvers._native.{name}")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a `sweep(n)`, `make test` runs a fixed case in n (or 3), and `make bank` the rest."""
    # As doctests, these pages would write into the checkout. tests/test_walks.py runs them.
    items[:] = [item for item in items if not item.path.match("docs/walk-*.md")]
    for item in items:
        if sweep := item.get_closest_marker("sweep"):
            (one_in,) = sweep.args or (3,)
            if zlib.crc32(item.name.encode()) % one_in:
                item.add_marker("full")


@pytest.fixture
def without_numba(monkeypatch):
    """Leave every problem to the NumPy methods."""
    monkeypatch.setattr("recovery.solvers._control.loading._loaded", {})
    monkeypatch.setattr("recovery.solvers._control.loading._unavailable", set())
    monkeypatch.setattr("recovery.solvers._control.loading._has_numba", lambda: False)


@pytest.fixture
def lane_only(monkeypatch):
    """Fail if the compiled methods and the batch judge leave a problem over."""
    target = "recovery.solvers._run.schedule.Schedule._solve"
    monkeypatch.setattr(target, lambda _, __, j, ___: pytest.fail(f"problem {j} was left over"))
