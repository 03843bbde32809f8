"""The seeded bank: a quick part with cvxpy as the oracle, and all of it in `make bank`."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator
from support.bank import draw
from support.checks import assert_bound, assert_optimal, dense

from recovery import recover


def oracle(A, y, p, eps, weights=1.0, groups=None, nonneg=False):
    """Solve with a formulation of its own, on rescaled data."""
    A = dense(A) / weights
    on_A, on_y = np.abs(A).max(), np.abs(y).max()
    x = cp.Variable(A.shape[1], nonneg=nonneg, complex=np.iscomplexobj(A) and not nonneg)
    sizes = cp.abs(A / on_A @ x - y / on_y)
    size = cp.norm(sizes, p) if p in (1, 2, np.inf) else cp.pnorm(sizes, p, max_denom=2**14)
    fits = size <= eps / on_y if eps else A / on_A @ x == y / on_y
    cost = cp.norm1(x)
    if groups is not None:
        cost = sum(cp.norm(x[groups == g], 2) for g in np.unique(groups))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return cp.Problem(cp.Minimize(cost), [fits]).solve("CLARABEL") * on_y / on_A


def by_products_alone(case, optimum):
    """Say whether the matrix-free path certifies a case. It must never contradict the optimum."""
    A = aslinearoperator(case.A)
    result = recover(A, case.y, solver="matrix_free", check=False, **case.options)
    assert_bound(result, case.A, case.y, **case.options)
    assert result.status in ("optimal", "limit")
    assert result.lower_bound <= optimum * (1 + 1e-4)
    if result.status == "optimal":
        assert_optimal(result, case.A, case.y, **case.options)
        assert result.objective == pytest.approx(optimum, rel=1e-4)
    return result.status == "optimal"


@pytest.mark.parametrize("seed", range(96))
@pytest.mark.sweep(6)
def test_against_cvxpy(seed):
    case = draw(seed, largest=30)
    result = recover(case.A, case.y, solver="native", **case.options)
    assert_optimal(result, case.A, case.y, **case.options)
    optimum = oracle(case.A, case.y, **case.options)
    assert result.objective == pytest.approx(optimum, rel=1e-4)
    # A blur is so ill conditioned that first-order steps may run into the hundred thousands.
    if not case.kind.startswith("blur"):
        assert by_products_alone(case, optimum)


@pytest.mark.parametrize("seed", range(96, 144))
@pytest.mark.sweep
def test_the_numpy_methods_alone(seed, without_numba):
    case = draw(seed, largest=60)
    result = recover(case.A, case.y, solver="native", **case.options)
    assert_optimal(result, case.A, case.y, **case.options)


@pytest.mark.full
def test_the_matrix_free_path_against_cvxpy(capsys):
    count, missed = 1000, []
    for seed in range(count):
        case = draw(seed, largest=30)
        reference = recover(case.A, case.y, solver="clarabel", check=False, **case.options)
        if reference.status != "optimal":
            reference = recover(case.A, case.y, **case.options)
        if not by_products_alone(case, reference.objective):
            missed.append(case.kind)
    with capsys.disabled():
        print(
            f"\nthe matrix-free path certified {count - len(missed)} of {count}; not",
            *missed,
            sep="\n",
        )
    assert len(missed) <= 0.02 * count


@pytest.mark.full
@pytest.mark.parametrize("compiled", [True, False])
def test_the_whole_bank(capsys, request, compiled):
    if not compiled:
        request.getfixturevalue("without_numba")
    count, native = 2000, 0
    for seed in range(count):
        case = draw(seed)
        result = recover(case.A, case.y, **case.options)
        assert_optimal(result, case.A, case.y, **case.options)
        native += result.solver == "native"
    with capsys.disabled():
        print(f"\nauto certified all {count}; native alone, {native}")
    assert native >= 0.99 * count
