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


@pytest.mark.parametrize("p", [1.5, 3, 8])
def test_a_real_matrix_obeys_the_lower_bounds(p):
    A, k = matrices.devore(11, 2, p=p), 5
    D = rip.distortion(A, k, p).upper
    assert k <= theory.min_rows(A.shape[1], k, p, D) <= A.shape[0]
    assert 1 <= theory.min_column_sparsity(*A.shape, k, p, D) <= 11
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


def test_the_mask_of_corollary_13():
    n, s, delta = 12, 3, 0.1
    d = theory.mask_column_sparsity(n, delta, 0.01)
    A = matrices.random_binary(d * s, n, d, rng=0)
    # A set that keeps a share κ of its neighbours has a gain of at least 2κ − 1.
    sets = itertools.combinations(range(n), s)
    kept = min(np.count_nonzero(A[:, list(S)].sum(1)) for S in sets) / (d * s)
    assert 2 * kept - 1 >= 1 - 2 / math.e - 2 * delta > 0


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
