"""The compiled method for a sparse A at p = 1 and ∞, against HiGHS."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import optimize, sparse

import matrices
import recovery
from recovery._problem.arguments import Signal, make_problem
from recovery._problem.statement import Start
from recovery.solvers._native.batch import Batch
from recovery.solvers._native.first_order.cores import scope
from recovery.solvers._native.first_order.cores.method import CoreSearch

both_norms = pytest.mark.parametrize("p", [1, math.inf])
KINDS = ("binary", "signed", "duplicates", "empty", "integers", "weights", "nonneg", "units")
TOL = 1e-6


class Watch:
    def __init__(self, follows=False, patience=math.inf):
        self.follows, self.patience, self.shown = follows, patience, []

    def show(self, x, dual, steps):
        self.shown.append(steps)

    def passed(self):
        self.patience -= 1
        return self.patience < 0


def draw(kind, p, seed, m=60, n=180, k=5):
    """Return A, y, the norm of the noise, and the keywords for x."""
    rng = np.random.default_rng(seed)
    A, keywords = sparse.csc_array(matrices.random_binary(m, n, 5, rng=rng), dtype=float), {}
    if kind == "signed":
        A.data *= rng.standard_normal(A.nnz)
    elif kind == "duplicates":
        A = A[np.r_[: m - 5, :5]][:, np.r_[: n // 2, : n - n // 2]]
    elif kind == "empty":
        A = A * (rng.random(n) < 0.8) * (rng.random((m, 1)) < 0.9)
    elif kind == "weights":
        keywords["weights"] = rng.uniform(0.5, 2, n)
    elif kind == "nonneg":
        keywords["nonneg"] = True
    elif kind == "units":
        A = A * rng.uniform(1e40, 3e40, n)
    A, x, noise = sparse.csc_array(A), np.zeros(n), 0.05 * rng.standard_normal(m)
    x[rng.choice(n, k, replace=False)] = 1 + rng.random(k)
    x *= 1 if kind == "nonneg" else rng.choice([-1, 1], n)
    if kind == "integers":
        x, noise = np.round(8 * x), rng.integers(-1, 2, m)
    y = A @ x + A.max() * noise
    return A, y, 1.01 * A.max() * np.linalg.norm(noise, p), keywords


def optimum(A, y, p, level, is_lasso=False, weights=1.0, nonneg=False):
    """Solve the linear program in x⁺, x⁻ and bounds on |r|."""
    (m, n), unit = A.shape, abs(A).max()
    A, y = A / unit, y / unit
    spread = sparse.eye_array(m) if p == 1 else sparse.csc_array(np.ones((m, 1)))
    count = spread.shape[1]
    rows, limits = sparse.block_array([[A, -A, -spread], [-A, A, -spread]]), np.r_[y, -y]
    costs, total = np.tile(weights * np.ones(n), 2), np.r_[np.zeros(2 * n), np.ones(count)]
    if not is_lasso:
        rows, limits = sparse.vstack([rows, total[None]]), np.r_[limits, level / unit]
    bounds = [(0, None)] * n + [(0, 0 if nonneg else None)] * n + [(0, None)] * count
    objective = np.r_[costs, np.full(count, is_lasso * unit / level)]
    value = optimize.linprog(objective, rows, limits, bounds=bounds).fun
    return value * level if is_lasso else value


def solve(A, Y, p, levels, is_lasso=False, watch=None, start=None, tol=TOL, **keywords):
    Y = np.atleast_2d(Y)
    setup = make_problem(A, Y[0], p, 0.0, Signal(**keywords)).setup
    batch = Batch(Y, np.array(levels, float, ndmin=1), is_lasso, tol, start)
    with np.errstate(all="ignore"):
        return CoreSearch(setup).solve(batch, watch or Watch())


def check(A, y, p, level, is_lasso, x, dual, weights=1.0, nonneg=False):
    """Both x and λ must reach the optimum."""
    best = optimum(A, y, p, level, is_lasso, weights, nonneg)
    norm, residual = np.abs(weights * x).sum(), np.linalg.norm(y - A @ x, p)
    price, scores = np.linalg.norm(dual, math.inf if p == 1 else 1), A.T @ dual / weights
    assert (scores if nonneg else np.abs(scores)).max() <= 1 + 1e-12
    assert not nonneg or x.min() >= 0
    if is_lasso:
        assert level * price <= 1 + 1e-12
        values = [level * norm + residual, level * (y @ dual)]
    else:
        assert residual <= level + 1e-14 * np.linalg.norm(y, p)
        values = [norm, y @ dual - level * price]
    assert values == pytest.approx([best, best], rel=1.1 * TOL)


def penalty_for(A, p):
    return A.max() * (2.2 if p == 1 else 0.15)


def count_ended(kind, p, is_lasso, seeds):
    ended = 0
    for seed in seeds:
        A, y, eps, keywords = draw(kind, p, seed)
        level = penalty_for(A, p) if is_lasso else eps
        answers = solve(A, y, p, level, is_lasso, **keywords)
        if answers.ended[0]:
            check(A, y, p, level, is_lasso, answers.X[0], answers.duals[0], **keywords)
            assert np.count_nonzero(answers.X) < 0.75 * A.shape[1]
            ended += 1
    return ended


@pytest.mark.sweep
@both_norms
@pytest.mark.parametrize("is_lasso", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_it_reaches_the_optimum(kind, p, is_lasso):
    assert count_ended(kind, p, is_lasso, range(2)) >= 1


@pytest.mark.full
@both_norms
@pytest.mark.parametrize("is_lasso", [False, True])
def test_it_ends_nearly_all_of_a_bank(p, is_lasso):
    ended = sum(count_ended(kind, p, is_lasso, range(2, 27)) for kind in KINDS)
    assert ended >= 0.9 * 25 * len(KINDS)


@both_norms
@pytest.mark.parametrize("is_lasso", [False, True])
def test_a_path_reaches_each_optimum(p, is_lasso):
    A, y, eps, _ = draw("binary", p, 0)
    ends = (6, penalty_for(A, p)) if is_lasso else (0.95 * np.linalg.norm(y, p), eps)
    levels = np.geomspace(*ends, 6)
    answers = solve(A, y, p, levels, is_lasso)
    assert answers.ended.all()
    assert answers.X[0].any() != is_lasso
    for level, x, dual in zip(levels, answers.X, answers.duals, strict=True):
        check(A, y, p, level, is_lasso, x, dual)


@both_norms
def test_right_hand_sides_do_not_affect_each_other(p):
    A, y, eps, _ = draw("binary", p, 1)
    together = solve(A, [y, -3 * y], p, [eps, 5 * eps])
    assert together.ended.all()
    assert np.array_equal(together.X[1], solve(A, -3 * y, p, 5 * eps).X[0])


@both_norms
def test_a_solution_as_the_start_needs_no_step_and_a_wild_one_is_dropped(p):
    A, y, eps, _ = draw("binary", p, 2)
    cold = solve(A, y, p, eps)
    warm = solve(A, y, p, eps, start=Start(cold.X[0], cold.duals[0]))
    assert warm.ended[0]
    assert not warm.steps[0]
    assert np.array_equal(solve(A, y, p, eps, start=Start(1e9 * cold.X[0])).X, cold.X)


def test_spikes_leave_the_signal_exact():
    rng = np.random.default_rng(0)
    A, x, spikes = matrices.random_binary(300, 900, 8, rng=rng), np.zeros(900), np.zeros(300)
    x[:12], spikes[:9] = rng.standard_normal(12), 5 * rng.standard_normal(9)
    answers = solve(A, A @ x + spikes, 1, np.abs(spikes).sum())
    assert answers.ended[0]
    np.testing.assert_allclose(answers.X[0], x, rtol=1e-10)


@both_norms
def test_pausing_changes_nothing_and_a_stop_is_obeyed(p):
    A, y, eps, _ = draw("binary", p, 3)
    watch, plain = Watch(follows=True), solve(A, y, p, eps)
    followed = solve(A, y, p, eps, watch=watch)
    assert all(map(np.array_equal, plain, followed))
    assert watch.shown[-1] == plain.steps[0]
    assert np.diff(watch.shown).max() <= 16
    stopped = solve(A, y, p, eps, watch=Watch(patience=2))
    assert not stopped.ended[0]
    assert 0 < stopped.steps[0] < 50


@both_norms
def test_it_gives_up_on_a_batch_that_nothing_fits(p):
    A, y, eps, _ = draw("binary", p, 4, m=200, n=20)
    answers = solve(A, [y] * 5, p, [eps / 10] * 5)
    assert not answers.ended.any()
    assert answers.steps.max() < 5000
    assert not answers.steps[-1]


def test_it_declines_bands_dense_matrices_and_raw_units():
    A, y, _, _ = draw("binary", 1, 0)
    band = sparse.diags_array([1.0, 2.0, 1.0], offsets=[-1, 0, 1], shape=(60, 60), format="csc")
    assert scope.suits(make_problem(A, y, 1).setup)
    for other in (band, A.toarray(), 0 * A, A * np.geomspace(1, 1e4, A.shape[1])):
        assert not scope.suits(make_problem(other, y, 1).setup)


@both_norms
def test_recover_takes_its_answer_whatever_the_indices_are(p):
    A, y, eps, _ = draw("binary", p, 5)
    own = solve(A, y, p, eps)
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    for array in (A.data, A.indices, A.indptr):
        array.flags.writeable = False
    result = recovery.recover(A, y, p=p, eps=eps)
    assert result.status == "optimal"
    assert np.array_equal(result.x, own.X[0])


@both_norms
def test_memory_is_a_few_vectors(p):
    A, y, eps, _ = draw("binary", p, 0, m=2000, n=20_000, k=40)
    tracemalloc.start()
    answers = solve(A, y, p, eps / 5, tol=1e-3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert answers.steps[0] > 50
    assert peak < 40 * 8 * A.shape[1]
