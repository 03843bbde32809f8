"""The proof for all signals, against brute force and against a user's own check of H."""

import dataclasses
import itertools
import json
import math
import pickle
import re
import tracemalloc
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from support.checks import dense
from support.null_vectors import KINDS, circuits, closeness, shares, wide_matrix

import matrices
from recovery import recover, rip
from recovery.rip import _searching
from recovery.rip._null_search import _thresholds
from recovery.rip._null_space import column_sums
from recovery.theory import tail_norm

EXPONENTS = [1, 1.3, 2, 3, math.inf]


def recomputed(A, H, k, p):
    A, H, t = dense(A), dense(H), 1 - 1 / p
    V = np.sort(np.abs(np.eye(A.shape[1]) - H.conj().T @ A), axis=0)
    mu, alpha = V.max(), V[-k:].sum(axis=0).max()
    beta = np.sort(np.linalg.norm(H, 1 / t if t else np.inf, axis=0))
    c2 = mu**t * (4 * beta[-k:].sum() / (1 - 2 * alpha) + 2 * t * beta[-1] / mu)
    return 2 * (k * mu) ** t / (1 - 2 * alpha), c2


@pytest.mark.sweep(16)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("p", EXPONENTS)
@pytest.mark.parametrize("kind", KINDS)
def test_no_error_is_above_the_null_space_proof(kind, p, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    A, proven = wide_matrix(kind, rng, 12, 14), 0
    for k in (1, 2):
        g = rip.guarantee(A, k, p, "null_space")
        if g.c1 < math.inf:
            proven += 1
            assert closeness(A, k, p, g.c1, g.c2, rng) <= 1
            assert (g.c1, g.c2) == pytest.approx(recomputed(A, g.H, k, p), rel=1e-8)
    # At k = 1 the proof is exact for a real A, so it fails only where recovery does.
    assert proven or shares(circuits(A), 1).max() > 0.49


@pytest.mark.parametrize("kind", ["gaussian", "binary", "raw rows"])
def test_at_k_1_and_p_1_the_proof_is_sharp(kind):
    rng = np.random.default_rng(1)
    A = wide_matrix(kind, rng, 12, 14)
    g = rip.guarantee(A, 1, 1)
    assert g.c1 == pytest.approx(2 / (1 - 2 * shares(circuits(A), 1).max()), rel=0.01)
    assert closeness(A, 1, 1, 0.98 * g.c1, g.c2, rng) > 1


@pytest.mark.parametrize("p", [1, 2, pytest.param(math.inf, marks=pytest.mark.full)])
@pytest.mark.parametrize("dtype", [float, pytest.param(complex, marks=pytest.mark.full)])
def test_the_decoder_on_every_support_and_sign(dtype, p):
    rng, k = np.random.default_rng(3), 2
    A = np.diff(np.eye(7), axis=0) @ np.diag(
        np.exp(2j * rng.random(7)) if dtype is complex else [1] * 7
    )
    g = rip.guarantee(A, k, p)
    for S, signs in itertools.product(itertools.combinations(range(7), k), [(1, 1), (1, -1)]):
        x, noise = 0.1 * rng.standard_normal(7), 0.01 * rng.standard_normal(6)
        x[list(S)], eps = signs, np.linalg.norm(noise, p)
        error = np.linalg.norm(recover(A, A @ x + noise, p=p, eps=eps).x - x, p)
        for proof in (g, rip.guarantee_for(A, x, k, p)):
            bound = proof.c1 * k ** (1 / p - 1) * tail_norm(x, k) + proof.c2 * eps
            assert error <= bound < math.inf


def test_the_check_allows_for_rounding():
    # Huge entries of H cancel, so that the computed V is far from the true one.
    rng, exact = np.random.default_rng(0), np.vectorize(Fraction)
    A = rng.standard_normal((4, 5))
    A = np.vstack([A, A[0] / 3 + A[1]])
    below = 0
    for _ in range(20):
        H = np.linalg.pinv(A, rcond=1e-10).T + 1e14 * np.outer([1 / 3, 1, 0, 0, -1], rng.random(5))
        V = np.sort(np.abs(np.eye(5, dtype=int) - exact(H).T @ exact(A)), axis=0)[::-1]
        truth = V.cumsum(axis=0).max(axis=1)
        assert (column_sums(A, H, 5) >= truth).all()
        below += np.abs(np.eye(5) - H.T @ A).max() < truth[0]
    assert below


@pytest.mark.parametrize(
    "A",
    [
        matrices.gaussian(128, 256, rng=0),
        pytest.param(matrices.random_binary(128, 256, 8, rng=0), marks=pytest.mark.full),
    ],
    ids=["gaussian", "binary"],
)
def test_everyday_matrices(A):
    g = rip.guarantee(A, 5, 3)
    assert (g.proof, g.order) == ("null space", 5)
    assert g.c1 < 60
    assert rip.guarantee(A, 5, 3, "rip").c1 == math.inf


@pytest.mark.full
@pytest.mark.parametrize(
    ("build", "k", "most"),
    [
        (lambda: matrices.gaussian(500, 2000, rng=0), 7, 40),
        (lambda: matrices.random_binary(500, 2000, 8, rng=0), 6, 100),
        (lambda: matrices.devore(29, 2, n=1300), 14, 50),
        (lambda: matrices.devore(29, 2, n=1300), 2, 0.65),
    ],
)
def test_larger_matrices(build, k, most):
    A = build()
    g = rip.guarantee(A, k)
    assert recomputed(A, g.H, k, 2)[0] <= g.c1 < most


@pytest.mark.full
def test_a_large_matrix_gets_a_multiple_of_itself_in_little_memory():
    A = matrices.devore(41, 2, n=5000)
    tracemalloc.start()
    g = rip.guarantee(A, 3, 1, "null_space")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert g.c1 == pytest.approx(2 / (1 - 2 * 3 * 2 / 43))  # Columns share up to 2 of 41 rows.
    assert sparse.issparse(g.H)
    assert peak < 5000**2 * 4
    assert "too large to search" in rip.guarantee(A[:, ::-1][:1600], 40, 1, "null_space").reason


@pytest.mark.parametrize("p", EXPONENTS)
def test_a_left_inverse_gives_c1_zero(p):
    A = np.diag([1.0, 0.5, 2.0]) * [1, 1j, -1]
    g = rip.guarantee(A, 2, p, "null_space")
    assert (g.c1, g.c2, g.proof) == (0, pytest.approx(4), "left inverse")


@pytest.mark.sweep(2)
@pytest.mark.parametrize("scale", [1e-290, 1e-9, 1e290])
def test_units_change_only_c2(scale):
    A = matrices.gaussian(40, 200, rng=0)
    g, scaled = rip.guarantee(A, 1), rip.guarantee(scale * A, 1)
    assert (scaled.c1, scaled.c2 * scale) == pytest.approx((g.c1, g.c2), rel=0.05)


@pytest.mark.parametrize(
    ("A", "k", "reason"),
    [
        (matrices.gaussian(20, 40, rng=0), 4, r"sum to 0\.\d+ for the best H found, and not below"),
        (matrices.gaussian(6, 8, rng=0), 4, "some 8 columns of a 6x8 matrix are dependent"),
        (matrices.gaussian(100, 400, rng=0), 12, "no H can prove k = 12"),
        (np.eye(9, 12), 1, r"largest entry of .* is 1 for"),
    ],
)
def test_failure_gives_the_reason_of_each_proof(A, k, reason):
    g = rip.guarantee(A, k)
    assert (g.c1, g.c2, g.proof, g.H) == (math.inf, math.inf, "none", None)
    assert re.search(reason, g.reason)
    assert rip.guarantee(A, k, method="rip").reason in g.reason


def test_the_result_is_still_plain_data_and_the_same_each_time():
    A = matrices.gaussian(40, 200, rng=0)
    g = rip.guarantee(A, 1)
    assert list(json.loads(json.dumps(dataclasses.asdict(g)))) == [
        *("c1", "c2", "order", "proof", "reason")
    ]
    assert {g, rip.guarantee(A, 1)} == {g}
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(g)).H, g.H)


def test_a_long_search_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(_searching, "_DELAY", 0)
    A = matrices.gaussian(40, 200, rng=0)
    rip.guarantee(A, 1)
    assert not capsys.readouterr().err
    rip.guarantee(A, 1, progress=True)
    assert "steps" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["RIP", None, ["rip"]])
def test_an_unknown_method(method):
    with pytest.raises(ValueError, match="method must be"):
        rip.guarantee(np.eye(2), 1, method=method)


@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("weight", [0.05, 1, 10])
def test_the_proximal_step_against_cvxpy(k, weight):
    Z = np.random.default_rng(0).standard_normal((12, 12)) ** 3
    X = cp.Variable(Z.shape)
    alpha = cp.max(cp.hstack([cp.sum_largest(cp.abs(X[j]), k) for j in range(12)]))
    cp.Problem(cp.Minimize(weight * alpha + cp.sum_squares(X - Z) / 2)).solve(cp.CLARABEL)
    floor, cut = (v[:, None] for v in _thresholds(Z, k, weight))
    np.testing.assert_allclose(Z - np.sign(Z) * np.clip(abs(Z) - floor, 0, cut), X.value, atol=1e-3)
