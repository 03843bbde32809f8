"""The simplex method for p = 1 and ∞, called directly so that no other method can stand in."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from support import bank
from support.checks import assert_optimal

import recovery
from recovery._problem import arguments
from recovery._problem.certificate import certify
from recovery._problem.evidence import Claim
from recovery._problem.statement import Start
from recovery.solvers._native.batch import Batch
from recovery.solvers._native.pivoting.simplex import effort

pytest.importorskip("numba")
from recovery.solvers._native.pivoting.simplex.method import Simplex

both_norms = pytest.mark.parametrize("p", [1, np.inf])
MATRICES = (
    "gaussian", "rademacher", "binary", "correlated", "steps", "blur", "positive", "duplicates",
    "low_rank", "integer",
)  # fmt: skip
NOISES = ("gaussian", "spikes", "signs", "none")
SHAPES = ((12, 30), (40, 90), (150, 25))


class Watch:
    def __init__(self, follows=False, patience=np.inf):
        self.follows, self.patience, self.shown = follows, patience, []

    def show(self, x, dual, steps):
        self.shown.append(steps)

    def passed(self):
        return len(self.shown) >= self.patience


def solve(A, Y, p, levels, is_lasso=False, watch=None, start=None, **signal):
    Y = np.atleast_2d(Y)
    setup = arguments.make_problem(A, Y[0], p, 0, arguments.Signal(**signal)).setup
    batch = Batch(Y, np.atleast_1d(levels).astype(float), is_lasso, 1e-6, start)
    return Simplex(setup).solve(batch, watch or Watch())


def optimum(A, y, p, level, is_lasso=False, weights=None, nonneg=False):
    """Ask HiGHS, with variables x⁺, x⁻ and a bound on each residual, or on all of them."""
    m, n = A.shape
    w = (np.ones(n) if weights is None else weights) * (level if is_lasso else 1)
    E = np.eye(m) if p == 1 else np.ones((m, 1))
    rows, limits = np.block([[A, -A, -E], [-A, A, -E]]), np.r_[y, -y]
    if not is_lasso:
        total = np.r_[np.zeros(2 * n), np.ones(E.shape[1])]
        rows, limits = np.vstack([rows, total]), np.r_[limits, level]
    bounds = [(0, None)] * n + [(0, 0 if nonneg else None)] * n + [(0, None)] * E.shape[1]
    return linprog(np.r_[w, w, np.full(E.shape[1], is_lasso)], rows, limits, bounds=bounds).fun


def draw(kind, noise, shape, p, seed):
    """Return A, y, eps and the keywords. Whole numbers in x and in the noise make ties."""
    rng, (m, n) = np.random.default_rng(seed), shape
    A = bank.draw_matrix(kind, m, n, rng)
    A = A.toarray() if sparse.issparse(A) else A
    signal = [{}, {"nonneg": True}, {"weights": rng.integers(1, 4, n).astype(float)}][seed % 3]
    x = np.zeros(n)
    x[np.flatnonzero(A.any(axis=0))[:: n // 4]] = rng.choice([2.0, 3.0])
    x *= 1 if "nonneg" in signal else rng.choice([-1, 1], n)
    e = {
        "gaussian": 0.05 * rng.standard_normal(m),
        "spikes": 0.5 * (rng.permutation(m) < 2),
        "signs": 0.0625 * rng.choice([-1, 1], m),
        "none": np.zeros(m),
    }[noise]
    return A, A @ x + e, np.linalg.norm(e, p) or 0.25, signal


def is_optimal(A, y, p, level, is_lasso, signal, x, dual):
    problem = arguments.make_problem(A, y, p, level, arguments.Signal(**signal))
    problem = arguments.with_penalty(problem, level) if is_lasso else problem
    return certify(problem, Claim("native", x, dual), 1e-6).status == "optimal"


def check(A, y, p, level, is_lasso, signal, x, dual):
    norm, residual = np.abs(x) @ signal.get("weights", np.ones(len(x))), bank.norm(y - A @ x, p)
    value = level * norm + residual if is_lasso else norm
    # HiGHS has no answer for a few blurs whose eps is the least residual.
    if (expected := optimum(A, y, p, level, is_lasso, **signal)) is not None:
        assert value == pytest.approx(expected, rel=2e-6)
    assert is_optimal(A, y, p, level, is_lasso, signal, x, dual)


def share_ended(p, is_lasso, seeds):
    """Check every answer that the method believes, and return their share."""
    ended = []
    for seed in seeds:
        kind, noise, shape = MATRICES[seed % 10], NOISES[seed // 10 % 4], SHAPES[seed // 3 % 3]
        A, y, level, signal = draw(kind, noise, shape, p, seed)
        if is_lasso:
            dual = np.sign(y) if p == 1 else y / np.abs(y).sum()
            level = np.abs(A.T @ dual).max() * (0.3, 0.05)[seed % 2]
        elif level >= bank.norm(y, p):
            continue
        answers = solve(A, y, p, level, is_lasso, **signal)
        ended.append(answers.ended[0])
        if ended[-1]:
            check(A, y, p, level, is_lasso, signal, answers.X[0], answers.duals[0])
    return np.mean(ended)


@pytest.mark.sweep(2)
@both_norms
@pytest.mark.parametrize("is_lasso", [False, True])
def test_it_agrees_with_highs_on_ties_duplicates_and_rank_loss(p, is_lasso):
    assert share_ended(p, is_lasso, range(40)) >= 0.9


@pytest.mark.full
@both_norms
@pytest.mark.parametrize("is_lasso", [False, True])
def test_it_agrees_with_highs_on_many_more(p, is_lasso):
    assert share_ended(p, is_lasso, range(40, 760)) >= 0.95


@pytest.mark.parametrize("seeds", [300, pytest.param(3000, marks=pytest.mark.full)])
def test_it_ends_the_banks_problems_in_raw_units(seeds):
    ended = []
    for case in map(bank.draw, range(seeds)):
        signal = dict(case.options)
        p, eps = signal.pop("p"), signal.pop("eps")
        if p in (1, np.inf) and eps and np.isrealobj(case.y) and "groups" not in signal:
            X, duals, _, [believed] = solve(case.A, case.y, p, eps, **signal)
            ended.append(believed and is_optimal(case.A, case.y, p, eps, False, signal, *X, *duals))
    assert np.mean(ended) >= 0.98


@pytest.mark.parametrize("shape", [(20, 60), (100, 400), (600, 40)])
def test_a_corner_of_the_pareto_curve_gives_the_exact_support(shape):
    A = np.random.default_rng(0).standard_normal(shape)
    x = np.r_[3.0, -2.0, np.zeros(shape[1] - 2)]
    answers = solve(A, A @ x + 5 * (np.arange(shape[0]) == 7), 1, 5.0)
    assert answers.ended[0]
    np.testing.assert_allclose(answers.X[0], x, rtol=1e-12, atol=0)


@both_norms
@pytest.mark.parametrize("is_lasso", [False, True])
@pytest.mark.parametrize("shape", [(12, 30), (40, 160)])
def test_a_path_reuses_its_tableau_down_to_a_tiny_level(p, is_lasso, shape):
    A, y, _, signal = draw("gaussian", "gaussian", shape, p, 0)
    top = (
        np.abs(A.T @ np.sign(y)).max() / (1 if p == 1 else len(y)) if is_lasso else bank.norm(y, p)
    )
    levels = top * np.r_[np.geomspace(0.95, 0.01, 40), 1e-6 if is_lasso else 1e-10]
    path = solve(A, y, p, levels, is_lasso)
    assert path.ended.all()
    for j in (0, 13, 26, 39):
        check(A, y, p, levels[j], is_lasso, signal, path.X[j], path.duals[j])
    assert is_optimal(A, y, p, levels[-1], is_lasso, signal, path.X[-1], path.duals[-1])
    assert path.steps[20:30].sum() < solve(A, [y] * 10, p, levels[20:30], is_lasso).steps.sum() / 2


@both_norms
def test_an_answer_depends_on_neither_its_batch_nor_pauses(p):
    A, y, eps, _ = draw("correlated", "gaussian", (40, 90), p, 0)
    watch = Watch(follows=True)
    alone, second = solve(A, y, p, eps, watch=watch), solve(A, [y[::-1], y], p, [2 * eps, eps])
    assert len(watch.shown) > 5
    assert second.ended.all()
    assert np.array_equal(alone.X[0], second.X[1])


@both_norms
@pytest.mark.parametrize("shape", [(20, 60), (40, 90)])
def test_it_stops_when_told_to(p, shape):
    A, y, eps, _ = draw("gaussian", "gaussian", shape, p, 0)
    watch = Watch(follows=True, patience=1)
    answers = solve(A, y, p, eps, watch=watch)
    assert not answers.ended[0]
    assert watch.shown == [answers.steps[0]]


@both_norms
def test_a_good_start_saves_steps_and_a_bad_one_does_no_harm(p):
    A, y, eps, signal = draw("gaussian", "gaussian", (40, 90), p, 0)
    cold = solve(A, y, p, eps)
    assert solve(A, y, p, eps, start=Start(cold.X[0], cold.duals[0])).steps[0] < cold.steps[0]
    far = solve(A, y, p, eps, start=Start(np.full(90, 50.0)))
    check(A, y, p, eps, False, signal, far.X[0], far.duals[0])


@both_norms
@pytest.mark.parametrize("shape", [(30, 5), (300, 20)])
def test_it_gives_up_early_where_nothing_fits(p, shape):
    A, y, eps, _ = draw("gaussian", "gaussian", shape, p, 0)
    answers = solve(A, y, p, eps * np.array([3, 0.2, 0.1, 0.05]))
    assert answers.ended.tolist() == [1, 0, 0, 0]
    assert answers.steps[1] < effort.most_steps(*shape)
    assert answers.steps[3] == 0


@both_norms
@pytest.mark.parametrize("layout", [np.asfortranarray, sparse.csc_array, np.array])
def test_recover_uses_it_for_any_layout(p, layout):
    A, y, eps, _ = draw("integer", "gaussian", (40, 90), p, 0)
    given = layout(A)
    if not sparse.issparse(given):
        given.flags.writeable = False
    result, answers = recovery.recover(given, y, p=p, eps=eps), solve(given, y, p, eps)
    assert result.iterations == answers.steps[0]
    assert result.objective == pytest.approx(optimum(A, y, p, eps), rel=1e-6)


def test_it_declines_what_other_methods_solve_sooner():
    rng = np.random.default_rng(0)
    positive, mixed = rng.random((500, 100)), rng.standard_normal((500, 100))

    def suits(A, p=1):
        return effort.suits(arguments.make_problem(A, np.ones(A.shape[0]), p).setup)

    assert all([suits(mixed), suits(positive, np.inf), suits(positive.T), suits(np.eye(100))])
    assert not any(
        [suits(positive), suits(np.eye(300)), suits(sparse.csc_array(mixed * (mixed > 2)))]
    )
    answers = solve(mixed, mixed[:, 0], 1, 1e-7)
    assert answers.ended[0] == answers.steps[0] == 0


def test_a_short_band_at_infinity_stays_sparse(lane_only):
    offsets = np.arange(-12, 13)
    A = sparse.diags_array(np.exp(-(offsets**2) / 8), offsets=offsets, shape=(400, 400)).tocsc()
    y = A[:, ::37] @ np.cos(np.arange(11)) + 0.01 * np.sin(np.arange(400) ** 2)
    assert_optimal(recovery.recover(A, y, p=np.inf, eps=0.01), A, y, np.inf, 0.01)
