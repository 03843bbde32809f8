import itertools
import math
import re

import numpy as np
import pytest
from scipy import linalg

import matrices
from recovery import recover
from recovery.rip import guarantee, worst_noise, worst_null_vector
from recovery.theory import tail_norm


@pytest.mark.sweep(2)
@pytest.mark.parametrize(
    "p", [1, 1.5, pytest.param(2, marks=pytest.mark.full), pytest.param(3, marks=pytest.mark.full)]
)
def test_the_bound_holds_for_the_decoder_and_lies_above_the_witnesses(p):
    A, k, rng = 5 * matrices.devore(17, 1), 1, np.random.default_rng(0)
    g = guarantee(A, k, p, "rip")
    null, noise = worst_null_vector(A, k, p), worst_noise(A, k, p)
    assert 0 < null.bound <= g.c1 < math.inf
    assert 0 < noise.bound <= g.c2 < math.inf
    cases = [(null.x, null.noise), (noise.x, noise.noise)]
    for size in (0, 1e-3, 0.1):
        cases.append((rng.standard_cauchy(289) ** 3, size * rng.standard_normal(289)))
    for x, e in cases:
        eps = np.linalg.norm(e, p)
        error = np.linalg.norm(recover(A, A @ x + e, p=p, eps=eps).x - x, p)
        assert error <= g.c1 * k ** (1 / p - 1) * tail_norm(x, k, 1) + g.c2 * eps


@pytest.mark.parametrize(("p", "target"), [(1.5, 21), (2, 5.9), (3, 7.0)])
@pytest.mark.parametrize("n", [5000, pytest.param(20_000, marks=pytest.mark.full)])
def test_devore_at_the_best_order(n, p, target):
    g = guarantee(matrices.devore(61, 2, n=n, p=p), 2, p, "rip")

    def c1(K):
        # At n = 20,000 some column shares two rows with each of K − 1 others.
        J = K - 2
        most = (1 + 2 * (J - 1) / 61) ** (p - 1) if p <= 2 else 1 + 2 * (J ** (p - 1) - 1) / 61
        D, a = (most / (1 - 2 * (K - 1) / 61)) ** (1 / p), (K / 2 - 1) ** (1 - 1 / p)
        return 2 * (D + 1) / (a - D) if a > D else math.inf

    assert g.c1 == pytest.approx(min(map(c1, range(5, 31))))
    assert g.c1 <= target


def test_the_expander_bound_scales_with_the_matrix():
    g = guarantee(matrices.devore(13, 1, p=math.inf), 2, 1, "rip")
    theta = 6 / (4 * 13)  # Four lines in general position meet in six points.
    assert (g.c1, g.c2) == pytest.approx(
        (2 * (1 - 2 * theta) / (1 - 6 * theta), 4 / (13 - 78 * theta))
    )
    assert (g.order, g.proof) == (4, "expansion")


def test_enumeration_proves_what_coherence_cannot():
    # A simplex has one null vector, all ones. On K columns its gains² are 1 and 1 − K/n.
    n = 12
    A = linalg.null_space(np.ones((1, n))).T
    c1 = []
    for K in range(3, n):
        D, a = (1 - K / n) ** -0.5, math.sqrt(K - 1)
        c1.append(2 * (D + 1) / (a - D) if a > D else math.inf)
    g = guarantee(A, 1, method="rip")
    assert g.c1 == pytest.approx(min(c1))
    assert worst_null_vector(A, 1).bound == pytest.approx(math.sqrt(n) / (n - 1))


@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
def test_an_injective_matrix(p):
    A = np.diag([1.0, 0.5, 2.0])
    g = guarantee(A, 2, p)
    assert (g.c1, g.c2) == pytest.approx((0, 4))
    assert worst_null_vector(A, 1, p).bound == 0


@pytest.mark.parametrize(
    ("A", "k", "p", "reason"),
    [
        (matrices.gaussian(50, 200, rng=0), 4, 2, r"every 9 columns .* sum to [2-9]\.\d+, where"),
        (matrices.gaussian(50, 200, rng=0), 4, 1, "needs an expander"),
        (matrices.gaussian(6, 20, rng=0), 3, 2, "needs 7 independent columns"),
        (matrices.random_binary(50, 200, 4, rng=0), 4, 1, r"under 1/6 .* one loses 0\.\d+"),
        (matrices.devore(13, 2), 2, 1.5, r"U/L = [\d.]+ is not below .* = [\d.]+"),
        (np.eye(9, 12), 1, 2, "column 9 is zero"),
    ],
)
def test_failure_names_the_condition(A, k, p, reason):
    g = guarantee(A, k, p, "rip")
    assert (g.c1, g.c2, g.proof) == (math.inf, math.inf, "none")
    assert re.search(reason, g.reason)


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.full) for s in (1, 2))])
def test_the_null_vector_against_all_vertices(p, seed):
    # With S fixed, the ratio peaks at a vertex of {h : Ah = 0, ‖h off S‖₁ ≤ 1}: m + 1 nonzeros.
    A, k = matrices.gaussian(7, 12, rng=seed), 2
    vertices = [linalg.null_space(A[:, S])[:, 0] for S in itertools.combinations(range(12), 8)]
    best = max(k ** (1 - 1 / p) * np.linalg.norm(h, p) / tail_norm(h, k, 1) for h in vertices)
    w = worst_null_vector(A, k, p)
    assert np.abs(A @ w.x).max() < 1e-13
    assert w.bound == pytest.approx(k ** (1 - 1 / p) / np.sort(np.abs(w.x))[:-k].sum())
    assert 0.9 * best <= w.bound <= best * (1 + 1e-9)


def test_complex_witnesses():
    A = matrices.alltop(7)
    for w in (worst_null_vector(A, 2), worst_noise(A, 2)):
        np.testing.assert_allclose(A @ w.x + w.noise, 0, atol=1e-14)
        assert np.linalg.norm(w.x) == pytest.approx(1)
    assert w.bound == pytest.approx((1 - 7**-0.5) ** -0.5)
