"""Operators that compute in single precision, whatever they declare."""

import math

import numpy as np
import pytest
from scipy import fft
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support.bank import norm
from support.checks import planted

import recovery
from recovery import RecoveryError, recover
from recovery._arrays import tally
from recovery._arrays.probing import probe

HABITS = ["insists", "reads the bytes", "hides it"]


def rough(M, habit):
    M = M.astype(np.complex64 if np.iscomplexobj(M) else np.float32)

    def times(matrix):
        def product(v):
            if habit == "hides it":
                return (matrix @ v.astype(M.dtype)).astype(np.result_type(M.dtype, float))
            if habit == "insists" and v.dtype != M.dtype:
                raise RuntimeError("expected scalar type Float but found Double")
            with np.errstate(all="ignore"):
                return matrix @ np.frombuffer(v.tobytes(), M.dtype)[: len(v)]

        return product

    dtype = np.result_type(M.dtype, float) if habit == "hides it" else M.dtype
    return LinearOperator(M.shape, times(M), times(M.conj().T), dtype=dtype)


@pytest.mark.parametrize("solver", ["auto", "matrix_free", "clarabel"])
@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.sweep
def test_the_default_tolerance_gives_the_optimum(habit, p, solver):
    A, y, eps = planted(20, 50, 3, p=p)
    result = recover(rough(A, habit), y, p=p, eps=eps, solver=solver)
    best = recover(A, y, p=p, eps=eps, solver="clarabel").objective
    assert result.objective == pytest.approx(best, rel=2e-5)
    assert norm(A @ result.x - y, p) <= eps + 1e-5 * norm(y, p)
    assert np.abs(A.T @ result.dual).max() <= 1 + 1e-6


@pytest.mark.parametrize("habit", HABITS)
def test_complex_numbers_and_the_other_functions(habit):
    A = np.random.default_rng(0).standard_normal((20, 80)).view(complex)
    x = 2j * np.eye(40)[7]
    np.testing.assert_allclose(recover(rough(A, habit), A @ x).x, x, atol=1e-5)
    np.testing.assert_allclose(recovery.decoders.omp(rough(A, habit), A @ x, 1).x, x, atol=1e-5)


def test_noise_in_the_entries_is_not_used_to_fit():
    rng = np.random.default_rng(0)
    A = rough(rng.standard_normal((60, 30)) @ rng.standard_normal((30, 60)), "hides it")
    x = np.r_[0.7, -1.3, 0.4, np.zeros(57)]
    np.testing.assert_allclose(recover(A, A @ x).x, x, atol=1e-4)


def test_a_large_exact_fit_stops_at_the_rounding_of_its_products():
    n, rng = 2**14, np.random.default_rng(1)
    rows, x = np.sort(np.random.default_rng(0).choice(n, n // 8, replace=False)), np.zeros(n)
    x[rng.choice(n, 100, replace=False)] = rng.standard_normal(100)

    def adjoint(v):
        return fft.idct(np.float32(np.bincount(rows, v, n)), norm="ortho").astype(float)

    def forward(v):
        return fft.dct(np.float32(v), norm="ortho")[rows].astype(float)

    A = LinearOperator((len(rows), n), forward, adjoint, dtype=float)
    result = recover(A, A @ x, p=1)
    np.testing.assert_allclose(result.x, x, atol=1e-4)
    assert result.products < 1000


def test_a_far_finer_tolerance_is_not_claimed():
    A, y, eps = planted(20, 50, 3, p=2)
    with pytest.raises(RecoveryError, match="single precision"):
        recover(rough(A, "hides it"), y, eps=eps, tol=1e-12, solver="matrix_free")


def test_rounding_is_told_from_a_slightly_wrong_adjoint():
    for rng in map(np.random.default_rng, range(50)):
        A = rng.standard_normal(rng.integers(2, 40, size=2))
        assert probe(rough(A, "hides it")).rough
    with pytest.raises(ValueError, match="does not match"):
        probe(LinearOperator(A.shape, A.dot, lambda v: 1.00001 * v @ A, dtype=float))


@pytest.mark.parametrize("dtype", [np.float32, float, complex])
def test_an_operator_that_computes_in_double_costs_two_products_and_keeps_its_tolerance(dtype):
    A, y, eps = planted(20, 50, 3, p=1)
    operator, before = aslinearoperator(A.astype(dtype)), tally.total()
    assert not probe(operator).rough
    assert tally.total() == before + 2
    assert recover(operator, y, p=1, eps=eps, solver="matrix_free").gap <= 1e-6
