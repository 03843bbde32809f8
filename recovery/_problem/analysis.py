"""The objective with a transform: the norm of Dx, with weights and groups on the rows of D."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays import inputs, tally
from recovery._arrays.foreign import Shape
from recovery._arrays.norms import column_norms
from recovery._arrays.operators import Operator
from recovery._arrays.types import Array, Matrix
from recovery._problem.objective import Objective


@dataclass(frozen=True, eq=False)
class Analysis:
    """Products with D do not count among those of a result."""

    D: Any
    """A dense or CSC array, an `Operator`, or a `Transform`."""
    objective: Objective
    """On the rows of D. A pinned row has the weight 0."""
    pinned: Array
    """The rows at which Dx must be 0."""
    dims: Shape = ()
    """The shape of the signal, if D names one."""
    has_own_groups: bool = False
    """Whether D is a `Transform`, and no others have replaced its groups."""

    @property
    def terms(self) -> tuple[tuple[float, Any], ...]:
        """The factors and terms of a `Transform`. Any other D has none."""
        return getattr(self.D, "_terms", ())

    @property
    def is_operator(self) -> bool:
        """Whether D is known only through its products."""
        return isinstance(self.D, Operator)

    @property
    def single_precision(self) -> bool:
        """Whether those products may be rounded to single precision."""
        return self.is_operator and self.D.single_precision

    @cached_property
    def entries(self) -> Matrix:
        """D as a dense or CSC array."""
        if self.terms:
            return self.D._entries()
        if not self.is_operator:
            return self.D
        with tally.paused():
            entries = inputs.as_matrix(self.D.explicit(), "transform")
        is_sparse = not sparse.issparse(entries) and 8 * np.count_nonzero(entries) < entries.size
        return sparse.csc_array(entries) if is_sparse else entries

    @cached_property
    def column_norms(self) -> Array:
        """The ℓ2 norm of each column of D; unless D is explicit, an estimate."""
        if self.terms:
            squares = sum((factor * term.column_norms) ** 2 for factor, term in self.terms)
            return np.broadcast_to(np.sqrt(np.ravel(squares)), self.D.shape[1])
        with tally.paused():
            return self.D.column_norms if self.is_operator else column_norms(self.D)

    @cached_property
    def dropped(self) -> Array:
        """The rows that count for nothing."""
        return np.setdiff1d(self.objective.free, self.pinned, assume_unique=True)

    def costless(self) -> "Analysis":
        """Return it with only the pinned rows."""
        return replace(self, objective=Objective(np.zeros(self.D.shape[0])))

    def flat(self) -> "Analysis":
        """Return it with all rows pinned that have a cost."""
        costly = np.flatnonzero(self.objective.weights)
        return replace(self.costless(), pinned=np.union1d(self.pinned, costly))

    def apply(self, x: Array) -> Array:
        """Return Dx."""
        with tally.paused():
            return self.D @ x

    def adjoint(self, u: Array) -> Array:
        """Return Dᴴu."""
        if self.terms or self.is_operator:
            with tally.paused():
                return self.D.rmatvec(u)
        return (self.D.T @ u.conj()).conj()

    def value(self, x: Array) -> float:
        """Return the norm of Dx."""
        if not x.any():
            return 0.0
        if self._is_as_given:
            return self.D.norm(x)
        return self.objective.value(self.apply(x))

    def dual_norm(self, u: Array) -> float:
        """Return the number that must not exceed 1 for u to prove a bound."""
        if not self._is_as_given:
            return self.objective.dual_norm(np.abs(u))
        return max(float(sizes.max(initial=0.0)) for sizes in self.D._sizes(u))

    @cached_property
    def _is_as_given(self) -> bool:
        """Whether the terms alone state the norm, as they can far more quickly."""
        return self.has_own_groups and bool((self.objective.weights == 1).all())

    def reach(self, x: Array) -> float:
        """Return about the norm of |D||x|, which the rounding in that value is a share of.

        Without the entries it counts only the least weight, as a heavy row must excuse no other.
        """
        weights = self.objective.weights
        if not (self.terms or self.is_operator):
            return float(weights @ (abs(self.D) @ np.abs(x)))
        least = float(weights.min(where=weights > 0, initial=weights.max()))
        return 2 * least * float(self.column_norms @ np.abs(x))

    def slip(self, x: Array, rows: Array) -> float:
        """Return the largest entry of Dx on these rows, as a share of the terms of its row.

        An entry of x near 0 counts as one of the usual size, whose rounding it may well share.
        """
        if not (len(rows) and x.any()):
            return 0.0
        sizes, lengths = np.abs(x), self.column_norms
        if self.terms:
            each = [factor * np.max(term.column_norms) for factor, term in self.terms]
            scales = np.repeat(each, [term.rows for _, term in self.terms]) * sizes.max()
        else:
            usual = np.divide((lengths * sizes).max(), lengths, where=lengths > 0, out=0 * sizes)
            sizes = sizes + np.minimum(usual, sizes.max())
            with tally.paused():
                scales = (
                    self.D.row_norms * sizes.mean() if self.is_operator else abs(self.D) @ sizes
                )
        return float((np.abs(self.apply(x)) / np.maximum(scales, 1e-300))[rows].max())
