"""The ℓp fit on a fixed support."""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from recovery._arrays.types import Array, MatrixLike
from recovery._problem.arguments import Signal, make_problem
from recovery.formulations._norms import lp_norm, stack, stacked_norm, unstack
from recovery.formulations._reuse import affords_parameters
from recovery.models._protocol import as_indices


def fit_problem(
    A: MatrixLike, y: ArrayLike, support: Iterable[int], *, p: float = 1, exact: bool = True
) -> tuple[cp.Problem, cp.Variable]:
    """State the fit on a fixed support S: minimise ‖A_S·z − y‖_p.

    This is the inner step of Algorithm 1 in Indyk and Razenshteyn, "On Model-Based RIP-1
    Matrices". The variable z has an entry for each index of S, in increasing order. `exact` is as
    for `l1_problem`.

    Examples
    --------
    >>> problem, z = fit_problem(np.ones((3, 2)), [1, 2, 9], [1])
    >>> print(round(problem.solve(), 5), z.value.round(5))
    8.0 [2.]
    """
    data = make_problem(A, y, p, signal=Signal())
    setup, width = data.setup, 1 + data.setup.paired
    columns = as_indices(support, setup.A.shape[1] // width)
    if not len(columns):
        raise ValueError("support must not be empty")
    z = cp.Variable(len(columns), name="z", complex=setup.domain.is_complex or setup.paired)
    parts = [cp.real(z), cp.imag(z)] if setup.paired else [z]
    residual = sum((setup.A[:, width * columns + i] @ v for i, v in enumerate(parts)), -data.y)
    sizes = cp.abs(residual) if data.setup.is_complex else residual
    return cp.Problem(cp.Minimize(lp_norm(sizes, data.setup.p, exact))), z


class FitTemplate:
    """The fit on any k columns. If they are short, it is compiled once for all supports."""

    def __init__(self, y: Array, k: int, p: float) -> None:
        self._is_complex = np.iscomplexobj(y)
        target = stack(y) if self._is_complex else y
        self._z, r = cp.Variable(k * len(target) // len(y)), cp.Variable(len(target))
        self._columns = cp.Parameter((r.size, self._z.size))
        size = stacked_norm(r, self._is_complex, p, exact=True)
        self._state = lambda columns: cp.Problem(
            cp.Minimize(size), [columns @ self._z + r == target]
        )
        self.problem = self._state(self._columns)
        self._reused = affords_parameters(self.problem, self._columns.size)

    def assign(self, columns: Array) -> None:
        """Set A_S."""
        real = stack(np.hstack([columns, 1j * columns])) if self._is_complex else columns
        if self._reused:
            self._columns.value = real
        else:
            self.problem = self._state(real)

    def read(self, solution: Any) -> tuple[Array, Array] | None:
        """Return z and λ from cvxpy's record of a solution, if it has them."""
        if solution is None or not solution.primal_vars or not solution.dual_vars:
            return None
        z = np.ravel(solution.primal_vars[self._z.id])
        dual = -np.ravel(solution.dual_vars[self.problem.constraints[0].id])
        return (unstack(z), unstack(dual)) if self._is_complex else (z, dual)
