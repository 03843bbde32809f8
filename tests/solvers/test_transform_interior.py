"""The interior-point method for a transform: its linear systems, its answers and its limits."""

import math
from itertools import cycle, pairwise

import numpy as np
import pytest
from scipy import linalg, sparse
from support.transform_truth import Statement, assert_agrees, assert_certificate, optimum

import recovery
from recovery._arrays.partition import Blocks
from recovery._problem.arguments import Signal, make_problem
from recovery._problem.certificate import verdict
from recovery._problem.evidence import Bound, Point
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.choice.transformed import Course
from recovery.solvers._native.transformed.interior import plan
from recovery.solvers._native.transformed.interior.method import Interior
from recovery.solvers._native.transformed.interior.rows import Stack
from recovery.transforms import differences, total_variation

N = 256


@pytest.fixture(autouse=True)
def interior_only(monkeypatch):
    def claims(course, problem, tol, monitor):
        return Interior(course.setup).claims(problem, tol, monitor)

    monkeypatch.setattr(Course, "claims", claims)


def steps(n, order):
    D = sparse.eye_array(n, format="csr")
    for _ in range(order):
        D = D[1:] - D[:-1]
    return D


def trend(n, knots, seed=0):
    """Return a broken line, and noise."""
    rng = np.random.default_rng(seed)
    heights = rng.standard_normal(knots + 2)
    line = np.interp(np.arange(n), np.linspace(0, n, knots + 2).round(), heights)
    return line, 0.1 * rng.standard_normal(n)


def pattern(name):
    """Return A, D and the groups of its rows."""
    rng, eye = np.random.default_rng(1), sparse.eye_array(N, format="csr")
    match name:
        case "identity":
            return eye, steps(N, 2), None
        case "jumps":
            return eye, steps(N, 1), None
        case "mask":
            return eye[rng.random(N) < 0.5], steps(N, 3), None
        case "complex":
            return eye[::2] * (1 + 2j), steps(N, 2), None
        case "blur":
            taps = list(np.hanning(15)[1:-1])
            return sparse.diags_array(taps, offsets=range(13), shape=(N - 12, N)), steps(N, 1), None
        case "shuffled":
            order = rng.permutation(N)
            return eye[:, order], steps(N, 2)[:, order], None
        case "image":
            side = sparse.vstack([steps(16, 1), sparse.csr_array((1, 16))])
            D = sparse.vstack([sparse.kron(side, np.eye(16)), sparse.kron(np.eye(16), side)])
            return eye[rng.random(N) < 0.5], sparse.csr_array(D.toarray()), np.tile(range(N), 2)
        case "sums":
            return sparse.vstack([eye[::3], rng.random((2, N))]), steps(N, 2), None
        case "few rows":
            return rng.standard_normal((6, N)), steps(N, 1), None
        case "covariates":
            A = sparse.hstack([sparse.eye_array(N - 2), rng.standard_normal((N - 2, 2))])
            return A, steps(N, 2)[:-2], None
        case "dense":
            return rng.standard_normal((100, N)), steps(N, 1), None
    raise ValueError(name)


STORES = {
    "identity": "Banded",
    "jumps": "Banded",
    "mask": "Banded",
    "complex": "Banded",
    "blur": "Banded",
    "shuffled": "Banded",
    "image": "Banded",
    "sums": "BorderedBand",
    "few rows": "BorderedBand",
    "covariates": "BorderedBand",
    "dense": "Dense",
}


def problem_of(A, y, D, p=2, eps=0.0, **signal):
    return make_problem(A, y, p, eps, Signal(transform=D, **signal))


def random_blocks(rows, rng):
    """Return a positive definite C, and its entries."""
    parts = rows.parts
    along, across = rng.uniform(0.5, 2, (2, parts.count))
    if parts.scalar:
        return Blocks(parts, along, along), np.diag(along)
    pieces = [rng.standard_normal(size) for size in parts.sizes]
    units = [piece / np.linalg.norm(piece) for piece in pieces]
    entries = [
        b * np.eye(len(d)) + (a - b) * np.outer(d, d)
        for a, b, d in zip(along, across, units, strict=True)
    ]
    return Blocks(parts, along, across, np.concatenate(units)), linalg.block_diag(*entries)


