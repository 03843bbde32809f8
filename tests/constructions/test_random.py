import collections
import math
import tracemalloc

import numpy as np
import pytest
from scipy import sparse, stats

import matrices
from recovery.theory import block_norm


def test_gaussian_entries():
    A = matrices.gaussian(100, 300, rng=0)
    assert stats.kstest(10 * A.ravel(), "norm").pvalue > 0.01
    np.testing.assert_array_equal(A, matrices.gaussian(100, 300, rng=np.random.default_rng(0)))


@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
@pytest.mark.parametrize("d", [1, 5, 13, 20])
def test_binary_columns_have_d_entries_and_unit_norm(d, p):
    A = matrices.random_binary(20, 500, d, p, rng=0)
    assert isinstance(A, sparse.csc_array)
    assert A.has_canonical_format
    assert (np.count_nonzero(A.toarray(), axis=0) == d).all()
    np.testing.assert_allclose(np.linalg.norm(A.toarray(), p, axis=0), 1)


@pytest.mark.parametrize(("m", "d"), [(12, 3), (6, 3)])
def test_binary_columns_are_uniform_over_subsets(m, d):
    rows = matrices.random_binary(m, 100_000, d, rng=0).indices.reshape(-1, d)
    counts = collections.Counter(map(tuple, rows.tolist()))
    assert len(counts) == math.comb(m, d)
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: matrices.gaussian(0, 3), ValueError, "m must be at least 1"),
        (lambda: matrices.gaussian(2, 3, dtype=int), ValueError, "float or complex"),
        (lambda: matrices.masked_gaussian(25, 9, 10), ValueError, "m = 20 or 30"),
        (lambda: matrices.count_sketch(25, 9, 10), ValueError, "multiple of d"),
        (lambda: matrices.gaussian(2, 3.5), TypeError, "n must be an integer"),
        (lambda: matrices.gaussian(10**7, 10**7), ValueError, "800,000.0 GB"),
        (lambda: matrices.random_binary(3, 5, 4), ValueError, "d must be at most 3"),
        (lambda: matrices.random_binary(3, 5, 2, 0.5), ValueError, "p must be at least 1"),
        (lambda: matrices.random_binary(99, 10**13, 8), ValueError, "GB"),
    ],
)
def test_bad_requests(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_complex_gaussian_entries():
    A = matrices.gaussian(50, 300, dtype=complex, rng=0)
    assert stats.kstest(50 * np.abs(A.ravel()) ** 2, "expon").pvalue > 0.01
    assert stats.kstest(np.angle(A.ravel()), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01


def test_other_entry_distributions():
    laplace = stats.laplace(scale=1 / math.sqrt(2 * 50))
    assert stats.kstest(matrices.laplace(50, 300, rng=0).ravel(), laplace.cdf).pvalue > 0.01
    assert stats.kstest(matrices.cauchy(50, 300, rng=0).ravel(), "cauchy").pvalue > 0.01
    signs = 10 * matrices.rademacher(100, 300, rng=0)
    np.testing.assert_allclose(np.abs(signs), 1)
    assert stats.binomtest(int((signs > 0).sum()), signs.size).pvalue > 0.01


def test_count_sketch_estimates_by_medians():
    A, x = matrices.count_sketch(9 * 50, 1000, 9, rng=0), np.zeros(1000)
    x[[3, 500, 999]] = [1, -2, 3]
    rows, values = A.indices.reshape(-1, 9), A.data.reshape(-1, 9)
    assert (rows // 50 == np.arange(9)).all()
    assert np.unique(values) == pytest.approx([-1 / 3, 1 / 3])
    np.testing.assert_allclose(np.median((A @ x)[rows] / values, axis=1), x, atol=1e-12)


def test_masked_gaussian_has_the_scale_of_the_proof():
    m, n, s, ratios = 2000, 1000, 10, []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        A, normal, first = (
            matrices.masked_gaussian(m, n, s, rng=rng),
            rng.normal(size=n),
            np.eye(n)[0],
        )
        signals = first, 1.0 * (np.arange(n) < s), np.maximum(first, (n * s) ** -0.5), normal
        ratios.append([np.abs(A @ x).sum() / block_norm(x, s) for x in signals])
    assert (np.diff(A.indptr) == m // s).all()
    assert np.mean(ratios, axis=0) == pytest.approx([1.0, 0.79, 1.27, 1.02], abs=0.03)
    assert 0.63 < np.min(ratios) < np.max(ratios) < 1.63


def test_masked_rademacher_obeys_khintchine():
    A, x = matrices.masked_rademacher(4000, 100, 10, rng=0), np.linspace(-1, 2, 100)
    np.testing.assert_allclose(abs(A).sum(axis=0), 1)
    assert 2**-0.5 < np.abs(A @ x).sum() / np.sqrt((A * A) @ x**2).sum() < 1


def test_binary_memory_stays_near_the_result():
    tracemalloc.start()
    A = matrices.random_binary(10**4, 2 * 10**5, 16, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * (A.data.nbytes + A.indices.nbytes + A.indptr.nbytes)
