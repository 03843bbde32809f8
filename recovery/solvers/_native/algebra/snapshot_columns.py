"""The interior-point method's columns for a joint problem, with no Kronecker product.

A group's block of the Newton matrix is diagonal but for one direction, and only that direction ties
the snapshots together. So the matrix has a block for each snapshot, and a term of rank one for each
group, which Woodbury's identity takes out. Time and memory are linear in the snapshots.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from recovery._arrays.partition import Blocks, Partition
from recovery._arrays.timings import FLOP
from recovery._arrays.types import Array, Matrix
from recovery._problem.statement import Setup
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.linear import MAX_ORDER, Cholesky, refined
from recovery.solvers._native.algebra.storage import TooLarge

_MOST_ENTRIES = 2**27
"""Of the columns, or of all the snapshots' factors: a gigabyte."""
_CHUNK = 2**16
"""So many entries stay in the cache while the snapshots' blocks are formed."""


def product_seconds(setup: Setup) -> float:
    """One product for all snapshots, with the passes over x that go with it."""
    base, count, width = setup.A.base, setup.snapshots, 1 + setup.domain.is_complex
    each = 1e-9 * count if sparse.issparse(base) else 2 * FLOP * count + 2e-10
    return (base.size * (1 + setup.is_complex) * each + 1e-8 * setup.A.shape[1]) * width


def step_seconds(height: int, width: int, count: int) -> float:
    """One factorisation for `count` snapshots of a real block of this shape."""
    order, length = sorted((height, width))
    each = 3e-5 + 5e-9 * order * length + FLOP * order * (order + width) ** 2
    return count * each + FLOP * width**3 / 3


class _Layout(NamedTuple):
    """Turns a flat vector into a row for each snapshot, with all real parts first, and back."""

    snapshots: int
    width: int
    """2 for complex numbers, and otherwise 1."""

    def table(self, v: Array) -> Array:
        return (
            v.reshape(-1, self.snapshots, self.width).transpose(1, 2, 0).reshape(self.snapshots, -1)
        )

    def flat(self, table: Array) -> Array:
        return table.reshape(self.snapshots, self.width, -1).transpose(2, 0, 1).ravel()

    def local(self, blocks: Blocks, power: float) -> tuple[Array, Array | None]:
        """Return a power of the blocks without their ties between snapshots.

        That is its diagonal, and what joins the two parts of a complex number.
        """
        parts, blocks = blocks.parts, blocks.power(power)
        if blocks.direction is None:
            return self.table(blocks.along), None
        across, is_local = parts.spread(blocks.across), parts.sizes == self.width
        if not is_local.any():
            return self.table(across), None
        d, along = blocks.direction * parts.spread(is_local), parts.spread(blocks.along)
        if self.width == 1:
            return self.table(np.where(d, along, across)), None
        other = d.reshape(-1, 2)[:, ::-1].ravel()
        diagonal = np.where(d**2 + other**2, along * d**2 + across * other**2, across)
        return self.table(diagonal), self.table((along - across) * d * other)


class _Map(NamedTuple):
    product: Callable[[Array], Array]

    def __matmul__(self, v: Array) -> Array:
        return self.product(v)


@dataclass(frozen=True, eq=False)
class SnapshotColumns:
    """Snapshot k has the columns real·diag(stretch[k]). It is a `Block`."""

    real: Array
    stretch: Array
    signal: _Layout
    noise: _Layout

    @classmethod
    def of(cls, A: Matrix, scale: Array, is_complex: bool, width: int) -> "SnapshotColumns":
        """Take some columns of the base, and the scale of each coordinate that they serve."""
        shape = A.shape[0] * (1 + is_complex), A.shape[1] * width
        count = len(scale) // shape[1]
        if (
            A.shape[1] > MAX_ORDER
            or max(shape[0] * shape[1], count * min(shape) ** 2) > _MOST_ENTRIES
        ):
            raise TooLarge(f"it needs {count:,} dense factorisations of order {min(shape):,}")
        A = A.toarray() if sparse.issparse(A) else A
        if is_complex:
            A = np.block([[A.real, -A.imag][:width], [A.imag, A.real][:width]])
        signal = _Layout(count, width)
        return cls(A, signal.table(scale), signal, _Layout(count, 1 + is_complex))

    @property
    def tall(self) -> bool:
        """Whether there are fewer columns than rows."""
        return self.real.shape[1] < self.real.shape[0]

    @property
    def B(self) -> _Map:
        """The product with the columns."""
        return _Map(lambda x: self.noise.flat((self.signal.table(x) * self.stretch) @ self.real.T))

    @property
    def Bt(self) -> _Map:
        """The product with their transpose."""
        return _Map(lambda v: self.signal.flat((self.noise.table(v) @ self.real) * self.stretch))

    def stretched(self, factors: Array) -> "SnapshotColumns":
        """Return the columns, each times its factor."""
        return replace(self, stretch=self.stretch * self.signal.table(factors))

    def require_time(self, deadline: Deadline, careful: bool = False) -> None:
        """Refuse to begin a factorisation that would end long after the deadline."""
        height, width = self.real.shape
        if not deadline.allows(seconds := step_seconds(height, width, self.signal.snapshots)):
            raise TooLarge(f"one factorisation would take about {seconds:.2g} s")

    def factorise(self, middle: Blocks, shift: Blocks) -> "_Woodbury":
        """Factorise Bᵀ·middle·B + shift if the columns are tall, or else B·middle·Bᵀ + shift."""
        return _Woodbury(self, middle, shift)


