"""The proof for one support, and the question whether a minimiser is the only one."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from support.checks import dense
from support.null_vectors import KINDS, closeness, wide_matrix

import matrices
from recovery import recover, rip
from recovery.rip import _row_space


def signal(n, k, rng, is_complex=False):
    x = np.zeros(n, complex if is_complex else float)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal((k, 1 + is_complex)).view(x.dtype)[
        :, 0
    ]
    return x


def assert_witness(A, x, h):
    A = dense(A)
    assert (np.abs(A @ h) <= 1e-12 * np.abs(A).max(axis=1)).all()
    assert np.abs(h).sum() == pytest.approx(1)
    step = 1e-6 * np.abs(x[x != 0]).min()
    assert np.abs(x - step * h).sum() <= np.abs(x).sum() * (1 + 1e-15)


def is_the_only_minimiser(A, x):
    """By linear programs over the set of vectors that fit and are no longer."""
    both, slope = np.hstack([A, -A]), np.random.default_rng(0).standard_normal(len(x))
    limits = {
        "A_ub": np.ones((1, 2 * len(x))),
        "b_ub": np.abs(x).sum(),
        "A_eq": both,
        "b_eq": A @ x,
    }
    ends = [optimize.linprog(side * np.r_[slope, -slope], **limits).fun for side in (1, -1)]
    return -ends[1] - ends[0] < 1e-6


@pytest.mark.sweep(8)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("p", [1, 1.3, 2, 3, math.inf])
@pytest.mark.parametrize("kind", KINDS)
def test_no_error_is_above_the_proof_for_a_support(kind, p, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    A = wide_matrix(kind, rng)
    for k in (1, 3, 6, 8):
        x = signal(11, k, rng, kind == "complex")
        g = rip.guarantee_for(A, x, p=p)
        if g.unique:
            assert closeness(A, k, p, g.c1, g.c2, rng, (g.support, np.sign(x[g.support]))) <= 1
        else:
            assert (g.unique, g.c1, g.c2) == (False, math.inf, math.inf)
            assert_witness(A, x, g.witness)


def test_at_k_1_and_p_1_the_proof_for_a_support_is_nearly_sharp():
    rng = np.random.default_rng(0)
    A = wide_matrix("gaussian", rng)
    g = rip.guarantee_for(A, np.eye(11)[4], p=1)
    assert closeness(A, 1, 1, 0.9 * g.c1, g.c2, rng, (g.support, np.ones(1))) > 1


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_user_can_check_the_evidence(dtype):
    A, k = matrices.gaussian(64, 128, dtype=dtype, rng=0), 12
    x = signal(128, k, np.random.default_rng(0), dtype is complex)
    g = rip.guarantee_for(A, x + 1e-3 * (x == 0), k, p=1)
    S, correlations, images = g.support, A.conj().T @ g.dual, g.left_inverse @ A
    np.testing.assert_allclose(correlations[S], np.sign(x[S]), atol=1e-12)
    np.testing.assert_allclose(images[:, S], np.eye(k), atol=1e-12)
    theta = np.abs(np.delete(correlations, S)).max()
    c1 = 2 * (1 + np.abs(np.delete(images, S, axis=1)).sum(axis=0).max()) / (1 - theta)
    c2 = c1 * np.abs(g.dual).max() + 2 * np.linalg.norm(g.left_inverse, 1)
    assert (g.c1, g.c2) == pytest.approx((c1, c2), rel=1e-9)
    assert rip.guarantee(A, k, 1).c1 == math.inf


def test_a_spread_out_error_sharpens_the_proof_at_p_2():
    A = matrices.gaussian(64, 128, rng=0)
    g = rip.guarantee_for(A, np.eye(128)[0])
    assert g.H.shape == A.shape
    assert g.c1 < 2  # Without H, the bound is above 2 for any A.


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.full) for s in range(1, 9))]
)
def test_uniqueness_on_small_integers_where_ties_abound(seed):
    rng, answers = np.random.default_rng(seed), []
    for _ in range(40):
        A = rng.integers(-1, 2, (4, 7)).astype(float)
        x = np.sign(signal(7, rng.integers(1, 5), rng))
        g = rip.guarantee_for(A, x)
        assert g.unique is bool(is_the_only_minimiser(A, x))
        if not g.unique:
            assert_witness(A, x, g.witness)
        answers.append(g.reason[:9])
    assert {"the dual ", "a shorter", "another v"} <= set(answers)


@pytest.mark.parametrize("eps", [0, 0.3])
def test_is_this_minimiser_the_only_one(eps):
    rng = np.random.default_rng(0)
    A, y = matrices.gaussian(20, 50, rng=rng), rng.standard_normal(20)
    result = recover(A, y, eps=eps)
    assert rip.guarantee_for(A, result).unique is True
    twin = np.column_stack([A, -A[:, np.abs(result.x).argmax()]])
    for x in (np.append(result.x, 0), recover(twin, y, eps=eps).x):
        g = rip.guarantee_for(twin, x)
        assert g.unique is False
        assert_witness(twin, x, g.witness)


def test_a_complex_twin_ties():
    A = matrices.gaussian(5, 7, dtype=complex, rng=0)
    A[:, 6] = A[:, 2]
    x = np.exp(1j) * np.eye(7)[2]
    g = rip.guarantee_for(A, x)
    assert g.unique is False
    assert_witness(A, x, g.witness)


def test_a_doubt_is_not_an_answer():
    # In floating point 0.1 + 0.9 is 1, but for these two numbers it is not.
    g = rip.guarantee_for([[1, 0, 0.1], [0, 1, 0.9]], [0, 0, 1])
    assert (g.unique, g.witness, g.c1) == (None, None, math.inf)
    A = matrices.gaussian(6, 30, dtype=complex, rng=0)
    result = recover(A, np.ones(6))
    assert np.count_nonzero(result.x) > 6
    assert rip.guarantee_for(A, result).unique is None


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_matrix_that_is_too_large_to_factorise(dtype, monkeypatch):
    A = matrices.gaussian(40, 100, dtype=dtype, rng=0)
    x = signal(100, 7, np.random.default_rng(0), dtype is complex)
    thetas = []
    for entries in (2**24, 3000):
        monkeypatch.setattr(_row_space, "_MAX_ENTRIES", entries)
        g = rip.guarantee_for(A, x)
        thetas.append(np.abs(A.conj().T @ g.dual)[x == 0].max())
    assert g.H is None
    assert thetas[1] == pytest.approx(thetas[0], rel=0.01)


@pytest.mark.full
def test_a_random_support_far_past_the_limit_for_all_signals():
    A, x = matrices.gaussian(500, 2000, rng=0), signal(2000, 100, np.random.default_rng(0))
    found = rip.worst_instance(A, 100, 1, like=x).ratio
    assert found <= rip.guarantee_for(A, x, p=1).c1 < 5 * found


def test_zero_labels_and_a_tall_matrix():
    assert rip.guarantee_for(np.ones((2, 3)), np.zeros(3)).unique is True
    A = pd.DataFrame([[1.0, 0, 2], [0, 1, 2]], columns=list("abc"))
    assert rip.guarantee_for(A, pd.Series({"c": 1.0, "a": 0, "b": 0})).support.tolist() == [2]
    g = rip.guarantee_for(np.diag([1, 0.5, 2]), [1, 1, 1])
    assert (g.unique, g.c1, g.c2) == (True, 0, pytest.approx(4))


@pytest.mark.parametrize(
    ("x", "k", "message"),
    [
        ([1, 0], None, "x has 2 entries, but A has 3 columns"),
        ([1, 0, 0], 2, "only 1 nonzeros"),
        ([1, 0, 0], 0, "k must be at least 1"),
        ([1, np.nan, 0], None, r"x\[1\] is nan"),
    ],
)
def test_bad_input(x, k, message):
    with pytest.raises(ValueError, match=message):
        rip.guarantee_for(np.eye(3), x, k)
