"""Data as people measure them: unequal units, large offsets, polynomials and huge spikes."""

import itertools
import math
import re
from decimal import Decimal

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from scipy import fft, sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import precise
from support.bank import norm
from support.checks import CONIC, assert_optimal, rounding
from support.raw_bank import RawCase, assert_truthful

import matrices
from recovery import (
    RecoveryError,
    _least_singular,
    _least_squares,
    recover,
    recover_many,
    recover_path,
)
from recovery.solvers import _pipeline, _repair
from recovery.solvers._deadline import Deadline

SOLVERS = ["auto", "matrix_free", *CONIC]


def long_column(factor):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 20))
    A[:, 0] *= factor
    noise = 0.1 * rng.standard_normal(200)
    return A, A[:, :4] @ [1, 2, -3, 1] + noise, norm(noise, 2)


def polynomial(t, degree):
    """A curve with terms of one size about the middle of t, in noise."""
    rng, u = np.random.default_rng(0), (t - t.mean()) / t.std()
    noise = 0.01 * rng.standard_normal(len(t))
    y = np.polyval(rng.uniform(0.5, 1, degree + 1), u) + noise
    return np.vander(t, degree + 1, increasing=True), y, 1.2 * norm(noise, 2)


@precise.precisely
def tall_optimum(A, y, eps):
    """The closed form at p = 2, for an optimum with the signs of the least-squares fit."""
    columns, y = precise.exactly(A.T), precise.exactly(y)
    basis = precise.orthogonal_basis(columns)
    # Row j of the pseudoinverse is what the other columns leave of column j.
    others = (precise.orthogonal_basis(np.delete(columns, j, 0)) for j in range(len(columns)))
    rows = np.array([v / (v @ v) for v in map(precise.remainder, columns, others)])
    fit, r = rows @ y, precise.remainder(y, basis)
    dual = np.sign(fit.astype(float)).astype(int).astype(object) @ rows
    room = (Decimal(eps) ** 2 - r @ r).sqrt()
    x = fit - rows @ dual * room / precise.norm(dual, 2)
    assert (x * fit > 0).all()
    return float(np.abs(x).sum())


@pytest.mark.parametrize("solver", [solver for solver in SOLVERS if solver != "scs"])
@pytest.mark.parametrize("factor", [1e6, 1e8])
def test_one_column_in_large_units(solver, factor):
    A, y, eps = long_column(factor)
    result = recover(A, y, eps=eps, solver=solver)
    assert_optimal(result, A, y, 2, eps)
    assert result.objective == pytest.approx(6.98297, abs=1e-5)


def test_a_solver_that_lacks_the_digits_says_so():
    A, y, eps = long_column(1e8)
    result = recover(A, y, eps=eps, solver="scs", time_limit=1, check=False)
    assert result.status == "limit"
    assert result.lower_bound <= 6.98298


def test_a_path_and_a_batch_in_large_units():
    A, y, eps = long_column(1e8)
    batch = recover_many(A, np.column_stack([y, -y, y, -y]), eps=eps)
    for result in [recover_path(A, y, eps=[100 * eps, eps])[1], *batch]:
        assert result.objective == pytest.approx(6.98297, abs=1e-5)
        assert result.residual <= eps + rounding(A, result.x, y, 2)


@pytest.mark.parametrize("solver", [*SOLVERS, "highs"])
def test_an_exact_quadratic_in_years(solver):
    A = np.vander(np.arange(1990.0, 2021), 3, increasing=True)
    result = recover(A, A @ [5, -3, 1], solver=solver)
    np.testing.assert_allclose(result.x, [5, -3, 1], atol=1e-3)
    assert result.objective == pytest.approx(9, rel=1e-4)
    assert_truthful(RawCase("", A, A @ [5, -3, 1], {"p": 2, "eps": 0.0}, most=9), result)


