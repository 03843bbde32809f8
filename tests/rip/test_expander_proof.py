"""The expander argument for 1 < p < 2."""

import itertools

import numpy as np
import pytest
from support.brute_force import gain, sampled_gains

import matrices
from recovery import rip
from recovery.models import Sparse, Tree
from recovery.rip import _expander_proof, _expansion
from recovery.rip._distortion import _special_proofs
from recovery.rip._profile import profile_for
from recovery.theory._expander_gains import gain_slopes


def sharing(rows, d):
    """Complete some shared rows with private ones, to d ones in each column."""
    rows = np.array(rows, float)
    return np.vstack([rows, np.eye(rows.shape[1]).repeat(d - rows.sum(axis=0).astype(int), axis=0)])


def pairs(n, chosen):
    return [np.isin(range(n), pair) for pair in chosen]


SHAPES = {
    "one full row": sharing([np.ones(6)], 40),
    "star": sharing(pairs(6, [(0, j) for j in range(1, 6)]), 40),
    "all pairs": sharing(pairs(6, itertools.combinations(range(6), 2)), 40),
    "random": matrices.random_binary(300, 6, 12, rng=0).toarray(),
}


@pytest.mark.parametrize("p", [1.01, 1.3, 1.9])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_expander_argument_against_brute_force(shape, p):
    rng = np.random.default_rng(0)
    for phases in 3, np.exp(2j * np.pi * rng.random(SHAPES[shape].shape)):
        for k, order in (2, 2), (6, 6), (6, 4), (6, 2):
            profile, model = profile_for(SHAPES[shape] * phases, k, None)
            least, most = sampled_gains(profile.A, model.supports(), p, p, rng, each=50)
            proof = _expander_proof.expansion_proof(profile, k, p, Sparse(6, order))
            assert proof.least <= least
            assert most <= proof.most
            assert proof.least > 0 or order < k


def test_the_lower_bound_is_attained_as_p_nears_1():
    A = SHAPES["one full row"]
    profile, model = profile_for(A, 2, None)
    proof = _expander_proof.expansion_proof(profile, 2, 1.001, model)
    attained = gain(A[:, :2], np.array([1, -1]), 1.001, 1.001)
    assert attained * (1 - 1e-4) < proof.least * profile.scale <= attained


@pytest.mark.parametrize(("k", "order"), [(30, 30), (30, 10), (31, 4)])
@pytest.mark.parametrize("p", [1.1, 1.5, 1.9])
def test_the_constants_bound_the_sums_of_the_argument(k, order, p):
    length, kappa = (k, 1) if order == k else (order // 2, 2)
    starts, j = np.arange(0, k, length), np.arange(k)
    steps = [np.where(j <= s, 1, low) for s in j for low in np.linspace(0, 1, 30)]
    X = np.array(steps + [(j + 1.0) ** -decay for decay in np.linspace(0, 1, 30)])
    X /= np.linalg.norm(X, p, axis=1, keepdims=True)
    cross = p * sum(X[:, s] ** (p - 1) * X[:, s:].sum(axis=1) for s in starts)
    own = sum((X[:, s:] ** p).sum(axis=1) for s in starts)
    fall, rise = gain_slopes(k, p, order)
    assert 1 - 1e-12 <= fall / (kappa * (own.max() + cross.max())) < 1.4
    assert 1 - 1e-12 <= rise / (kappa * cross.max() + k ** (p - 1)) < 1.7


@pytest.mark.parametrize(
    ("A", "model", "p"),
    [
        (sharing([np.ones(10)], 16), Sparse(10, 8), 1.5),
        pytest.param(
            matrices.random_binary(500, 31, 8, rng=0), Tree(31, 5), 1.1, marks=pytest.mark.full
        ),
    ],
    ids=["one full row", "tree"],
)
def test_expansion_is_the_best_proof_below_p_2(A, model, p, monkeypatch):
    d = rip.distortion(A, model.k, p, model=model)
    assert d.proof.startswith("expansion")
    monkeypatch.setattr(_expander_proof, "_may_beat_overlaps", lambda *_: False)
    assert d.lower <= d.upper < 0.9 * rip.distortion(A, model.k, p, model=model).upper


def test_smaller_sets_serve_when_those_of_k_are_too_many(monkeypatch):
    monkeypatch.setattr(_expansion, "_BUDGET", 5 * 10**6)
    profile, model = profile_for(sharing([np.ones(12)], 30), 12, None)
    (proof,) = _special_proofs(profile, model, 1.1, 1.1)
    sets = _expander_proof._largest_sets(profile, model)
    assert sets == Sparse(12, 4)
    fall, _ = gain_slopes(12, 1.1, 4)
    assert (proof.least * profile.scale) ** 1.1 == pytest.approx(30 - fall * 3 / 4)


@pytest.mark.parametrize(
    ("A", "q"),
    [
        (SHAPES["one full row"], 2),
        (SHAPES["one full row"] * np.arange(1, 7), 1.1),
        (SHAPES["star"][:, [0, 0, 1, 2, 3, 4]], 1.1),
    ],
    ids=["another norm", "uneven entries", "equal columns"],
)
def test_where_it_is_not_tried(A, q):
    assert _special_proofs(*profile_for(A, 6, None), 1.1, q) == []
