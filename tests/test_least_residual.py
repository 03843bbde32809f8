"""An eps below the least residual: infeasible, in doubt, or missed only narrowly."""

import math
import re

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support import precise
from support.bank import norm
from support.checks import CONIC, assert_optimal

from recovery import RecoveryError, recover
from recovery._problem import least_singular, least_squares

SOLVERS = ["auto", "matrix_free", *CONIC]


@pytest.mark.parametrize("solver", [solver for solver in SOLVERS if solver != "scs"])
def test_unix_time_is_not_called_infeasible(solver):
    t = 1.7e9 + np.arange(0, 600, 10)
    A, y = np.vander(t, 3, increasing=True), ((t - 1.7e9 - 300) / 256) ** 2
    # Products alone may stall before they have even the doubtful evidence.
    message = r"rank.* in doubt.*centre and scale" + "|stalled" * (solver == "matrix_free")
    with pytest.raises(RecoveryError, match=message) as caught:
        recover(A, y, eps=0.5, solver=solver)
    assert caught.value.result.status != "infeasible"
    if solver == "auto":
        assert precise.residual(A, caught.value.result.x, y, 2) <= 0.5


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
def test_dependent_columns_give_infeasible_only_if_they_are_exactly_so(p):
    rng = np.random.default_rng(0)
    B, y = rng.integers(-9, 10, (12, 3)).astype(float), rng.standard_normal(12)
    exact = np.column_stack([B, B[:, 0] - 2 * B[:, 1]])
    assert recover(exact, y, p=p, eps=0.1, check=False).status == "infeasible"
    rounded = np.column_stack([B, B @ rng.standard_normal(3)])
    with pytest.raises(RecoveryError, match="the rank of A is in doubt") as caught:
        recover(rounded, y, p=p, eps=0.1)
    assert caught.value.result.status == "inaccurate"
    advised = float(re.search(r"use eps = ([\d.]+),", str(caught.value))[1])
    assert recover(rounded, y, p=p, eps=advised, check=False).feasibility == "within_eps"


@pytest.mark.parametrize("held_as", [np.array, sparse.csc_array])
def test_a_cancellation_that_rounding_made_proves_nothing(held_as):
    # The last row is the rounded sum of the others, and the determinant is −3.9e-15.
    table = [[2.3, 1, 0.6, 5.8], [2.7, 2, 7.3, 8.1], [9.5, 4.9, 5.2, 9.8], [14.5, 7.9, 13.1, 23.7]]
    assert len(precise.precisely(precise.orthogonal_basis)(precise.exactly(np.array(table)))) == 4
    assert recover(held_as(table), [1, 1, 1, 4], check=False).status == "inaccurate"
    # x = (−1e17, 1e17) has the residual √2.
    tall = held_as([[0, 1e-17], [1, 1], [1, 1]])
    assert recover(tall, [1, 1, -1], eps=1.5, check=False).status == "inaccurate"


def survey(m, levels, rng):
    """An intercept, the indicators of two factors, an income and an age."""
    factors = [np.eye(count)[rng.integers(count, size=m)] for count in levels]
    income, age = rng.normal(5e4, 1e4, m).round(2), rng.integers(18, 80, m)
    return np.column_stack([np.ones(m), *factors, income, age])


@pytest.mark.parametrize("held_as", [np.array, sparse.csc_array])
@pytest.mark.parametrize("small", [True, False])
def test_indicators_that_add_up_leave_no_doubt(monkeypatch, held_as, small):
    monkeypatch.setattr(least_squares, "_MOST_FLOPS", 2**29 * small)
    monkeypatch.delattr(least_singular, "exact_rank")
    rng = np.random.default_rng(0)
    A, y = survey(600, (20, 30), rng), rng.standard_normal(600)
    result = recover(held_as(A), y, eps=1, check=False)
    assert result.status == "infeasible"
    assert result.residual == pytest.approx(norm(A @ np.linalg.lstsq(A, y)[0] - y, 2))