def test_tones_on_a_large_constant():
    rng, n = np.random.default_rng(0), 16_384
    rows, x = np.sort(rng.choice(n, 2000, replace=False)), np.zeros(n)
    A = LinearOperator(
        (2000, n),
        lambda v: fft.idct(v.ravel(), norm="ortho")[rows],
        lambda w: fft.dct(np.bincount(rows, w.ravel(), n), norm="ortho"),
        dtype=float,
    )
    tones = rng.choice(np.arange(1, n), 10, replace=False)
    x[tones], x[0] = rng.uniform(0.5, 1, 10) * math.sqrt(n / 2), 101_325 * math.sqrt(n)
    noise = 0.01 * rng.standard_normal(2000)
    y, eps = A @ x + noise, norm(noise, 1)
    result = recover(A, y, p=1, eps=eps, tol=1e-4)
    assert result.feasibility == "within_eps"
    assert norm(A @ result.x - y, 1) <= eps * (1 + 1e-7)
    assert result.lower_bound <= np.abs(x).sum()
    assert set(np.argsort(-np.abs(result.x))[:11]) == {0, *tones}


@pytest.mark.parametrize("solver", [*SOLVERS, "highs"])
def test_a_spike_of_1e8(solver):
    A, x = matrices.gaussian(100, 400, rng=0), np.r_[3.0, -2.0, np.zeros(398)]
    y = A @ x + 1e8 * (np.arange(100) == 7)
    result = recover(A, y, p=1, eps=1e8, solver=solver)
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    assert_optimal(result, A, y, 1, 1e8)


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
@pytest.mark.parametrize("shortfall", [4e-7, 1e-10])
def test_zero_is_the_answer_only_if_it_is_feasible(p, shortfall):
    y = np.array([3.0, 0.0])
    result = recover(np.eye(2), y, p=p, eps=3 - shortfall)
    assert result.x == pytest.approx([shortfall, 0], rel=1e-4)
    assert not recover(np.eye(2), y, p=p, eps=3).x.any()


def test_small_entries_are_kept_where_the_fit_needs_them():
    result = recover(np.eye(3), [1e9, 1.0, 1e-2], p=math.inf, eps=0.1)
    assert result.residual <= 0.1 + 1e-5
    assert result.x[1] >= 0.9 - 1e-5


def test_a_quartic_in_kelvin():
    A, y, eps = polynomial(np.linspace(273, 373, 60), 4)
    result, optimum = recover(A, y, eps=eps), tall_optimum(A, y, eps)
    assert result.lower_bound <= optimum
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert_truthful(RawCase("", A, y, {"p": 2, "eps": eps}, most=optimum), result)


def test_a_cubic_in_years_is_returned_at_once_with_advice_that_works(monkeypatch):
    monkeypatch.delattr(_pipeline.Pipeline, "_through_cvxpy")
    t = np.arange(1990.0, 2021)
    A, y, eps = polynomial(t, 3)
    with pytest.raises(RecoveryError, match=r"nearly dependent.*centre and scale") as caught:
        recover(A, y, eps=eps)
    result, optimum = caught.value.result, tall_optimum(A, y, eps)
    assert "raise tol" not in str(caught.value)
    assert (result.status, result.feasibility) == ("inaccurate", "within_eps")
    assert precise.residual(A, result.x, y, 2) <= eps
    assert result.lower_bound <= optimum
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    centred = np.vander((t - t.mean()) / t.std(), 4, increasing=True)
    assert_optimal(recover(centred, y, eps=eps), centred, y, 2, eps)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("p", [2, pytest.param(1, marks=pytest.mark.full)])
def test_a_library_of_monomials(p):
    def lorenz(_, s):
        return np.array([10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]])

    times = np.linspace(0, 10, 2000)
    states = solve_ivp(lorenz, (0, 10), [-8, 8, 27], t_eval=times, rtol=1e-8).y
    powers = [e for e in itertools.product(range(6), repeat=3) if sum(e) <= 5]
    A = np.prod(states.T[:, None] ** np.array(powers), axis=2)
    noise = 0.1 * np.random.default_rng(0).standard_normal(2000)
    y, eps = lorenz(0, states)[0] + noise, norm(noise, p)
    result = recover(A, y, p=p, eps=eps)
    assert_optimal(result, A, y, p, eps)
    assert result.solver == "native"
    x = cp.Variable(56)
    plain = cp.Problem(cp.Minimize(cp.norm1(x)), [cp.norm(A @ x - y, p) <= eps])
    assert result.objective == pytest.approx(plain.solve("CLARABEL"), rel=1e-3)


