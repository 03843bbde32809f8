"""The methods for joint sparsity, each on its own, against cvxpy and against dense algebra."""

import tracemalloc

import numpy as np
import pytest
from scipy import optimize, sparse
from support.checks import SHARED, needs_shared
from support.form_bank import FormCase, assert_truthful
from support.form_oracle import confirms

from recovery import _call, recover, recover_path
from recovery._problem.arguments import Signal, make_problem
from recovery._problem.least_singular import by_probing
from recovery._problem.least_squares import UnitColumns
from recovery.solvers._native.choice import course
from recovery.solvers._native.joint import ridge
from recovery.solvers._run import pipeline

N = 24
SIGNALS = {
    "plain": {},
    "nonneg": {"nonneg": True},
    "box": {"bounds": (np.where(np.arange(N) % 2, 0, -0.1), 1.5)},
    "weights": {"weights": np.r_[0, np.linspace(0.5, 2, N - 2), np.inf]},
    "groups": {"groups": np.arange(N) % 10, "weights": np.r_[np.linspace(0.5, 2, N - 1), 0]},
    "complex": {},
    "complex groups": {"groups": np.arange(N) % 10, "weights": np.r_[0, np.ones(N - 1)]},
    "complex data": {"real": True},
}


def refuse(*arguments):
    raise AssertionError("another method was needed")


@pytest.fixture
def scales_alone(monkeypatch):
    monkeypatch.setattr(course, "claims", refuse)


@pytest.fixture
def no_kronecker(monkeypatch):
    monkeypatch.setattr(_call, "writes_out_joint", lambda *arguments: False)
    monkeypatch.setattr(pipeline, "writes_out_later", lambda *arguments: False)


def planted(form, signal, m, count, p=2, level=0.05):
    rng = np.random.default_rng(0)
    A, X = rng.standard_normal((m, N)), np.zeros((N, count))
    X[[2, 5, 11]] = rng.uniform(-0.5, 1.5, (3, count)).clip(0)
    if signal.startswith("complex"):
        A = A + 1j * rng.standard_normal(A.shape)
    noise = level * rng.standard_normal((m, count))
    numbers = {
        "recover": {"eps": np.linalg.norm(noise.ravel(), p)},
        "lasso": {"penalty": 0.2 if p == np.inf else 2.0},
        "best_fit": {"budget": 0.7 * np.linalg.norm(X, axis=1).sum()},
    }
    options = {"p": p, "joint": True, **numbers[form], **SIGNALS[signal]}
    return FormCase(form, A, A @ X + noise, options, X)


def assert_solved(case):
    result = case.solve()
    assert result.status == "optimal"
    assert_truthful(case, result)
    assert confirms(case, result)
    return result


def array_of_sensors(count, p=2):
    rng, angles = np.random.default_rng(0), np.linspace(-1.5, 1.5, 360)
    A = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(angles)))
    sources, noise = ([1, 1j] @ rng.standard_normal((k, 2, count)) for k in (3, 16))
    Y, eps = A[:, [100, 170, 250]] @ sources + 0.1 * noise, 0.1 * np.linalg.norm(noise.ravel(), p)
    return FormCase("recover", A, Y, {"p": p, "eps": eps, "joint": True}, None)


@needs_shared
@pytest.mark.parametrize(
    ("count", "eps", "optimum"), [(8, 0.67230861, 2.9867828), (64, 1.82201389, 9.0516006)]
)
def test_the_mixtures_of_minerals(scales_alone, count, eps, optimum):
    with np.load(SHARED / "usgs" / "usgs_mix_30dB.npz") as data:
        result = recover(data["A"], data["Y"][:, :count], eps=eps, joint=True, nonneg=True)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.iterations <= 20


@pytest.mark.sweep(2)
@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(
    ("form", "m", "count"), [("recover", 6, 8), ("lasso", 12, 3), ("best_fit", 30, 2)]
)
def test_the_scales_solve_every_euclidean_form(scales_alone, form, signal, m, count):
    assert len(assert_solved(planted(form, signal, m, count)).support) < N


@pytest.mark.parametrize("signal", ["plain", "nonneg", "complex"])
@pytest.mark.parametrize("p", [1, 2])
def test_the_scales_recover_exactly_without_noise(scales_alone, no_kronecker, signal, p):
    case = planted("recover", signal, 12, 5, p, level=0.0)
    result = case.solve(check=True)
    assert result.support.tolist() == [2, 5, 11]
    assert result.x == pytest.approx(case.signal, abs=1e-12)


@pytest.mark.parametrize("signal", ["plain", "box", "complex data"])
def test_units_and_storage_change_nothing(scales_alone, signal):
    case = planted("recover", signal, 12, 3)
    options = case.options | {"eps": 1e-80 * case.options["eps"]}
    if signal == "box":
        options["bounds"] = [1e-170 * wall for wall in options["bounds"]]
    result = recover(sparse.csr_array(1e90 * case.A), 1e-80 * case.y, **options)
    assert 1e170 * result.x == pytest.approx(case.solve().x, abs=1e-6)


