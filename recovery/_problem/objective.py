"""The objective Σ_g ‖(w∘x)_g‖₂: its value, its proximal step, and what it asks of Aᴴλ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Number


@dataclass(frozen=True, eq=False)
class Objective:
    """Each coordinate is its own group by default, and so is any whose weight is 0."""

    weights: Array
    groups: Array | None = None
    """For each coordinate, the number of its group, counted from 0 without gaps."""

    @cached_property
    def free(self) -> Array:
        """The coordinates that cost nothing."""
        return np.flatnonzero(self.weights == 0)

    @cached_property
    def divisors(self) -> Array:
        """The weights, with ∞ for 0: no scaling of λ could meet a free column's constraint."""
        return np.where(self.weights > 0, self.weights, np.inf) if len(self.free) else self.weights

    def value(self, x: Array) -> float:
        """Return the objective at x."""
        return float(self._group_norms(np.abs(x) * self.weights).sum())

    def sizes(self, moduli: Array) -> Array:
        """Return for each coordinate the ℓ2 norm of its group."""
        return moduli if self.groups is None else self._group_norms(moduli)[self.groups]

    def dual_norm(self, pressure: Array) -> float:
        """Return the number that must not exceed 1 for λ to prove a bound."""
        return float(self._group_norms(pressure / self.divisors).max())

    def _group_norms(self, sizes: Array) -> Array:
        if self.groups is None or not 0 < (top := sizes.max()) < np.inf:
            return sizes
        return top * np.sqrt(np.bincount(self.groups, (sizes / top) ** 2))


def shrink(parts: Partition, v: Array, amount: Number) -> Array:
    """Move each group towards 0 by its amount, at unit weights. This overwrites v."""
    if parts.scalar:
        v -= v.clip(-amount, amount)
        return v
    norms = np.maximum(parts.norms(v), amount)
    v *= parts.spread(1 - amount / np.maximum(norms, 1e-300))
    return v
