import itertools
import math
import sys

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize
from support.checks import dense
from support.models import Intervals

import matrices
from recovery import RecoveryError, recover_model, rip, theory
from recovery.models import Block, Sparse, Tree, WaveletTree
from recovery.solvers._control.deadline import Deadline

MODELS = [Sparse(7, 2), Block(12, 4, 2), Block(15, 6, 3), Tree(15, 4), Tree(10, 5)]
MODELS += [WaveletTree(16, 5), Intervals()]
KINDS = ["gaussian", "binary", "complex", "degenerate", "tall", "scaled"]


def draw(seed, model, p):
    rng = np.random.default_rng([4, seed])
    kind, m = KINDS[seed % len(KINDS)], int(rng.integers(model.k + 1, 4 * model.k + 8))
    A = matrices.gaussian(3 * model.n if kind == "tall" else m, model.n, rng=rng)
    if kind == "binary":
        A = matrices.random_binary(2 * m, model.n, 3, rng=rng)
    elif kind == "complex":
        A = matrices.gaussian(m, model.n, dtype=complex, rng=rng)
    elif kind == "degenerate":
        A = np.round(A * math.sqrt(m) / 2)[:, rng.integers(model.n, size=model.n)]
    elif kind == "scaled":
        A = A * 10 ** rng.uniform(-6, 6, model.n)
    x = np.zeros(model.n)
    x[model.sample(rng)] = rng.standard_normal(model.k)
    y = A @ (x / np.maximum(np.abs(dense(A)).max(axis=0), 1e-9))
    noise = rng.standard_normal(len(y)) ** rng.choice([1, 3])
    level = rng.choice([0, 0.02, 0.3, 3])
    return A, y + level * np.linalg.norm(y, p) / np.linalg.norm(noise, p) * noise


def assert_consistent(result, A, y, model, p):
    assert set(np.flatnonzero(result.x)) <= set(result.support)
    assert model.contains(result.support)
    assert result.residual == pytest.approx(np.linalg.norm(A @ result.x - y, p), abs=1e-12)
    assert 0 <= result.lower_bound <= result.residual


@pytest.mark.parametrize("seed", range(210))
@pytest.mark.sweep(14)
def test_branch_and_bound_equals_exhaustive_search(seed):
    model, p = MODELS[seed % len(MODELS)], [1, 1.5, 2, 4, math.inf][seed % 5]
    A, y = draw(seed, model, p)
    fast, slow = (recover_model(A, y, model, p, method) for method in ("auto", "exhaustive"))
    assert (fast.method, slow.nodes) == ("branch_and_bound", model.count())
    for result in (fast, slow):
        assert_consistent(result, A, y, model, p)
    assert fast.residual == pytest.approx(slow.residual, rel=1e-6, abs=1e-9 * np.linalg.norm(y, p))


def least_deviation(A, y):
    """max ⟨y, λ⟩ with Aᵀλ = 0 and |λ| ≤ 1."""
    return -optimize.linprog(-y, A_eq=A.T, b_eq=np.zeros(A.shape[1]), bounds=(-1, 1)).fun


@pytest.mark.parametrize("guessing", [True, False])
@pytest.mark.parametrize("model", [Block(32, 6, 2), Tree(63, 7), Sparse(12, 4)], ids=str)
@pytest.mark.parametrize("sparse", [True, False])
@pytest.mark.parametrize("tail", [0.01, 0.15])
@pytest.mark.sweep(8)
def test_pruning_is_sound_against_an_independent_oracle(monkeypatch, tail, sparse, model, guessing):
    rng = np.random.default_rng(0)
    A = matrices.random_binary(40, model.n, 3, rng=rng) if sparse else rng.random((40, model.n))
    x = tail * rng.standard_normal(model.n)
    x[model.sample(rng)] = rng.standard_normal(model.k)
    y = A @ x
    if not guessing:
        monkeypatch.setattr("recovery._recover_model.guess", lambda *_: None)
    blocks = np.array([dense(A)[:, S] for S in model.supports()])
    least = np.linalg.norm(y - (blocks @ (np.linalg.pinv(blocks) @ y)[..., None])[..., 0], axis=1)
    assert recover_model(A, y, model, 2).residual == pytest.approx(least.min())
    result = recover_model(A, y, model, 1)
    if guessing:  # ‖r‖₁ ≥ ‖r‖₂, so no other support can do better.
        contenders = blocks[least <= result.residual]
        assert result.residual == pytest.approx(min(least_deviation(B, y) for B in contenders))


@pytest.mark.sweep
@pytest.mark.parametrize("p", [1, math.inf])
@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 6, 7, 9, 10, 11])
def test_milp(seed, p):
    model = MODELS[seed % 5 + seed % 2]
    A, y = draw(seed, model, p)
    result = recover_model(A, y, model, p, "milp")
    assert_consistent(result, A, y, model, p)
    assert result.coefficient_bound > 0
    best = recover_model(A, y, model, p).residual
    assert result.residual == pytest.approx(best, rel=1e-6, abs=1e-9 * np.linalg.norm(y, p))


def test_milp_claims_nothing_under_a_bound_that_it_cannot_justify():
    # The best fit needs two coefficients near 1000, which the bound cuts off.
    A = np.array([[1, 1, 0, 0], [0, 1e-3, 1, 0], [0, 0, 1, 1], [0, 0, 1, 0], [0, 0, 0, 1.0]])
    y, model = np.array([0, 1, 0, 0, 0.01]), Block(4, 2, 2)
    with pytest.raises(RecoveryError, match="too small to justify") as caught:
        recover_model(A, y, model, method="milp", coefficient_bound=5)
    assert (caught.value.result.status, caught.value.result.lower_bound) == ("inaccurate", 0)
    assert recover_model(A, y, model, method="milp").residual == pytest.approx(0.01)


