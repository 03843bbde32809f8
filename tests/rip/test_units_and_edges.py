"""The proofs and searches on data in raw units, and at the edges of their cases."""

import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from scipy import io, optimize, sparse
from support.checks import SHARED, needs_shared

import matrices
from recovery import recover, rip


@pytest.mark.parametrize("rows", [(1, 1), (1e-8, 1e8)])
@pytest.mark.parametrize("columns", [(1, 1, 1), (2.0**60, 1, 1), (1, 1, 2.0**-60)])
def test_a_witness_in_mixed_units(rows, columns):
    A = np.array([[1.0, -2, 3], [2, -2, 0]]) * np.c_[list(rows)] * columns
    h = rip.guarantee_for(A, [1, 1, 1]).witness * columns
    assert h / h[2] == pytest.approx([3, 3, 1])


@pytest.mark.parametrize(
    "A",
    [
        np.vander(np.arange(1990, 2020.0), 4),
        np.random.default_rng(0).standard_normal((12, 5)) * np.geomspace(1e-8, 1e8, 5),
        np.array([[1, 2, 3], [1, 1, 1], [2, -2, 0]]) * [[1e-8], [1e-8], [1e8]],
    ],
    ids=["a cubic in years", "columns", "rows"],
)
def test_one_to_one_in_raw_units(A):
    n, g = A.shape[1], rip.guarantee(A, 1, method="null_space")
    lengths = np.linalg.norm(A, axis=0)
    inverse = np.linalg.inv(A) if len(A) == n else np.linalg.pinv(A / lengths) / lengths[:, None]
    assert g.c1 == 0
    assert 1 - 1e-6 < g.c2 / (2 * np.linalg.norm(inverse, 2)) < 1.01
    assert rip.sparsity_limit(A).proven == n
    assert rip.guarantee_for(A, np.ones(n)).unique is True
    assert rip.worst_instance(A, 1).ratio == 0


def test_one_huge_column_in_a_wide_matrix():
    # The null vector (1e-9, 1, 1, 1, 1, 1) has a fifth of its norm in any one entry.
    A = np.column_stack([-1e9 * np.ones(5), np.eye(5)])
    assert rip.guarantee(A, 1, 1).c1 == pytest.approx(2 / (1 - 2 / 5), rel=0.01)
    limit = rip.sparsity_limit(A)
    assert (limit.proven, limit.fails_at) == (2, 3)


def test_rounding_is_not_taken_for_a_missed_signal():
    rng = np.random.default_rng(0)
    T = rng.standard_normal((12, 5))
    A = np.column_stack([T[:, 0] / 2 + 1e-11 * rng.standard_normal(12), T])
    assert rip.worst_instance(A, 1).ratio == rip.guarantee(A, 1).c1 == 0


@pytest.mark.parametrize("A", [np.vander(np.arange(1990, 2020.0), 3), 1e-300 * np.eye(2)])
def test_the_worst_noise_for_a_matrix_that_is_one_to_one(A):
    assert 0.45 < rip.worst_instance(A, 1, 2, "c2").ratio / rip.guarantee(A, 1).c2 <= 1 + 1e-4


def test_the_solvers_tolerance_is_not_a_second_minimiser():
    rng = np.random.default_rng(949791)
    A = rng.standard_normal((6, 14)) + 1j * rng.standard_normal((6, 14))
    y = A @ rng.standard_normal(14)
    assert rip.guarantee_for(A, recover(A, y, p=3, eps=0.1)).unique is not False
    weighted = recover(A.real, y.real, weights=np.geomspace(1, 100, 14))
    assert rip.guarantee_for(A.real, weighted).unique is False


