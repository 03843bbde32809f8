"""Theorem 2 of Indyk and Razenshteyn: sparsification within a model."""

from types import SimpleNamespace

import numpy as np
import pytest
from support.brute_force import least_l1_gain
from support.models import Intervals

import matrices
from matrices._sparsify import _groups
from recovery.models import Block, Sparse, Tree, WaveletTree


class Strides:
    """A model with no neighbours in a support: the classes modulo 8."""

    n, k = 48, 6

    def contains(self, support):
        return len({j % 8 for j in support}) <= 1

    def project(self, x, p=1):
        return np.where(np.arange(48) % 8 == x.reshape(6, 8).sum(axis=0).argmax(), x, 0)


@pytest.mark.parametrize(
    ("model", "mean"),
    [
        (Block(48, 12, 4), 12),
        (Tree(255, 24), 8),
        (WaveletTree(128, 21), 7),
        (Intervals(), 3),
        (Strides(), 6),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_groups_are_large_and_lie_in_the_model(model, mean):
    group = _groups(model)
    assert group.min() == 0
    assert all(model.contains(np.flatnonzero(group == g)) for g in range(group.max() + 1))
    assert model.n / (group.max() + 1) >= mean


def test_sparsify_keeps_a_models_isometry():
    # Neighbours are equal, so A is RIP-1 for the model alone. The noise makes it dense.
    m, model = 60, Strides()
    A = np.eye(6).repeat(10, axis=0).repeat(8, axis=1) / 10 + matrices.gaussian(m, 48, rng=0) / 1000
    B, columns = matrices.sparsify(A, 6, model)
    assert len(columns) == 48
    np.testing.assert_array_equal(B.toarray(), np.where(A > 0.05, A, 0))
    assert len(np.unique(matrices.sparsify(A, 6)[0].sum(axis=0).round(1))) > 2


def test_a_tree_isometry_becomes_a_sparse_one_of_order_2():
    m, model = 150, Tree(15, 7)  # It holds every pair of nodes.
    A = np.eye(15).repeat(10, axis=0) / 10 + matrices.gaussian(m, 15, rng=0) / 1000
    B, columns = matrices.sparsify(A, 7, model)
    group = _groups(model)
    for j, column in zip(columns, B.toarray().T, strict=True):
        rivals = np.abs(A[:, group == group[j]]).max(axis=1)
        np.testing.assert_array_equal(column, np.where(np.abs(A[:, j]) == rivals, A[:, j], 0))
    assert len(columns) >= 5
    assert least_l1_gain(B, 2) > 0.98


def test_the_limit_on_nonzeros_follows_the_size_of_the_groups():
    # Groups of 1 or 2 allow a full column, which groups of k = 5 would not.
    assert 14 in matrices.sparsify(np.ones((30, 1)) * (np.arange(31) == 14), 5, Tree(31, 5))[1]
    A = np.zeros((30, 48))
    A[:, 0] = 1
    assert matrices.sparsify(A, 6, Strides())[1].tolist() == list(range(1, 48))


def test_columns_outside_every_support_are_dropped():
    assert matrices.sparsify(np.eye(31), 3, Tree(31, 3))[1].tolist() == list(range(7))


def test_plain_sparsity_is_the_default():
    A = matrices.gaussian(9, 23, rng=0)
    (B, columns), (C, others) = matrices.sparsify(A, 5), matrices.sparsify(A, 5, Sparse(23, 5))
    assert columns.tolist() == others.tolist()
    np.testing.assert_array_equal(B.toarray(), C.toarray())


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("tree", "lacks n, k, contains, project"),
        (Tree(7, 2), "n = 7, but A has 4"),
        (Tree(4, 3), "the model has k = 3"),
        (SimpleNamespace(n=4, k=2, contains=lambda _: False, project=np.zeros_like), "none of"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises((TypeError, ValueError), match=message):
        matrices.sparsify(np.eye(4), 2, model)
