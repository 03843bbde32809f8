"""Guess the simple fractions that rounded numbers stand for. The caller checks a guess exactly."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from recovery._arrays.types import Array

_LARGEST = 2**52
"""A double beyond this has no digits after the point."""
_FINE_FACTOR, _FINE_TOTAL = 1000, 10**6
"""For accurate numbers: the largest factor of a denominator, and the size that ends the search."""
_NEARLY_WHOLE = 0.1
"""A denominator that leaves some number further than this from an integer is not worth a check."""
_COARSE_FACTOR, _COARSE_TOTAL = 100, 2**10
"""The same limits for rough numbers, whose errors a finer fraction would fit too."""
_COARSE_DIGITS, _MOST_VALUES = 6, 1000
"""Rough numbers are told apart by so many decimals, and given up if too many differ."""


def whole_multiples(shares: Array) -> Iterator[tuple[int, Array]]:
    """Yield at most two guesses: a denominator d, and the integers that d·shares may be.

    Complex shares give integers in both parts.
    """
    parts = np.stack([shares.real, shares.imag]) if np.iscomplexobj(shares) else shares
    if not np.abs(parts).max() < _LARGEST:
        return
    if fine := _fine_denominator(parts):
        yield fine, (shares * fine).round()
    if (coarse := _coarse_denominator(parts)) not in (0, fine):
        yield coarse, (shares * coarse).round()


def _fine_denominator(values: Array) -> int:
    """Clear the fraction of the value furthest from an integer, and repeat. Return 0 on failure."""
    denominator = 1
    while True:
        scaled = values * denominator
        worst = float(scaled.flat[np.abs(scaled - scaled.round()).argmax()])
        factor = Fraction(worst).limit_denominator(_FINE_FACTOR).denominator
        if factor == 1 or denominator >= _FINE_TOTAL:
            return denominator if abs(worst - round(worst)) < _NEARLY_WHOLE else 0
        denominator *= factor


def _coarse_denominator(values: Array) -> int:
    """Guess each value by itself, so that no error is magnified. Return 0 on failure."""
    distinct, denominator = np.unique(values.round(_COARSE_DIGITS)), 1
    if len(distinct) > _MOST_VALUES:
        return 0
    for value in distinct.tolist():
        own = Fraction(value).limit_denominator(_COARSE_FACTOR).denominator
        if (denominator := math.lcm(denominator, own)) >= _COARSE_TOTAL:
            return 0
    return denominator