@pytest.mark.parametrize("solver", [solver for solver in SOLVERS if solver != "scs"])
def test_unix_time_is_not_called_infeasible(solver):
    t = 1.7e9 + np.arange(0, 600, 10)
    A, y = np.vander(t, 3, increasing=True), ((t - 1.7e9 - 300) / 256) ** 2
    with pytest.raises(RecoveryError, match=r"rank.* in doubt.*centre and scale") as caught:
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
    monkeypatch.setattr(_least_squares, "_MOST_FLOPS", 2**29 * small)
    monkeypatch.delattr(_least_singular, "exact_rank")
    rng = np.random.default_rng(0)
    A, y = survey(600, (20, 30), rng), rng.standard_normal(600)
    result = recover(held_as(A), y, eps=1, check=False)
    assert result.status == "infeasible"
    assert result.residual == pytest.approx(norm(A @ np.linalg.lstsq(A, y)[0] - y, 2))


def test_the_proof_of_infeasibility_begins_no_step_that_overruns(monkeypatch):
    monkeypatch.setattr(_least_squares, "_MOST_FLOPS", 0)
    monkeypatch.setattr(_least_singular, "_FLOP", 1.0)
    for step in ("_by_gram", "_by_decomposition"):
        monkeypatch.delattr(_least_singular, step)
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


def test_a_solver_that_refuses_the_data_is_a_failed_attempt(monkeypatch):
    def refuse(*_, **__):
        raise ValueError("ScsWork allocation error!")

    monkeypatch.setattr(SolvingChain, "solve_via_data", refuse)
    with pytest.raises(RecoveryError, match="allocation error"):
        recover([[1.0, 2.0]], [5.0], eps=1, solver="scs")


@pytest.mark.parametrize("solver", ["auto", *CONIC])
@pytest.mark.parametrize("p", [1, 2, math.inf])
def test_rounded_data_meet_the_least_residual(solver, p):
    # The constant is best fitted by the median, the mean and the midrange.
    y = 1 + 1e-8 * np.array([0.0, 1.0, 5.0])
    result = recover(np.ones((3, 1)), y, p=p, solver=solver)
    assert result.feasibility == "least_residual"
    assert (result.x[0] - 1) * 1e8 == pytest.approx({1: 1, 2: 2, math.inf: 2.5}[p], abs=1e-5)


@pytest.mark.parametrize("solver", ["auto", "matrix_free", "clarabel"])
@pytest.mark.parametrize("eps", [0.0, 1.4])
def test_time_may_run_out_at_any_check(monkeypatch, solver, eps):
    A, y, _ = long_column(1e6)
    case = RawCase("", A, y if eps else A[:, :4] @ [1, 2, -3, 1], {"p": 2, "eps": eps}, most=7.01)
    for checks in [*range(12), *(int(12 * 1.3**k) for k in range(12))]:
        left = itertools.count(checks, -1)
        monkeypatch.setattr(Deadline, "passed", lambda _, left=left: next(left) <= 0)
        result = recover(case.A, case.y, solver=solver, check=False, **case.options)
        assert result.status in ("optimal", "limit")
        assert_truthful(case, result, factorises=solver != "matrix_free")


def test_a_claim_outlives_a_repair_that_fails(monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(_repair, "trimmed", fail)
    monkeypatch.setattr(_repair, "refitted", fail)
    assert recover(np.eye(2), [3.0, 1.0], solver="matrix_free").objective == pytest.approx(4)


def test_products_alone_say_when_they_met_only_the_tolerance():
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((40, 5)), rng.standard_normal(5)
    y = (A @ x).round(8)
    result = recover(aslinearoperator(A), y, p=1, solver="matrix_free")
    assert result.feasibility == "within_tolerance"
    assert recover(A, y, p=1).residual < result.residual <= 1e-6 * norm(y, 1)
    np.testing.assert_allclose(result.x, x, atol=1e-5)
