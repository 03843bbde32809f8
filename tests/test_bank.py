"""The seeded bank: a quick part with cvxpy as the oracle, and all of it in `make bank`."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from support.bank import draw
from support.checks import assert_optimal, dense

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


@pytest.mark.parametrize("seed", range(96))
def test_against_cvxpy(seed):
    case = draw(seed, largest=30)
    result = recover(case.A, case.y, solver="native", **case.options)
    assert_optimal(result, case.A, case.y, **case.options)
    assert result.objective == pytest.approx(oracle(case.A, case.y, **case.options), rel=1e-4)


@pytest.mark.full
def test_the_whole_bank(capsys):
    count, native = 2000, 0
    for seed in range(count):
        case = draw(seed)
        result = recover(case.A, case.y, **case.options)
        assert_optimal(result, case.A, case.y, **case.options)
        native += result.solver == "native"
    with capsys.disabled():
        print(f"\nauto certified all {count}; native alone, {native}")
    assert native >= 0.99 * count
