"""Theorems 3, 5, 6 and 7 of Indyk and Razenshteyn. They hide constants, so ratios are tested."""

import itertools
import math
from bisect import bisect_left

import numpy as np
import pytest

import matrices
from matrices._expanders import expander_size
from recovery import rip, theory
from recovery.models import Block, Tree


def spread(ratios):
    return max(ratios) / min(ratios)


@pytest.mark.parametrize("k", [10**2, 10**6])
def test_theorem_6_is_linear_in_k_when_n_is_a_power_of_k(k):
    for power in (2, 3, 7):
        assert theory.min_block_rows(k**power, k) == pytest.approx(power * k)


@pytest.mark.parametrize("k", [10**3, 10**6])
def test_theorem_7_saves_only_a_double_logarithm(k):
    for saving in (2, 3, 5):
        n = k * round(math.exp(math.exp(saving)))
        plain = theory.min_recovery_rows(n, k)
        assert plain / theory.min_tree_rows(n, k) == pytest.approx(saving, rel=1e-3)


@pytest.mark.parametrize(("n", "k"), [(10**12, 10**4), (10**40, 10**6), (10**200, 10**9)])
def test_theorem_3_gives_theorems_6_and_7_and_the_plain_bound(n, k):
    assert theory.min_model_rows(n, k, k) == pytest.approx(theory.min_recovery_rows(n, k))
    # The block model holds every pair, and log_k(n/k) = log_k(n) − 1.
    pairs = theory.min_model_rows(n, k, 2) * math.log(k / 2, k)
    assert pairs == pytest.approx(theory.min_block_rows(n, k) - k)
    free = round(k / math.log(n / k))
    assert theory.min_model_rows(n, k, free) == pytest.approx(theory.min_tree_rows(n, k), rel=1e-3)


def test_theorem_5_and_sparsification_give_theorem_3():
    def least_rows(n, k, free):
        def allows(m):
            d = math.floor(theory.sparsified_column_sparsity(m, k))
            return m >= theory.min_rows_at_column_sparsity(n // 3, free, d)

        return bisect_left(range(10**4 * k), True, lo=k, key=allows)

    cases = list(itertools.product([10**60, 10**200], [10**6, 10**12], [2, 10**2, 10**4]))
    rows = np.array([least_rows(*case) for case in cases])
    assert spread(rows / [k for _, k, _ in cases]) > 10
    assert spread(rows / [theory.min_model_rows(*case) for case in cases]) < 1.6


@pytest.mark.parametrize("logarithm", [5, 12, 30])
def test_theorem_5_falls_from_n_rows_to_the_plain_bound(logarithm):
    k = 50
    n = round(k * math.exp(logarithm))
    rows = [theory.min_rows_at_column_sparsity(n, k, d) for d in range(1, logarithm + 1)]
    assert rows[0] == pytest.approx(n)  # With one nonzero each, no two columns may share a row.
    assert (np.diff(rows) < 0).all()
    assert rows[-1] == pytest.approx(math.e * theory.min_recovery_rows(n, k))


def test_theorem_5_asks_no_more_of_denser_columns():
    # Tiny entries in place of zeros change no gain, so the rows needed cannot rise with d.
    rows = [theory.min_rows_at_column_sparsity(1000, 10, d) for d in (5, 50, 1000)]
    assert rows[0] >= rows[1] >= rows[2]
    assert rows[2] <= 1000  # The identity has these.


def test_real_matrices_follow_the_trade_off_of_theorem_5():
    # On d of DeVore's q bands, polynomials of degree r fit q^(r+1) columns into d·q rows.
    for q, degree, d in [(5, 1, 4), (13, 1, 4), (13, 1, 8), (7, 2, 6), (11, 2, 8)]:
        A = matrices.devore(q, degree)[: d * q]
        (m, n), shared = A.shape, (A.T @ A).toarray() * q
        assert np.triu(shared, 1).max() == pytest.approx(degree)  # Pairs lose at most 1/6.
        rows = theory.min_rows_at_column_sparsity(n, 2, d, constant=d / (degree + 1))
        assert m < n
        assert 1.4 < rows / m < 1.6


def test_theorem_6_needs_two_blocks():
    n, b = 64, 4
    A = np.tile(np.eye(b), n // b)
    assert rip.distortion(A, b, 1, model=Block(n, b, b)).upper == pytest.approx(1)
    assert len(A) < theory.min_block_rows(n, b) / 2
    assert rip.generalised_expansion(A, 2 * b, Block(n, 2 * b, b)).lower == pytest.approx(0.5)


@pytest.mark.parametrize("delta", [0.1, 0.4])
def test_the_upper_bounds_match_theorems_6_and_7(delta):
    for n, k in [(10**6, 10**2), (10**30, 10**3), (10**30, 10**12)]:
        assert theory.block_rows(n, k, delta) * delta**2 == pytest.approx(
            theory.min_block_rows(n, k)
        )
        assert theory.tree_rows(n, k, delta) * delta**2 == pytest.approx(theory.min_tree_rows(n, k))


def test_the_expanders_rows_follow_theorems_6_and_7():
    """The rows that the union bound proves enough, at sizes too large to draw."""
    cases = [(2**20, 256), (2**40, 256), (2**20, 1024), (2**40, 1024)]
    block, tree = [], []
    for n, k in cases:
        two_blocks, subtrees = math.comb(2 * n // k, 2), math.comb(2 * k, k) // (k + 1)
        block.append(expander_size(n, k, math.log(two_blocks), 0.25, 0.01)[0])
        tree.append(expander_size(n, k, math.log(subtrees), 0.25, 0.01)[0])
    plain = np.array([theory.min_recovery_rows(*case) for case in cases])
    for rows, bound in [(block, theory.min_block_rows), (tree, theory.min_tree_rows)]:
        ratios = np.divide(rows, [bound(*case) for case in cases])
        assert ratios.min() > 1
        assert spread(ratios) < 1.6 < 2 < spread(rows / plain)


def test_the_models_hold_the_free_sets_that_theorems_6_and_7_use():
    pairs = list(itertools.combinations(range(24), 2))
    assert all(map(Block(24, 6, 3).contains, pairs))
    assert not all(map(Block(24, 3, 3).contains, pairs))
    n, k = 2**14 - 1, 256
    free = round(k / math.log2(n / k))
    for size, fits in [(free // 2, True), (free, False)]:
        leaves = np.linspace(n // 2, n - 1, size).astype(int)  # Even spacing shares fewest nodes.
        assert Tree(n, k).contains(leaves) == fits
