import itertools
import math

import numpy as np
import pytest
from support.checks import dense
from support.operators import explicit

import matrices
from matrices._las_vegas import largest_moments
from recovery import theory


def coherence(A):
    return np.abs(np.triu(A.conj().T @ A, 1)).max()


@pytest.mark.parametrize("q", [5, 7, 13])
def test_alltop(q):
    A = matrices.alltop(q)
    np.testing.assert_allclose(A @ A.conj().T, q * np.eye(q), atol=1e-12)
    assert coherence(A) == pytest.approx(q**-0.5)


@pytest.mark.parametrize(("q", "degree"), [(3, 2), (5, 0), (5, 2), (7, 3), (11, 2)])
def test_devore_and_weil(q, degree):
    A, B = matrices.devore(q, degree).toarray(), matrices.weil(q, degree)
    assert (A.shape, B.shape) == ((q * q, q ** (degree + 1)), (q, q ** (degree + 1)))
    np.testing.assert_allclose([np.linalg.norm(M, axis=0) for M in (A, B)], 1)
    assert coherence(A) == pytest.approx(degree / q)
    assert coherence(B) <= degree / math.sqrt(q) + 1e-12


def test_one_polynomial_by_hand():
    t = np.arange(7)
    f, j = (3 * t**2 + 5 * t + 2) % 7, 3 * 49 + 5 * 7 + 2
    column = matrices.devore(7, 2, p=3).toarray()[:, j]
    np.testing.assert_allclose(column, np.isin(np.arange(49), 7 * t + f) / 7 ** (1 / 3))
    np.testing.assert_allclose(matrices.weil(7, 2)[:, j], np.exp(2j * np.pi * t * f / 7) / 7**0.5)


def test_stopping_early_gives_the_first_columns():
    for build, arguments in [
        (matrices.alltop, [7]),
        (matrices.devore, [7, 2]),
        (matrices.weil, [7, 2]),
    ]:
        np.testing.assert_array_equal(
            dense(build(*arguments, n=30)), dense(build(*arguments))[:, :30]
        )
    assert matrices.devore(1009, 900, n=5).shape == (1009**2, 5)
    assert matrices.weil(1009, 900, n=5).shape == matrices.alltop(1009, n=5).shape == (1009, 5)


@pytest.mark.parametrize("q", [3, 5, 31])
def test_golomb(q):
    marks, m = matrices.golomb_ruler(q), 6 * q * q - 6 * q + 1
    assert len({a - b for a, b in itertools.permutations(marks, 2)}) == q * (q - 1)
    X = np.hstack([matrices.gaussian(q, 50, dtype=complex, rng=0), np.eye(q), np.ones((q, 1))])
    X /= np.linalg.norm(X, axis=0)
    M = matrices.golomb_isometry(q)
    assert M.shape == (m + q, q)
    np.testing.assert_allclose(np.linalg.norm(M @ X, 4, axis=0), 1, rtol=1e-13)
    gains = np.linalg.norm(matrices.golomb(q) @ X, 1, axis=0) / m
    assert 2**-0.5 <= gains.min() <= gains.max() <= 1 + 1e-12


@pytest.mark.parametrize(("n", "degree"), [(3, 0), (25, 1), (26, 2)])
def test_golomb_weil_is_the_product(n, degree):
    operator = matrices.golomb_weil(n, q=5)
    assert operator.degree == degree
    product = matrices.golomb(5) @ matrices.weil(5, degree, n)
    np.testing.assert_allclose(explicit(operator), product, atol=1e-12)


def closest_pair(A):
    """Return the largest correlation with A's last column, and the unit vectors that show it.

    The Golomb factor has orthogonal columns, so this is a correlation in the Weil factor.
    """
    (m, n), last = A.shape, np.eye(1, A.shape[1], A.shape[1] - 1)[0]
    products = (A.H @ (A @ last))[:-1] / m
    j = np.abs(products).argmax()
    other = np.eye(1, n, j)[0] * products[j] / abs(products[j])
    return abs(products[j]), np.column_stack([last + other, last - other]) / math.sqrt(2)


