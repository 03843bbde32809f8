"""Consecutive groups of coordinates, and matrices that are block diagonal over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix


class Partition:
    """A split of the coordinates into consecutive runs of the given sizes."""

    def __init__(self, sizes: Array) -> None:
        self.sizes = sizes
        self.count = len(sizes)
        self.length = int(sizes.sum())
        self.scalar = self.count == self.length
        self._pairs = 2 * self.count == self.length and bool((sizes == 2).all())

    @classmethod
    def uniform(cls, count: int, size: int) -> "Partition":
        """Return `count` groups of one size."""
        return cls(np.full(count, size))

    @cached_property
    def starts(self) -> Array:
        """The first coordinate of each group."""
        return np.cumsum(self.sizes) - self.sizes

    def sum(self, v: Array) -> Array:
        """Add up each group's entries."""
        if self.scalar:
            return v
        return v[::2] + v[1::2] if self._pairs else np.add.reduceat(v, self.starts)

    def spread(self, values: Array) -> Array:
        """Copy each group's value to its coordinates."""
        return values if self.scalar else values.repeat(2 if self._pairs else self.sizes)

    def norms(self, v: Array) -> Array:
        """Return each group's ℓ2 norm."""
        return np.abs(v) if self.scalar else np.sqrt(self.sum(v * v))

    def coordinates(self, groups: Array) -> Array:
        """List the coordinates of the given groups, in their order."""
        if self.scalar:
            return groups
        chosen = Partition(self.sizes[groups])
        return np.arange(chosen.length) + chosen.spread(self.starts[groups] - chosen.starts)


@dataclass(frozen=True, eq=False)
class Blocks:
    """A symmetric matrix with the block along·ddᵀ + across·(I − ddᵀ) for each group.

    The unit vectors d stand side by side in `direction`. Without them the matrix is diagonal.
    """

    parts: Partition
    along: Array
    across: Array
    direction: Array | None = None

    def power(self, exponent: float) -> "Blocks":
        """Return a power of the matrix."""
        along = self.along**exponent
        across = along if self.direction is None else self.across**exponent
        return Blocks(self.parts, along, across, self.direction)

    def __matmul__(self, v: Array) -> Array:
        if self.direction is None:
            return self.along * v
        parts, d = self.parts, self.direction
        inner = parts.sum(d * v)
        rest = v - d * parts.spread(inner)
        # Rounding leaves a trace of d in the rest, which would swamp a tiny `along`.
        trace = parts.sum(d * rest)
        weight = self.along * inner - self.across * trace
        return d * parts.spread(weight) + parts.spread(self.across) * rest

    def factors(self) -> tuple[Array, Matrix, Array]:
        """Return (a, D, b) with the matrix equal to diag(a) + D·diag(b)·Dᵀ, for sparse D."""
        parts = self.parts
        ends = np.append(parts.starts, parts.length)
        directions = sparse.csc_array((self.direction, np.arange(parts.length), ends))
        return parts.spread(self.across), directions, self.along - self.across


@dataclass(frozen=True, eq=False)
class Stretched:
    """The matrix S·inner·S, for a diagonal S."""

    inner: Blocks
    stretch: Array

    @classmethod
    def inverse_of(cls, blocks: Blocks, diagonal: Array) -> "Blocks | Stretched":
        """Return the inverse of blocks + diag(diagonal), by Sherman and Morrison's formula."""
        parts, d = blocks.parts, blocks.direction
        if d is None:
            values = 1 / (blocks.along + diagonal)
            return Blocks(parts, values, values)
        stretch = (parts.spread(blocks.across) + diagonal) ** -0.5
        e = stretch * d
        # This is 1 − (across − along)·‖e‖², as a sum of positive terms, where d has length 1.
        along = parts.sum(e * e * (diagonal + parts.spread(blocks.along)))
        along = np.where(parts.sum(d * d) > 0.5, along, 1.0)
        direction = e / parts.spread(np.maximum(parts.norms(e), 1e-150))
        return cls(Blocks(parts, 1 / along, np.ones(parts.count), direction), stretch)

    def __matmul__(self, v: Array) -> Array:
        return self.stretch * (self.inner @ (self.stretch * v))
