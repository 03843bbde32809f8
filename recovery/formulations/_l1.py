"""ℓ1 minimisation under an ℓp constraint."""

import cvxpy as cp
from numpy.typing import ArrayLike

from recovery._arrays.types import Bounds, MatrixLike
from recovery._problem.arguments import Signal, make_problem
from recovery.formulations._template import state


def l1_problem(
    A: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 2,
    eps: float = 0.0,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    nonneg: bool = False,
    real: bool = False,
    bounds: Bounds | None = None,
    joint: bool = False,
    transform: MatrixLike | None = None,
    exact: bool = True,
) -> tuple[cp.Problem, cp.Variable]:
    """State the problem that `recovery.recover` solves, in cvxpy.

        minimise ‖x‖₁  subject to  ‖Ax − y‖_p ≤ eps

    The data keep your units, so that your own constraints on x mean what they say. Unlike
    `recover`, nothing rescales them or checks the answer: keep the entries of A and y near 1.

    Parameters
    ----------
    A, y, p, eps, weights, groups, nonneg, real, bounds, joint, transform
        As for `recovery.recover`.
    exact : bool
        If true, p other than 1, 2 or ∞ uses power cones, which Clarabel and SCS have. If false,
        1/p is rounded to a fraction within 1e-9, which needs only second-order cones, as for ECOS.

    Returns
    -------
    problem : cvxpy.Problem
    x : cvxpy.Variable of shape (n,), or (n, K) if joint

    Examples
    --------
    >>> import cvxpy as cp
    >>> problem, x = l1_problem([[1.0, 2.0]], [4.0], p=1.5, eps=1.0)
    >>> capped = cp.Problem(problem.objective, [*problem.constraints, x <= 1])
    >>> print(round(capped.solve(solver="CLARABEL"), 5), x.value.round(5))
    2.0 [1. 1.]

    With a transform D, the norm is that of Dx:

    >>> problem, x = l1_problem([[1.0, 0.0], [0.0, 1.0]], [0.0, 4.0], p=float("inf"), eps=1.0,
    ...                         transform=[[-1.0, 1.0]])
    >>> print(round(problem.solve(solver="CLARABEL"), 5), x.value.round(5))
    2.0 [1. 3.]
    """
    signal = Signal(weights, groups, nonneg, real, bounds, joint, transform)
    return state(make_problem(A, y, p, eps, signal), exact)