def l1_gains(A, X):
    return np.linalg.norm(A @ X, 1, axis=0) / A.shape[0]


@pytest.mark.full
def test_golomb_weil_at_the_theorems_parameters():
    # At k = 1 the whole operator is small enough to apply, with n > q.
    A = matrices.golomb_weil(310, 1)
    assert (A.q, A.degree, A.shape[0]) == (307, 1, 6 * 307 * 306 + 1)
    correlation, X = closest_pair(A)
    assert correlation == pytest.approx(307**-0.5)
    gains = l1_gains(A, np.column_stack([np.eye(310)[-1], X[:, 1]]))
    assert 3**-0.5 <= gains.min() <= gains.max() <= 2 * 3**-0.5

    # At k = 2 it has 28 million rows, so check the Weil factor, on which the choice of q acts.
    n, q = 2200, 2161
    assert theory.golomb_weil_rows(n, 2) == theory.golomb_rows(q)
    W = matrices.weil(q, 1, n)
    np.testing.assert_allclose(np.abs(W[:, q:].conj().T @ W[:, :q]), q**-0.5)


@pytest.mark.parametrize(("q", "degree"), [(11, 1), (37, 2)])
def test_golomb_weil_at_the_least_prime_that_the_proof_allows(q, degree):
    A = matrices.golomb_weil(q ** (degree + 1), q=q)
    correlation, X = closest_pair(A)
    assert A.degree == degree
    assert 0.9 * degree / math.sqrt(q) < correlation <= degree / math.sqrt(q) + 1e-12 <= 1 / 3
    gains = l1_gains(A, X)
    assert 3**-0.5 <= gains.min() < 0.8 * gains.max() <= 0.8 * 2 * 3**-0.5


def test_golomb_weil_fails_where_weils_bound_is_weak():
    A = matrices.golomb_weil(7**4, q=7)
    assert l1_gains(A, closest_pair(A)[1]).min() < 3**-0.5


def moments(A):
    return tuple(
        max(
            (abs(A[:, S].prod(axis=1).sum()) for S in itertools.combinations(range(A.shape[1]), r)),
            default=0,
        )
        for r in (2, 4)
    )


@pytest.mark.parametrize(("m", "n"), [(1, 2), (63, 3), (64, 4), (65, 7), (200, 9)])
def test_packed_moments_equal_the_sums(m, n):
    for seed in range(10):
        A = np.sign(matrices.gaussian(m, n, rng=seed))
        assert largest_moments(A < 0) == moments(A)


def test_las_vegas_redraws_until_both_conditions_hold():
    for seed in range(5):  # At this κ most draws fail.
        A = matrices.las_vegas(100, 8, kappa=2.3, rng=seed)
        assert np.unique(A).tolist() == [-1, 1]
        assert max(moments(A)) <= 23


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matrices.devore(60, 2), "nearest are 59 and 61"),
        (lambda: matrices.golomb(9), "nearest are 7 and 11"),
        (lambda: matrices.weil(2, 1), "at least 3"),
        (lambda: matrices.alltop(3), "at least 5"),
        (lambda: matrices.devore(5, 5), "degree must be at most 4"),
        (lambda: matrices.weil(5, 1, n=26), "n must be at most 25"),
        (lambda: matrices.devore(1009, 900), "GB"),
        (lambda: matrices.weil(1009, 4), "GB"),
        (lambda: matrices.golomb(100_003), "GB"),
        (lambda: matrices.golomb_weil(10**6, 50), "GB"),
        (lambda: matrices.golomb_weil(100), "either k"),
        (lambda: matrices.golomb_weil(28, q=3), "at most 27 columns"),
        (lambda: matrices.las_vegas(4096, 5000), "above the limit"),
        (lambda: matrices.las_vegas(100, 8, kappa=0.1), "the best needs"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
