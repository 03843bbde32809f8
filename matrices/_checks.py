"""Checks on the arguments of the constructions."""

import math
import numbers
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import psutil
from numpy.typing import NDArray

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def count(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """Return an integer in the given range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r:.60}")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, got {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most}, got {number}")
    return number


def as_shape(shape: Any, least: int = 1) -> tuple[int, ...]:
    """Return an array's shape, given as that or as a length."""
    given = np.array(shape, object)
    if given.size > max(given.shape, default=1):
        raise TypeError("shape must be a length or a tuple of them, not an image; pass its .shape")
    found = tuple(count(side, "shape", least) for side in given.ravel())
    if not found:
        raise ValueError("shape must have at least one side")
    return found


def flag(value: Any, name: str) -> bool:
    """Return True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, got {value!r:.60}")
    return bool(value)


def real(value: Any, name: str) -> float:
    """Return a real number other than NaN."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r:.60}")
    if math.isnan(value):
        raise ValueError(f"{name} must be a number, got nan")
    return float(value)


def finite_array(value: Any, name: str) -> NDArray[Any]:
    """Return a contiguous copy of an array of finite numbers, real or complex."""
    array = np.array(value, order="C")
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, got {value!r:.60}")
    if not array.size or not np.isfinite(array).all():
        raise ValueError(f"{name} must not be empty, nor hold NaN or Inf")
    return array


def exponent(p: Any) -> float:
    """Return p in [1, ∞]."""
    if real(p, "p") < 1:
        raise ValueError(f"p must be at least 1, got {p}")
    return float(p)


def stable_exponent(p: Any) -> float:
    """Return p in (0, 2], where p-stable distributions exist."""
    if not 0 < real(p, "p") <= 2:
        raise ValueError(f"a p-stable distribution needs 0 < p <= 2, got p = {p}")
    return float(p)


def require_memory(size: float, what: str, *, one_process: bool = True) -> None:
    """Refuse, before allocating anything, a request for more bytes than can be had."""
    limits = [(_memory(), "this machine has")]
    if one_process and (left := _address_space()) is not None:
        limits.append((left, "the limit on this process (ulimit -v) leaves"))
    available, holder = min(limits)
    if size > available:
        need = min(size, 1e300) / 1e9
        raise ValueError(
            f"{what} needs {need:{',.1f' if need < 1e12 else '.1e'}} GB of memory, "
            f"but {holder} {available / 1e9:,.1f} GB"
        )


def _address_space() -> int | None:
    """Return the bytes that this process may still map, if it has a limit."""
    if not hasattr(psutil, "RLIMIT_AS"):
        return None
    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0]
    return None if limit == psutil.RLIM_INFINITY else max(limit - process.memory_info().vms, 0)


def _memory() -> int:
    limits = [int(psutil.virtual_memory().total)]
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)