def assert_systems_solve(A, D, groups, p, store):
    rng = np.random.default_rng(2)
    stack = Stack(problem_of(A, np.ones(A.shape[0]), D, p, groups=groups).setup)
    blocks = [stack.fit, stack.norm]
    C, entries = zip(*(random_blocks(rows, rng) for rows in blocks), strict=True)
    M = sparse.vstack([sparse.csr_array(rows.M) for rows in blocks]).toarray()
    f, d = [rng.standard_normal(rows.count) for rows in blocks], rng.standard_normal(stack.n)
    systems = list(plan.Plan(stack).systems(blocks, p == 2))
    assert len(systems) > 1
    for system in systems:
        assert type(system._store).__name__ == store
        dx, du = system.factorise(C, 0.01, 3.0)(f, d)
        du = np.concatenate(du)
        assert M @ dx + linalg.block_diag(*entries) @ du == pytest.approx(np.concatenate(f))
        assert M.T @ du - 0.01 * dx == pytest.approx(d)


@pytest.mark.parametrize("name", STORES)
def test_each_system_of_a_pattern_solves_the_newton_equations(name):
    assert_systems_solve(*pattern(name), 1 if name == "complex" else 2, STORES[name])


def test_sparse_factors_take_an_image_whose_band_would_not_fit(monkeypatch):
    monkeypatch.setattr(plan, "_SMALL", 10)
    monkeypatch.setattr(plan, "_MOST_ENTRIES", 4000)
    monkeypatch.setattr(plan, "_scattered_flops", lambda *_: 1.0)
    assert_systems_solve(*pattern("image"), 2, "Scattered")


def entries_of(M):
    return M.toarray() if sparse.issparse(M) else M


def assert_solves(form, A, D, y, compare=False, **options):
    statement = Statement(form, entries_of(A), entries_of(D), y, options)
    result = getattr(recovery, form)(A, y, transform=D, solver="native", **options)
    assert result.status == "optimal"
    assert result.objective > 0
    blur = assert_certificate(statement, result)
    if compare:
        assert_agrees(result, optimum(statement), blur=blur)
    return result


@pytest.mark.parametrize(("name", "p"), list(zip(STORES, cycle([2, 1, math.inf, 1.5]))))
def test_each_pattern_is_certified(name, p):
    A, D, groups = pattern(name)
    x, noise = trend(N, 4)
    noise, options = noise[: A.shape[0]], {} if groups is None else {"groups": groups}
    assert_solves("recover", A, D, A @ x + noise, p=p, eps=np.linalg.norm(noise, p), **options)


@pytest.mark.parametrize("p", [1, 1.001, 2, 3, 500, math.inf])
@pytest.mark.parametrize("form", ["recover", "lasso", "best_fit"])
def test_each_misfit_at_each_exponent(form, p):
    rng, (x, noise) = np.random.default_rng(3), trend(30, 2)
    A, D = rng.standard_normal((30, 30)) / 5, steps(30, 2)
    level = {
        "recover": {"eps": float(abs(noise).max() * np.linalg.norm(noise / abs(noise).max(), p))},
        "lasso": {"penalty": 0.1},
        "best_fit": {"budget": abs(D @ x).sum() / 2},
    }[form]
    assert_solves(form, A, D, A @ x + noise, compare=p in (1, 2, math.inf), p=p, **level)


def test_walls_that_meet_and_pinned_rows():
    x, noise = trend(40, 3)
    lower, upper, weights = np.full(40, -0.4), np.full(40, 0.5), np.ones(38)
    lower[5] = upper[5] = 0.25
    weights[20:26], weights[30] = math.inf, 0
    options = {"p": 2, "penalty": 0.5, "bounds": (lower, upper), "weights": weights}
    result = assert_solves("lasso", np.eye(40), steps(40, 2), x + noise, compare=True, **options)
    assert result.x[5] == 0.25


@pytest.mark.parametrize("signal", [{}, {"nonneg": True}])
def test_x_stays_modest_along_a_null_space_that_a_and_d_share(signal):
    rng, x = np.random.default_rng(4), np.repeat([0.0, 2, 1], 10)
    A = rng.standard_normal((12, 8)) @ rng.standard_normal((8, 30))
    A -= A.mean(axis=1, keepdims=True)
    result = assert_solves("recover", A, steps(30, 1), A @ x, compare=True, p=2, eps=0.0, **signal)
    assert abs(result.x).max() < 100


def test_units_and_an_offset_do_not_change_the_answer():
    (x, noise), D = trend(60, 3), steps(60, 1)
    eps, lengths = np.linalg.norm(noise), 10.0 ** np.linspace(-5, 5, 60)
    plain = assert_solves("recover", np.eye(60), D, x + noise, p=2, eps=eps)
    A, y = 1e-40 * np.diag(lengths), 1e30 * (x + noise + 1e6)
    raw = assert_solves("recover", A, 1e9 * D.toarray() * lengths, y, p=2, eps=1e30 * eps)
    assert raw.objective == pytest.approx(1e79 * plain.objective, rel=1e-5)


