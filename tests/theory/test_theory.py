import inspect
import itertools
import math

import numpy as np
import pytest
from support.checks import SHARED, needs_shared

import matrices
from recovery import recover, rip, theory
from recovery.models import Block, Tree

ARGUMENTS = {"n": 10**6, "k": 50, "p": 1, "delta": 0.2, "free": 5, "d": 9, "points": 99}
ARGUMENTS |= {"distortion": 2, "rank": 3}
HIDDEN = [
    function
    for function in (getattr(theory, name) for name in theory.__all__)
    if inspect.isfunction(function) and "constant" in (function.__kwdefaults__ or {})
]


@pytest.mark.parametrize("function", HIDDEN, ids=lambda f: f.__name__)
def test_a_hidden_constant_is_an_argument_and_is_labelled(function):
    given = {
        name: ARGUMENTS[name] for name in inspect.signature(function).parameters & ARGUMENTS.keys()
    }
    value = function(**given)
    assert isinstance(value, theory.OrderOfGrowth)
    assert 0 < value < function(**given, constant=2)
    with pytest.raises(ValueError, match="constant must be positive"):
        function(**given, constant=0)


@pytest.mark.parametrize("p", [1.3, 1.5, 2, 3])
def test_upper_bounds_grow_as_k_to_the_p(p):
    for function, exponent in [(theory.binary_rows, p), (theory.binary_column_sparsity, p - 1)]:
        ratio = function(10**80, 2 * 10**60, p, 0.4) / function(10**80, 10**60, p, 0.4)
        assert math.log2(ratio) == pytest.approx(exponent, abs=0.01)


@pytest.mark.parametrize("p", [1.5, 3, 4])
def test_the_row_bound_has_the_limit_of_its_inequality(p):
    k, D = 1000, 1.01
    limit = k**p * D ** (-2 * p / (2 - p) if p < 2 else -p * p / (p - 2))
    assert theory.min_rows(10**22, k, p, D) == pytest.approx(limit, rel=1e-3)
    assert theory.min_rows(10**22, k, 2, D) == k


def devore_distortion(q, k, p):
    """Bound D for `devore(q, 2)`, in which two columns share at most 2 of their q rows.

    From below, keep each column's private rows. From above, use Hölder's inequality in each row.
    """
    return ((q + 2 * (k ** (p - 1) - 1)) / (q - 2 * (k - 1))) ** (1 / p)


@pytest.mark.parametrize("p", [3, 8])
def test_a_real_matrix_obeys_the_lower_bounds(p):
    q, k = 13, 4
    A = matrices.devore(q, 2, n=k * q * q, p=p)  # The fewest columns at which Theorem 5.1 speaks.
    (m, n), found = A.shape, rip.distortion(A, k, p)
    assert found.lower <= devore_distortion(q, k, p)
    assert q / 6 < theory.min_column_sparsity(m, n, k, p, found.upper) <= q
    assert theory.min_column_sparsity(m, n, k, p, 1.05) > q  # A false claim about D is refuted.
    assert theory.min_column_sparsity(m, n - 1, k, p, 1.05) == 1


@pytest.mark.parametrize(("p", "k"), [(1.5, 32), (3, 16), (4, 8)])
def test_devores_sizes_obey_lower_bounds_far_above_k(p, k):
    q = 1009
    D = devore_distortion(q, k, p)
    assert 4 * k < theory.min_rows(q**3, k, p, D) <= q**2
    assert 4 < theory.min_column_sparsity(q**2, q**3, k, p, D) <= q


@pytest.mark.parametrize(("p", "k", "D"), [(1.5, 32, 1.05), (3, 8, 1.2), (4, 6, 1.3)])
def test_with_too_few_rows_a_witness_exceeds_the_distortion(p, k, D):
    n, rng = 4000, np.random.default_rng(0)
    m = theory.min_rows(n, k, p, D) - 1
    assert m > 2 * k
    for d in (1, 4, 16, m):
        A = matrices.random_binary(m, n, d, p, rng=rng).toarray() * rng.choice([-1, 1], (m, n))
        crowd = np.argsort(-np.abs(A[0]))[:k]
        signs = np.column_stack([np.sign(A[0, crowd]), rng.choice([-1, 1], (k, 20))])
        gains = np.linalg.norm(A[:, crowd] @ signs, p, axis=0) / k ** (1 / p)
        assert max(gains.max(), 1) > D * min(gains.min(), 1)  # A single column has the gain 1.


@pytest.mark.parametrize("p", [1.5, 3])
@pytest.mark.parametrize("n", [3000, 10**5])
def test_min_rows_is_the_least_that_the_proof_allows(p, n):
    k, D, m = 16, 1.05, np.arange(16, n)
    entry = D * k ** (1 / p - 1)  # Lemma 4.3: no entry past the k largest of its row is larger.
    squares = n * (k / m) ** (2 / p - 1)  # Lemma 4.4, on the sum of the squared entries.
    if p < 2:
        heads = m * D**2 * k ** (2 / p - 1) / (2 / p - 1)
        allowed = squares <= heads + n * D**p * entry ** (2 - p)
    else:
        allowed = (n - k * m) * entry ** (2 - p) <= D**2 * squares
    assert k < theory.min_rows(n, k, p, D) == m[allowed][0]


@pytest.mark.parametrize("p", [1.5, 3, 8])
def test_the_lower_bounds_allow_the_identity(p):
    assert theory.min_rows(50, 50, p, 1) == 50
    assert theory.min_column_sparsity(50, 50, 5, p, 1) == 1