class _Woodbury:
    """The matrix H + UUᵀ, or H − UUᵀ for tall columns, where H has a block for each snapshot."""

    def __init__(self, block: SnapshotColumns, middle: Blocks, shift: Blocks) -> None:
        self._block, self._middle, self._shift = block, middle, shift
        layouts = block.noise, block.signal
        inner, self._outer = layouts if block.tall else layouts[::-1]
        self._find_ties(shift if block.tall else middle)
        root, added = inner.local(middle, 0.5), self._outer.local(shift, 1.0)
        count, order = len(block.stretch), min(block.real.shape)
        self._inverse_roots = np.empty((count, order, order))
        capacitance, chunk = np.eye(self._groups.count).T, max(_CHUNK // block.real.size, 1)
        for first in range(0, count, chunk):
            some = slice(first, first + chunk)
            columns = block.real * block.stretch[some, None]
            wide = _times(columns.mT if block.tall else columns, *root, some)
            H = wide @ wide.mT
            H += _times(np.eye(order), *added, some)
            for k, matrix in enumerate(H, first):
                lower = Cholesky.of(matrix.T).lower
                self._inverse_roots[k] = lapack.dtrtri(lower, lower=1, overwrite_c=1)[0]
            halves = self._inverse_roots[some]
            halves *= np.tri(order)
            V = self._by_group(
                (halves if block.tall else halves @ columns) * self._ties[some, None]
            )
            V = V.reshape(-1, self._groups.count).T
            capacitance = blas.dsyrk(self._sign, V, 1.0, capacitance, lower=1, overwrite_c=1)
        self._capacitance = Cholesky.of(capacitance)

    def solve(self, b: Array) -> Array:
        """Solve for one vector. The identity cancels digits as U grows, which refining restores."""
        first, then = self._block.B, self._block.Bt
        if not self._block.tall:
            first, then = then, first
        return refined(
            self._solve_once, lambda z: then @ (self._middle @ (first @ z)) + self._shift @ z, b
        )

    def _solve_once(self, b: Array) -> Array:
        block, ties = self._block, self._ties
        z = self._solve_blocks(self._outer.table(b))
        seen = z if block.tall else (z @ block.real) * block.stretch
        shares = self._capacitance.solve(self._by_group(np.vecdot(seen.T, ties.T)))
        back = ties * np.tile(self._groups.spread(shares), block.signal.width)
        back = back if block.tall else (back * block.stretch) @ block.real.T
        return self._outer.flat(z - self._sign * self._solve_blocks(back))

    def _find_ties(self, blocks: Blocks) -> None:
        """Find the vectors that tie the snapshots together, and which rows share one."""
        parts, signal = blocks.parts, self._block.signal
        self._sign = -1.0 if self._block.tall else 1.0
        sizes = np.sqrt(np.abs(blocks.along - blocks.across)) * (parts.sizes > signal.width)
        direction = 0.0 if blocks.direction is None else blocks.direction
        self._ties = signal.table(direction * parts.spread(sizes))
        first = np.arange(0, parts.length, signal.snapshots * signal.width)
        labels = np.searchsorted(parts.starts, first, "right")
        self._groups = Partition(np.unique(labels, return_counts=True)[1])

    def _by_group(self, values: Array) -> Array:
        """Add up the last axis over each group."""
        if self._block.signal.width == 2:
            values = np.add(*np.split(values, 2, axis=-1))
        return values if self._groups.scalar else np.add.reduceat(values, self._groups.starts, -1)

    def _solve_blocks(self, table: Array) -> Array:
        halves = self._inverse_roots
        return ((halves @ table[..., None]).mT @ halves)[:, 0]


def _times(M: Array, diagonal: Array, joins: Array | None, some: slice) -> Array:
    """Multiply by the local blocks of some snapshots, from the right."""
    product = M * diagonal[some, None]
    if joins is not None:
        product += np.roll(M, M.shape[-1] // 2, axis=-1) * joins[some, None]
    return product
