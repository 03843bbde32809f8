"""Data as people measure them: unequal units, large offsets, polynomials and huge spikes."""

import itertools
import math
from decimal import Decimal

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from scipy import fft
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator
from support import precise
from support.bank import norm
from support.checks import CONIC, assert_optimal, rounding
from support.raw_bank import RawCase, assert_truthful

import matrices
from recovery import (
    RecoveryError,
    recover,
    recover_many,
    recover_path,
)
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._run import pipeline, repair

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
    monkeypatch.delattr(pipeline.Pipeline, "_through_cvxpy")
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


def test_a_solver_that_refuses_the_data_is_a_failed_attempt(monkeypatch):
    def refuse(*_, **__):
        raise ValueError("ScsWork allocation error!")

    monkeypatch.setattr(SolvingChain, "solve_via_data", refuse)
    with pytest.raises(RecoveryError, match="allocation error"):
        recover([[1.0, 2.0]], [5.0], eps=1, solver="scs")


@pytest.mark.parametrize("solver", ["auto", "matrix_free", "clarabel"])
@pytest.mark.parametrize("eps", [0.0, 1.4])
@pytest.mark.sweep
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

    monkeypatch.setattr(repair, "trimmed", fail)
    monkeypatch.setattr(repair, "refitted", fail)
    assert recover(np.eye(2), [3.0, 1.0], solver="matrix_free").objective == pytest.approx(4)
