"""How loops are compiled. Importing this module loads Numba, and so only kernels may.

A kernel allocates nothing and raises nothing: its caller hands it every array that it writes to. It
releases Python's lock. Its annotations are its one signature, so it is compiled once, on import.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from pickle import UnpicklingError
from typing import Annotated, Any, TypeVar, get_args

import numba
from numba import types

from recovery._arrays.types import Array

# All are in C order. Those that are "given" may be read-only.
Vector = Annotated[Array, types.Array(types.float64, 1, "C")]
Table = Annotated[Array, types.Array(types.float64, 2, "C")]
Indices = Annotated[Array, types.Array(types.int64, 1, "C")]
IndexTable = Annotated[Array, types.Array(types.int64, 2, "C")]
GivenVector = Annotated[Array, types.Array(types.float64, 1, "C", readonly=True)]
GivenTable = Annotated[Array, types.Array(types.float64, 2, "C", readonly=True)]
GivenIndices = Annotated[Array, types.Array(types.int64, 1, "C", readonly=True)]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # Sums may be vectorised; NaN and ∞ still count.
    "no_cfunc_wrapper": True,
    "_nrt": False,  # Counting references would cost more than a short loop does.
}

_Function = TypeVar("_Function", bound=Callable[..., Any])


def part(function: _Function) -> _Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, or load it from Numba's cache."""
    hints = [hint for name, hint in function.__annotations__.items() if name != "return"]
    signature = tuple(_SCALARS.get(hint) or get_args(hint)[1] for hint in hints)
    # Numba sees a change only in the kernel's own file, and names its cache after the function.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    try:
        return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function)
    except (RuntimeError, OSError, EOFError, UnpicklingError):
        # No folder can be written to, the disk is full, or a file of the cache is damaged.
        return numba.njit(signature, nogil=True, **_OPTIONS)(function)


@part
def dot(a: GivenVector, b: GivenVector, count: int) -> float:
    """Return the inner product of the first `count` entries."""
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@part
def add_multiple(target: Vector, factor: float, v: GivenVector, count: int) -> None:
    """Add factor·v to the first `count` entries of `target`."""
    for i in range(count):
        target[i] += factor * v[i]


@cache
def _digest(folder: Path) -> str:
    """A kernel's parts stand in its own folder, or in this file."""
    sources = (path.read_bytes() for path in [Path(__file__), *sorted(folder.glob("*.py"))])
    compiled = b"".join(source for source in sources if b"@part" in source)
    return hashlib.sha256(compiled).hexdigest()[:8]
