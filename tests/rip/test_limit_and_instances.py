"""The sparsity limit, and the decoder's worst instances."""

import math

import numpy as np
import pytest
from scipy import sparse
from support.checks import dense
from support.null_vectors import KINDS, circuits, shares, wide_matrix

import matrices
from recovery import recover, rip
from recovery.theory import tail_norm


def assert_evidence(A, limit):
    A, h = dense(A), limit.witness
    assert (np.abs(A @ h) <= 1e-12 * np.abs(A).max(axis=1)).all()
    assert shares(h, limit.fails_at) >= 0.5 - 1e-15
    if limit.proven:
        V = np.abs(np.eye(len(h)) - dense(limit.H).conj().T @ A)
        assert np.sort(V, axis=0)[-limit.proven :].sum(axis=0).max() < 0.5


@pytest.mark.sweep(4)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_the_limit_against_every_null_vector(kind, seed):
    A = wide_matrix(kind, np.random.default_rng(seed), 13, 16)
    limit, null = rip.sparsity_limit(A), circuits(A)
    first = next(k for k in range(1, 16) if shares(null, k).max() >= 0.5 - 1e-12)
    assert limit.proven < limit.fails_at <= first
    assert limit.fails_at == first or kind == "complex"
    assert limit.proven >= limit.fails_at - 2
    assert_evidence(A, limit)


def test_the_limit_of_an_everyday_matrix():
    A = matrices.gaussian(128, 256, rng=0)
    limit = rip.sparsity_limit(A)
    assert limit.proven == 5
    assert limit.fails_at <= 14
    assert_evidence(A, limit)
    x = limit.witness * (np.abs(limit.witness) >= np.sort(np.abs(limit.witness))[-limit.fails_at])
    assert recover(A, A @ x).objective < np.abs(x).sum() * (1 - 1e-5)


@pytest.mark.parametrize(
    ("A", "expected"),
    [
        (matrices.devore(5, 1), (4, 5)),  # Two families of parallel lines cover the plane alike.
        (np.diff(np.eye(6), axis=0), (2, 3)),
        (np.eye(3, 4), (0, 1)),
        (np.zeros((2, 3)), (0, 1)),
        (np.tri(4, 3), (3, None)),
        (np.diag([1e-150, 1, 1e150]), (3, None)),
    ],
)
def test_limits_that_are_known(A, expected):
    limit = rip.sparsity_limit(A)
    assert (limit.proven, limit.fails_at) == expected


@pytest.mark.full
def test_a_twin_is_found_in_a_matrix_too_large_to_search():
    A = matrices.random_binary(5000, 6000, 8, rng=0)
    limit = rip.sparsity_limit(sparse.hstack([A, A[:, [77]]]))
    assert (limit.proven, limit.fails_at) == (0, 1)
    assert np.flatnonzero(limit.witness).tolist() == [77, 6000]


def measured(A, found, k, p):
    eps = np.linalg.norm(found.noise, p)
    error = np.linalg.norm(recover(A, A @ found.x + found.noise, p=p, eps=eps).x - found.x, p)
    return error / (eps or k ** (1 / p - 1) * tail_norm(found.x, k))


@pytest.mark.sweep(6)
@pytest.mark.parametrize("p", [1, 1.5, 2, 3, math.inf])
@pytest.mark.parametrize(
    "kind", ["gaussian", "binary", pytest.param("complex", marks=pytest.mark.full)]
)
def test_the_instances_are_real_and_lie_between_the_witnesses_and_the_proof(kind, p):
    A, k = wide_matrix(kind, np.random.default_rng(0), 26, 32), 2
    if kind == "binary":
        A = matrices.random_binary(26, 32, 6, rng=0)
    g, witnesses = rip.guarantee(A, k, p), (rip.worst_null_vector, rip.worst_noise)
    for constant, witness in zip(("c1", "c2"), witnesses, strict=True):
        found = rip.worst_instance(A, k, p, constant)
        assert found.ratio == pytest.approx(measured(A, found, k, p), rel=1e-3)
        assert 1.5 * witness(A, k, p).bound < found.ratio <= getattr(g, constant) < math.inf
        assert not (found.noise.any() if constant == "c1" else tail_norm(found.x, k))


@pytest.mark.full
@pytest.mark.parametrize(("p", "factor"), [(1, 1.1), pytest.param(2, 2.5, marks=pytest.mark.full)])
def test_c1_is_bracketed_at_k_1(p, factor):
    A = matrices.gaussian(128, 256, rng=0)
    assert 1 <= rip.guarantee(A, 1, p).c1 / rip.worst_instance(A, 1, p).ratio < factor


def test_the_ascent_on_the_noise_beats_its_start():
    A = matrices.random_binary(128, 256, 8, 2, rng=0)
    hidden = rip.worst_noise(A, 8)
    start = np.linalg.norm(recover(A, 29 * A @ hidden.x, eps=1 / hidden.bound).x - 30 * hidden.x)
    assert rip.worst_instance(A, 8, 2, "c2").ratio > 1.25 * start * hidden.bound


@pytest.mark.parametrize("constant", ["c1", "c2"])
def test_an_instance_on_a_given_support(constant):
    A, x = matrices.gaussian(30, 50, rng=0), np.r_[3.0, -2, 1, -1, 0.5, np.zeros(45)]
    found = rip.worst_instance(A, 4, 2, constant, like=x)
    assert np.sign(found.x[:4]).tolist() == [1, -1, 1, -1]
    assert np.abs(found.x[:4]).min() > np.abs(found.x[4:]).max()
    proven = getattr(rip.guarantee_for(A, x, 4), constant)
    assert proven / 10 < found.ratio <= proven


@pytest.mark.parametrize("constant", ["c1", "c2"])
def test_past_the_limit_no_constant_is_finite(constant):
    A = matrices.gaussian(10, 30, rng=0)
    found = rip.worst_instance(A, 4, 2, constant)
    assert (found.ratio, np.count_nonzero(found.x), found.noise.any()) == (math.inf, 4, False)
    assert found.result.objective < np.abs(found.x).sum()


def test_a_matrix_that_is_one_to_one():
    A = np.diag([1, 0.25, 2])
    assert rip.worst_instance(A, 1).ratio == 0
    assert rip.worst_instance(A, 1, constant="c2").ratio == pytest.approx(8, rel=1e-4)
    with pytest.raises(ValueError, match="constant must be"):
        rip.worst_instance(A, 1, constant="c3")