def test_a_bound_above_a_known_fit_is_not_believed(monkeypatch):
    monkeypatch.setattr(
        "recovery._recover_model.branch_and_bound", lambda ledger, _: ledger.record(9.0)
    )
    with pytest.raises(RecoveryError, match="refutes"):
        recover_model(np.eye(3), np.ones(3), Sparse(3, 1))


def test_billions_of_supports_in_few_nodes():
    A, model = matrices.random_binary(400, 1024, 6, rng=0), Block(1024, 20, 4)
    x, support = 5e-4 * matrices.gaussian(1, 1024, rng=1)[0], model.sample(2)
    x[support] = 1
    result = recover_model(A, A @ x, model)
    np.testing.assert_array_equal(result.support, support)
    assert result.nodes < 1000
    with pytest.raises(ValueError, match=r"8,809,549,056 supports.*branch_and_bound"):
        recover_model(A, A @ x, model, method="exhaustive")


def test_a_tall_dense_matrix_prunes_by_relaxation():
    A, model = matrices.gaussian(100, 40, rng=0), Sparse(40, 10)
    y = A[:, ::4].sum(axis=1) + 0.2 * matrices.gaussian(100, 1, rng=1)[:, 0]
    result = recover_model(A, y, model, 2)
    assert (result.support.tolist(), result.nodes < 1000) == (list(range(0, 40, 4)), True)


@pytest.mark.parametrize("method", ["branch_and_bound", "exhaustive", "milp"])
def test_every_stopping_point_gives_a_valid_bracket(monkeypatch, method):
    A, model = matrices.random_binary(60, 24, 3, rng=0), Block(24, 4, 2)
    y = matrices.gaussian(60, 1, rng=0)[:, 0]
    optimum, results = recover_model(A, y, model).residual, []
    for checks in (0, 3, 20, 45, 60, 75):
        clock = itertools.count()
        monkeypatch.setattr(Deadline, "passed", lambda _, c=clock, n=checks: next(c) >= n)
        results.append(recover_model(A, y, model, method=method, check=False))
        assert_consistent(results[-1], A, y, model, 1)
        assert results[-1].lower_bound <= optimum * (1 + 1e-9)
        assert results[-1].status == "limit" or results[-1].residual == pytest.approx(optimum)
    assert results[0].status == "limit"
    if method == "branch_and_bound":
        assert any(r.status == "limit" and r.lower_bound > 0.5 * optimum for r in results)


def test_exhaustive_search_shows_progress_on_a_terminal_only(monkeypatch, capsys):
    recover_model(np.eye(4), np.ones(4), Sparse(4, 2), method="exhaustive")
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    recover_model(np.eye(4), np.ones(4), Sparse(4, 2), method="exhaustive")
    assert "0/6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("model", "doubled"), [(Block(24, 2, 2), Block(24, 4, 2)), (Tree(15, 3), Tree(15, 6))]
)
def test_the_error_bound(model, doubled):
    A, rng = matrices.random_binary(60, model.n, 6, rng=0), np.random.default_rng(0)
    least = rip.distortion(A, doubled.k, 1, model=doubled).min_gain
    assert least > 0.2
    c1, c2 = theory.model_error_constants(least, abs(A).sum(axis=0).max())
    for _ in range(15):
        x, noise = rng.standard_cauchy(model.n) ** 3, rng.standard_cauchy(60) * rng.choice([0, 0.1])
        error = np.abs(recover_model(A, A @ x + noise, model).x - x).sum()
        assert error <= c1 * np.abs(x - model.project(x, 1)).sum() + c2 * np.abs(noise).sum()


@pytest.mark.parametrize("method", ["branch_and_bound", "exhaustive", "milp"])
@pytest.mark.parametrize("model", [Sparse(3, 1), Sparse(3, 3), Tree(3, 1), Tree(3, 2)], ids=str)
def test_trivial_problems(method, model):
    assert not recover_model(np.eye(3), np.zeros(3), model, method=method).x.any()
    assert recover_model(np.zeros((2, 3)), [1, 2], model, method=method).residual == 3
    result = recover_model(1e-150 * np.ones((1, 3)), [2e100], model, method=method)
    assert result.x.sum() == pytest.approx(2e250)


def test_an_operator():
    A, model = matrices.partial_dct(12, 16, rng=0), Tree(16, 3)
    y = A @ np.arange(16.0) ** 0.5
    fits = (cp.norm1((A @ np.eye(16))[:, S] @ cp.Variable(3) - y) for S in model.supports())
    best = min(cp.Problem(cp.Minimize(fit)).solve("HIGHS") for fit in fits)
    assert recover_model(A, y, model).residual == pytest.approx(best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "greedy"}, "method must be one of"),
        ({"method": "milp", "p": 2}, "needs p = 1 or inf"),
        ({"method": "milp", "model": Intervals()}, "built-in model"),
        ({"coefficient_bound": 1}, "only to method='milp'"),
        ({"model": Tree(7, 2)}, "n = 7, but A has 15"),
        ({"model": 3}, "lacks"),
        ({"p": 0.5}, "p must be at least 1"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        recover_model(**{"A": np.eye(15), "y": np.ones(15), "model": Tree(15, 2)} | options)
