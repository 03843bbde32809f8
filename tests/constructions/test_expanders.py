import math

import numpy as np
import pytest
from scipy import stats

import matrices
from recovery.models import Block, Tree
from recovery.rip import distortion, expansion


def worst_loss(A, supports):
    """Try every subset of every support, with each column's rows as bits."""
    pattern = np.pad(A.toarray().T > 0, ((0, 0), (0, -A.shape[0] % 64)))
    words = np.ascontiguousarray(np.packbits(pattern, axis=1)).view(np.uint64).T
    rows, sizes = np.zeros((1, len(words), len(supports)), np.uint64), np.zeros(1)
    for columns in supports.T:
        rows, sizes = np.concatenate([rows, rows | words[:, columns]]), np.append(sizes, sizes + 1)
    fewest = np.bitwise_count(rows).sum(axis=1, dtype=np.uint16).min(axis=1)
    return 1 - (fewest[1:] / sizes[1:]).min() / pattern[0].sum()


def draw(model, **options):
    if isinstance(model, Tree):
        return matrices.tree_expander(model.n, model.k, **options)
    return matrices.block_expander(model.n, model.k, model.b, **options)


@pytest.mark.parametrize("draws", [20, pytest.param(400, marks=pytest.mark.full)])
@pytest.mark.parametrize(
    ("model", "loss", "cut"),
    [(Block(2048, 4, 4), 0.25, 3), (Block(256, 4, 2), 0.45, 3), (Tree(255, 8), 0.45, 5)],
    ids=str,
)
def test_the_draws_expand_their_model(model, loss, cut, draws):
    failure, supports = 0.2, np.array(list(model.supports()))
    A = draw(model, loss=loss, failure=failure, rng=0)
    (m, n), d = A.shape, A.indptr[1]
    assert m < n == len(np.unique(supports))  # It is wide, and the model uses every column.
    np.testing.assert_allclose(A.sum(axis=0), 1)
    # So further draws can skip the search for m and d.
    assert (matrices.random_binary(m, n, d, rng=0) != A).nnz == 0

    def failure_rate(rows):
        drawn = (matrices.random_binary(rows, n, d, rng=seed) for seed in range(draws))
        return np.mean([worst_loss(B, supports) > loss + 1e-12 for B in drawn])

    assert failure_rate(m) <= failure < failure_rate(m // cut)


def test_the_count_by_bits_agrees_with_expansion():
    for model in (Block(24, 6, 3), Tree(31, 5)):
        A = matrices.random_binary(70, model.n, 6, rng=0)
        found = worst_loss(A, np.array(list(model.supports())))
        assert 0 < found == pytest.approx(expansion(A, model.k, model).lower)


@pytest.mark.parametrize("failure", [0.3, 1e-3, 1e-9])
@pytest.mark.parametrize("b", [1, 2])
def test_pairs_fail_as_rarely_as_was_asked(b, failure):
    n, loss = 1024, 0.25
    A = matrices.block_expander(n, 2, b, loss=loss, failure=failure, rng=0)
    m, d = A.shape[0], A.indptr[1]

    def bad_pairs(rows):
        """Their exact mean number: the rows that two columns share are hypergeometric."""
        return Block(n, 2, b).count() * stats.hypergeom.sf(math.floor(2 * loss * d), rows, d, d)

    assert bad_pairs(m) <= failure < bad_pairs(m // 2)


def test_a_tree_costs_as_much_as_a_block_model_with_as_many_supports():
    fewer, tree, more = Block(2**13, 8, 8), Tree(2**13, 8), Block(2**14, 8, 8)
    assert fewer.count() < tree.count() < more.count()
    assert draw(fewer, rng=0).shape[0] < draw(tree, rng=0).shape[0] < draw(more, rng=0).shape[0]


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
