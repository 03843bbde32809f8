"""A matrix, with the costly work that several questions about it can share."""

from functools import cached_property
from typing import Any

from recovery._arrays.inputs import as_matrix
from recovery._arrays.types import Matrix
from recovery.rip._dependence import NullSpace
from recovery.rip._row_space import RowSpace, affordable_columns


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

    @cached_property
    def rows(self) -> RowSpace | None:
        """The span of the rows, unless A is too large to factorise."""
        return RowSpace(self.A) if self.n <= affordable_columns(self.m) else None
