"""Say what went wrong in a solve, and what to try."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

import numpy as np
from scipy import linalg

from recovery._arrays.digits import rounded
from recovery._problem.least_squares import UnitColumns
from recovery._problem.misfit import Ball, Penalty
from recovery._problem.rounding import residual_rounding
from recovery._problem.statement import Problem
from recovery._result import Result, Status

_NEARLY_DEPENDENT, _RANK_IN_DOUBT = 1e5, 1e12
_MOST_NAMES = 8
_USEFUL_GAP = 1e-3
_CENTRE = (
    "centre and scale the variables before you form the columns (use (t - mean)/spread for a "
    "polynomial in t), and take any large offset out of y"
)


class Findings(NamedTuple):
    """What the attempts at a problem showed, beyond their result."""

    remarks: str = ""
    """What the back ends said of their failures."""
    least_residual: float = 0.0
    """A proven lower bound on it."""
    rank_in_doubt: bool = False
    """Whether no x seems to fit, but columns that are nearly dependent might make one."""
    blur: float = 0.0
    """An estimate of the relative gap that rounding alone causes."""
    cancellation: float = 1.0
    """How much larger than y the terms of Ax are."""
    free_in_doubt: bool = False
    """Whether the columns that cost nothing may be dependent only up to rounding."""
    unbalanced: bool = False
    """Whether no pair was found that meets Aᴴλ = Dᴴu to rounding."""
    misses_pins: bool = False
    """Whether no x was found with Dx = 0 at the infinite weights."""


def advise(problem: Problem, result: Result, tol: float, findings: Findings, ended_by: str) -> str:
    """Return nothing for an optimal result. `ended_by` is "time", "callback" or nothing."""
    if result.status == Status.OPTIMAL:
        return ""
    if result.status == Status.INFEASIBLE:
        answer = _working_eps(problem, result)
        if findings.least_residual < result.residual * (1 - 1e-5):
            answer = f"between {rounded(findings.least_residual, 7, ROUND_FLOOR)} and {answer}"
        return (
            f"infeasible: no x fits y within eps = {problem.eps:g}; "
            f"the smallest eps that works is {answer}"
        )
    state = f"the best point is feasible, with gap {result.gap:.1e}"
    if not isinstance(problem.misfit, Ball):
        state = f"the best point has gap {result.gap:.1e}"
    elif not result.feasibility and result.residual <= problem.eps:
        state = "the best point is so large that rounding hides its residual"
    elif not result.feasibility:
        state = (
            f"the best point has gap {result.gap:.1e} and residual {result.residual:.6g}, "
            f"above eps = {problem.eps:.6g}"
        )
    if result.status == Status.LIMIT and ended_by == "callback":
        return f"limit: the callback stopped the solve; {state}"
    if result.status == Status.LIMIT and ended_by == "time":
        return f"limit: time ran out; {state}; raise time_limit"
    if findings.misses_pins:
        return (
            f"{result.status}: no x was found that has Dx = 0 at every infinite weight; they may "
            "contradict the bounds or eps, so make them large and finite"
        )
    if findings.rank_in_doubt and not result.feasibility:
        return (
            f"{result.status}: no x was found within eps = {problem.eps:g}, but the rank of A is "
            "in doubt: its columns may be dependent only up to rounding, so that a huge x fits; "
            f"use eps = {_working_eps(problem, result)}, drop redundant columns, or {_CENTRE}"
        )
    said = f" ({findings.remarks})" if findings.remarks else ""
    failure = f"{result.status}: no certificate to tol = {tol:g}"
    has_point = result.feasibility or not isinstance(problem.misfit, Ball)
    remedy = "take this point with check=False" if has_point else "raise eps"
    if has_point and result.gap < _USEFUL_GAP:
        remedy = f"raise tol, or {remedy}"
    if isinstance(problem.misfit, Penalty) and not 1e-290 < result.objective < math.inf:
        return f"{failure}, as the p-th power of the residual is out of range; scale y to near 1"
    if findings.unbalanced:
        return (
            f"{failure}, as the dual equation A^H lambda = D^H u could not be met to rounding"
            f"{said}; {state}; give the transform as a sparse array or from recovery.transforms, "
            f"or {remedy}"
        )
    if findings.free_in_doubt:
        return (
            f"{failure}, as the rank of the unpenalised columns of A is in doubt: they may be "
            f"dependent only up to rounding, so that a huge x does better{said}; {state}; drop "
            f"redundant columns{_redundant(problem)}, or {_CENTRE}; or {remedy}"
        )
    if findings.cancellation > _NEARLY_DEPENDENT:
        doubt = ", and their rank is in doubt" if findings.cancellation > _RANK_IN_DOUBT else ""
        cause = (
            f"the columns of A are so nearly dependent that the terms of Ax are "
            f"{findings.cancellation:.0e} times as large as y{doubt}"
        )
    elif findings.blur > tol:
        cause = f"rounding blurs the optimum by a relative {findings.blur:.0e} or so"
    else:
        return f"{failure}{said}; {state}; try another solver, scale the columns alike, or {remedy}"
    return f"{failure}, as {cause}{said}; {state}; {_CENTRE}; or {remedy}"


def _redundant(problem: Problem) -> str:
    """Name free columns that the others nearly span, if a pivoted QR finds them quickly."""
    setup = problem.setup.costless if problem.misfit.ignores_objective else problem.setup
    columns = UnitColumns(setup, setup.objective.free, True)
    if not columns.is_small or setup.snapshots or setup.paired or not columns.shape[1]:
        return ""
    upper, order = linalg.qr(columns.unit_entries(), mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(upper.diagonal()) > 1 / _RANK_IN_DOUBT)
    names = np.sort(columns.columns[order[rank:]]).tolist()
    listed = ", ".join(map(str, names[:_MOST_NAMES])) + ", ..." * (len(names) > _MOST_NAMES)
    return f" (counted from 0: {listed})" if names else ""


def _working_eps(problem: Problem, result: Result) -> str:
    """Round up, so that the number works as printed."""
    return rounded(result.residual + residual_rounding(problem, result.x), 7, ROUND_CEILING)
