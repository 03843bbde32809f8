"""Tell columns that are dependent from those that are short, or only close to it."""

import math
import sys
from functools import cached_property

import numpy as np

from recovery._arrays.blocks import gather
from recovery._arrays.exact_rank import are_dependent, exact_rank, exact_residual, rounding
from recovery._arrays.norms import lp_norm, lp_norms
from recovery._arrays.types import Array, Matrix
from recovery.rip._profile import Profile
from recovery.rip._row_space import UNEVEN, row_factors, scale_rows

_MAX_ENTRIES = 2**26
_SUSPECT = 1e-10
"""A gain below this share of the entries' size prompts the exact test, which alone decides."""
_CLOSE = 1e-9
"""A distance to the null space that is seldom worth improving, for a vector of length about 1."""


def over_gain(value: float, profile: Profile, z: Array, q: float, unit: float = 1.0) -> float:
    """Return value·unit/‖Az‖_q, or inf if the columns that z uses are exactly dependent."""
    support = np.flatnonzero(z)
    size = lp_norm(profile.A @ z, q)
    terms = lp_norm(np.abs(z[support]) @ np.abs(gather(profile.A, support)), q)
    if size > max(1e-3 * terms, _SUSPECT):
        return min(value * (unit / profile.scale) / size, sys.float_info.max)
    columns = gather(profile.given, support)
    if size <= _SUSPECT * max(terms, 1) and are_dependent(columns):
        return math.inf
    # Scaling z up keeps the image of a tiny matrix from underflowing.
    lift = max(1 / profile.scale, 1.0)
    image = exact_residual(columns, z[support] * lift, np.zeros(columns.shape[1]))
    size = lp_norm(image, q) + len(image) * math.ulp(0.0)
    return min(value * (unit * lift) / size, sys.float_info.max)


def near_dependence(A: Matrix, z: Array) -> str:
    """Say what is known of the columns that z uses, if Az cancels down to its rounding."""
    support = np.flatnonzero(z)
    columns, weights = gather(A, support), z[support] / len(support)
    if np.abs(weights @ columns).max() >= 1e-13 * (np.abs(weights) @ np.abs(columns)).max():
        return ""
    start = f"some {len(support)} columns are within rounding of a dependence"
    if are_dependent(columns) is None:
        return f"{start}, and whether it is exact is in doubt"
    return f"{start}, but independent as given"


class NullSpace:
    """The exact null space of a matrix as given."""

    def __init__(self, A: Matrix) -> None:
        self._A, self._all = A, np.arange(A.shape[1])

    def is_singular_on(self, support: Array) -> bool:
        """Say whether these columns are proven to be dependent."""
        return bool(are_dependent(gather(self._A, support)))

    def distance(self, x: Array, enough: float = _CLOSE) -> float:
        """Bound the ℓ1 distance from x to an exact null vector, by inf if there may be none.

        No more work is done once the bound is below `enough`.
        """
        support = np.flatnonzero(x)
        near = _Block(self._A, support).distance(x[support], enough)
        if near < enough or len(support) == len(x):
            return near
        return min(near, self._whole.distance(x, enough))

    def is_near(self, x: Array, distance: float) -> bool:
        """Say whether an exact null vector is proven to lie within an ℓ1 distance of x."""
        return self.distance(x, distance) < distance

    @cached_property
    def _whole(self) -> "_Block":
        return _Block(self._A, self._all)


class _Block:
    """Some columns. Balancing them first does not suit rows in mixed units, so both are tried."""

    def __init__(self, A: Matrix, support: Array) -> None:
        self._A, self._support, self._columns_first = A, support, _Balanced(A, support)

    def distance(self, x: Array, enough: float) -> float:
        near = self._columns_first.distance(x)
        if near < enough or self._rows_first is None:
            return near
        return min(near, self._rows_first.distance(x))

    @cached_property
    def _rows_first(self) -> "_Balanced | None":
        """None if the rows are even already, or if scaling them would lose a digit."""
        factors = row_factors(self._A)
        if factors.max() < UNEVEN * factors.min():
            return None
        even = scale_rows(self._A, factors)
        exact = not abs(scale_rows(even, 1 / factors) - self._A).max()
        return _Balanced(even, self._support) if exact else None


class _Balanced:
    """Some columns, balanced. Once the rank is certain, x is within ‖Ax‖₂/σ of the null space."""

    def __init__(self, A: Matrix, support: Array) -> None:
        self._least = 0.0
        if A.shape[0] * len(support) > _MAX_ENTRIES:
            return
        columns = gather(A, support)
        rank = exact_rank(columns)
        if rank is None or rank == len(support):
            return
        self._used = columns.any(axis=1)
        columns = columns[self._used][:, columns.any(axis=0)]
        self._sizes = np.maximum(lp_norms(columns, math.inf), sys.float_info.min)
        W = columns / self._sizes[:, None]
        self._W = W / np.maximum(lp_norms(W, 2, axis=0), sys.float_info.min)
        self._least = math.inf
        if rank:
            values = np.linalg.svd(self._W, compute_uv=False)
            self._least = float(values[rank - 1] - rounding(*W.shape) * values[0])

    def distance(self, x: Array) -> float:
        if self._least <= 0:
            return math.inf
        z = x[self._used] * self._sizes
        # The image is exact for W, whose entries have been rounded twice.
        used = np.flatnonzero(z)
        image = exact_residual(self._W[used], z[used], np.zeros(self._W.shape[1]))
        error = lp_norm(image, 2) + 2 * math.ulp(1.0) * lp_norm(np.abs(z) @ np.abs(self._W), 2)
        return max(error / self._least * lp_norm(1 / self._sizes, 2), sys.float_info.min)
