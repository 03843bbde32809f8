"""The entry point for recovery within a model."""

import math
import time
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from recovery._arrays import inputs
from recovery._arrays.types import Array, MatrixLike
from recovery._problem.arguments import make_problem
from recovery._problem.statement import Problem
from recovery._result import ModelResult, RecoveryError, Status
from recovery.models import Model
from recovery.models._protocol import as_model, whole_support
from recovery.models._structure import structure_of
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._control.threads import single_threaded
from recovery.solvers._model.branch_and_bound import branch_and_bound
from recovery.solvers._model.first_guess import guess
from recovery.solvers._model.ledger import Ledger

MAX_EXHAUSTIVE = 100_000
_METHODS = ("auto", "exhaustive", "branch_and_bound", "milp")


def recover_model(
    A: MatrixLike,
    y: ArrayLike,
    model: Model,
    p: float = 1,
    method: str = "auto",
    time_limit: float | None = None,
    check: bool = True,
    *,
    tol: float = 1e-6,
    coefficient_bound: float | None = None,
) -> ModelResult:
    """Find the vector of a model that fits the measurements best, with a proof.

        minimise ‖Ax − y‖_p  over all x whose nonzeros lie within one support of the model

    At p = 1 this is Algorithm 1 of Indyk and Razenshteyn, "On Model-Based RIP-1 Matrices", whose
    error bound is `recovery.theory.model_error_constants`. The problem is NP-hard in general, so
    set `time_limit` for a large one, or use `recovery.decoders`.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
    y : array of shape (m,)
    model : Model
        From `recovery.models`, or your own.
    p : float
        From 1 to ∞.
    method : str
        "branch_and_bound", which "auto" means, prunes by valid bounds. "exhaustive" fits every
        support with cvxpy, and takes at most 100,000. "milp" is one mixed-integer problem on
        HiGHS, for real data, a built-in model, and p = 1 or ∞.
    time_limit : float, optional
        Seconds. At the limit, the result has the best point and the best lower bound.
    check : bool
        If false, return the result whatever its status.
    tol : float
        Optimal means residual − lower_bound ≤ tol·residual, plus the rounding in forming Ax − y.
        That allowance is never above 0.001·tol·‖y‖_p.
    coefficient_bound : float, optional
        For "milp", a bound on each ‖a_j‖₂·|x_j|. By default it is a proven one, where there is one.
        The status is optimal only if the bound is shown to cut off nothing better.

    Returns
    -------
    ModelResult

    Examples
    --------
    >>> from recovery.models import Block
    >>> result = recover_model(np.eye(4), [3.0, 0.0, 2.0, 2.0], Block(4, 2, 2))
    >>> print(result.status, result.support, round(result.residual, 6))
    optimal [2 3] 3.0
    """
    start, deadline = time.perf_counter(), Deadline(time_limit)
    check, tol = inputs.as_flag(check, "check"), inputs.as_tolerance(tol)
    problem = make_problem(A, y, p)
    setup, unit = problem.setup, problem.size or 1.0
    model = as_model(model, setup.A.shape[1])
    method = _choose(method, problem, model, coefficient_bound)
    bound = None
    if coefficient_bound is not None:
        bound = inputs.as_radius(coefficient_bound, "coefficient_bound") / unit

    with single_threaded(), np.errstate(all="ignore"):
        ledger = Ledger(problem, whole_support(model, np.ones(model.n)), tol, deadline)
        bound, remark = _run(method, ledger, model, bound)
        doubtful = ledger.doubtful_columns()
    x = setup.zero_signal()
    x[ledger.support] = ledger.x
    residual, lower_bound, slack = (unit * v for v in (ledger.residual, ledger.bound, ledger.slack))
    if lower_bound > residual + slack:
        lower_bound, remark = 0.0, "the best fit found refutes the solver's own bound"
    lower_bound = min(lower_bound, residual)
    status = Status.LIMIT if deadline.passed() else Status.INACCURATE
    if residual - lower_bound <= slack:
        status = Status.OPTIMAL
    result = ModelResult(
        x=x,
        support=ledger.support,
        status=status,
        residual=residual,
        lower_bound=lower_bound,
        method=method,
        nodes=ledger.nodes,
        coefficient_bound=None if bound is None else float(bound * unit),
        seconds=time.perf_counter() - start,
    )
    if check and status != Status.OPTIMAL:
        raise RecoveryError(_advise(result, remark, doubtful), result)
    return result


def _choose(method: Any, problem: Problem, model: Model, coefficient_bound: Any) -> str:
    if method not in _METHODS:
        raise ValueError(f"method must be one of {', '.join(_METHODS)}; got {method!r}")
    if coefficient_bound is not None and method != "milp":
        raise ValueError("coefficient_bound applies only to method='milp'")
    if method == "exhaustive" and (count := model.count()) > MAX_EXHAUSTIVE:
        number = f"{count:,}" if count < 10**18 else f"{Decimal(count):.2e}"
        raise ValueError(
            f"the model has {number} supports, and exhaustive search takes at most "
            f"{MAX_EXHAUSTIVE:,}; use method='branch_and_bound'"
        )
    linear = problem.setup.p in (1, math.inf) and not problem.setup.is_complex
    if method == "milp" and not (linear and structure_of(model)):
        raise ValueError(
            "method='milp' needs p = 1 or inf, real data and a built-in model; "
            "use method='branch_and_bound'"
        )
    return "branch_and_bound" if method == "auto" else method


def _run(
    method: str, ledger: Ledger, model: Model, bound: float | None
) -> tuple[float | None, str]:
    """The two methods that load cvxpy are imported only when they run."""
    if method == "exhaustive":
        from recovery.solvers._model.exhaustive import exhaustive

        exhaustive(ledger, model)
        return None, ""
    guess(ledger, model)
    if method == "milp":
        from recovery.rip._proofs import proven_gain
        from recovery.solvers._model.milp import milp

        return milp(ledger, model, bound, proven_gain)
    branch_and_bound(ledger, model)
    return None, ""


def _advise(result: ModelResult, remark: str, doubtful: Array) -> str:
    state = (
        f"the best residual found is {result.residual:.6g}, "
        f"and none is below {result.lower_bound:.6g}"
    )
    if result.status == Status.LIMIT:
        return (
            f"limit: time ran out; {state}; raise time_limit, or take this point with check=False"
        )
    if len(doubtful):
        names = ", ".join(map(str, doubtful[:8])) + (", ..." if len(doubtful) > 8 else "")
        return (
            f"inaccurate: columns {names} of A are so nearly dependent that rounding leaves their "
            f"best fit in doubt; {state}; drop one that is redundant, or replace them with "
            "well-separated columns (centre a variable before taking its powers)"
        )
    remedy = "take this point with check=False"
    if result.method == "milp" and remark:
        remedy = "use method='branch_and_bound'"
    return f"inaccurate: {remark or 'rounding kept the bounds apart'}; {state}; {remedy}"
