import math

import numpy as np
import pytest
from scipy import sparse

import matrices
from recovery import recover, top_k
from recovery.decoders import Reduction, count_sketch
from recovery.theory import tail_norm

INF = math.inf
EXPONENTS = [(2, 2, 2, 1), (2, 1, 1, 1), (2, 1, 0.5, 0.5), (2, 0.5, 0.5, 0.5), (1, 1, 0.7, 0.3)]
EXPONENTS += [(INF, 2, INF, 2), (INF, INF, INF, INF), (INF, 1, 1.5, 1), (3, 2, 1.01, 1)]


def ratio(x, z, k, r, s):
    """The constant that one answer attains in an ℓr/ℓs guarantee."""
    return np.linalg.norm(x - z, r) / (k ** (1 / r - 1 / s) * tail_norm(x, k, s))


@pytest.mark.sweep(2)
@pytest.mark.parametrize("inner", [0.2, 1, 30])
@pytest.mark.parametrize(("p", "q", "r", "s"), EXPONENTS)
def test_the_constant_holds_against_an_adversary(p, q, r, s, inner):
    n, k, worst = 120, 3, 0
    index = np.arange(n)
    signals = [
        np.where(index < head, 1, tail) for head in (3, 6, 7, 9, 12) for tail in (1e-9, 0.01)
    ]
    signals += [(1.0 + index) ** -decay for decay in (0, 0.5, 1 / s, 3)]
    # Spend the whole error allowed: on the head, on false entries, on both, or everywhere.
    errors = [1.0 * (index >= n - width) for width in (1, 3, 6, n)]
    errors += [-1.0 * (index < width) for width in (1, 3, 6)]
    errors += [errors[1] + errors[5], errors[2] + errors[6]]
    for x in signals:
        for error in errors:

            def adversary(A, y, K, e=error):
                return y + inner * K ** (1 / p - 1 / q) * tail_norm(y, K, q) * e / np.linalg.norm(
                    e, p
                )

            reduced = Reduction(adversary, inner, p=p, q=q, r=r, s=s)
            z = reduced(np.eye(n), x, k).x
            assert np.count_nonzero(z) <= (k if reduced.theorem == "Corollary 9" else 2 * k)
            worst = max(worst, ratio(x, z, k, r, s))
    assert reduced.constant / 30 < worst <= reduced.constant


def test_the_inner_constant_is_converted_from_2k():
    reduced = Reduction(print, 2.0, p=2, q=1, r=2, s=1)
    assert reduced.constant == pytest.approx(1 + 2 * (1 + 2 / math.sqrt(2)))
    assert Reduction(print, 2.0, p=2, q=1, r=1, s=1).constant == 7


@pytest.mark.sweep(2)
@pytest.mark.parametrize("r", [0.3, 0.7, 1])
@pytest.mark.parametrize("scheme", ["count sketch", "fourier"])
def test_real_schemes(scheme, r):
    n, k, rng = 512, 4, np.random.default_rng(0)
    if scheme == "fourier":
        A, q, decoder = matrices.partial_fourier(96, n, rng=0), 1, lambda A, y, _: recover(A, y)
    else:
        A, q, decoder = matrices.count_sketch(7 * 60, n, 7, rng=0), 2, count_sketch
    reduced = Reduction(decoder, 2.0, p=2, q=q, r=r, s=r)
    for decay in (1, 2, 4):
        x = rng.permutation((1.0 + np.arange(n)) ** -decay) * rng.choice([-1, 1], n)
        K = k if reduced.theorem == "Corollary 9" else 2 * k
        assert ratio(x, decoder(A, A @ x, K).x, K, 2, q) <= 2.0  # The hypothesis holds.
        estimate = reduced(A, A @ x, k)
        assert ratio(x, estimate.x, k, r, r) <= min(reduced.constant, 2)
        assert estimate.residual == pytest.approx(np.linalg.norm(A @ (estimate.x - x)))


@pytest.mark.parametrize(
    ("p", "q", "r", "s"), [(1, 1, 2, 1), (2, 2, 1, 2), (2, 1, 2, 2), (2, 1, 1, 0)]
)
def test_exponents_outside_the_theorem(p, q, r, s):
    with pytest.raises(ValueError, match=r"p >= r >= s|s must be positive"):
        Reduction(print, 1.0, p=p, q=q, r=r, s=s)


@pytest.mark.parametrize("k", [0, 1, 7, 39, 40, 99])
def test_top_k_equals_a_stable_sort(k):
    x = np.random.default_rng(k).integers(-3, 4, 40) * 1j ** np.arange(40)
    expected = np.where(np.argsort(np.argsort(-np.abs(x), kind="stable")) < k, x, 0)
    np.testing.assert_array_equal(top_k(x, k), expected)
    for given in (sparse.coo_array(x), sparse.csr_matrix(x), sparse.csc_array(x[:, None])):
        kept = top_k(given, k)
        assert (type(kept), kept.shape) == (type(given), given.shape)
        np.testing.assert_array_equal(kept.toarray().ravel(), expected)
        np.testing.assert_array_equal(given.toarray().ravel(), x)


def test_top_k_of_a_vector_too_long_to_be_dense():
    x = sparse.coo_array(([3, 2, 2, -1], ([10**14, 5, 5, 0],)), shape=(10**15,))
    kept = top_k(x, 1)
    assert (kept.coords[0].tolist(), kept.data.tolist()) == ([5], [4])


@pytest.mark.parametrize(
    ("x", "k"), [([1, np.nan], 1), (np.eye(2), 1), (sparse.eye_array(2), 1), ([1], -1)]
)
def test_top_k_refuses_bad_input(x, k):
    with pytest.raises(ValueError, match="must"):
        top_k(x, k)
