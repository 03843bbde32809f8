"""A validated problem: the data, with an objective, a domain and a misfit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from recovery._arrays import inputs, tally
from recovery._arrays.norms import column_norms, lp_norm
from recovery._arrays.operators import MAX_DENSE_ENTRIES, MAX_EXPLICIT_ENTRIES, Operator
from recovery._arrays.types import Array, Matrix
from recovery._problem.domain import Domain
from recovery._problem.misfit import Ball
from recovery._problem.objective import Objective


@dataclass(frozen=True, eq=False)
class Setup:
    """What all right-hand sides share."""

    A: Matrix
    """Or an `Operator`, for the native solver alone."""
    p: float
    objective: Objective
    domain: Domain
    is_complex: bool
    """Whether A or y is complex."""

    @cached_property
    def column_norms(self) -> Array:
        """The ℓ2 norm of each column of A; for an operator, an estimate."""
        return self.A.column_norms if self.is_operator else column_norms(self.A)

    @property
    def is_operator(self) -> bool:
        """Whether A is known only through its products."""
        return isinstance(self.A, Operator)

    @property
    def is_large(self) -> bool:
        """Whether A has too many entries for a dense copy."""
        most = MAX_EXPLICIT_ENTRIES if isinstance(self.A, np.ndarray) else MAX_DENSE_ENTRIES
        return self.A.shape[0] * self.A.shape[1] > most

    def explicit(self) -> "Setup":
        """Return the setup with the entries of an operator written out."""
        return replace(self, A=inputs.as_matrix(self.A))

    def apply(self, x: Array) -> Array:
        """Return Ax."""
        if not self.is_operator:
            tally.add()
        return self.A @ x

    def correlate(self, dual: Array) -> Array:
        """Return Aᴴλ."""
        if self.is_operator:
            return self.A.rmatvec(dual)
        tally.add()
        return (self.A.T @ dual.conj()).conj()

    def zero_signal(self) -> Array:
        """Return x = 0, complex if the solution can be."""
        return np.zeros(self.A.shape[1], complex if self.domain.is_complex else float)


class Start(NamedTuple):
    """A guess at the solution, and perhaps at the dual vector."""

    x: Array
    dual: Array | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """One right-hand side and how its residual enters."""

    setup: Setup
    y: Array
    misfit: Ball
    start: Start | None = None
    set_aside: float = 0.0
    """How much the residual of the user's own problem exceeds that of this one."""

    @property
    def eps(self) -> float:
        """The radius of the ball."""
        return self.misfit.eps

    def with_eps(self, eps: float) -> "Problem":
        """Return the problem with this ball as its misfit."""
        return replace(self, misfit=Ball(self.setup.p, eps))

    @cached_property
    def size(self) -> float:
        """‖y‖_p."""
        return lp_norm(self.y, self.setup.p)
