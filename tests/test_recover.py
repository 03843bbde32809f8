import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from support.checks import BACKENDS, CONIC, ROOT, assert_optimal, conjugate, planted
from threadpoolctl import threadpool_info

import matrices
from recovery import RecoveryError, recover, recover_many

EXPONENTS = [1, 1.5, 2, 3, math.inf]


@pytest.mark.parametrize("p", EXPONENTS)
@pytest.mark.parametrize("solver", CONIC)
def test_identity_has_a_closed_form(solver, p):
    # All four entries shrink, by eps/4^(1/p) in total share.
    y = np.array([5.0, -4.0, 3.0, 6.0])
    result = recover(np.eye(4), y, p=p, eps=1.0, solver=solver)
    assert result.objective == pytest.approx(18 - 4 ** (1 / conjugate(p)), rel=1e-6)
    assert result.solver.lower() == solver


@pytest.mark.parametrize("p", EXPONENTS)
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "names", [(), ("weights",), ("nonneg",), ("groups",), ("weights", "groups")], ids=str
)
@pytest.mark.sweep(7)
def test_native_agrees_with_cvxpy(names, storage, is_complex, p):
    rng = np.random.default_rng(1)
    A, y, eps = planted(40, 90, 4, p)
    A = A * (rng.random(A.shape) < 0.04) if storage is sparse.csr_array else A
    A = A * np.exp(2j * np.pi * rng.random(A.shape)) if is_complex else A
    y = A @ (rng.random(90) * (rng.random(90) < 0.2))
    eps = 0.05 * np.linalg.norm(y, p)
    choices = {"weights": 0.5 + rng.random(90), "nonneg": True, "groups": rng.integers(30, size=90)}
    options = {"p": p, "eps": eps} | {name: choices[name] for name in names}
    ours, theirs = (recover(storage(A), y, solver=s, **options) for s in ("native", "clarabel"))
    assert_optimal(ours, A, y, **options)
    assert_optimal(theirs, A, y, **options)
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-6)


@pytest.mark.parametrize("solver", BACKENDS)
@pytest.mark.parametrize("p", [1, 1.5, math.inf])
def test_exact_fit_recovers_the_signal_with_exact_zeros(solver, p):
    A, x = matrices.gaussian(30, 80, rng=0), np.zeros(80)
    x[[3, 40, 77]] = [1.0, -2.0, 0.5]
    result = recover(A, A @ x, p=p, solver=solver)
    np.testing.assert_allclose(result.x, x, atol=1e-6)
    assert np.flatnonzero(result.x).tolist() == [3, 40, 77]


@pytest.mark.parametrize("p", EXPONENTS)
def test_zeros_wherever_the_dual_constraint_is_slack(p):
    A, y, eps = planted(60, 200, 6, p)
    result = recover(A, y, p=p, eps=eps)
    assert result.solver == "native"
    slack = np.abs(A.T @ result.dual) < 0.99
    assert slack.sum() > 100
    assert not result.x[slack].any()


def test_groups_take_any_labels_and_a_weight_for_each():
    result = recover(np.eye(3), [3.0, 1.0, 4.0], groups=["b", "a", "b"], weights=[10, 2])
    assert result.objective == pytest.approx(10 * 1 + 2 * 5)


@pytest.mark.parametrize("solver", ["native", "clarabel"])
def test_groups_with_nonneg(solver):
    A, y, eps = planted()
    options = {"eps": eps, "groups": np.arange(30) // 3, "nonneg": True}
    assert_optimal(recover(A, y, solver=solver, **options), A, y, **options)


@pytest.mark.parametrize("p", EXPONENTS)
def test_permutation_and_sign_flips_leave_the_optimum(p):
    rng = np.random.default_rng(2)
    A, y, eps = planted(p=p)
    rows, signs = rng.permutation(12), rng.choice([-1, 1], 12)
    moved = (signs[:, None] * A * rng.choice([-1, 1], 30))[rows][:, rng.permutation(30)]
    result = recover(moved, (signs * y)[rows], p=p, eps=eps)
    assert result.objective == pytest.approx(recover(A, y, p=p, eps=eps).objective, rel=1e-6)


@pytest.mark.parametrize("tol", [1e-2, 1e-10])
@pytest.mark.parametrize("p", EXPONENTS)
def test_other_tolerances(p, tol):
    A, y, eps = planted(p=p)
    assert_optimal(recover(A, y, p=p, eps=eps, tol=tol, solver="native"), A, y, p, eps, tol)


@pytest.mark.parametrize("m", [20, 64])
def test_operators_give_the_answer_of_their_matrix(m):
    operator = matrices.partial_dct(m, 64, rng=0) @ matrices.wavelet_basis(64, "db2")
    A = operator @ np.eye(64)
    y = A[:, 5] + 2j * A[:, 9]
    assert_optimal(recover(operator, y, p=1, eps=0.1), A, y, 1, 0.1)


def test_many_equals_one_at_a_time():
    A = matrices.gaussian(10, 25, rng=0)
    Y, eps = matrices.gaussian(10, 4, rng=1), [0.0, 0.1, 0.3, 9.0]
    for j, result in enumerate(recover_many(A, Y, p=3, eps=eps)):
        np.testing.assert_allclose(result.x, recover(A, Y[:, j], p=3, eps=eps[j]).x, atol=1e-12)
    assert recover_many(A, np.empty((10, 0))) == []


def test_many_keeps_every_result_when_one_fails():
    with pytest.raises(RecoveryError, match=r"1 of 3 columns .* column 1: infeasible") as caught:
        recover_many([[1.0], [1.0]], [[1.0, 1.0, 2.0], [1.0, -1.0, 2.0]], eps=0.1)
    error = pickle.loads(pickle.dumps(caught.value))
    assert [r.status for r in error.results] == ["optimal", "infeasible", "optimal"]
    assert error.result.status == "infeasible"


def test_results_pickled_by_the_first_release_open():
    stored = ROOT / "tests" / "stored" / "results_04e40ef.pickle"
    result, fit, error = pickle.loads(stored.read_bytes())
    assert (result.status, result.feasibility) == ("optimal", None)
    assert result.x == pytest.approx([0, 2], abs=1e-6)
    assert "feasibility=None" in repr(replace(result, seconds=0))
    assert (result.norm, result.p, result.eps, result.penalty) == (None, None, None, None)
    assert result.support.tolist() == [1]
    assert (fit.status, fit.support.tolist()) == ("optimal", [2, 3])
    assert [each.status for each in error.results] == ["infeasible"]


def test_operators_pickled_by_the_first_release_open():
    stored = pickle.loads((ROOT / "tests" / "stored" / "operators_04e40ef.pickle").read_bytes())
    for A, image in pickle.loads(pickle.dumps(stored)):
        assert A @ np.arange(16.0) ** 2 == pytest.approx(image)
        assert recover(A, image, transform=np.diff(np.eye(16), axis=0)).status == "optimal"


def test_threads_and_random_state_are_left_as_found():
    A, y, eps = planted()
    before, state = threadpool_info(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    with ThreadPoolExecutor(4) as pool:
        values = set(pool.map(lambda _: recover(A, y, p=3, eps=eps).objective, range(12)))
    assert len(values) == 1
    assert threadpool_info() == before
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
