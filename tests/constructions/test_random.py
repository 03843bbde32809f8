import collections
import math

import numpy as np
import pytest
from scipy import sparse, stats

import matrices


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
