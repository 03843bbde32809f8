"""A validated problem: the data, with an objective, a domain and a misfit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays import inputs, tally
from recovery._arrays.layout import Layout
from recovery._arrays.norms import column_norms, lp_norm
from recovery._arrays.operators import MAX_DENSE_ENTRIES, MAX_EXPLICIT_ENTRIES, Operator
from recovery._arrays.real_linear import as_pairs, from_pairs
from recovery._arrays.snapshots import Snapshots
from recovery._arrays.sparse_signals import image_of
from recovery._arrays.types import Array, Matrix
from recovery._problem.analysis import Analysis
from recovery._problem.domain import Domain
from recovery._problem.misfit import Ball, Misfit
from recovery._problem.objective import Objective
from recovery._result import Result

_NONE = np.zeros(0, int)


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
    pinned: Array = field(default_factory=lambda: _NONE)
    """The coordinates that must be 0. Their columns of A have been set to zero."""
    snapshots: int = 0
    """If x and y stand for matrices, flattened row by row, their number of columns."""
    paired: bool = False
    """Whether the user's x is complex, and ours holds each real part and then its imaginary one."""
    transform: Analysis | None = None
    """The norm, if it is that of Dx. Then `objective` has only weights of 0."""

    @cached_property
    def memo(self) -> dict[str, Any]:
        """Work on A that is done once, by the judge or in choosing a method."""
        return {}

    @cached_property
    def costless(self) -> "Setup":
        """The same setup with no objective."""
        if self.transform:
            kept = self.transform.costless() if len(self.transform.pinned) else None
            return replace(self, transform=kept)
        return replace(self, objective=Objective(np.zeros(self.A.shape[1])))

    @property
    def has_cost(self) -> bool:
        """Whether any x has a norm above 0."""
        return bool((self.transform or self).objective.weights.any())

    def norm(self, x: Array) -> float:
        """Return the norm of x, with its weights, groups and transform."""
        return (self.transform or self.objective).value(x)

    @property
    def is_plain(self) -> bool:
        """Whether every coordinate has a cost and the domain is a cone."""
        return self.domain.is_cone and not len(self.objective.free)

    @cached_property
    def column_norms(self) -> Array:
        """The ℓ2 norm of each column of A; for an operator, an estimate."""
        if not self.is_operator:
            return column_norms(self.A)
        known = self.A.known_column_norms if self.transform else None
        return self.A.column_norms if known is None else known

    @cached_property
    def layout(self) -> Layout | None:
        """How the columns of A keep to neighbouring rows, if they do."""
        if self.is_operator:
            return None
        return Layout.of(self.A, self.column_norms, self.objective.groups)

    @property
    def is_operator(self) -> bool:
        """Whether A is known only through its products."""
        return isinstance(self.A, Operator)

    @property
    def base(self) -> Matrix | None:
        """The matrix that the snapshots share, if they are kept apart and it is explicit."""
        is_known = isinstance(self.A, Snapshots) and not isinstance(self.A.base, Operator)
        return self.A.base if is_known else None

    @property
    def is_large(self) -> bool:
        """Whether A has too many entries for a dense copy."""
        most = MAX_EXPLICIT_ENTRIES if isinstance(self.A, np.ndarray) else MAX_DENSE_ENTRIES
        return self.A.shape[0] * self.A.shape[1] > most

    def explicit(self) -> "Setup":
        """Return the setup with the entries of an operator written out."""
        return replace(self, A=inputs.as_matrix(self.A.explicit()))

    def apply(self, x: Array) -> Array:
        """Return Ax."""
        if self.is_operator:
            return self.A @ x
        tally.add()
        return image_of(self.A, x)

    def correlate(self, dual: Array) -> Array:
        """Return Aᴴλ."""
        if self.is_operator:
            return self.A.rmatvec(dual)
        tally.add()
        return (self.A.T @ dual.conj()).conj()

    def zero_signal(self) -> Array:
        """Return x = 0, complex if the solution can be."""
        return np.zeros(self.A.shape[1], complex if self.domain.is_complex else float)

    def least_signal(self) -> Array:
        """Return the x of the domain that is nearest to 0, and so has the least objective."""
        return self.domain.clip(self.zero_signal())

    def admit(self, x: Array) -> Array:
        """Return the nearest x that is allowed."""
        x = self.domain.clip(x)
        if len(self.pinned):
            x = x.copy()
            x[self.pinned] = 0
        return x

    def present_signal(self, x: Array) -> Array:
        """Return x as the user knows it."""
        x = x.reshape(-1, self.snapshots) if self.snapshots else x
        return from_pairs(x) if self.paired else x

    def adopt_signal(self, x: Array) -> Array:
        """Undo `present_signal`."""
        return (as_pairs(x) if self.paired else x).ravel()

    def present_dual(self, dual: Array) -> Array:
        """Return λ in the shape of the user's y."""
        return dual.reshape(-1, self.snapshots) if self.snapshots else dual

    def present_transform_dual(self, u: Array | None) -> Array | None:
        """Return u in the shape of the user's Dx. Without a bound, it is 0."""
        if not self.transform:
            return None
        return self.present_signal(np.zeros(self.transform.D.shape[0]) if u is None else u)


class Start(NamedTuple):
    """A guess at the solution, and perhaps at the dual vector."""

    x: Array
    dual: Array | None = None
    transform_dual: Array | None = None

    @classmethod
    def of(cls, setup: Setup, x: Array, result: Result) -> "Start":
        """Start from a result's dual vectors. Those of a lasso are as large as its penalty."""
        unit, u = result.penalty or 1.0, result.transform_dual
        dual = result.dual.astype(complex) if setup.is_complex else result.dual.real
        u = setup.adopt_signal(u) / unit if setup.transform and u is not None else None
        fits = u is not None and setup.transform and len(u) == setup.transform.D.shape[0]
        return cls(x, dual.ravel() / unit, u if fits else None)


@dataclass(frozen=True, eq=False)
class Problem:
    """One right-hand side and how its residual enters."""

    setup: Setup
    y: Array
    misfit: Misfit
    start: Start | None = None
    set_aside: float = 0.0
    """How much the residual of the user's own problem exceeds that of this one."""
    remaining: Callable[[], float] = lambda: math.inf
    """The seconds that are left, for the judge's own work on free columns."""

    @property
    def eps(self) -> float:
        """The radius, if the misfit is a ball."""
        assert isinstance(self.misfit, Ball)
        return self.misfit.eps

    def with_misfit(self, misfit: Misfit) -> "Problem":
        """Return the same data with another misfit."""
        return Problem(self.setup, self.y, misfit, self.start, self.set_aside, self.remaining)

    def with_eps(self, eps: float) -> "Problem":
        """Return the same data with this ball as their misfit."""
        return self.with_misfit(Ball(self.setup.p, eps))

    def costless(self) -> "Problem":
        """Return the same problem with no objective."""
        return replace(self, setup=self.setup.costless)

    @cached_property
    def size(self) -> float:
        """‖y‖_p. In a box that keeps x from 0, the residual of the least x, if that is larger."""
        setup, size = self.setup, lp_norm(self.y, self.setup.p)
        if setup.domain.is_cone or not (least := setup.least_signal()).any():
            return size
        return max(size, lp_norm(self.y - setup.apply(least), setup.p))
