import numpy as np
import pytest

import matrices
from recovery.models import Block, Tree
from recovery.rip import distortion, expansion


@pytest.mark.parametrize("loss", [0.1, 0.25])
@pytest.mark.parametrize("seed", range(3))
def test_the_draws_expand_their_model(loss, seed):
    for A, model in [
        (matrices.block_expander(24, 6, 3, loss=loss, rng=seed), Block(24, 6, 3)),
        (matrices.tree_expander(31, 5, loss=loss, rng=seed), Tree(31, 5)),
    ]:
        result = expansion(A, model.k, model)
        assert result.proof == "enumeration"
        assert 0 < result.lower <= loss
        np.testing.assert_allclose(A.sum(axis=0), 1)


def test_a_model_needs_fewer_rows_than_plain_sparsity():
    n, k = 2**14, 256
    plain = matrices.block_expander(n, k, 1).shape[0]
    assert matrices.block_expander(n, k, 64).shape[0] < 0.8 * plain
    assert matrices.tree_expander(n, k).shape[0] < 0.8 * plain


def test_sparsify_keeps_the_isometry():
    m, n, k = 600, 22, 3
    A = matrices.random_binary(m, n, 8, rng=0).toarray() + matrices.gaussian(m, n, rng=1) / 1000
    B, columns = matrices.sparsify(A, k)
    assert len(columns) >= n / 3
    assert np.diff(B.indptr).max() <= 3 * m / k
    for j, column in zip(columns, B.toarray().T, strict=True):
        rivals = np.abs(A[:, j - j % k : j - j % k + k]).max(axis=1)
        np.testing.assert_array_equal(column, np.where(np.abs(A[:, j]) == rivals, A[:, j], 0))
    assert distortion(B, k, 1).upper < 1.5 * distortion(A, k, 1).lower


def test_sparsify_drops_a_column_that_lost_its_mass():
    A = np.eye(8)
    A[:, 1] = 0.9 * A[:, 0]
    assert matrices.sparsify(A, 2)[1].tolist() == [0, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: matrices.block_expander(10, 4, 4), "b must divide"),
        (lambda: matrices.tree_expander(15, 4, loss=0.5), "loss must"),
        (lambda: matrices.sparsify([[np.nan]], 1), "finite"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()
