"""Foucart's fourth-moment argument for ℓ2→ℓ1: ‖v‖₁ ≥ ‖v‖₂³/‖v‖₄², with v = Az.

For a unit z, the entrywise square of v is D + O, where D = Σ_a z_a²·(a_a∘a_a) and
O = 2·Σ_(a<b) z_a·z_b·(a_a∘a_b). With f = ‖z‖₄⁴, which lies between 1/k and 1,

    ‖D‖₂² ≤ square·f + squares·(1 − f),
    ‖O‖₂² ≤ 2·(pair + (C(k, 2) − 1)·pairs)·(1 − f),
    2·|⟨D, O⟩| ≤ 2·(k − 1)·mixed.

The five moments are the largest inner products among those products of columns. This covers
Theorems 1 and 3 of the paper at once, with the matrix's own moments in place of their bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from matrices._las_vegas import checking_cost, largest_moments
from recovery._arrays.blocks import gather, gram_blocks
from recovery._arrays.types import Array
from recovery.rip._profile import ROUNDING, Profile

_MAX_WORDS, _MAX_PRODUCTS, _MAX_ENTRIES = 2 * 10**10, 10**11, 2**25


class _Moments(NamedTuple):
    square: float
    squares: float
    pair: float
    pairs: float
    mixed: float


def least_l1_gain(profile: Profile, k: int, least_l2_gain: float) -> float:
    """Return L for ℓ2→ℓ1, given L for ℓ2→ℓ2; 0 if the moments would take too long."""
    moments = _moments(profile) if least_l2_gain > 0 and k > 1 else None
    if moments is None:
        return 0.0
    spread = moments.squares + 2 * (moments.pair + (math.comb(k, 2) - 1) * moments.pairs)
    fourth = max(moments.square * f + spread * (1 - f) for f in (1, 1 / k))
    fourth += 2 * (k - 1) * moments.mixed + ROUNDING * k * k * moments.square
    return least_l2_gain**3 / math.sqrt(fourth)


def _moments(profile: Profile) -> _Moments | None:
    m, n = profile.m, profile.n
    value = profile.flat_value
    if value and profile.degrees[0] == m and not np.iscomplexobj(profile.A):
        if checking_cost(m, n) > _MAX_WORDS or m * n * n > 64 * _MAX_ENTRIES:
            return None
        second, fourth = largest_moments(gather(profile.A, np.arange(n)).T < 0)
        return _Moments(*(value**4 * np.array([m, m, m, max(second, fourth), second])))
    count = n * (n + 1) // 2
    if m * count**2 > _MAX_PRODUCTS or m * count > _MAX_ENTRIES:
        return None
    return _general_moments(gather(profile.A, np.arange(n)))


def _general_moments(columns: Array) -> _Moments:
    n = len(columns)
    first, second = (np.concatenate([np.arange(n), part]) for part in np.triu_indices(n, 1))
    products = columns[first]
    products *= columns[second]
    own = np.linalg.norm(products, axis=1) ** 2
    squares = pairs = mixed = 0.0
    for rows, G in gram_blocks(products.T, products.T):
        squares = max(squares, G[rows < n, :n].max(initial=0))
        mixed = max(mixed, G[rows < n, n:].max(initial=0))
        pairs = max(pairs, G[rows >= n, n:].max(initial=0))
    return _Moments(own[:n].max(), squares, own[n:].max(), pairs, mixed)
