from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import matrices
from recovery._arrays.exact_rank import (
    annihilates,
    are_dependent,
    exact_basis,
    exact_rank,
    exact_residual,
)
from recovery._arrays.guessing import whole_multiples


@pytest.mark.parametrize("unit", [0, 1j])
@pytest.mark.parametrize("rank", [1, 3, 5])
def test_the_rank_of_a_product_and_of_its_neighbour(rank, unit):
    rng = np.random.default_rng(rank)
    B, C = (rng.integers(-(10**5), 10**5, (2, rank, n)).astype(float) for n in (6, 9))
    M = (B[0] + unit * B[1]).T @ (C[0] + unit * C[1]) * 2.0 ** rng.integers(-300, 300, (6, 1))
    basis = exact_basis(M)
    assert exact_rank(M) == len(basis) == rank
    unit_rows = M / np.abs(M).max(axis=1, keepdims=True)
    np.testing.assert_allclose(unit_rows @ np.linalg.pinv(basis) @ basis, unit_rows, atol=1e-13)
    if rank > 1:
        M[0, 0] += np.spacing(M[0, 0].real)
        assert exact_rank(M) == rank + 1


def test_a_large_matrix_of_zeros_and_ones():
    # Its rows fall into 19 groups, and those of each group add up to the same vector.
    assert exact_rank(matrices.devore(19, 1).toarray()) == 19 * 19 - 18


def test_too_much_work_gives_no_answer():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((150, 100)) @ rng.standard_normal((100, 200))
    assert are_dependent(M) is None
    assert are_dependent(M.T) is True
    assert exact_basis(np.eye(2), expired=lambda: True) is None


def test_a_residual_survives_cancellation():
    vectors = np.array([[1e200, 1], [1, 1j], [-1e200, 0]])
    residual = exact_residual(vectors, np.array([1, 2j, 1]), np.array([0.5, 0]))
    np.testing.assert_array_equal(residual, [0.5 - 2j, 1])


@pytest.mark.parametrize("held_as", [np.array, sparse.csr_array])
@pytest.mark.parametrize("unit", [1, 1j + 2])
def test_a_product_is_called_zero_only_if_it_is_exactly_so(held_as, unit):
    rng, answers = np.random.default_rng(0), []
    for _ in range(200):
        # With few bits the last entry is the exact combination, and with many a rounded one.
        row = np.ldexp(
            rng.integers(-99, 99, 4), rng.integers(0, rng.choice([20, 70, 900]), 4) - 400
        )
        weights = rng.integers(-999, 999, 4).astype(float)
        row, weights = np.append(row, -row @ weights), np.append(weights, 1)
        exact = not sum(Fraction(a) * int(b) for a, b in zip(row, weights, strict=True))
        assert annihilates(held_as([row]), unit * weights[:, None]) == exact
        answers.append(exact)
    assert 30 < sum(answers) < 170


@pytest.mark.parametrize(
    ("whole", "denominator", "error"),
    [
        ([991 * 997, 991, -5 * 997], 991 * 997, 1e-15),
        ([6, 3, -2, 0], 6, 1e-3),
        ([6, 3j, 2 - 1j], 6, 1e-9),
    ],
    ids=["fine", "rough", "complex"],
)
def test_simple_fractions_are_guessed(whole, denominator, error):
    shares = np.array(whole) / denominator + error * (-1.0) ** np.arange(len(whole))
    assert (denominator, whole) in [(d, found.tolist()) for d, found in whole_multiples(shares)]


@pytest.mark.parametrize("shares", [np.sqrt(np.arange(2, 40)), np.array([1, np.nan])])
def test_other_numbers_give_no_guess(shares):
    assert not list(whole_multiples(shares))
