"""Problems with a transform at their edges: no feasible x, a value of 0, and degenerate duals."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog
from support import transform_bank

from recovery import RecoveryError, best_fit, lasso, recover
from recovery._problem.arguments import Signal, make_problem, with_budget
from recovery._problem.certificate import verdict
from recovery._problem.evidence import Bound, Claim, Point
from recovery.transforms import differences

STEPS = np.diff(np.eye(4), axis=0)
SOLVERS = pytest.mark.parametrize("solver", ["native", "CLARABEL"])


@SOLVERS
def test_a_narrow_miss_is_infeasible_and_keeps_its_norm(solver):
    A, y = np.vstack([np.eye(4), np.eye(4)]), np.array([1, 2, 3, 5, 1, 2, 3, 5.1])
    result = recover(A, y, p=1, eps=0.05, transform=STEPS, solver=solver, check=False)
    assert result.status == "infeasible"
    assert result.residual == pytest.approx(0.1)
    assert result.objective == pytest.approx(np.abs(np.diff(result.x)).sum())


@SOLVERS
@pytest.mark.parametrize("signal", [{}, {"nonneg": True}, {"bounds": (-9, 9)}])
@pytest.mark.sweep
def test_pinned_rows_can_leave_no_feasible_x(solver, signal):
    y, options = [1.0, 3, 7, 7], {"weights": [math.inf, 1, 1], "solver": solver} | signal
    with pytest.raises(RecoveryError, match=r"^infeasible.*1\.41421") as caught:
        recover(np.eye(4), y, eps=1.4, transform=STEPS, **options)
    result = caught.value.result
    assert result.x == pytest.approx([2, 2, 7, 7], abs=1e-4)
    assert result.dual == pytest.approx(STEPS.T @ result.transform_dual, abs=1e-8)
    assert not result.transform_dual[1:].any()
    assert recover(np.eye(4), y, eps=1.42, transform=STEPS, **options).status == "optimal"


@SOLVERS
@pytest.mark.parametrize("budget", [0, 0.9])
def test_a_budget_that_the_bounds_contradict(solver, budget):
    bounds = [2, -9, -9, -9], [9, 1, 9, 9]
    with pytest.raises(ValueError, match="budget and bounds contradict"):
        best_fit(
            np.eye(4), np.ones(4), budget=budget, bounds=bounds, transform=STEPS, solver=solver
        )


@SOLVERS
def test_an_exact_fit_within_the_budget(solver):
    A = np.random.default_rng(0).standard_normal((2, 4))
    result = best_fit(A, A @ [1, 1, 3, 2], budget=5, transform=STEPS, solver=solver)
    assert result.residual < 1e-13
    assert 0 < result.norm <= 5


@pytest.mark.parametrize("penalty", [1e3, 1e24])
def test_a_huge_penalty_does_not_excuse_the_wrong_line(penalty):
    y = np.random.default_rng(0).standard_normal(31) ** 3 + np.arange(31) / 7
    line = np.vander(np.arange(31.0), 2)
    least = -linprog(-y, A_eq=line.T, b_eq=[0, 0], bounds=(-1, 1)).fun
    options = {"transform": differences(31), "solver": "native", "check": False}
    result = lasso(np.eye(31), y, p=1, penalty=penalty, **options)
    assert result.status == "optimal" or penalty > 1e3
    assert result.status != "optimal" or result.residual == pytest.approx(least)


def test_a_huge_u_that_cancels_makes_no_room_for_a_false_bound():
    y, signal = np.ones(4), Signal([math.inf, math.inf], transform=STEPS[[0, 0]] + STEPS[[2, 2]])
    problem = with_budget(make_problem(np.eye(4), y, 2, signal=signal), None)
    bound = Bound.of_pair(problem, y / 2, np.array([1e18, -1e18]))
    result = verdict(problem, Point(problem, Claim("native")), bound, 1e-6)
    assert (result.status, result.lower_bound) == ("inaccurate", 0)


@pytest.mark.parametrize(
    ("solver", "seed"), [("CLARABEL", 218), ("CLARABEL", 522), ("native", 230), ("native", 620)]
)
@pytest.mark.full
def test_degenerate_problems_of_the_bank(solver, seed):
    case = transform_bank.case(seed)
    case.assert_truthful(result := case.solve(solver=solver))
    assert result.status == "optimal"
