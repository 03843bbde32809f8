"""`x0`, and the path over eps."""

import math

import numpy as np
import pytest
from support.bank import norm
from support.checks import assert_optimal, conjugate, planted

import matrices
from recovery import RecoveryError, recover, recover_path

SOLVERS = ["native", "matrix_free"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
def test_a_result_that_still_holds_needs_no_iteration(p, solver):
    A, y, eps = planted(p=p)
    options = {"p": p, "eps": eps, "weights": np.linspace(1, 2, 30), "groups": np.arange(30) % 11}
    first = recover(A, 1j * y, tol=1e-7, **options)
    again = recover(A, 1j * y, solver=solver, x0=first, **options)
    assert again.iterations == 0
    np.testing.assert_allclose(again.x, first.x, atol=1e-7)


@pytest.mark.parametrize("solver", [*SOLVERS, "clarabel"])
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("start", ["zero", "huge", "dense fit", "sparse fit", "near", "other"])
def test_no_start_changes_the_answer(start, p, solver):
    A, y, eps = planted(p=p)
    x0 = {
        "zero": np.zeros(30),
        "huge": np.full(30, 1e200 + 1j),
        "dense fit": np.linalg.pinv(A) @ y,
        "sparse fit": np.r_[np.linalg.solve(A[:, :12], y), np.zeros(18)],
        "near": recover(A, y, p=p, eps=2 * eps).x,
        "other": recover(A[:5], -y[:5]),
    }[start]
    assert_optimal(recover(A, y, p=p, eps=eps, solver=solver, x0=x0), A, y, p, eps)


@pytest.mark.parametrize("p", [1.5, 2])
def test_a_near_start_saves_products(p):
    A, y, eps = planted(100, 400, 8, p=p)
    options = {"p": p, "eps": eps, "solver": "matrix_free", "tol": 1e-4}
    near = recover(A, y, p=p, eps=1.05 * eps)
    cold = recover(A, y, **options)
    assert recover(A, y, x0=near, **options).products < 0.8 * cold.products
    assert recover(A, y, x0=near.x, **options).products < cold.products


@pytest.mark.parametrize(
    ("x0", "message"), [([1.0], "each of the 30 columns"), (np.full(30, np.nan), r"x0\[0\] is nan")]
)
def test_a_bad_start(x0, message):
    with pytest.raises(ValueError, match=message):
        recover(*planted()[:2], x0=x0)


@pytest.mark.parametrize("solver", [*SOLVERS, "clarabel"])
@pytest.mark.parametrize("p", [1, 2, 3, math.inf])
def test_the_path_keeps_the_order_given_and_lies_above_its_tangents(p, solver):
    A, y, _ = planted(p=p)
    eps = norm(y, p) * np.array([0.1, 0.0, 0.5, 2.0, 0.1, 0.02])
    path = recover_path(A, y, p=p, eps=eps, solver=solver)
    objectives = np.array([result.objective for result in path])
    assert objectives[3] == 0
    for j in (0, 1, 2, 4, 5):
        assert_optimal(path[j], A, y, p, eps[j])
        tangent = path[j].lower_bound - norm(path[j].dual, conjugate(p)) * (eps - eps[j])
        assert (tangent <= objectives * (1 + 2e-6)).all()


def test_the_path_reuses_its_work():
    A, y, eps = planted(100, 400, 8)
    radii = np.linspace(1, 10, 20) * eps
    path = recover_path(A, y, eps=radii)
    alone = [recover(A, y, eps=radius) for radius in radii]
    assert sum(r.products for r in path) < 0.5 * sum(r.products for r in alone)


def test_the_path_keeps_every_result_when_one_is_infeasible():
    with pytest.raises(
        RecoveryError, match=r"1 of 2 values of eps .* eps\[0\]: infeasible"
    ) as caught:
        recover_path([[1.0], [1.0]], [1.0, 3.0], eps=[1.0, 2.0])
    assert [result.status for result in caught.value.results] == ["infeasible", "optimal"]
    assert recover_path([[1.0]], [1.0], eps=[]) == []
    with pytest.raises(ValueError, match=r"eps\[1\] must be"):
        recover_path([[1.0]], [1.0], eps=[0.1, -1])


def test_the_exact_answer_is_a_good_start_without_noise():
    A = matrices.partial_dct(2**11, 2**14, rng=0)
    x = 1.0 * (np.random.default_rng(0).random(2**14) < 0.008)
    assert recover(A, A @ x, x0=x).products < 2 * recover(A, A @ x).products


def test_a_start_does_not_mislead_the_choice_of_method():
    A, rng = matrices.partial_dct(2500, 8192, rng=0), np.random.default_rng(0)
    noise = 0.01 * rng.standard_normal(2500)
    y = A @ (rng.standard_normal(8192) * (rng.random(8192) < 0.012)) + noise
    options, eps = {"p": math.inf, "tol": 1e-4}, 4 * np.abs(noise).max()
    warm = recover(A, y, eps=eps, x0=recover(A, y, eps=2 * eps, **options), **options)
    assert warm.products < 2 * recover(A, y, eps=eps, **options).products
