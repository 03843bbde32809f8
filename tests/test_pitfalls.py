"""Inputs on which solvers commonly go wrong, for every back end."""

import math
import re

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse
from support.bank import norm
from support.checks import (
    BACKENDS,
    CONIC,
    assert_bound,
    assert_optimal,
    conjugate,
    dense,
    planted,
)

from recovery import RecoveryError, recover


@pytest.fixture(params=BACKENDS)
def solver(request):
    return request.param


@pytest.fixture(params=[1, 2, 3, math.inf])
def p(request, solver):
    if solver == "highs" and request.param in (2, 3):
        pytest.skip("HiGHS takes only linear programs")
    return request.param


@pytest.mark.parametrize(
    ("on_A", "on_y"), [(1, 1e-9), (1, 1e9), (1e-9, 1), (1e9, 1), (1e-200, 1e-180), (1e200, 1e180)]
)
def test_scaled_data(solver, p, on_A, on_y):
    A, y, eps = planted(p=p)
    result = recover(on_A * A, on_y * y, p=p, eps=on_y * eps, solver=solver)
    np.testing.assert_allclose(result.x * on_A / on_y, recover(A, y, p=p, eps=eps).x, atol=1e-3)
    assert_optimal(result, on_A * A, on_y * y, p, on_y * eps)


def test_column_norms_over_eight_orders(solver, p):
    A, y, eps = planted(p=p)
    A = A * np.logspace(-4, 4, 30)
    assert_optimal(recover(A, y, p=p, eps=eps, solver=solver), A, y, p, eps)


@pytest.mark.parametrize(
    "shape", [lambda y: y[:, None], lambda y: y[None], list, pd.Series, pd.DataFrame]
)
def test_y_is_read_as_a_vector(solver, shape):
    A, y, eps = planted(p=1)
    result = recover(A, shape(y), p=1, eps=eps, solver=solver)
    assert (result.x.shape, result.dual.shape) == ((30,), (12,))
    assert_optimal(result, A, y, 1, eps)


FORMATS = [
    getattr(sparse, f"{name}_{kind}")
    for name in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
    for kind in ("array", "matrix")
]


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("dtype", "container"),
    [(dtype, np.array) for dtype in (np.int8, np.uint8, bool, np.float32, float)]
    + [(np.int8, container) for container in (np.matrix, pd.DataFrame, *FORMATS)],
)
def test_number_types_and_containers(solver, dtype, container):
    rng = np.random.default_rng(0)
    A = (rng.integers(120, size=(6, 15)) * (rng.random((6, 15)) < 0.6)).astype(dtype)
    y = rng.integers(1, 120, 6).astype(dtype)
    given_A, given_y = container(A), y.copy()
    result = recover(given_A, given_y, p=1, eps=0.5, solver=solver)
    assert_optimal(result, A.astype(float), y.astype(float), 1, 0.5)
    np.testing.assert_array_equal(dense(given_A), A, strict=True)
    np.testing.assert_array_equal(given_y, y, strict=True)


def test_repeated_sparse_entries_add_without_overflow_or_side_effects():
    data = np.array([100, 100], np.int8)
    assert recover(sparse.coo_array((data, ([0, 0], [0, 0]))), [400]).x == pytest.approx([2])
    A = sparse.csc_array((data.astype(float), [0, 0], [0, 2]), shape=(1, 1))
    assert recover(A, [400]).x == pytest.approx([2])
    assert A.data.tolist() == [100, 100]


@pytest.mark.parametrize("solver", CONIC)
@pytest.mark.parametrize("exponent", [1, 2, 3])
@pytest.mark.parametrize("complex_A", [True, False])
def test_one_side_complex(solver, exponent, complex_A):
    (A, y, eps), (B, z, _) = planted(p=exponent), planted(seed=1)
    A, y = (A + 1j * B, y) if complex_A else (A, y + 1j * z)
    result = recover(A, y, p=exponent, eps=eps, solver=solver)
    assert_optimal(result, A, y, exponent, eps)
    assert np.abs(result.x.imag).max() > 0.1


@pytest.mark.parametrize("solver", CONIC)
@pytest.mark.parametrize("exponent", [1 + 1e-12, 1.0001, math.pi, 2048, 1e15, np.float32(1.5)])
def test_awkward_exponents(solver, exponent):
    A, y, eps = planted(p=float(exponent))
    result = recover(A, 1e3 * y, p=exponent, eps=1e3 * eps, solver=solver)
    assert_optimal(result, A, 1e3 * y, float(exponent), 1e3 * eps)


@pytest.mark.parametrize(("y", "eps"), [([0, 0], 0), ([0, 0], 1), ([3, 0], 3), ([3, 1], 100)])
def test_zero_is_the_answer_when_it_fits(solver, p, y, eps):
    result = recover([[1, 2, 3], [4, 5, 7]], y, p=p, eps=eps, solver=solver)
    assert (result.status, result.iterations, result.gap) == ("optimal", 0, 0)
    assert result.x.tolist() == [0, 0, 0]