@pytest.mark.parametrize("factors", [(1, 1 / 128), (1, 1j)])
def test_a_column_in_other_units_or_phase_leaves_no_doubt(monkeypatch, factors):
    monkeypatch.delattr(least_singular, "exact_rank")
    rng = np.random.default_rng(0)
    B, y = rng.standard_normal((30, 4)), rng.standard_normal(30)
    A = np.column_stack([B[:, 1:], np.outer(B[:, 0], factors)])
    result = recover(A, y, eps=1, check=False)
    assert result.status == "infeasible"
    assert result.residual == pytest.approx(norm(B @ np.linalg.lstsq(B, y)[0] - y, 2))


def test_the_proof_of_infeasibility_begins_no_step_that_overruns(monkeypatch):
    monkeypatch.setattr(least_squares, "_MOST_FLOPS", 0)
    monkeypatch.setattr(least_singular, "decomposition_seconds", lambda *_: 1e3)
    for step in ("_by_gram", "_by_decomposition"):
        monkeypatch.delattr(least_singular, step)
    A = np.random.default_rng(0).standard_normal((30, 6))
    assert recover(A[:, 1:], A[:, 0], time_limit=60, check=False).status == "infeasible"


def test_groups_on_dependent_columns():
    rng = np.random.default_rng(93)
    A, x = survey(int(rng.choice([16, 40, 200])), (3, 4), rng), np.zeros(10)
    x[rng.choice(10, 3, False)] = rng.uniform(0.5, 3, 3)
    groups = np.arange(10) // 2
    result = recover(A, A @ x, groups=groups, solver="native")
    assert_optimal(result, A, A @ x, groups=groups)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, math.inf])
@pytest.mark.parametrize("seed", range(2))
def test_a_nonnegative_fit_to_single_precision_data(p, seed):
    A = np.random.default_rng(seed).standard_normal((40, 15)).astype("f4")
    x = np.r_[1, 2, 3, np.zeros(12)].astype("f4")
    result = recover(A, A @ x, p=p, nonneg=True)
    assert result.feasibility == "least_residual"
    assert result.residual < norm(A.astype(float) @ x - A @ x, p)
    np.testing.assert_allclose(result.x, x, atol=1e-5)


def test_a_large_tall_operator_stops_once_rounded_data_nearly_fit():
    rng, x = np.random.default_rng(1), np.zeros(2000)
    A = sparse.random_array((9000, 2000), density=0.003, rng=rng).tocsr()
    x[rng.choice(2000, 15, False)] = rng.uniform(1, 2, 15)
    result = recover(aslinearoperator(A), (A @ x).astype("f4"))
    assert result.feasibility == "within_tolerance"
    assert result.products < 1500  # Fetching every column takes 2000.
    np.testing.assert_allclose(result.x, x, atol=1e-5)


@pytest.mark.parametrize("solver", ["auto", *CONIC])
@pytest.mark.parametrize("p", [1, 2, math.inf])
def test_rounded_data_meet_the_least_residual(solver, p):
    # The constant is best fitted by the median, the mean and the midrange.
    y = 1 + 1e-8 * np.array([0.0, 1.0, 5.0])
    result = recover(np.ones((3, 1)), y, p=p, solver=solver)
    assert result.feasibility == "least_residual"
    assert (result.x[0] - 1) * 1e8 == pytest.approx({1: 1, 2: 2, math.inf: 2.5}[p], abs=1e-5)


def test_products_alone_say_when_they_met_only_the_tolerance():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((40, 5)), rng.standard_normal(5)
    y = (A @ x).round(8)
    result = recover(aslinearoperator(A), y, p=1, solver="matrix_free")
    assert result.feasibility == "within_tolerance"
    assert recover(A, y, p=1).residual < result.residual <= 1e-6 * norm(y, 1)
    np.testing.assert_allclose(result.x, x, atol=1e-5)
