"""`recover_many` on batches of problems, and on threads."""

import math
import threading

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator
from support.bank import draw, norm
from support.checks import assert_optimal, dense
from threadpoolctl import threadpool_limits

import matrices
from recovery import recover_many
from recovery.solvers._control.threads import usable_cores
from recovery.solvers._native.pivoting.quadratic.method import ActiveSet
from recovery.solvers._native.solver import NativeSolver


def problems(m, n, p, level, count=9):
    rng = np.random.default_rng(0)
    A = matrices.gaussian(m, n, rng=rng)
    Y = A @ rng.random((n, count)) ** 8 * 10.0 ** rng.uniform(-6, 6, count)
    return A, Y, level * np.array([norm(y, p) for y in Y.T])


@pytest.mark.parametrize("shape", [(20, 100), (60, 45)])
@pytest.mark.parametrize(
    ("p", "level"), [(1, 0.02), (1.5, 0.02), (10, 0.1), (math.inf, 0.02), (2, 0)]
)
@pytest.mark.parametrize("nonneg", [False, True])
def test_columns_in_any_units(shape, p, level, nonneg):
    A, Y, eps = problems(*shape, p, level)
    options = {"p": p, "nonneg": nonneg, "weights": np.linspace(1, 3, shape[1])}
    results = recover_many(A, Y, eps=eps, solver="native", workers=2, **options)
    for result, y, radius in zip(results, Y.T, eps, strict=True):
        assert_optimal(result, A, y, eps=radius, **options)


@pytest.mark.parametrize("seed", range(32))
def test_the_bank_in_batches(seed):
    case = draw(seed, largest=30)
    eps = case.options.pop("eps")
    radii = eps + np.linspace(0, 0.5, 5) * (norm(case.y, case.options["p"]) - eps)
    Y = np.tile(case.y[:, None], 5)
    results = recover_many(dense(case.A), Y, eps=radii, workers=1, **case.options)
    for result, radius in zip(results, radii, strict=True):
        assert_optimal(result, case.A, case.y, eps=radius, **case.options)


def test_odd_columns_do_not_spoil_the_rest():
    A, Y, eps = problems(30, 10, 1, 0.02, count=12)
    Y[:, 2], eps[5], eps[7] = 0, 0, 1e300
    Y[:, 9] += 1e3 * eps[9] * np.cos(np.arange(30))
    statuses = [r.status for r in recover_many(A, Y, p=1, eps=eps, check=False, workers=1)]
    assert statuses == ["optimal"] * 9 + ["infeasible"] + ["optimal"] * 2


def test_no_time_leaves_every_column_a_result():
    A, Y, eps = problems(20, 100, 1, 0.02)
    results = recover_many(A, Y, p=1, eps=eps, time_limit=0, check=False)
    assert [result.status for result in results] == ["limit"] * 9


@pytest.mark.parametrize("workers", [None, 2])
def test_an_operator_meets_other_threads_only_on_request(workers):
    A, threads = matrices.partial_dct(2**11, 2**14, rng=0), []

    def noted(product):
        return lambda v: threads.append(threading.get_ident()) or product(v)

    operator = LinearOperator(A.shape, noted(A.matvec), noted(A.rmatvec), dtype=float)
    X = np.eye(2**14, 3)
    results = recover_many(operator, A @ X, eps=0.01, workers=workers)
    assert [result.x.argmax() for result in results] == [0, 1, 2]
    assert (len(set(threads)) > 1) == bool(workers)
    assert sum(result.products for result in results) == len(threads)


def test_a_solve_restores_the_threads_of_blas():
    A, Y, eps = problems(20, 100, 1, 0.02)
    with threadpool_limits(2):
        before = usable_cores()
        seen = []
        recover_many(A, Y, eps=eps, callback=lambda _: seen.append(usable_cores()))
        recover_many(A, Y, eps=eps)
        assert (set(seen), usable_cores()) == ({1}, before)


@pytest.mark.parametrize(
    ("method", "p"), [((NativeSolver, "claims"), 10), ((ActiveSet, "solve"), 2)]
)
def test_an_error_on_a_thread_reaches_the_caller(monkeypatch, method, p):
    threads = []
    monkeypatch.setattr(*method, lambda *_: threads.append(threading.get_ident()) or {}[0])
    A, Y, eps = problems(500, 2100, p, 0.02)
    before = threading.active_count()
    with pytest.raises(KeyError):
        recover_many(A, Y, p=p, eps=eps, workers=2)
    assert threading.get_ident() not in threads
    assert threading.active_count() <= before
