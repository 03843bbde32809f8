"""A matrix, with the costly work that several questions about it can share."""

from functools import cached_property
from typing import Any

from recovery._arrays.inputs import as_matrix
from recovery._arrays.types import Array, Matrix
from recovery.rip._dependence import NullSpace
from recovery.rip._row_space import UNEVEN, RowSpace, affordable_columns, row_factors, scale_rows


class Subject:
    """The public functions take one in place of A, which is how a study keeps its work."""

    def __init__(self, A: Matrix) -> None:
        self.A = A
        self.m, self.n = A.shape
        self.found: dict[Any, Any] = {}
        """The results of searches, each of which depends on nothing but A and its key."""

    @classmethod
    def of(cls, A: Any) -> "Subject":
        """Validate a user's matrix."""
        return A if isinstance(A, cls) else cls(as_matrix(A))

    @cached_property
    def null_space(self) -> NullSpace:
        """The exact null space."""
        return NullSpace(self.A)

    def is_near_null(self, h: Array, distance: float) -> bool:
        """Say whether an exact null vector is proven to lie within an ℓ1 distance of h."""
        if self.null_space.distance(h) < distance:
            return True
        # That proof balances the columns first, which does not suit rows in mixed units.
        factors = row_factors(self.A)
        if factors.max() < UNEVEN * factors.min():
            return False
        balanced = scale_rows(self.A, factors)
        exact = not abs(scale_rows(balanced, 1 / factors) - self.A).max()
        return exact and NullSpace(balanced).distance(h) < distance

    @cached_property
    def rows(self) -> RowSpace | None:
        """The span of the rows, unless A is too large to factorise."""
        return RowSpace(self.A) if self.n <= affordable_columns(self.m) else None
