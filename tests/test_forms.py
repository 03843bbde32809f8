"""The lasso, best fits, free columns, boxes and joint signals, on cases that are solved by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr
from support.checks import planted

import matrices
from recovery import (
    RecoveryError,
    best_fit,
    cross_validate,
    lasso,
    lasso_path,
    recover,
    recover_many,
    recover_path,
)

SOLVERS = ["native", "matrix_free", "clarabel"]
Y = np.array([3.0, -2.0, 0.5, 1.5])


def close(actual, expected, atol=2e-3):
    np.testing.assert_allclose(actual, expected, atol=atol)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("options", "x"),
    [
        ({}, [2, -1, 0, 0.5]),
        ({"weights": [0, 1, 0.25, np.inf]}, [3, -1, 0.25, 0]),
        ({"nonneg": True}, [2, 0, 0, 0.5]),
        ({"bounds": (-0.5, 1)}, [1, -0.5, 0, 0.5]),
        ({"bounds": ([None, -3, 0.2, 1], [None, -2.5, 1, 1])}, [2, -2.5, 0.2, 1]),
        ({"groups": [0, 0, 1, 2]}, [3 - 3 / 13**0.5, -2 + 2 / 13**0.5, 0, 0.5]),
        ({"groups": [0, 0, 1, 2], "weights": [0, 1, 1, 1]}, [3, -1, 0, 0.5]),
        ({"groups": [0, 0, 1, 2], "nonneg": True}, [2, 0, 0, 0.5]),
    ],
)
def test_the_lasso_of_the_identity_shrinks_each_entry(options, x, solver):
    result = lasso(np.eye(4), Y, penalty=1, solver=solver, **options)
    close(result.x, x)
    assert result.support.tolist() == np.flatnonzero(x).tolist()
    assert result.objective == pytest.approx(result.norm + result.residual**2 / 2)
    assert (result.p, result.eps, result.penalty, result.feasibility) == (2, None, 1, None)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("p", "centre", "distance"), [(1, 2, 8), (2, 4, 38**0.5), (np.inf, 5, 4)])
def test_the_best_constant(p, centre, distance, solver):
    result = best_fit(np.ones((3, 1)), [1.0, 2.0, 9.0], p=p, solver=solver)
    close(result.x, [centre])
    assert result.lower_bound == pytest.approx(distance, rel=1e-6)
    assert abs(result.dual.sum()) < 1e-14


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, np.inf])
@pytest.mark.parametrize("store", [np.array, sparse.csr_array, aslinearoperator])
def test_the_three_misfits_meet_on_the_pareto_curve(p, store):
    A, y, eps = planted(p=p, level=0.2)
    A[:, 0], weights = 1, np.r_[0, np.ones(29)]
    options = {"p": p, "weights": weights, "bounds": (np.r_[-np.inf, -np.ones(29)], None)}
    point = recover(store(A), y + 100, eps=eps, **options)
    fit = best_fit(store(A), y + 100, budget=point.norm, **options)
    assert fit.residual == pytest.approx(eps, rel=1e-4)
    q, power = (np.inf if p == 1 else 1 / (1 - 1 / p)), (1 if p == np.inf else p)
    penalty = eps ** (power - 1) / np.linalg.norm(point.dual, q)
    value = lasso(store(A), y + 100, penalty=penalty, **options).objective
    assert value == pytest.approx(penalty * point.norm + eps**power / power, rel=1e-5)
    assert {point.solver, fit.solver} == {"native"}


def test_least_squares_in_a_box_is_scipys():
    A, y, _ = planted(40, 12)
    expected = optimize.lsq_linear(A, y, (-0.001, 1.2), method="bvls").x
    result = best_fit(A, y, bounds=(-0.001, 1.2))
    close(result.x, expected, 1e-6)
    assert set(result.x[np.isin(expected, [-0.001, 1.2])]) == {-0.001, 1.2}


@pytest.mark.parametrize("wall", [1e6, 1e30])
def test_walls_and_budgets_that_are_far_off_change_nothing(wall):
    A, y, _ = planted(30, 8)
    weights = np.r_[0, np.ones(7)]
    plain = lasso(A, y, penalty=0.5, p=1, weights=weights)
    walled = lasso(A, y, penalty=0.5, p=1, weights=weights, bounds=(-wall, wall))
    assert walled.objective == pytest.approx(plain.objective, rel=1e-6)
    assert best_fit(A, y, budget=wall).residual == pytest.approx(best_fit(A, y).residual)


def test_a_real_signal_from_half_the_spectrum():
    rng, found = np.random.default_rng(0), {True: 0, False: 0}
    for _ in range(4):
        A = np.fft.fft(np.eye(128))[rng.choice(np.arange(1, 64), 20, replace=False)]
        x = np.zeros(128)
        x[rng.choice(128, 9, replace=False)] = rng.standard_normal(9)
        for real in found:
            found[real] += np.allclose(recover(A, A @ x, real=real).x, x, atol=1e-5)
    assert found == {True: 4, False: 0}


@pytest.mark.parametrize("solver", SOLVERS)
def test_joint_rows_shrink_together(solver):
    table, seen = np.array([[3, 4j], [0.3, 0.4], [6, 8]]), []
    options = {"penalty": 1, "joint": True, "weights": [1, 1, np.inf], "solver": solver}
    result = lasso(np.eye(3), table, callback=seen.append, **options)
    close(result.x, [[2.4, 3.2j], [0, 0], [0, 0]])
    assert (result.dual.shape, result.support.tolist()) == ((3, 2), [0])
    assert {state.x.shape for state in seen} <= {(3, 2)}
    close(lasso(np.eye(3), table, x0=result, **options).x, result.x)


@pytest.mark.parametrize("p", [1, 2])
def test_the_free_columns_alone_may_fit(p):
    A, y = np.column_stack([np.ones(4), Y]), np.full(4, 7.0)
    for eps in (0, 1):
        result = recover(A, y, p=p, eps=eps, weights=[0, 1])
        assert (result.objective, result.support.tolist()) == (0, [0])
    close(lasso(A, y, p=p, penalty=1, weights=[0, 1]).x, [7, 0], 1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_box_can_make_a_problem_infeasible(solver):
    with pytest.raises(RecoveryError, match=r"infeasible.* 2") as caught:
        recover(np.eye(2), [3.0, 0.5], eps=1, bounds=(0, 1), solver=solver)
    close(caught.value.result.x[0], 1)


def test_a_box_that_leaves_out_zero_has_its_own_least_point():
    result = recover(np.eye(2), [0.0, 0.0], eps=5, bounds=(1, 2))
    assert (result.x.tolist(), result.lower_bound) == ([1, 1], pytest.approx(2))


@pytest.mark.parametrize("p", [1, 2])
def test_free_columns_that_are_nearly_dependent_give_no_false_optimum(p):
    t = 1.7e9 + 10.0 * np.arange(60)
    y = ((t - 1.7e9 - 300) / 256) ** 2
    with pytest.raises(RecoveryError, match="unpenalised columns of A is in doubt") as caught:
        best_fit(np.vander(t, 3), y, p=p)
    assert caught.value.result.lower_bound == 0


def test_a_redundant_free_column_is_named():
    A, y, _ = planted(30, 4)
    with pytest.raises(RecoveryError, match=r"drop redundant columns \(counted from 0: [24]\)"):
        best_fit(np.column_stack([A, A[:, 2] / 38.67]), y)


def test_least_squares_on_more_sparse_columns_than_can_be_decomposed():
    rng = np.random.default_rng(0)
    A = sparse.random_array((20_000, 5000), density=0.002, rng=rng, format="csc")
    y = rng.standard_normal(20_000)
    assert best_fit(A, y).residual == pytest.approx(lsqr(A, y, atol=1e-12)[3])


def test_a_tall_path_pivots():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20_000, 20))
    y = A[:, 0] + rng.standard_t(2, 20_000)
    eps = np.linalg.lstsq(A, y)[1][0] ** 0.5 * np.array([1.01, 1.001])
    assert max(result.iterations for result in recover_path(A, y, eps=eps)) <= 5


def tied_classes():
    rng = np.random.default_rng(0)
    A = np.column_stack([np.ones(60), 100 * rng.standard_normal((60, 3))])
    return A, 1.0 * (A[:, 1] > 0), np.r_[0, np.ones(3)]


def test_ties_do_not_push_the_default_penalties_out_of_reach():
    A, y, weights = tied_classes()
    path = lasso_path(A, y, p=np.inf, weights=weights)
    assert path[0].norm == 0 < path[3].norm


def test_a_degenerate_zero_is_exact():
    A, y, weights = tied_classes()
    top = lasso_path(A, y, p=np.inf, weights=weights)[0].penalty
    for penalty in top * np.array([2, 10, 50]):
        assert lasso(A, y, p=np.inf, penalty=penalty, weights=weights).support.tolist() == [0]


def test_a_huge_free_x_does_not_fit_by_its_own_rounding():
    # In exact arithmetic the least residual is 2.4817.
    A, y = np.vander(np.arange(1, 31) / 30, 19), np.random.default_rng(0).normal(size=30)
    result = recover(A, y, eps=2.45, weights=np.zeros(19), solver="native", check=False)
    assert result.status != "optimal"
    assert result.feasibility is None


@pytest.mark.parametrize("solver", ["native", "matrix_free"])
@pytest.mark.parametrize(("scale", "penalty"), [(1e-150, 1e200), (1, 1e300), (1e150, 1e-300)])
def test_extreme_penalties_give_no_false_bound(scale, penalty, solver):
    A, options = scale * np.array([[1, 1], [1, 0], [1, 0]]), {"check": False, "time_limit": 0.1}
    result = lasso(A, [1, 2, 3], penalty=penalty, p=1, weights=[0, 1], solver=solver, **options)
    assert result.lower_bound <= (2 if penalty > 1 else 1) * (1 + 1e-12) <= result.objective * 1.01


def test_a_tiny_column_of_an_operator_is_not_taken_for_zero():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 70))
    y = 10 * A[:, 0] + 0.1 * rng.standard_normal(200)
    least = np.linalg.lstsq(A, y)[1][0] ** 0.5
    A[:, 0] *= 1e-170
    result = best_fit(aslinearoperator(A), y, solver="matrix_free", check=False, time_limit=0.5)
    assert result.lower_bound <= least * (1 + 1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
def test_zero_data_in_a_box_that_leaves_out_zero(solver):
    close(recover([[1.0, 2]], [0.0], bounds=([1, -5], [2, 5]), solver=solver).x, [1, -0.5])


def test_free_columns_that_are_exactly_dependent_are_no_trouble():
    A = np.column_stack([np.ones(6), np.eye(2).repeat(3, axis=0)])
    assert best_fit(A, [1.0, 2, 9, 4, 5, 6], p=1).lower_bound == pytest.approx(10, rel=1e-6)


def test_a_power_out_of_range_is_named():
    with pytest.raises(RecoveryError, match="out of range") as caught:
        lasso(np.ones((2, 1)), [1e9, -1e9], penalty=1, p=100)
    assert caught.value.result.gap == np.inf


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (0, 1), "y": [1j, 1]}, "bounds need a real x"),
        ({"bounds": ([0, 2], 1)}, r"box is empty: x\[1\] must be from 2 to 1"),
        ({"bounds": (np.inf, None)}, "box is empty"),
        ({"bounds": (None, -1), "nonneg": True}, "nonneg=True contradicts"),
        ({"bounds": (1, 2), "weights": [1, np.inf]}, r"infinite weight.*x\[1\]"),
        ({"bounds": (1, 2), "budget": 1.5}, "budget and bounds contradict"),
        ({"bounds": 1}, "must be a tuple"),
        ({"bounds": [(0, 100), (0, 200)]}, r"as in SciPy, pass tuple\(zip"),
        ({"bounds": ([0, 0, 0], 1)}, r"bounds\[0\] must be a number or have one entry"),
        ({"bounds": (0, np.nan)}, r"bounds\[1\] holds NaN"),
        ({"budget": -1}, "budget must be at least 0"),
        ({"y": np.ones((2, 2))}, "joint=True"),
        ({"y": np.ones((2, 0)), "joint": True}, "needs a column"),
        ({"y": np.ones((2, 3)), "joint": True, "x0": np.ones((3, 2))}, r"shape \(2, 3\)"),
    ],
)
def test_contradictions_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        best_fit(**{"A": np.eye(2), "y": [1, 1]} | options)


def test_bounds_are_matched_by_label():
    A = pd.DataFrame(np.eye(2), columns=["a", "b"])
    close(best_fit(A, [5, 5], bounds=(0, pd.Series({"b": 2, "a": 1}))).x, [1, 2])


@pytest.mark.parametrize("p", [1, 2, np.inf])
@pytest.mark.parametrize("weights", [None, np.r_[0, np.ones(5)]])
def test_the_default_grids_run_from_zero_to_nearly_the_closest_fit(p, weights):
    A, y, _ = planted(20, 6, p=p)
    closest = best_fit(A, y, p=p).residual
    for path in (recover_path(A, y, p=p, weights=weights), lasso_path(A, y, p=p, weights=weights)):
        norms = np.array([result.norm for result in path])
        assert len(path) == 30
        assert norms[0] < 1e-6 * norms[-1] < norms[3]
        assert (np.diff(norms) > -1e-5 * norms[-1]).all()
        assert path[-1].residual < 1.1 * closest


def test_a_path_keeps_its_order_and_may_reach_zero():
    path = lasso_path(np.eye(4), Y, penalty=[1, 0, 2.5])
    assert [(r.penalty, len(r.support)) for r in path] == [(1, 3), (0, 4), (2.5, 1)]
    assert path[1].norm == pytest.approx(7)


@pytest.mark.parametrize("options", [{"weights": np.r_[0, np.ones(29)]}, {"bounds": (-1, 2)}])
@pytest.mark.parametrize("p", [1, 2])
def test_many_right_hand_sides(p, options):
    A, y, eps = planted(p=p)
    table = np.column_stack([y, -y / 2, y / 3, A[:, 0], 0 * y, y / 4])
    for result, column in zip(
        recover_many(A, table, p=p, eps=eps, **options), table.T, strict=True
    ):
        alone = recover(A, column, p=p, eps=eps, solver="clarabel", **options)
        assert result.objective == pytest.approx(alone.objective, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("p", [1, 2])
def test_a_callback_sees_true_bounds_and_can_stop(p):
    (A, y, _), seen = planted(40, 100), []
    options = {"penalty": 1, "p": p, "bounds": (-1, 1)}
    optimum = lasso(A, y, callback=seen.append, **options).objective
    assert max(state.lower_bound for state in seen) <= optimum * (1 + 1e-9)
    assert min(state.objective for state in seen) >= optimum * (1 - 1e-6)
    assert seen[-1].gap < 1e-3 < seen[0].gap
    for stop in ({"callback": lambda _: True}, {"time_limit": 0}):
        result = lasso(A, y, check=False, **options, **stop)
        assert result.status == "limit"
        assert result.lower_bound <= optimum <= result.objective


def test_a_large_operator_needs_only_products():
    A, x = matrices.partial_dct(1024, 2**15, rng=0), np.zeros(2**15)
    x[[0, 50, 900]] = 1e4, 1, -2
    weights = np.r_[0, np.ones(2**15 - 1)]
    options = {"penalty": 1e-3, "weights": weights, "tol": 1e-4}
    result = lasso(A, A @ x, **options)
    assert result.products < 200
    close(result.x, x, 0.01)
    result = lasso(A, A @ x, bounds=(np.where(weights > 0, -1.9, -np.inf), None), **options)
    close(result.x[[0, 50, 900]], [1e4, 1, -1.9], 0.05)


def test_parts_of_an_operator_that_is_linear_only_over_the_reals():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((12, 30)) + 1j * rng.standard_normal((12, 30))
    A = LinearOperator(M.shape, M.dot, lambda v: (M.conj().T @ v).real, dtype=complex)
    y = M[:, 3] - M[:, 8] + 0.01 * rng.standard_normal(12)
    options = {"eps": [0.03, 0.3], "folds": 3, "weights": np.r_[np.inf, np.ones(29)]}
    expected = cross_validate(M, y, real=True, **options).table.error
    for solver in ("native", "matrix_free"):
        close(cross_validate(A, y, solver=solver, **options).table.error, expected, 1e-2)
