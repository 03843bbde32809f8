import itertools

import numpy as np
import pytest
from scipy import sparse
from support.brute_force import KINDS, small_matrix
from support.checks import dense

import matrices
from recovery import rip
from recovery._arrays import blocks
from recovery.models import Block, Sparse, Tree
from recovery.rip import _expansion


def loss(W, S):
    return 1 - W[:, list(S)].max(axis=1).sum() / len(S)


@pytest.mark.sweep(2)
@pytest.mark.parametrize("budget", [0, 10**9])
@pytest.mark.parametrize("model", [Sparse(12, 4), Block(12, 4, 2), Tree(12, 4)], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_expansion_against_brute_force(monkeypatch, seed, model, budget):
    monkeypatch.setattr(_expansion, "_BUDGET", budget)
    A = matrices.random_binary(30, 12, 5, rng=seed).toarray()
    uneven = A * np.random.default_rng(seed).uniform(-0.5, 1.5, A.shape) * (1 + seed)
    sets = [
        S for t in range(1, 5) for S in itertools.combinations(range(12), t) if model.contains(S)
    ]
    for result, W in [
        (rip.expansion(7 * uneven, 4, model), A),
        (rip.generalised_expansion(uneven, 4, model), np.abs(uneven)),
    ]:
        excess = W.sum(axis=0) - 1
        truth = max(excess.max(), *(loss(W, S) for S in sets))
        assert result.lower - 1e-12 <= truth <= result.upper
        attained = max(loss(W, result.support), excess[result.support].max())
        assert attained == pytest.approx(result.lower)
        assert result.proof == ("enumeration" if budget else "overlaps")
        assert result.lower >= (1 - 1e-9 if budget else 0.7) * truth
        assert not budget or result.upper == pytest.approx(truth)


def test_lines_in_general_position_close_the_bracket():
    result = rip.expansion(matrices.devore(31, 1), 5)
    assert (result.lower, result.upper) == pytest.approx([10 / (5 * 31)] * 2)


def test_rip_1_implies_generalised_expansion():
    A = (
        matrices.random_binary(300, 12, 10, rng=0).toarray()
        + matrices.gaussian(300, 12, rng=0) / 500
    )
    d = rip.distortion(A, 3, 1)
    delta = max(1 - d.min_gain, d.max_gain - 1)
    assert 0 < rip.generalised_expansion(A, 3).upper <= (1 + 2**0.5) * delta < 1


def test_expansion_needs_regular_columns():
    with pytest.raises(ValueError, match="1 to 2; see generalised_expansion"):
        rip.expansion([[1, 1], [0, 1]], 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("padding", [0, 2000])
def test_coherence_and_potential_in_blocks(monkeypatch, kind, padding):
    monkeypatch.setattr(blocks, "BLOCK_ENTRIES", 50)
    A = dense(small_matrix(kind, np.random.default_rng(0), 8, 20))
    unit = A / np.linalg.norm(A, axis=0)
    G = np.abs(unit.conj().T @ unit)
    A = sparse.csr_array(np.pad(A, ((0, padding), (0, 0))))  # Padding keeps it sparse.
    assert rip.coherence(A) == pytest.approx(np.triu(G, 1).max())
    assert rip.coherence(A) >= rip.welch_bound(len(unit), 20)
    assert rip.frame_potential(A, 2) == pytest.approx((G**4).mean())
    assert rip.frame_potential(A, 2) >= rip.sidelnikov_bound(
        len(unit), 2, is_complex=kind == "complex"
    )


def test_designs_attain_the_bounds():
    angles = np.pi * np.arange(3) / 3
    lines = np.array([np.cos(angles), np.sin(angles)])
    assert rip.coherence(lines) == pytest.approx(rip.welch_bound(2, 3))
    assert rip.frame_potential(lines, 2) == pytest.approx(rip.sidelnikov_bound(2, 2))
    assert rip.frame_potential(lines, 3) > 1.05 * rip.sidelnikov_bound(2, 3)
    M = matrices.golomb_isometry(5)
    potential = rip.frame_potential(M.T, 2, np.linalg.norm(M, axis=1) ** 4)
    assert potential == pytest.approx(rip.sidelnikov_bound(5, 2, is_complex=True), rel=1e-12)
