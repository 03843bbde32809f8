"""The compiled active set and Newton's method on it, with no other method behind them."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import lars_path
from support.bank import norm
from support.checks import assert_optimal, dense, planted

from recovery import lasso, lasso_path, recover, recover_many, recover_path
from recovery.solvers._native.pivoting.quadratic import working_set


def read_only(A):
    A = A.copy()
    A.flags.writeable = False
    return A


STORAGES = [np.ascontiguousarray, np.asfortranarray, read_only, sparse.csc_array]


def blur(n):
    return np.exp(-((np.arange(n)[:, None] - np.arange(n)) ** 2) / 18)


@pytest.mark.sweep
@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("shape", [(12, 30), (150, 700), (300, 40)])
@pytest.mark.parametrize(("p", "level"), [(2, 0.05), (2, 1e-6), (1, 0), (1.5, 0.05), (6, 0.05)])
@pytest.mark.parametrize("nonneg", [False, True])
def test_it_needs_no_help(lane_only, storage, shape, p, level, nonneg):
    A, y, eps = planted(*shape, 3, p, level)
    weights = np.linspace(1, 2, shape[1])
    options = {"p": p, "eps": eps, "nonneg": nonneg, "weights": weights}
    assert_optimal(recover(storage(A), read_only(y), **options), A, y, **options)


@pytest.mark.parametrize("shape", [(30, 60), (120, 600), (400, 70)])
def test_the_lasso_follows_least_angle_regression(lane_only, shape):
    A, y, _ = planted(*shape, 8, level=0.3)
    alphas, _, knots = lars_path(A, y, method="lasso", max_iter=25)
    # The path is straight between its knots.
    penalties, expected = (
        len(y) * (alphas[1:] + alphas[:-1]) / 2,
        (knots[:, 1:] + knots[:, :-1]) / 2,
    )
    path = lasso_path(A, y, penalty=penalties)
    np.testing.assert_allclose(np.transpose([r.x for r in path]), expected, atol=1e-9)
    radii = np.linalg.norm(A @ expected - y[:, None], axis=0)
    path = recover_path(A, y, eps=radii)
    np.testing.assert_allclose(np.transpose([r.x for r in path]), expected, atol=1e-8)
    assert lasso(A, y, penalty=penalties[-1]).support.tolist() == path[-1].support.tolist()


@pytest.mark.parametrize("p", [1.5, 3])
def test_the_lasso_at_another_p(lane_only, p):
    A, y, _ = planted(60, 200, 4)
    result = lasso(A, y, p=p, penalty=4.0)
    r = y - A @ result.x
    slopes = A.T @ (np.sign(r) * np.abs(r) ** (p - 1))
    assert result.support.size >= 4
    np.testing.assert_allclose(slopes[result.support], 4 * np.sign(result.x[result.support]), 2e-3)
    assert np.abs(slopes).max() <= 4 * (1 + 2e-3)


def degenerate(kind):
    rng = np.random.default_rng(1)
    A = rng.standard_normal((40, 300))
    return {
        "duplicates": np.hstack([A, -A, A]),
        "zero columns": A * (np.arange(300) % 3 > 0),
        "low rank": A[:, :12] @ rng.standard_normal((12, 300)),
        "ties": np.hstack([np.eye(40), np.eye(40) + np.eye(40, k=1)]),
        "signs": np.sign(A[:8, :200]),
        "steps": np.tri(200),
        "units": A * 10.0 ** rng.uniform(-3, 3, 300) * 1e40,
    }[kind]


@pytest.mark.parametrize(
    "kind", ["duplicates", "zero columns", "low rank", "ties", "signs", "steps", "units"]
)
@pytest.mark.parametrize("level", [0, 1e-3, 0.3])
def test_degenerate_problems(lane_only, kind, level):
    A = degenerate(kind)
    y = A[:, 1 :: A.shape[1] // 19].sum(axis=1)
    eps = level * norm(y, 2)
    assert_optimal(recover(A, y, eps=eps), A, y, eps=eps)


def test_an_exact_fit_has_exact_zeros(lane_only):
    A, x = planted(80, 900)[0], np.zeros(900)
    x[::90] = np.geomspace(1, 1e-5, 10)
    np.testing.assert_allclose(recover(A, A @ x).x, x, rtol=1e-9, atol=0)


def test_a_support_that_slides_along_the_path(lane_only):
    A, rng = blur(700), np.random.default_rng(0)
    y = A[:, rng.choice(700, 25)] @ rng.standard_normal(25) + 0.01 * rng.standard_normal(700)
    radii = np.geomspace(0.95 * norm(y, 2), 0.3, 60)
    for result, eps in zip(recover_path(A, y, eps=radii), radii, strict=True):
        assert_optimal(result, A, y, eps=eps)


@pytest.mark.parametrize("shape", [(20, 50), (150, 700)])
def test_pausing_changes_nothing(monkeypatch, shape):
    A, y, eps = planted(*shape, 5)
    whole, seen = recover(A, y, eps=eps), []
    followed = recover(A, y, eps=eps, callback=seen.append)
    monkeypatch.setattr(working_set, "_BUDGET", 1.0)
    for other in (followed, recover(A, y, eps=eps)):
        assert np.array_equal(other.x, whole.x)
    assert len(seen) >= whole.iterations > 3
    assert all(progress.lower_bound <= whole.objective for progress in seen)


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_threads_change_nothing(lane_only, storage):
    A = storage(planted(30, 90)[0])
    Y = np.random.default_rng(0).standard_normal((30, 200))
    alone, shared = (recover_many(A, Y, eps=1.0, workers=workers) for workers in (1, 2))
    for one, other, y in zip(alone, shared, Y.T, strict=True):
        assert np.array_equal(one.x, other.x)
        assert_optimal(one, dense(A), y, eps=1.0)


def test_an_intercept_needs_no_other_method(monkeypatch):
    monkeypatch.setattr(
        "recovery.solvers._native.choice.course.claims", lambda *_: pytest.fail("NumPy")
    )
    A, y, _ = planted(50, 120, 4)
    A, y = A + 100, y - 1e4
    alphas, _, knots = lars_path(A - A.mean(axis=0), y - y.mean(), method="lasso", max_iter=9)
    weights = np.r_[np.ones(120), 0]
    result = lasso(np.c_[A, np.ones(50)], y, penalty=50 * alphas[-1], weights=weights)
    np.testing.assert_allclose(result.x[:-1], knots[:, -1], atol=1e-8)
    assert result.x[-1] == pytest.approx(np.mean(y - A @ knots[:, -1]))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_squares_out_of_range_go_to_the_other_methods(scale):
    A, y, eps = planted(150, 700)
    expected = recover(A, y, eps=eps).x
    np.testing.assert_allclose(
        recover(scale * A, scale * y, eps=scale * eps).x, expected, atol=1e-5
    )


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
def test_a_penalty_that_no_column_exceeds(lane_only, storage):
    A, y, _ = planted(130, 900)
    result = lasso(storage(A), y, penalty=2 * np.abs(A.T @ y).max())
    assert not result.x.any()
    assert result.objective == pytest.approx(y @ y / 2)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_a_sparse_matrix_with_no_entries(p):
    assert lasso(sparse.csc_array((3, 5)), np.ones(3), p=p, penalty=1).objective == pytest.approx(
        3 / p
    )


@pytest.mark.parametrize("p", [1, 2, 3, np.inf])
def test_a_complex_start_for_real_data(p):
    A, y, eps = planted(130, 400, p=p)
    assert_optimal(recover(A, y, p=p, eps=eps, x0=np.ones(400) + 1j), A, y, p, eps)


@pytest.mark.parametrize(
    ("p", "scale", "penalty"), [(3, 1, 1e-40), (1, 1e150, 1e-300), (np.inf, 1e-70, 1e300)]
)
def test_penalties_at_the_ends_of_the_range(p, scale, penalty):
    x = lasso(scale * np.eye(2), [1.0, 2.0], p=p, penalty=penalty).x
    np.testing.assert_allclose(scale * x, [1, 2] if penalty < 1 else [0, 0])


def test_a_callback_that_says_stop_is_called_no_more():
    (A, y, _), seen = planted(60, 150), []
    lasso_path(A, y, callback=lambda progress: seen.append(progress) or True, check=False)
    assert len(seen) == 1
