"""The label for values with a hidden constant, and checks on the formulas' arguments."""

import math
from typing import Any

from matrices._checks import count
from recovery._arrays.inputs import as_real


class OrderOfGrowth(float):
    """The value of a formula whose constant factor the paper does not give. It is not a bound.

    It is a float in every other way. Functions that return one take the factor as `constant`.
    """

    def __repr__(self) -> str:
        return f"OrderOfGrowth({float(self):.6g})"

    def __str__(self) -> str:
        return float.__repr__(self)


def growth(constant: Any, value: float) -> OrderOfGrowth:
    """Label constant·value."""
    return OrderOfGrowth(positive(constant, "constant") * value)


def sizes(n: Any, k: Any) -> tuple[int, int]:
    """Return a dimension and a sparsity."""
    return count(n, "n"), count(k, "k", most=count(n, "n"))


def share(value: Any, name: str) -> float:
    """Return a number strictly between 0 and 1."""
    if not 0 < as_real(value, name) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, got {value}")
    return as_real(value, name)


def positive(value: Any, name: str) -> float:
    """Return a finite positive number."""
    if not 0 < as_real(value, name) < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {value}")
    return as_real(value, name)


def at_least_one(value: Any, name: str) -> float:
    """Return a finite number that is at least 1, such as a distortion."""
    if not 1 <= as_real(value, name) < math.inf:
        raise ValueError(f"{name} must be finite and at least 1, got {value}")
    return as_real(value, name)


def log(value: float) -> float:
    """Return the natural logarithm, but at least 1, as is understood inside O(·)."""
    return max(math.log(value), 1.0)


def power(base: float, exponent: float) -> float:
    """Return base^exponent, or inf where that overflows."""
    try:
        return float(base) ** exponent
    except OverflowError:
        return math.inf
