"""Where x may lie: its nearest point, and the part of Aᴴλ that the dual constraint limits."""

from dataclasses import dataclass

import numpy as np

from recovery._arrays.types import Array


@dataclass(frozen=True, eq=False)
class Domain:
    """The complex vectors, the real ones, or the nonnegative ones."""

    is_complex: bool
    nonneg: bool = False

    def clip(self, x: Array) -> Array:
        """Return the nearest point."""
        return np.maximum(x.real, 0) if self.nonneg else x

    def pressing(self, correlation: Array) -> Array:
        """Return the part of each entry of Aᴴλ that points to where x can go without end."""
        return np.maximum(correlation.real, 0) if self.nonneg else correlation

    def pressure(self, correlation: Array) -> Array:
        """Return its modulus."""
        return np.abs(self.pressing(correlation))
