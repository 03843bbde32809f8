import itertools
import math
import tracemalloc

import numpy as np
import pytest
from support.brute_force import KINDS, gain, least_l1_gain, sampled_gains, small_matrix
from support.checks import dense
from support.models import Intervals

import matrices
from recovery import theory
from recovery.models import Block, Sparse, Tree
from recovery.rip import _enumeration, distortion
from recovery.rip._distortion import _special_proofs
from recovery.rip._profile import profile_for
from recovery.rip._proofs import polynomial_proofs

NORMS = [(p, p) for p in (1, 1.3, 2, 3, 40, math.inf)] + [(2, 1), (2, 4), (1.5, 3)]


def assert_witnesses(d, A, model, p, q):
    assert model.contains(np.flatnonzero(d.shrunk))
    assert model.contains(np.flatnonzero(d.stretched))
    low, high = gain(A, d.shrunk, p, q), gain(A, d.stretched, p, q)
    assert d.min_gain <= low <= high * (1 + 1e-12)
    assert high <= d.max_gain
    assert d.lower > 1e13 or d.lower == pytest.approx(high / low, rel=1e-9)
    assert d.lower <= d.upper


@pytest.mark.parametrize(("p", "q"), NORMS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sweep(10)
def test_the_interval_holds_the_truth(kind, p, q):
    rng = np.random.default_rng([KINDS.index(kind), NORMS.index((p, q))])
    A, k = small_matrix(kind, rng), int(rng.integers(2, 4))
    model = Sparse(A.shape[1], k)
    least, most = sampled_gains(A, model.supports(), p, q, rng)
    d = distortion(A, k, p, q)
    assert_witnesses(d, A, model, p, q)
    assert d.min_gain <= least
    assert most <= d.max_gain
    assert d.lower > 1e13 or d.lower >= most / least * (1 - 2e-3)


@pytest.mark.sweep
@pytest.mark.parametrize(("p", "q"), NORMS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", [Sparse(8, 1), Sparse(8, 3), Block(8, 4, 2)], ids=str)
def test_each_proof_is_sound_by_itself(model, kind, p, q):
    rng = np.random.default_rng([KINDS.index(kind), NORMS.index((p, q)), model.k])
    A = small_matrix(kind, rng, 60, 8)
    profile, _ = profile_for(A, model.k, model)
    least, most = sampled_gains(profile.A, model.supports(), p, q, rng, each=200)
    for proof in polynomial_proofs(profile, p, q) + _special_proofs(profile, model, p, q):
        assert np.ravel(proof.least)[-1] <= least * (1 + 1e-12), proof.name
        assert np.ravel(proof.most)[-1] >= most * (1 - 1e-12), proof.name


@pytest.mark.sweep(4)
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_the_ends_meet_under_enumeration(kind, k):
    A = small_matrix(kind, np.random.default_rng(k), 7 if kind == "signs" else 24, 8)
    blocks = [dense(A)[:, S] for S in itertools.combinations(range(8), k)]
    values = np.linalg.svd(blocks, compute_uv=False)
    d = distortion(A, k)
    assert (d.lower, d.upper) == pytest.approx([values.max() / values.min()] * 2, rel=1e-9)
    if kind != "complex":
        d = distortion(A, k, 1)
        assert d.lower == pytest.approx(d.upper, rel=1e-8)
        assert k == 1 or d.min_gain == pytest.approx(least_l1_gain(A, k), rel=1e-8)
        assert d.proof.startswith("enumeration")
        d = distortion(A, k, math.inf)
        assert d.lower == pytest.approx(d.upper, rel=1e-8)


@pytest.mark.parametrize(
    ("p", "q"), [(1, 1), (1.5, 1.5), (2, 2), (3, 3), (math.inf, math.inf), (2, 1)]
)
@pytest.mark.parametrize("kind", ["gaussian", "binary", "complex", "uneven"])
@pytest.mark.sweep(6)
def test_the_search_beats_ten_thousand_random_vectors(kind, p, q):
    rng = np.random.default_rng(0)
    A, model = small_matrix(kind, rng, 60, 200), Sparse(200, 5)
    Z = np.zeros((200, 10_000))
    supports = rng.random(Z.shape).argpartition(5, axis=0)[:5]
    np.put_along_axis(Z, supports, rng.standard_normal(supports.shape), axis=0)
    gains, d = gain(A, Z, p, q), distortion(A, 5, p, q)
    assert_witnesses(d, A, model, p, q)
    assert gain(A, d.shrunk, p, q) < gains.min()
    assert gain(A, d.stretched, p, q) >= gains.max() * (1 - 1e-12)


@pytest.mark.sweep
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_the_search_alone_nearly_finds_the_optimum(monkeypatch, p, seed):
    A = matrices.gaussian(20, 40, rng=seed)
    exact = distortion(A, 3, p).upper
    monkeypatch.setattr(_enumeration, "BUDGET", 0)
    assert distortion(A, 3, p).lower > 0.95 * exact


def test_the_search_finds_a_planted_dependency():
    A = matrices.gaussian(100, 1000, rng=0)
    A[:, 7] = (A[:, 100] - A[:, 500] + A[:, 900]) / math.sqrt(3)
    d = distortion(A, 4, 1.5)
    assert np.flatnonzero(d.shrunk).tolist() == [7, 100, 500, 900]
    assert (d.lower > 1e13, d.upper, d.min_gain, d.proof) == (True, math.inf, 0, "none")


@pytest.mark.sweep(2)
@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
def test_devore_meets_the_overlap_inequalities(p):
    k, share = 4, 3 * 2 / 13
    d = distortion(matrices.devore(13, 2, p=p), k, p)
    charge = (1 + share) ** (p - 1) if p <= 2 else 1 + share * (k ** (p - 1) - 1) / (k - 1)
    assert d.upper == pytest.approx((charge / (1 - share)) ** (1 / p))
    assert d.proof.startswith("coherence" if p == 2 else "overlaps")


def test_exact_expansion_can_beat_the_overlaps():
    # Every column shares the same two rows, so a set loses less than its pairs suggest.
    A = np.vstack([np.ones((2, 9)), np.kron(np.eye(9), np.ones((8, 1)))]) * 1j
    d = distortion(A, 6, 1)
    profile, model = profile_for(A, 6, None)
    (proof,) = _special_proofs(profile, model, 1, 1)
    assert proof.least * profile.scale == pytest.approx(10 * (1 - 2 * 10 / 60))
    assert d.min_gain >= 6.66


@pytest.mark.full
def test_fourth_moments_recover_foucarts_theorems():
    d = distortion(matrices.golomb(11), 11, 2, 1)
    assert (d.upper <= math.sqrt(2), d.proof.split(" and ")[0]) == (True, "fourth moments")
    A = matrices.las_vegas(theory.las_vegas_rows(24, 3, 0.5), 24, rng=0)
    d = distortion(A, 3, 2, 1)
    assert d.proof.startswith("fourth moments")
    assert d.lower <= d.upper <= theory.las_vegas_distortion(0.5)


@pytest.mark.parametrize("model", [Block(15, 6, 3), Tree(15, 4), Intervals()], ids=type)
def test_models(model):
    A = matrices.gaussian(12, 15, rng=0)
    values = np.linalg.svd([A[:, S] for S in model.supports()], compute_uv=False)
    d = distortion(A, model.k, model=model)
    assert_witnesses(d, A, model, 2, 2)
    assert (d.lower, d.upper) == pytest.approx([values.max() / values.min()] * 2)
    assert d.upper < distortion(A, model.k).lower


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scale_and_storage_do_not_matter(scale):
    A = matrices.devore(23, 1, n=100)
    d, scaled = distortion(A, 5, 3), distortion(scale * A.toarray(), 5, 3)
    assert (scaled.upper, scaled.min_gain / scale) == pytest.approx((d.upper, d.min_gain))


@pytest.mark.parametrize("A", [np.zeros((3, 4)), np.eye(3, 4), np.ones((1, 4))])
@pytest.mark.parametrize("p", [1, 2, math.inf])
def test_singular_matrices(A, p):
    d = distortion(A, 2, p)
    assert (d.lower > 1e13, d.upper) == (True, math.inf)


def test_an_operator():
    A = matrices.partial_dct(12, 16, rng=0)
    assert distortion(A, 2).upper == pytest.approx(distortion(A @ np.eye(16), 2).upper)


@pytest.mark.full
def test_no_gram_matrix_is_held():
    A = matrices.gaussian(8, 8000, rng=0)
    tracemalloc.start()
    distortion(A, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * 8 * 8000**2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be at least 1"),
        ({"k": 5}, "k must be at most 4"),
        ({"k": 2, "q": 0.5}, "q must be at least 1"),
        ({"k": 2, "model": Tree(7, 2)}, "n = 7, but A has 4"),
        ({"k": 1, "model": Block(4, 2, 2)}, "the model has k = 2"),
        ({"k": 1, "model": "tree"}, "lacks"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        distortion(np.eye(4), **options)
