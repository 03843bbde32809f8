"""What a solve returns, or raises."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

import numpy as np

from recovery._arrays.types import Array

FIT_FLOOR = 1e-3
"""A fit's allowance for rounding is at most tol times this share of ‖y‖_p."""

Feasibility = Literal["within_eps", "least_residual", "within_tolerance"]


class Status(StrEnum):
    """What the evidence shows. Each member equals its lower-case name as a string.

    Attributes
    ----------
    OPTIMAL
        The certificate holds to the tolerance.
    INFEASIBLE
        No x meets the constraint: the dual vector shows it, and rounding leaves no doubt.
    INACCURATE
        The solver stopped without a certificate.
    LIMIT
        Time or iterations ran out first.
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    INACCURATE = "inaccurate"
    LIMIT = "limit"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A solution and its evidence, in the units of the data.

    Attributes
    ----------
    x : ndarray of shape (n,)
        The best point found. For an infeasible problem, the closest fit found. With `joint=True`
        it has the shape (n, K), and `dual` has (m, K).
    support : ndarray
        The indices of the entries of x, or of its rows, that are not zero.
    status : Status
        "optimal" means that x is feasible, as `feasibility` says, and that the gap is at most tol,
        by default 1e-6, or at the level of rounding. Then the optimum lies between `lower_bound`
        and `objective`.
    objective : float
        The value of the expression that is minimised: `norm` in `recover`, `residual` in
        `best_fit`, and the sum of both terms in `lasso`.
    norm : float
        ‖x‖₁, or its weighted or grouped form; with a transform, that of Dx.
    residual : float
        ‖Ax − y‖_p. For an infeasible problem, an eps that works.
    dual : ndarray of shape (m,)
        A vector λ with ‖Aᴴλ‖_∞ ≤ 1. For an infeasible problem, Aᴴλ ≈ 0. The manual's page on
        certificates has the condition and the bound for each other form.
    transform_dual : ndarray or None
        With a transform D, the u with Aᴴλ = Dᴴu and ‖u‖_∞ ≤ 1, which is then the condition on λ.
    lower_bound : float
        Re⟨y, λ⟩ − eps·‖λ‖_q, with 1/p + 1/q = 1. No feasible x has a smaller objective.
    gap : float
        |objective − lower_bound| / objective; inf for an infeasible problem.
    solver : str
        "native", or the name of the cvxpy solver that gave `x`.
    iterations : int
        That solver's own count.
    products : int
        The products of A, or of its adjoint, with a vector: all that the call made for this
        result, the checks included. Work on a few columns of an explicit matrix is not counted.
    seconds : float
        Wall time, with validation and the certificate.
    feasibility : str or None
        "within_eps": the residual is at most eps, up to the rounding in forming Ax − y.
        "least_residual": no x fits better, up to that rounding, and eps is short of this residual
        by at most tol·‖y‖_p. "within_tolerance": eps is as short, iterating got no further, and
        factorising was out of reach or forbidden. None: x meets none of these, or the problem has
        no eps.
    p, eps, penalty : float or None
        As in the call. Only `recover` and its kin have an eps, and only `lasso` has a penalty.
    """

    x: Array = field(repr=False)
    status: Status
    objective: float
    residual: float
    dual: Array = field(repr=False)
    lower_bound: float
    gap: float
    solver: str
    iterations: int
    products: int = 0
    seconds: float
    feasibility: Feasibility | None = None
    norm: float | None = None
    p: float | None = None
    eps: float | None = None
    penalty: float | None = None
    transform_dual: Array | None = field(default=None, repr=False)

    @property
    def support(self) -> Array:
        """The indices of the entries of x, or of its rows, that are not zero."""
        return np.flatnonzero(self.x.reshape(len(self.x), -1).any(axis=1))


def assembled(fields: dict[str, Any]) -> Result:
    """Return the result with all these fields, in a third of the time that a frozen class takes."""
    result = object.__new__(Result)
    object.__setattr__(result, "__dict__", fields)
    return result


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    """What a callback gets: the native solver's best point and bound so far, not yet certified.

    Attributes
    ----------
    x, objective, residual, lower_bound, gap, iterations
        As in `Result`.
    index : int
        Which column of `recover_many`, or which point of a path, is being solved.
    products, seconds
        Since the call began.
    """

    x: Array = field(repr=False)
    index: int
    objective: float
    residual: float
    lower_bound: float
    gap: float
    iterations: int
    products: int
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelResult:
    """The best fit found within a model, and a bound on every other.

    Attributes
    ----------
    x : ndarray of shape (n,)
        Zero outside `support`.
    support : ndarray of shape (k,)
        The indices of one of the model's supports.
    status : Status
        "optimal" means residual − lower_bound ≤ tol·residual, plus the rounding in forming Ax − y.
    residual : float
        ‖Ax − y‖_p.
    lower_bound : float
        No vector of the model has a smaller residual.
    method : str
        The method that ran.
    nodes : int
        The supports, and sets of supports, that it examined.
    coefficient_bound : float or None
        For "milp", the bound that it placed on each ‖a_j‖₂·|x_j|.
    seconds : float
        Wall time.
    """

    x: Array = field(repr=False)
    support: Array
    status: Status
    residual: float
    lower_bound: float
    method: str
    nodes: int
    coefficient_bound: float | None
    seconds: float


class RecoveryError(RuntimeError):
    """A solve ended without a proof of optimality. The message says what to try.

    Attributes
    ----------
    result : Result or ModelResult
        What `check=False` would have returned; from `recover_many`, the first failure.
    results : list of Result
        From `recover_many`, the result for every column; otherwise `[result]`.
    """

    def __init__(self, message: str, result: Any, results: Sequence[Any] | None = None) -> None:
        super().__init__(message)
        self.result = result
        self.results = [result] if results is None else list(results)

    def __reduce__(self) -> tuple[Any, ...]:
        # Lets the error cross a process boundary with its results.
        return type(self), (str(self), self.result, self.results)
