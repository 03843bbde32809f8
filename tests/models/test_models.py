import collections
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import pywt
from scipy import stats

from recovery.models import (
    Block,
    Model,
    Sparse,
    Tree,
    WaveletTree,
    tree_cover,
    tree_to_wavelet,
    wavelet_to_tree,
)

SMALL = [Sparse(6, 2), Sparse(4, 4), Block(9, 6, 3), Block(8, 2, 2)]
SMALL += [WaveletTree(8, 4), WaveletTree(2, 2)]
SMALL += [Tree(n, k) for n, k in [(1, 1), (2, 2), (7, 5), (10, 4), (12, 9), (15, 2), (15, 6)]]


def by_definition(model):
    def allowed(S):
        if isinstance(model, WaveletTree):
            return all(i // 2 in S for i in S)
        if isinstance(model, Tree):
            return all(i == 0 or (i - 1) // 2 in S for i in S)
        return len({i // model.b for i in S}) * model.b == model.k

    return [S for S in itertools.combinations(range(model.n), model.k) if allowed(S)]


@pytest.mark.parametrize("model", SMALL, ids=str)
def test_enumeration_count_and_membership(model):
    supports = by_definition(model)
    assert isinstance(model, Model)
    assert sorted(tuple(S) for S in model.supports()) == supports
    assert model.count() == len(supports)
    for size in range(min(model.n, 4) + 1):
        for S in itertools.combinations(range(model.n), size):
            assert model.contains(S) == any(set(S) <= set(T) for T in supports)


@pytest.mark.parametrize("model", [Sparse(6, 2), Block(8, 4, 2), Tree(10, 5), Tree(7, 6)], ids=str)
def test_samples_are_uniform(model):
    rng = np.random.default_rng(0)
    counts = collections.Counter(tuple(model.sample(rng)) for _ in range(3000))
    assert sorted(counts) == by_definition(model)
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


@pytest.mark.parametrize("model", SMALL, ids=str)
@pytest.mark.parametrize("p", [0.5, 1, 2, 300, math.inf])
@pytest.mark.sweep(6)
def test_projection_equals_brute_force(model, p):
    def error(x, support):
        rest = [Fraction(v) for i, v in enumerate(np.abs(x)) if i not in support]
        return max(rest, default=0) if p == math.inf else sum(v**p for v in rest)

    rng, supports = np.random.default_rng(0), by_definition(model)
    for trial in range(4 if p == 300 else 12):
        x = rng.standard_normal(model.n) * 1j**trial * (rng.random(model.n) < 0.9)
        x *= 10.0 ** (30 * (trial % 2) * rng.integers(-1, 2, model.n))
        z = model.project(x, p)
        kept = np.flatnonzero(z)
        assert model.contains(kept)
        np.testing.assert_array_equal(z[kept], x[kept])
        assert error(x, kept) <= min(error(x, S) for S in supports) * (1 + Fraction(1, 10**9))


@pytest.mark.parametrize("size", [1, 2, 5, 60, 1000])
def test_the_tree_cover_obeys_lemma_5(size):
    n = 2**12 - 1
    nodes = n - 1 - np.arange(size) * (2048 // size)  # Leaves spread evenly are the worst case.
    cover = tree_cover(nodes, n)
    assert set(cover) == {(node + 1 >> up) - 1 for node in nodes for up in range(12)}
    assert size * math.log2(n / size) - size <= len(cover) < size * (math.log2((n + 1) / size) + 3)


@pytest.mark.parametrize("level", [2, 6])
def test_wavelet_order(level):
    # In the Haar basis, a spike touches one path from the root.
    bands = pywt.wavedec(np.eye(64)[37], "haar", "periodization", level)
    first, nodes = wavelet_to_tree(bands)
    path = np.flatnonzero(nodes)[-level:]
    np.testing.assert_array_equal((path[1:] - 1) // 2, path[:-1])
    assert level < 6 or WaveletTree(64, 7).contains(np.flatnonzero(np.concatenate(bands)))
    signal = pywt.waverec(tree_to_wavelet(first, nodes, level), "haar", "periodization")
    np.testing.assert_allclose(signal, np.eye(64)[37], atol=1e-14)
    with pytest.raises(ValueError, match="periodization"):
        wavelet_to_tree(pywt.wavedec(np.ones(64), "db2"))


def test_large_trees():
    assert Tree(2**40 - 1, 30).count() == math.comb(60, 30) // 31
    model = Tree(4095, 1500)
    assert model.contains(next(model.supports()))
    model = Tree(4095, 200)
    support = model.sample(0)
    assert len(support) == 200
    x = np.random.default_rng(0).random(4095)
    x[support] += 1000
    np.testing.assert_array_equal(np.flatnonzero(model.project(x)), support)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: Sparse(3, 4), ValueError, "k must be at most 3"),
        (lambda: Block(8, 3, 2), ValueError, "must divide"),
        (lambda: Tree(7, 2.0), TypeError, "k must be an integer"),
        (lambda: Tree(7, 2).project(np.ones(6)), ValueError, "n = 7 entries"),
        (lambda: Sparse(2, 1).project([1, 2], 0), ValueError, "p must be positive"),
        (lambda: Sparse(2, 1).contains([2]), ValueError, "from 0 to 1"),
        (lambda: Sparse(2, 1).contains([True, False]), TypeError, "integer indices"),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
