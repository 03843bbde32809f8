"""Operators and sparse matrices that are too large to be made dense."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support.bank import norm
from support.checks import assert_bound, assert_optimal, conjugate, planted

import matrices
from recovery import RecoveryError, recover, recover_many
from recovery._arrays.operators import Operator
from recovery._problem.arguments import make_problem
from recovery.solvers._cvxpy import fill
from recovery.solvers._native.algebra import storage

EXPONENTS = [1, 1.0001, 1.5, 2, 3, 2048, math.inf]


class Counted(LinearOperator):
    """Counts its products, spoils its argument and reuses its output, as fast operators may."""

    def __init__(self, A):
        super().__init__(A.dtype, A.shape)
        self.A, self.products = aslinearoperator(A), 0
        self.outputs = [np.empty(size, A.dtype) for size in A.shape]

    def _product(self, product, v, output):
        self.products += 1
        output[:] = product(v)
        v[:] = np.nan
        return output

    def _matvec(self, x):
        return self._product(self.A.matvec, x, self.outputs[0])

    def _rmatvec(self, v):
        return self._product(self.A.rmatvec, v, self.outputs[1])


def noisy(A, k, p):
    rng = np.random.default_rng(0)
    x, noise = np.zeros(A.shape[1]), rng.standard_normal(A.shape[0])
    x[rng.choice(len(x), k, replace=False)] = rng.standard_normal(k)
    eps = 0.02 * norm(A @ x, p)
    return x, A @ x + eps / norm(noise, p) * noise, eps


def assert_certified(result, A, y, p, eps, tol):
    A = aslinearoperator(A)
    assert np.abs(A.rmatvec(result.dual)).max() <= 1
    bound = np.vdot(y, result.dual).real - eps * norm(result.dual, conjugate(p))
    assert np.abs(result.x).sum() == pytest.approx(bound, rel=tol)
    assert norm(A @ result.x - y, p) <= eps


@pytest.mark.sweep(2)
@pytest.mark.parametrize("p", EXPONENTS)
@pytest.mark.parametrize("build", [matrices.partial_dct, matrices.partial_fourier])
def test_a_large_operator_takes_few_products_and_little_memory(build, p):
    A = build(2**11, 2**14, rng=0)
    x, y, eps = noisy(A, 120, p)
    counted = Counted(A)
    tracemalloc.start()
    try:
        result = recover(counted, y, p=p, eps=eps, tol=1e-4)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_certified(result, A, y, p, eps, 1e-4)
    assert result.products == counted.products < (200 if 1.5 <= p <= 3 else 1000)
    assert peak < 40 * result.x.nbytes
    assert norm(result.x - x, 2) < 0.1 * norm(x, 2)


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
def test_a_large_sparse_matrix(p):
    A = matrices.random_binary(4000, 70_000, 8, rng=0)
    _, y, eps = noisy(A, 60, p)
    one, two = (recover(A, y, p=p, eps=eps, tol=1e-4, workers=count) for count in (1, 2))
    assert_certified(two, A, y, p, eps, 1e-4)
    assert two.objective == pytest.approx(one.objective, rel=2e-4)


def test_no_noise_gives_the_signal():
    A = matrices.partial_hadamard(2**11, 2**14, rng=0)
    x, _, _ = noisy(A, 120, 2)
    np.testing.assert_allclose(recover(A, A @ x).x, x, atol=1e-5)


@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize("kind", ["real", "complex A", "complex y"])
@pytest.mark.parametrize("extras", ["weights", "nonneg", "groups", "weights nonneg groups"])
@pytest.mark.sweep(8)
def test_every_variant_from_products_alone(p, kind, extras):
    rng = np.random.default_rng(1)
    A, x = rng.standard_normal((10, 30)), np.r_[1.0, 2.0, np.zeros(28)]
    A = A + 1j * rng.standard_normal(A.shape) if kind == "complex A" else A
    noise = 0.05 * rng.standard_normal(10) * (1j if kind == "complex y" else 1)
    choices = {"weights": 1 + rng.random(30), "nonneg": True, "groups": rng.integers(9, size=30)}
    options = {"p": p, "eps": 1.5 * norm(noise, p)} | {key: choices[key] for key in extras.split()}
    result = recover(Counted(A), A @ x + noise, solver="matrix_free", **options)
    assert_optimal(result, A, A @ x + noise, **options)


@pytest.mark.parametrize("p", [1, 2])
def test_a_pylops_operator(p):
    pylops = pytest.importorskip("pylops")
    n, rows = 2**14, np.sort(np.random.default_rng(0).choice(2**14, 2**11, replace=False))
    A = pylops.Restriction(n, rows, dtype=complex) @ pylops.signalprocessing.FFT(n)
    x, y, eps = noisy(A, 50, p)
    result = recover(A, y, p=p, eps=eps, tol=1e-4)
    assert_certified(result, A, y, p, eps, 1e-4)
    assert norm(result.x - x, 2) < 0.05 * norm(x, 2)


@pytest.mark.parametrize("p", [1, 2])
def test_a_coherent_operator_is_finished_on_a_few_of_its_columns(p):
    n = 5000
    A = LinearOperator((n, n), np.cumsum, lambda v: np.cumsum(v[::-1])[::-1], dtype=float)
    y = np.repeat([0.0, 2.0, -1.0, 3.0], n // 4)
    eps = 0.3 * norm(y, p)
    result = recover(A, y, p=p, eps=eps)
    assert_certified(result, A, y, p, eps, 1e-6)


def test_columns_of_an_operator_match_its_matrix():
    A = np.random.default_rng(0).standard_normal((5, 16)).view(complex)
    order, coordinates = np.arange(8)[::-1], np.array([0, 1, 4, 5, 15])
    taken = storage.Products(Operator(aslinearoperator(A)), order, True, 2).take(coordinates)
    np.testing.assert_allclose(taken, storage.Entries(A, order, True, 2).take(coordinates))


def test_unequal_columns_of_an_operator_are_noticed():
    lengths = 10 ** np.random.default_rng(0).uniform(-3, 3, 2**13)
    even = matrices.partial_dct(2**10, 2**13, rng=0)
    uneven = even @ aslinearoperator(sparse.diags_array(lengths))
    assert np.ptp(Operator(even).column_norms) == 0
    np.testing.assert_allclose(Operator(uneven).column_norms, lengths, rtol=0.6)


@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize("storage", [aslinearoperator, sparse.csc_array])
def test_a_large_infeasible_problem_comes_with_evidence(p, storage):
    A = matrices.random_binary(20_000, 1000, 30, rng=0)
    y = np.random.default_rng(0).standard_normal(20_000)
    with pytest.raises(RecoveryError, match=r"infeasible.*smallest eps") as caught:
        recover(storage(A), y, p=p, eps=0.1 * norm(y, p))
    dual, x = caught.value.result.dual, caught.value.result.x
    assert np.abs(A.T @ dual).max() < 1e-12 * norm(dual, 2)
    assert y @ dual > 0.1 * norm(y, p) * norm(dual, conjugate(p))
    if p == 2:
        assert np.abs(A.T @ (y - A @ x)).max() < 1e-9


@pytest.mark.parametrize("storage", [aslinearoperator, sparse.csc_array])
def test_a_large_problem_that_defeats_the_solver_ends_with_its_best_point(monkeypatch, storage):
    monkeypatch.setattr("recovery.solvers._native.first_order.cores.scope.suits", lambda _: False)
    monkeypatch.setattr("recovery.solvers._native.first_order.matrix_free.MAX_STEPS", 10)
    monkeypatch.setattr("recovery.solvers._native.algebra.linear.MAX_ORDER", 3)
    monkeypatch.setattr("recovery.solvers._cvxpy.backend.CvxpySolver", pytest.fail)
    monkeypatch.setattr(Operator, "explicit", pytest.fail)
    A = matrices.random_binary(4000, 20_000, 8, rng=0)
    x, y, eps = noisy(A, 60, 1)
    result = recover(storage(A), y, p=1, eps=eps, check=False)
    assert result.status == "limit"
    assert 0 < result.lower_bound < np.abs(x).sum()
    assert norm(result.x - x, 2) < 0.2 * norm(x, 2)


def test_a_small_operator_falls_back_on_its_entries(monkeypatch):
    monkeypatch.setattr("recovery.solvers._native.first_order.matrix_free.MAX_STEPS", 10)
    monkeypatch.setattr(storage, "MAX_DENSE_ENTRIES", 0)
    A, y, eps = planted(110, 200, 10, p=1)
    assert_optimal(recover(aslinearoperator(A), y, p=1, eps=eps), A, y, 1, eps)
    stuck = recover(aslinearoperator(A), y, p=1, eps=eps, solver="matrix_free", check=False)
    assert stuck.status == "limit"
    assert_bound(stuck, A, y, 1, eps)


def test_cvxpy_is_a_fallback_for_a_band_but_not_for_an_expander():
    band = sparse.diags_array([1.0, 2.0, 1.0], offsets=[-1, 0, 1], shape=(10_000, 10_000))
    for A, expected in ((band, True), (matrices.random_binary(10_000, 20_000, 8, rng=0), False)):
        problem = make_problem(A, np.ones(10_000), 2)
        assert fill.can_factorise(problem.setup) == expected


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("storage", [aslinearoperator, sparse.csc_array])
def test_a_sign_constraint_that_cannot_be_met_is_proven_early(p, storage):
    A = matrices.random_binary(3000, 20_000, 4, rng=0)
    y = np.random.default_rng(0).standard_normal(3000)
    result = recover(storage(A), y, p=p, eps=0.1 * norm(y, p), nonneg=True, check=False)
    assert (result.status, result.iterations < 3000) == ("infeasible", True)
    assert (A.T @ result.dual).max() < 1e-12 * norm(result.dual, 2)


def test_one_tiny_column_does_not_make_an_operator_infeasible(monkeypatch):
    monkeypatch.setattr("recovery.solvers._native.first_order.matrix_free.MAX_STEPS", 400)
    A = sparse.diags_array(np.r_[1e-13, np.ones(4999)])
    y = np.r_[1.0, 1.0, np.zeros(4998)]
    assert recover(aslinearoperator(A), y, check=False).status != "infeasible"


def test_single_precision_is_named_as_the_cause():
    A = matrices.partial_dct(2**11, 2**14, rng=0)
    x, _, _ = noisy(A, 50, 2)
    single = LinearOperator(
        A.shape, lambda v: np.float32(A @ v), lambda v: np.float32(A.H @ v), dtype=np.float32
    )
    with pytest.raises(RecoveryError, match="single precision") as caught:
        recover(single, A @ x, tol=1e-10, solver="matrix_free")
    assert caught.value.result.iterations < 5000


@pytest.mark.parametrize("shape", [(50, 1000), (2**11, 2**14)])
def test_no_products_are_spent_after_the_time_limit(shape):
    counted = Counted(matrices.partial_dct(*shape, rng=0))
    results = recover_many(counted, np.ones((shape[0], 9)), time_limit=0, check=False)
    assert {result.status for result in results} == {"limit"}
    assert counted.products <= 2 + 31


def test_the_output_of_a_pylops_operator_may_keep_its_axes():
    A = pytest.importorskip("pylops").signalprocessing.FFT2D((4, 6))
    image = np.eye(4, 6)
    np.testing.assert_allclose(recover(A, A @ image).x, image.ravel(), atol=1e-9)