@pytest.mark.parametrize(
    ("A", "x"),
    [([[1j, 1j]], [1, 1]), ([[1, 1j]], [1, 0]), ([[1, 2j]], [1, 1j]), ([[1, 1]], [1j, 1j])],
)
def test_complex_ties(A, x):
    h = rip.guarantee_for(A, x).witness
    assert np.abs(A @ h).max() < 1e-15
    assert np.abs(x - 1e-3 * h).sum() <= np.abs(x).sum() + 1e-15
    assert rip.sparsity_limit(A).fails_at == 1


def test_a_solvers_dust_is_not_a_second_minimiser():
    A = matrices.gaussian(3, 34, rng=1)
    result = recover(A, A[:, 0], p=1.5, eps=0.1, solver="clarabel")
    dusty = dataclasses.replace(result, x=result.x + 1e-10)
    assert rip.guarantee_for(A, dusty).unique is None
    assert rip.guarantee_for(A, dusty, np.count_nonzero(abs(result.x) > 1e-6)).unique is True
    for close in ([[1, 1 + 1e-8]], [[1j, 1 + 1e-9]]):
        assert rip.guarantee_for(close, recover(close, [1.0])).unique is not False


def test_a_zero_column_beside_uneven_ones():
    h = rip.guarantee_for([[0, 1e-8, 3e8], [0, 0, 7e8]], [1, 1, 1]).witness
    assert h.tolist() == [1, 0, 0]


def test_twins_that_a_search_would_miss():
    G = matrices.gaussian(20, 40, rng=0)[:4]
    A = np.column_stack([G[:, :9], G[:, 0]])
    assert rip.sparsity_limit(A).fails_at == 1
    assert rip.worst_instance(A, 1).ratio > 100


def test_rows_that_are_dependent_only_to_rounding():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((8, 5)) @ rng.standard_normal((5, 12))
    limit = rip.sparsity_limit(A)
    assert limit.proven < limit.fails_at == 5
    assert np.abs(A @ limit.witness).max() < 1e-14
    assert np.count_nonzero(limit.witness) <= 9


def test_a_large_identity():
    A = sparse.eye_array(20_000, format="csc")
    tracemalloc.start()
    limit = rip.sparsity_limit(A)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (limit.proven, limit.fails_at) == (20_000, None)
    assert peak < 5e8
    assert rip.guarantee(A[:3000, :3000], 2000, method="null_space").c1 == 0


@pytest.mark.parametrize("constant", ["c1", "c2"])
def test_a_zero_matrix(constant):
    assert rip.worst_instance(np.zeros((3, 4)), 1, 2, constant).ratio == math.inf


def test_a_reason_shows_that_its_bound_is_below_the_limit():
    assert (
        "0.99999 off" in rip.guarantee_for([[1, 0, 0.499992], [0, 1, 0.499992]], [1, 1, 0]).reason
    )
    reason = rip.guarantee([[1, 0, 0.50001], [0, 1, 0.50001]], 1, 1).reason
    assert 0.49999 < float(reason.split("at most ")[1].split(",")[0]) < 0.5
    assert "some 3 columns" in rip.guarantee([[1, 0, 1], [0, 1, 1]], 2).reason


def test_an_entry_whose_modulus_overflows():
    g = rip.guarantee_for([[1, 0.5]], [1.7e308 + 1.7e308j, 0])
    assert g.dual == pytest.approx([(1 + 1j) / 2**0.5])


@pytest.mark.full
@needs_shared
def test_a_public_matrix_against_linear_programs():
    A = io.loadmat(SHARED / "l1magic/exact_50x100.mat")["A"]
    # The largest share of one entry in a null vector comes from the shortest way to replace it.
    others = (np.delete(A, j, axis=1) for j in range(100))
    costs = [
        optimize.linprog(np.ones(198), A_eq=np.hstack([B, -B]), b_eq=a).fun
        for B, a in zip(others, A.T, strict=True)
    ]
    exact = 2 / (1 - 2 / (1 + min(costs)))
    assert 0.85 * exact < rip.worst_instance(A, 1, 1).ratio <= exact
    assert exact <= rip.guarantee(A, 1, 1).c1 < 1.01 * exact