@pytest.mark.parametrize("signal", ["plain", "nonneg"])
def test_the_end_of_the_curve_proves_that_nothing_fits(scales_alone, signal):
    case = planted("recover", signal, 80, 4)
    result = case.solve(eps=0.5 * case.options["eps"])
    fit = optimize.nnls if signal == "nonneg" else np.linalg.lstsq
    least = np.linalg.norm([case.A @ fit(case.A, y)[0] - y for y in case.y.T])
    assert result.status == "infeasible"
    assert result.residual == pytest.approx(least)


def test_a_path_starts_from_the_last_solution(scales_alone):
    case = array_of_sensors(20)
    radii = case.options["eps"] * np.geomspace(3, 1, 8)
    warm = recover_path(case.A, case.y, eps=radii, joint=True)
    cold = [case.solve(eps=eps) for eps in radii]
    assert [r.objective for r in warm] == pytest.approx([r.objective for r in cold], rel=1e-6)
    assert sum(r.iterations for r in warm) < 0.8 * sum(r.iterations for r in cold)


@pytest.mark.parametrize("p", [2, 1])
def test_a_callback_sees_true_figures_and_can_stop(p):
    case, seen = array_of_sensors(20, p), []
    result = case.solve(callback=lambda state: seen.append(state) or len(seen) == 4)
    assert result.status == "limit"
    last = seen[3]
    assert last.objective == pytest.approx(np.linalg.norm(last.x, axis=1).sum())
    assert last.residual == pytest.approx(np.linalg.norm((case.A @ last.x - case.y).ravel(), p))
    assert 0 < last.lower_bound <= case.solve().objective


@pytest.mark.sweep(4)
@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(
    ("form", "p", "m"), [("recover", 1, 8), ("lasso", 1.5, 40), ("best_fit", np.inf, 12)]
)
def test_the_interior_point_method_needs_no_kronecker_product(no_kronecker, form, p, m, signal):
    assert assert_solved(planted(form, signal, m, 3, p)).iterations < 100


@pytest.mark.parametrize("p", [2, *(pytest.param(p, marks=pytest.mark.full) for p in (1, np.inf))])
def test_memory_is_linear_in_the_snapshots(p):
    peaks = []
    for case in (array_of_sensors(count, p) for count in (50, 400)):
        tracemalloc.start()
        result = case.solve(check=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert result.iterations < 100
        assert np.linalg.norm(result.x[[100, 170, 250]]) > 0.9 * np.linalg.norm(result.x)
    assert peaks[1] < 16 * peaks[0]


@pytest.mark.parametrize("exchanges", [0, 12])
@pytest.mark.parametrize("upper", [np.inf, 0.2])
def test_a_fit_between_walls_and_its_curvature(monkeypatch, exchanges, upper):
    monkeypatch.setattr(ridge, "_EXCHANGES", exchanges)
    rng = np.random.default_rng(0)
    A, Y, theta = rng.standard_normal((9, 5)), rng.standard_normal((9, 4)), 1 + rng.random(5)
    walls, gram = np.array([0, upper])[:, None, None] + np.zeros((5, 4)), A.T @ A

    def fitted(theta):
        return ridge.WalledRidge(A, gram, Y, 1 / theta, walls, np.zeros((5, 4)))

    fit, stacked = fitted(theta), np.vstack([A, np.diag(theta**-0.5)])
    for x, y in zip(fit.X.T, Y.T, strict=True):
        truth = optimize.lsq_linear(stacked, np.r_[y, np.zeros(5)], (0, upper), tol=1e-14).x
        assert x == pytest.approx(truth, abs=1e-7)
    slopes = [((fit.C**2 - fitted(theta + 1e-7 * e).C ** 2) / 2e-7).sum(axis=1) for e in np.eye(5)]
    hessian = fit.curvature(np.zeros((5, 0)), np.zeros((0, 0)), np.zeros((0, 4)))
    assert hessian == pytest.approx(np.array(slopes), abs=1e-6)


@pytest.mark.parametrize("signal", ["plain", "complex", "complex data"])
def test_least_squares_by_snapshots_match_the_kronecker_product(signal):
    case, rng = planted("recover", signal, 30, 4), np.random.default_rng(1)
    problem = make_problem(case.A, case.y, 2, 0.0, Signal(joint=True, **SIGNALS[signal]))
    chosen = np.flatnonzero(rng.random((N, 2)).repeat(2, axis=1) < 0.5)
    ours, whole = (UnitColumns(s, chosen, True) for s in (problem.setup, problem.setup.explicit()))
    assert len(ours.pieces) == 2
    start, wanted = (problem.setup.zero_signal(), problem.y, problem.y), rng.random(len(chosen))
    assert ours.refit(*start) == pytest.approx(whole.refit(*start))
    assert ours.with_correlation(wanted) == pytest.approx(whole.with_correlation(wanted))
    assert by_probing(ours) == pytest.approx(np.linalg.svd(whole.unit_entries())[1].min())
