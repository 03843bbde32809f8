"""Say what went wrong in a solve, and what to try."""

from decimal import ROUND_CEILING, ROUND_FLOOR

from recovery._certificate import least_residual_bound
from recovery._digits import rounded
from recovery._problem import Problem
from recovery._result import Result, Status


def advise(problem: Problem, result: Result, tol: float, remarks: str, ended_by: str) -> str:
    """Return nothing for an optimal result. `ended_by` is "time", "callback" or nothing."""
    if result.status == Status.OPTIMAL:
        return ""
    if result.status == Status.INFEASIBLE:
        # Rounded up, so that the number works as printed.
        answer = rounded(result.residual, 7, ROUND_CEILING)
        bound = least_residual_bound(problem, result)
        if bound < result.residual * (1 - 1e-5):
            answer = f"between {rounded(bound, 7, ROUND_FLOOR)} and {answer}"
        return (
            f"infeasible: no x fits y within eps = {problem.eps:g}; "
            f"the smallest eps that works is {answer}"
        )
    state = f"the best point has gap {result.gap:.1e}"
    if result.residual > problem.eps + tol * problem.size:
        state += f" and residual {result.residual:.6g}, above eps = {problem.eps:.6g}"
    if result.status == Status.LIMIT and ended_by == "callback":
        return f"limit: the callback stopped the solve; {state}"
    if result.status == Status.LIMIT and ended_by == "time":
        return f"limit: time ran out; {state}; raise time_limit or tol"
    said = f" ({remarks})" if remarks else ""
    return (
        f"{result.status}: no certificate to tol = {tol:g}{said}; {state}; "
        "raise tol or eps, or try another solver"
    )