@pytest.mark.parametrize("p", [1, 1.3, 2])
def test_a_tight_ball_with_very_uneven_weights(p):
    (x, noise), weights = trend(60, 3), 10 ** np.random.default_rng(0).uniform(-4, 4, 59)
    options = {"p": p, "eps": 0.1, "weights": weights}
    assert assert_solves("recover", np.eye(60), steps(60, 1), x + noise, **options).iterations < 40


def judged(problem, tol):
    """Yield each claim as it stands, with no mending."""
    for claim in Interior(problem.setup).claims(problem, tol, Monitor(None)):
        bound = Bound.of_pair(problem, claim.dual, claim.transform_dual)
        yield verdict(problem, Point(problem, claim), bound, tol)


@pytest.mark.parametrize("p", [1, 2, 4])
def test_the_first_claim_needs_no_mending_and_later_ones_are_better(p):
    x, noise = trend(N, 4)
    eps = np.linalg.norm(noise, p)
    results = list(judged(problem_of(sparse.eye_array(N), x + noise, steps(N, 2), p, eps), 1e-3))
    assert results[0].status == "optimal"
    assert results[0].residual < eps
    assert all(a.iterations <= b.iterations for a, b in pairwise(results))
    assert min(result.gap for result in results) < results[0].gap


@pytest.mark.parametrize(
    ("n", "knots", "order", "p"),
    [
        (20_000, 1, 2, 2),
        *(
            pytest.param(100_000, *rest, marks=pytest.mark.full)
            for rest in [(3, 2, 2), (1000, 2, 2), (20, 1, 2), (100, 2, 1), (10, 2, math.inf)]
        ),
    ],
)
def test_long_straight_pieces_keep_their_digits(n, knots, order, p):
    (x, noise), D = trend(n, knots), steps(n, order)
    y, eps = x + noise, np.linalg.norm(noise, p)
    result = recovery.recover(sparse.eye_array(n), y, p=p, eps=eps, transform=D, solver="native")
    dual, u, q = result.dual, result.transform_dual, {1: math.inf, 2: 2, math.inf: 1}[p]
    assert abs(dual - D.T @ u).max() < 1e-13
    assert abs(u).max() <= 1
    assert np.linalg.norm(y - result.x, p) <= eps
    assert y @ dual - eps * np.linalg.norm(dual, q) >= (1 - 1e-6) * abs(D @ result.x).sum() > 0


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("eps", [0, 0.1])
def test_it_ends_with_a_claim_where_no_x_fits(p, eps):
    problem = problem_of(np.vstack([np.eye(5)] * 2), np.arange(10.0), steps(5, 1), p, eps)
    results = list(judged(problem, 1e-6))
    assert results
    assert all(result.status != "optimal" for result in results)


def test_a_callback_sees_true_bounds_and_can_stop_it():
    (x, noise), seen = trend(N, 4), []
    options = {"penalty": 3.0, "transform": differences((N,)), "solver": "native", "check": False}
    whole = recovery.lasso(np.eye(N), x + noise, callback=seen.append, **options)
    assert [step.iterations for step in seen] == list(range(1, whole.iterations + 1))
    assert all(step.lower_bound <= whole.objective <= step.objective * (1 + 1e-6) for step in seen)
    assert 0.9 * whole.objective < seen[-1].lower_bound
    cut = recovery.lasso(np.eye(N), x + noise, callback=lambda s: s.iterations == 3, **options)
    assert (cut.status, cut.iterations) == ("limit", 3)


def test_the_cost_of_a_step_follows_the_pattern(monkeypatch):
    def flops(*shape):
        n = math.prod(shape)
        setup = problem_of(sparse.eye_array(n), np.ones(n), total_variation(shape)).setup
        return Interior(setup).step_flops

    assert 10 * flops(4096) < flops(64, 64) < flops(16, 16, 16) < 4096**3 / 30
    monkeypatch.setattr(plan, "_MOST_ENTRIES", 1e4)
    assert flops(64, 64) == math.inf
    problem = problem_of(sparse.eye_array(4096), np.ones(4096), total_variation((64, 64)))
    [claim] = Interior(problem.setup).claims(problem, 1e-6, Monitor(None))
    assert claim.x is None
    assert "memory" in claim.remark
