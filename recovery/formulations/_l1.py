"""ℓ1 minimisation under an ℓp constraint."""

import math
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from recovery._arrays.inputs import as_flag
from recovery._arrays.types import Array, MatrixLike
from recovery._problem.arguments import Signal, make_problem
from recovery._problem.objective import Objective
from recovery._problem.statement import Setup
from recovery.formulations._norms import at_most, stack, stacked_norm, unstack
from recovery.formulations._reuse import affords_parameters


def l1_problem(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 2,
    eps: float = 0.0,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
    exact: bool = True,
) -> tuple[cp.Problem, cp.Variable]:
    """State the problem that `recovery.recover` solves, in cvxpy.

        minimise ‖x‖₁  subject to  ‖Ax − y‖_p ≤ eps

    The data keep your units, so that your own constraints on x mean what they say. Unlike
    `recover`, nothing rescales them or checks the answer: keep the entries of A and y near 1.

    Parameters
    ----------
    A, y, p, eps, weights, groups, nonneg
        As for `recovery.recover`.
    exact : bool
        If true, p other than 1, 2 or ∞ uses power cones, which Clarabel and SCS have. If false,
        1/p is rounded to a fraction within 1e-9, which needs only second-order cones, as for ECOS.

    Returns
    -------
    problem : cvxpy.Problem
    x : cvxpy.Variable of shape (n,)

    Examples
    --------
    >>> import cvxpy as cp
    >>> problem, x = l1_problem([[1.0, 2.0]], [4.0], p=1.5, eps=1.0)
    >>> capped = cp.Problem(problem.objective, [*problem.constraints, x <= 1])
    >>> print(round(capped.solve(solver="CLARABEL"), 5), x.value.round(5))
    2.0 [1. 1.]
    """
    data = make_problem(A, y, p, eps, Signal(weights, groups, nonneg))
    target = stack(data.y) if data.setup.is_complex else data.y
    radius = data.eps if data.eps > 0 else None
    return _build(data.setup, target, radius, as_flag(exact, "exact"))


def is_linear(setup: Setup, exact_fit: bool) -> bool:
    """Say whether the problem is a linear program; `exact_fit` means eps = 0."""
    if setup.objective.groups is not None:
        return False
    if setup.is_complex:
        return exact_fit and setup.domain.nonneg
    return exact_fit or setup.p in (1, math.inf)


class Template:
    """The problem for any y and eps. Take `problem` after `assign`.

    They are parameters where that costs little memory, so that cvxpy compiles once. Otherwise each
    `assign` states the problem anew. A is always a constant.
    """

    def __init__(self, setup: Setup, exact: bool, exact_fit: bool) -> None:
        self._is_complex = setup.is_complex
        self._y = cp.Parameter(setup.A.shape[0] * (2 if setup.is_complex else 1))
        self._eps = cp.Parameter(nonneg=True)
        self._state = lambda y, eps: _build(setup, y, None if exact_fit else eps, exact)
        self.problem, self._x = self._state(self._y, self._eps)
        self._reused = affords_parameters(self.problem, setup.A.size)

    def assign(self, y: Array, eps: float) -> None:
        """Set y and eps."""
        target = stack(y) if self._is_complex else y
        if self._reused:
            self._y.value, self._eps.value = target, eps
        else:
            self.problem, self._x = self._state(target, eps)

    def read(self, solution: Any) -> tuple[Array | None, Array | None]:
        """Return x and λ from cvxpy's record of a solution, where it has them."""
        if solution is None:
            return None, None
        x = (solution.primal_vars or {}).get(self._x.id)
        multiplier = (solution.dual_vars or {}).get(self.problem.constraints[0].id)
        dual = None if multiplier is None else -np.ravel(multiplier)
        if dual is not None and self._is_complex:
            dual = unstack(dual)
        return None if x is None else np.ravel(x), dual


def _build(setup: Setup, y: Any, eps: Any, exact: bool) -> tuple[cp.Problem, cp.Variable]:
    """Build the problem, with Ax + r = y as its first constraint; eps=None means r = 0.

    A complex equation is split by hand, real parts above imaginary ones, so that the multiplier
    follows one convention.
    """
    A, objective = setup.A, setup.objective
    n = A.shape[1]
    x = cp.Variable(n, name="x", complex=setup.domain.is_complex)
    if x.is_complex():
        a, b = cp.real(x), cp.imag(x)
        image = cp.hstack([A.real @ a - A.imag @ b, A.imag @ a + A.real @ b])
    else:
        image = cp.hstack([A.real @ x, A.imag @ x]) if setup.is_complex else A @ x

    if eps is None:
        constraints = [image == y]
    else:
        # A variable for the residual keeps A from appearing once for each side of |r_i| ≤ s_i.
        r = cp.Variable(image.size, name="r")
        size = stacked_norm(r, setup.is_complex, setup.p, exact)
        constraints = [image + r == y, *at_most(size, eps)]
    if setup.domain.nonneg:
        constraints.append(x >= 0)
    return cp.Problem(cp.Minimize(_objective(x, objective, setup.domain.nonneg)), constraints), x


def _objective(x: cp.Variable, objective: Objective, nonneg: bool) -> Any:
    if objective.groups is None:
        return objective.weights @ (x if nonneg else cp.abs(x))
    parts = [cp.real(x), cp.imag(x)] if x.is_complex() else [x]
    sizes = np.bincount(objective.groups)[objective.groups]
    # Sort once and then slice: cvxpy keeps n numbers for each list of indices.
    order = np.lexsort((objective.groups, sizes))
    weighted = [cp.multiply(objective.weights, part)[order] for part in parts]
    total = 0
    # One atom for all groups of a size compiles far faster than one for each group.
    kinds = np.unique(sizes[order], return_index=True, return_counts=True)
    for size, first, entries in np.transpose(kinds).tolist():
        members, shape = slice(first, first + entries), (size, entries // size)
        table = cp.vstack([cp.reshape(part[members], shape, order="F") for part in weighted])
        total += cp.sum(cp.norm(table, 2, axis=0))
    return total