def test_lemma_7_bounds_the_counts():
    for size in range(1, 5):
        sets = list(itertools.combinations(range(16), size))
        assert sum(map(Block(16, 4, 2).contains, sets)) <= theory.max_block_sets(16, 4, 2, size)
        assert sum(map(Tree(16, 4).contains, sets)) <= theory.max_tree_sets(16, 4, size)


def test_masked_rows_is_the_least_that_theorem_2_allows():
    def failure(m):
        return 4000 * math.exp(-0.09 * m / 8) + 2 * math.exp(-0.09 * (2 / math.pi) * m / 80)

    m = theory.masked_rows(1000, 10, 0.3, 0.01, points=5)
    assert failure(m) <= 0.002 < failure(m - 10)


def worst_loss_of_three(A):
    """The largest share of their neighbours that any three columns lose, by inclusion-exclusion."""
    B = (A.toarray() > 0).astype(np.float32)
    shared, worst = B.T @ B, 0
    for j in range(B.shape[1] - 2):
        rest, later = B[B[:, j] > 0, j + 1 :], slice(j + 1, None)
        lost = shared[j, later] + shared[later, [j]] + shared[later, later] - rest.T @ rest
        worst = max(worst, np.triu(lost, 1).max())
    return worst / (3 * shared[0, 0])


@pytest.mark.parametrize("delta", [0.05, 0.12])
def test_the_mask_of_corollary_13(delta):
    n, s, failure = 60, 3, 0.01
    d = theory.mask_column_sparsity(n, delta, failure)
    assert n * math.exp(-(delta**2) * d / 2) <= failure < n * math.exp(-(delta**2) * (d - 1) / 2)
    loss = worst_loss_of_three(matrices.random_binary(d * s, n, d, rng=0))
    assert loss <= 1 / math.e + delta  # So every gain is at least 1 − 2·loss ≥ 1 − 2/e − 2δ.
    # That limit has room to spare. What d buys is that the worst set strays from the mean loss by
    # a fixed share of δ.
    assert delta / 10 < loss - (1 - 1 / s) ** s < delta / 4

    thin = matrices.random_binary(5 * s, n, 5, rng=0)
    assert worst_loss_of_three(thin) == pytest.approx(rip.expansion(thin, s).lower)
    assert worst_loss_of_three(thin) > 1 / math.e + delta


def test_reduction_constants():
    assert theory.reduction_constant(4, 1, 1, 0.5, 0.5) == pytest.approx((1 + 6 * 2**0.5) ** 2)
    assert theory.reduction_constant(1, math.inf, 2, math.inf, 1) == 5
    for exponents in [(1, 1, 2, 1), (2, 2, 1, 1.5), (2, 1, 2, 2)]:
        with pytest.raises(ValueError, match="p >= r >= s and q >= s"):
            theory.reduction_constant(1, *exponents)
    with pytest.raises(ValueError, match="q = r = s <= 1"):
        theory.reduction_constant(1, 2, 2, 2, 2, keep_k=True)


def test_constants_are_infinite_outside_their_conditions():
    assert theory.rip_error_constants(1, 5, 2, 1, 2) == (math.inf, math.inf)
    assert theory.rip_error_constants(1, 5, 2, 0, 2) == (math.inf, math.inf)
    assert theory.expander_error_constants(1 / 6) == (math.inf, math.inf)
    assert theory.model_error_constants(0, 1) == (math.inf, math.inf)


@pytest.mark.parametrize("q", [0.3, 1, 2, math.inf])
def test_the_tail_is_the_best_approximation_error(q):
    x = np.random.default_rng(0).standard_normal(7) * (1 + 1j)
    best = min(np.linalg.norm(np.delete(x, S), q) for S in itertools.combinations(range(7), 3))
    assert theory.tail_norm(1e200 * x, 3, q) == pytest.approx(1e200 * best)
    assert theory.tail_norm(x, 0, q) == pytest.approx(np.linalg.norm(x, q))
    assert theory.tail_norm(x, 9, q) == 0


@pytest.mark.parametrize("seed", range(5))
def test_block_and_interpolation_norms(seed):
    x = np.random.default_rng(seed).standard_normal(50) ** (1 + seed)
    assert theory.block_norm(x, 1) == pytest.approx(np.linalg.norm(x))
    assert theory.block_norm(x, 50) == pytest.approx(np.abs(x).sum())
    for s in (1, 3, 7, 60):
        assert 1 - 1e-12 <= theory.interpolation_norm(x, s) / theory.block_norm(x, s) <= 1.63


def test_cauchy_median():
    x = np.linspace(-1, 2, 30)
    y = matrices.cauchy(40_000, 30, rng=0) @ x
    assert theory.cauchy_median(y) == pytest.approx(np.abs(x).sum(), rel=0.03)


@needs_shared
def test_donoho_tanner_matches_the_published_table():
    ratio, rho = np.loadtxt(SHARED / "tables/donoho_tanner_signed.csv", delimiter=",", skiprows=1).T
    inside = (ratio > 0.005) & (ratio < 0.99)
    assert inside.sum() > 20
    np.testing.assert_allclose(theory.donoho_tanner(ratio[inside]), rho[inside], atol=0.002)


@pytest.mark.parametrize("signal", ["signed", "nonneg", "complex"])
def test_recovery_changes_at_the_transition(signal):
    m, n, rng = 100, 200, np.random.default_rng(0)
    assert theory.donoho_tanner([0, 1], signal).tolist() == [0, 1]
    for factor, expected in [(0.75, True), (1.25, False)]:
        A = matrices.gaussian(m, n, dtype=complex if signal == "complex" else float, rng=rng)
        x = (np.arange(n) < factor * m * theory.donoho_tanner(m / n, signal)).astype(float)
        found = recover(A, A @ x, nonneg=signal == "nonneg").x
        assert np.allclose(found, x, atol=1e-4) == expected
