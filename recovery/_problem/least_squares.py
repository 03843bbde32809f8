"""Least squares on some columns of A, each scaled to length 1, by factorising or by products."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.blocks import divide_columns
from recovery._arrays.layout import extents
from recovery._arrays.norms import lp_norm
from recovery._arrays.operators import MAX_DENSE_ENTRIES, OutOfTime
from recovery._arrays.types import Array, Matrix
from recovery._problem.rounding import U, accurate_residual
from recovery._problem.statement import Setup

_MOST_FLOPS = 2**29
"""m·k·min(m, k) for which a singular value decomposition takes a fraction of a second."""
_MOST_FLOPS_OF_PIECES = 2**32
"""Iterating instead would pay for every snapshot at each step."""
_MOST_STEPS = 300
_ACCURATE_ENTRIES = 2**17
_LIFT, _SETTLED, _MOST_REFINEMENTS = 1e-13, 1e-7, 6
"""Dependent columns need the lift. Refining takes it out, and ends with so small a change."""


class UnitColumns:
    """The chosen columns, as a matrix M. Where x is real and the data are not, so is M.

    Then the real parts of a vector of measurements stand above its imaginary ones.
    """

    def __init__(
        self, setup: Setup, columns: Array, factorise: bool, expired: Callable[[], bool] = bool
    ) -> None:
        self._setup, self._factorise, self._expired = setup, factorise, expired
        self.columns = columns[setup.column_norms[columns] > 0]
        self.lengths = setup.column_norms[self.columns]
        self._stacked = setup.is_complex and not setup.domain.is_complex
        self.shape = setup.A.shape[0] * (2 if self._stacked else 1), len(self.columns)
        entries = self.shape[0] * self.shape[1]
        self.is_small = (
            factorise
            and not setup.is_operator
            and entries <= MAX_DENSE_ENTRIES
            and entries * min(self.shape) <= _MOST_FLOPS
        )
        self._block: Any = None
        if not setup.is_operator and 2 * len(self.columns) <= setup.A.shape[1]:
            self._block = setup.A[:, self.columns]

    def entries(self) -> Array:
        """Return the columns as they are in A, not scaled, as a dense array."""
        block = self.as_stored()
        return block.toarray() if sparse.issparse(block) else block

    def as_stored(self) -> Matrix:
        """Return the same, but sparse if A is."""
        block = self._setup.A[:, self.columns] if self._block is None else self._block
        if self._stacked and sparse.issparse(block):
            return sparse.vstack([block.real, block.imag], format="csc")
        return self.stack(block)

    def unit_entries(self) -> Array:
        """Return M."""
        return divide_columns(self.entries(), self.lengths)

    def refit(self, x: Array, y: Array, misfit: Array) -> Array:
        """Return x after the least change on these columns that makes ‖y − Ax‖₂ least.

        x is zero elsewhere, and `misfit` is y − Ax.
        """
        x = x.copy()
        if not self.is_small:
            floor = 2 * U * lp_norm(y, 2)
            x[self.columns] += self._iterate(self.stack(misfit), False, floor) / self.lengths
            return x
        block, target = self.entries(), self.stack(y)
        for _ in range(2):
            values = x[self.columns]
            left = (
                accurate_residual(block, values, target)
                if block.size <= _ACCURATE_ENTRIES
                else target - block @ values
            )
            x[self.columns] += self._solve(left, False) / self.lengths
        return x

    def with_correlation(self, wanted: Array, accuracy: float = 1e-9) -> Array:
        """Return the shortest λ for which Mᴴλ is nearest to `wanted`."""
        if self.is_small:
            return self.unstack(self._solve(wanted, True))
        return self.unstack(self._iterate(wanted, True, accuracy * lp_norm(wanted, 2)))

    def correlate(self, dual: Array) -> Array:
        """Return Mᴴλ."""
        if self._block is None:
            values = self._setup.correlate(dual)[self.columns]
        else:
            values = (self._block.T @ dual.conj()).conj()
        return (values.real if self._stacked else values) / self.lengths

    def apply(self, z: Array) -> Array:
        """Return Mz."""
        if self._block is not None:
            return self._block @ (z / self.lengths)
        x = self._setup.zero_signal()
        x[self.columns] = z / self.lengths
        return self._setup.apply(x)

    def stack(self, values: Array) -> Array:
        """Return measurements, or columns, as M holds them."""
        return np.concatenate([values.real, values.imag]) if self._stacked else values

    def unstack(self, values: Array) -> Array:
        """Undo `stack`."""
        half = len(values) // 2
        return values[:half] + 1j * values[half:] if self._stacked else values

    @cached_property
    def factors(self) -> tuple[Array, Array, Array]:
        """The singular value decomposition of M, without the values that rounding may have made."""
        left, values, right = np.linalg.svd(self.unit_entries(), full_matrices=False)
        kept = values > 16 * U * values.max(initial=0.0)
        return left[:, kept], values[kept], right[kept]

    @cached_property
    def pieces(self) -> list[tuple["UnitColumns", Array, Array]]:
        """For a joint problem, the columns of the base that some snapshots share, if they are few.

        Each comes with those snapshots, and with the places of their entries among our columns.
        """
        setup, count = self._setup, self._setup.snapshots
        if setup.base is None or not self._factorise:
            return []
        places = np.full(setup.A.shape[1], -1)
        places[self.columns] = np.arange(len(self.columns))
        places, sharing = places.reshape(-1, count), defaultdict(list)
        for k, column in enumerate(places.T):
            sharing[np.flatnonzero(column >= 0).tobytes()].append(k)
        one, pieces, entries, flops = replace(setup, A=setup.base, snapshots=0), [], 0, 0
        for pattern, snapshots in sharing.items():
            if len(rows := np.frombuffer(pattern, np.intp)):
                piece = UnitColumns(one, rows, True)
                entries += math.prod(piece.shape)
                flops += math.prod(piece.shape) * min(piece.shape)
                if entries > MAX_DENSE_ENTRIES or flops > _MOST_FLOPS_OF_PIECES:
                    return []
                pieces.append((piece, np.array(snapshots), places[rows[:, None], snapshots]))
        return pieces

    def _by_pieces(self, target: Array, adjoint: bool) -> Array:
        answer = np.zeros(self.shape[not adjoint], self._setup.zero_signal().dtype)
        table = (answer if adjoint else target).reshape(-1, self._setup.snapshots)
        for piece, snapshots, places in self.pieces:
            left, values, right = piece.factors
            if adjoint:
                table[:, snapshots] = left / values @ (right @ target[places])
            else:
                answer[places] = right.conj().T / values @ (left.conj().T @ table[:, snapshots])
        return answer

    @cached_property
    def _gram_factors(self) -> tuple[Any, Array] | None:
        """The sparse factors of MᴴM and the order of its rows, if it is a narrow band."""
        layout = self._setup.layout if self._factorise else None
        if not layout or layout.long_rows.any() or not 0 < self.shape[1] <= self.shape[0]:
            return None
        from scipy.sparse.linalg import splu

        block, is_long = layout.matrix[:, self.columns], layout.long_columns[self.columns]
        first, last = extents(block, layout.places)
        order = np.lexsort((first, is_long))
        begun = np.searchsorted(np.sort(first[~is_long]), [first[~is_long], last[~is_long] + 1])
        if np.square(begun[1] - begun[0] + is_long.sum(), dtype=float).sum() > _MOST_FLOPS:
            return None
        M = divide_columns(block, self.lengths)[:, order]
        gram = M.conj().T @ M
        gram = (gram.real if self._stacked else gram).astype(self._setup.zero_signal().dtype)
        lifted = sparse.csc_array(gram + _LIFT * sparse.eye_array(len(order)))
        return splu(lifted, "NATURAL", 0.0, options={"SymmetricMode": True}), order

    def _by_gram(self, target: Array, adjoint: bool) -> Array | None:
        """Refine the normal equations' solution. Return None if that does not settle."""
        assert self._gram_factors
        (factors, order), z = (
            self._gram_factors,
            np.zeros(self.shape[1], self._setup.zero_signal().dtype),
        )
        for _ in range(_MOST_REFINEMENTS):
            image = self.apply(z)
            left = (
                target - self.correlate(image)
                if adjoint
                else self.correlate(self.unstack(target) - image)
            )
            z[order] += (change := factors.solve(left[order].astype(z.dtype)))
            if lp_norm(change, 2) <= _SETTLED * lp_norm(z, 2):
                return self.stack(self.apply(z)) if adjoint else z
        return None

    def _solve(self, target: Array, adjoint: bool) -> Array:
        left, values, right = self.factors
        if adjoint:
            return left @ (right @ target / values)
        return (target.conj() @ left / values @ right).conj()

    def _iterate(self, target: Array, adjoint: bool, floor: float) -> Array:
        """Run LSQR until the residual is below `floor`, or is least, unless factors serve."""
        if self.pieces:
            return self._by_pieces(target, adjoint)
        if self._gram_factors and (answer := self._by_gram(target, adjoint)) is not None:
            return answer
        from scipy.sparse.linalg import LinearOperator, lsqr

        def forward(z: Array) -> Array:
            if self._expired():
                raise OutOfTime
            return self.stack(self.apply(z))

        kind = self._setup.zero_signal().dtype
        M = LinearOperator(
            self.shape, forward, lambda r: self.correlate(self.unstack(r)), dtype=kind
        )
        unit = lp_norm(target, 2) or 1.0
        options = {"atol": 1e-13, "btol": floor / unit, "conlim": 0, "iter_lim": _MOST_STEPS}
        return lsqr(M.H if adjoint else M, target.astype(kind) / unit, **options)[0] * unit
