"""The linear system of a Newton step, for blocks of rows M with positive definite C:

    M·dx + C·du = f  for each block,        Σ Mᵀ·du − δ·dx = d.

Eliminating du squares the condition number, and so does eliminating dx. That is the quickest, and
serves until the pieces of x grow long. The augmented system keeps the du of some blocks.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array, Matrix
from recovery.solvers._native.transformed.interior.rows import Rows
from recovery.solvers._native.transformed.interior.stores import Store

Solve = Callable[[Sequence[Array], Array], tuple[Array, list[Array]]]
"""From each f and d, to dx and each du."""
_Inner = Callable[[Array, list[Array]], tuple[Array, Array]]
"""From what is left of d, and the f of the kept blocks, to dx and their du."""
StoreFor = Callable[[Sequence[Rows], Matrix | None], Store]


class System:
    """Keeps the blocks with the indices `kept` as unknowns beside dx, and eliminates the others."""

    def __init__(self, blocks: Sequence[Rows], kept: Sequence[int], store_for: StoreFor) -> None:
        self._blocks, self._kept, self._n = blocks, kept, blocks[0].M.shape[1]
        self._folded = [i for i in range(len(blocks)) if i not in kept]
        self._full = [i for i in self._folded if not blocks[i].is_diagonal]
        self._ends = np.cumsum([0, *(blocks[i].count for i in kept)])
        self._store = store_for(*self._pattern())

    def factorise(self, C: Sequence[Blocks], damping: float, ratio: float = 1.0) -> Solve:
        """Factorise for these C and δ. Pivots are chosen for a du of `ratio` times dx's size."""
        blocks, inverses = self._blocks, {i: C[i].power(-1) for i in self._folded}
        diagonal = np.full(self._n, damping)
        for i in self._folded:
            if blocks[i].is_diagonal:
                diagonal += blocks[i].squares @ np.broadcast_to(inverses[i].along, blocks[i].count)
        kept, full = [C[i] for i in self._kept], [inverses[i] for i in self._full]
        inner = self._inner(kept, full, diagonal, ratio if kept else 1.0)

        def solve(f: Sequence[Array], d: Array) -> tuple[Array, list[Array]]:
            push = -d
            for i, W in inverses.items():
                push += blocks[i].adjoint(W @ f[i])
            dx, kept = inner(push, [f[i] for i in self._kept])
            du = {i: W @ (f[i] - blocks[i].apply(dx)) for i, W in inverses.items()}
            du.update(zip(self._kept, np.split(kept, self._ends[1:-1]), strict=False))
            return dx, [du[i] for i in range(len(blocks))]

        return solve

    def _pattern(self) -> tuple[list[Rows], Matrix | None]:
        """With du's sign turned, the matrix is [[δ + Σ MᵀC⁻¹M, Mᵀ], [M, −C]]."""
        full = [self._blocks[i] for i in self._full]
        if not self._kept:
            return full, None
        M, order = self._stacked(), self._n + self._ends[-1]
        padded = [Rows(_widened(rows.M, order), rows.parts) for rows in full]
        return padded + self._picks(self._n), sparse.block_array([[None, M.T], [M, None]])

    def _inner(
        self, C: list[Blocks], inverses: list[Blocks], diagonal: Array, ratio: float
    ) -> _Inner:
        weights = [_times(W, 1 / ratio) for W in inverses] + [_times(W, -ratio) for W in C]
        diagonal = np.append(diagonal / ratio, np.zeros(self._ends[-1]))
        factor = self._store.factorise(weights, diagonal)

        def solve(push: Array, f: list[Array]) -> tuple[Array, Array]:
            z = factor.solve(np.concatenate([push / ratio, *f]) if f else push)
            return z[: self._n], -ratio * z[self._n :]

        return solve

    def _stacked(self) -> Matrix:
        kept = [sparse.csr_array(self._blocks[i].M) for i in self._kept]
        return kept[0] if len(kept) == 1 else sparse.vstack(kept, "csr")

    def _picks(self, first: int) -> list[Rows]:
        """For each kept block, the rows of the identity that pick its unknowns."""
        ends = first + self._ends
        return [
            Rows(sparse.eye_array(rows.count, ends[-1], k=start, format="csr"), rows.parts)
            for rows, start in zip((self._blocks[i] for i in self._kept), ends, strict=False)
        ]


class DualSystem(System):
    """Eliminates dx too, where the other blocks give it a diagonal H: C + M·H⁻¹·Mᵀ is left."""

    def _pattern(self) -> tuple[list[Rows], None]:
        self._M = self._stacked()
        self._Mt = self._M.T
        return [Rows(self._Mt)], None

    def _inner(
        self, C: list[Blocks], inverses: list[Blocks], diagonal: Array, ratio: float
    ) -> _Inner:
        inverse = 1 / diagonal
        sizes = np.diff(self._ends)
        own = np.concatenate([np.broadcast_to(W.along, k) for W, k in zip(C, sizes, strict=True)])
        weight = inverse[:1] if inverse.min() == inverse.max() else inverse
        factor = self._store.factorise([Blocks(C[0].parts, weight, weight)], own)

        def solve(push: Array, f: list[Array]) -> tuple[Array, Array]:
            du = factor.solve(np.concatenate(f) - self._M @ (inverse * push))
            return inverse * (push + self._Mt @ du), du

        return solve


def _times(W: Blocks, factor: float) -> Blocks:
    along = factor * W.along
    return Blocks(W.parts, along, along if W.direction is None else factor * W.across, W.direction)


def _widened(M: Matrix, width: int) -> Matrix:
    if sparse.issparse(M):
        return sparse.csr_array((M.data, M.indices, M.indptr), shape=(M.shape[0], width))
    return np.pad(M, ((0, 0), (0, width - M.shape[1])))