@pytest.mark.parametrize("exponent", [1, 1.5, 2, 3, math.inf])
@pytest.mark.parametrize("shortfall", [0, 1e-16, 1e-12, 1e-7, 1e-6, 1e-5])
def test_eps_within_rounding_of_the_norm_of_y(exponent, shortfall):
    for seed in range(8):
        A, y, _ = planted(seed=seed)
        eps = np.linalg.norm(y, exponent) * (1 - shortfall)
        result = recover(A, y, p=exponent, eps=eps)
        assert result.x.any() == (shortfall >= 1e-12)
        assert result.residual <= eps * (1 + 4e-15)


@pytest.mark.parametrize("level", [1e-5, 1e-9, 1 - 1e-4])
def test_eps_near_its_ends(solver, p, level):
    A, y, _ = planted(p=p, level=min(level, 0.05))
    eps = level * norm(y, p)
    assert_optimal(recover(A, y, p=p, eps=eps, solver=solver), A, y, p, eps)


DEGENERATE = {
    "duplicate rows": lambda A: np.vstack([A, A[:4]]),
    "duplicate columns": lambda A: np.hstack([A, A, -A]),
    "zero rows": lambda A: np.vstack([A, 0 * A[:2]]),
    "zero columns": lambda A: np.hstack([A, 0 * A[:, :2]]),
    "tall": lambda A: A[:, :5],
    "one row": lambda A: A[:1],
    "one column": lambda A: A[:, :1],
    "one entry": lambda A: A[:1, :1],
}


@pytest.mark.sweep(2)
@pytest.mark.parametrize("level", [0, 0.05])
@pytest.mark.parametrize("shape", DEGENERATE)
def test_degenerate_shapes(solver, p, shape, level):
    A = DEGENERATE[shape](planted()[0])
    y = A[:, :2].sum(axis=1)
    eps = level * norm(y, p)
    assert_optimal(recover(A, y, p=p, eps=eps, solver=solver), A, y, p, eps)


def least_residual(A, y, p, nonneg):
    x = cp.Variable(A.shape[1], nonneg=nonneg, complex=np.iscomplexobj(A))
    return cp.Problem(cp.Minimize(cp.norm(cp.abs(A @ x - y), p))).solve("CLARABEL")


@pytest.mark.parametrize("kind", ["signed", "nonneg", "complex"])
@pytest.mark.parametrize("share", [0, 0.99])
@pytest.mark.sweep(6)
def test_infeasible_names_the_smallest_eps(solver, p, kind, share):
    if kind == "complex" and solver == "highs":
        pytest.skip("HiGHS takes only linear programs")
    rng = np.random.default_rng(3)
    A, y, nonneg = rng.standard_normal((12, 4)), rng.standard_normal(12), kind == "nonneg"
    A = A + 1j * rng.standard_normal(A.shape) if kind == "complex" else A
    distance = least_residual(A, y, p, nonneg)
    options = {"p": p, "nonneg": nonneg, "solver": solver}
    with pytest.raises(RecoveryError, match="infeasible") as caught:
        recover(A, y, eps=share * distance, **options)

    result = caught.value.result
    assert result.status == "infeasible"
    assert_bound(result, A, y, p, share * distance, nonneg=nonneg)
    correlation = A.conj().T @ result.dual
    assert (correlation if nonneg else np.abs(correlation)).max() < 1e-11 * norm(result.dual, 2)
    proven = np.vdot(y, result.dual).real / norm(result.dual, conjugate(p))
    assert proven == pytest.approx(distance, rel=1e-6)
    advised = float(re.search(r"works is (\S+)", str(caught.value))[1])
    assert advised == pytest.approx(distance, rel=2e-6)
    assert recover(A, y, eps=advised, **options | {"solver": "auto"}).status == "optimal"


@pytest.mark.parametrize("exponent", [1, 1.5, 2, math.inf])
def test_rounded_data_in_a_tall_system_fit_within_the_tolerance(exponent):
    A = planted(30, 8)[0]
    x = np.arange(8.0) % 3
    result = recover(A, (A @ x).round(7), p=exponent)
    np.testing.assert_allclose(result.x, x, atol=1e-5)


def test_eps_exactly_at_the_distance():
    A, y, _ = planted(12, 4)
    fit = optimize.lsq_linear(A, y)
    result = recover(A, y, eps=np.linalg.norm(fit.fun))
    np.testing.assert_allclose(result.x, fit.x, atol=1e-3)


def test_a_zero_matrix_is_infeasible(solver):
    result = recover(np.zeros((2, 3)), [1, -2], p=1, eps=1, solver=solver, check=False)
    assert (result.status, result.residual) == ("infeasible", 3)
