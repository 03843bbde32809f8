"""Arithmetic modulo a prime."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matrices._checks import count

MAX_PRIME = 2**31 - 1
"""Below this, a product of two residues fits in 64 bits."""


def prime(q: Any, least: int = 2) -> int:
    """Return q if it is a prime of at least `least`; otherwise name the nearest."""
    q = count(q, "q", least=0, most=MAX_PRIME)
    if q < least:
        raise ValueError(f"q must be a prime of at least {least}, got {q}")
    if not _is_prime(q):
        below = next(c for c in range(q, 1, -1) if _is_prime(c))
        raise ValueError(f"q must be prime, got {q}; the nearest are {below} and {next_prime(q)}")
    return q


def next_prime(start: int) -> int:
    """Return the least prime that is at least `start`."""
    while not _is_prime(start):
        start += 1
    return start


def polynomial_values(q: int, numbers: NDArray[Any]) -> NDArray[Any]:
    """Return f(0), …, f(q − 1) mod q in a row for each number.

    The coefficients of f are the number's digits in base q, the constant term being the last.
    """
    points, power = np.arange(q, dtype=np.int64), np.ones(q, np.int64)
    values: NDArray[Any] = np.zeros((len(numbers), q), np.int64)
    while numbers.any():
        numbers, digits = np.divmod(numbers, q)
        values = (values + digits[:, None] * power) % q
        power = power * points % q
    return values


def unit_roots(order: int) -> NDArray[Any]:
    """Return exp(2πi·j/order) for each j. Indexing this by a residue keeps phases exact."""
    return np.exp(2j * np.pi / order * np.arange(order))


def _is_prime(q: int) -> bool:
    return q > 1 and all(q % factor for factor in range(2, math.isqrt(q) + 1))
