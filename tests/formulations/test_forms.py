"""The public statements of all forms, against the bank's own."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from support.form_bank import FormCase
from support.form_oracle import ask_cvxpy
from support.form_truth import table

from recovery.formulations import best_fit_problem, l1_problem, lasso_problem

pytestmark = pytest.mark.filterwarnings("error:.*approximated")

FULL = pytest.mark.full
MISFITS = {
    "ball": (l1_problem, "recover", {"eps": 0.5}),
    "exact fit": (l1_problem, "recover", {"eps": 0.0}),
    "penalty": (lasso_problem, "lasso", {"penalty": 0.4}),
    "no penalty": (lasso_problem, "lasso", {"penalty": 0.0}),
    "budget": (best_fit_problem, "best_fit", {"budget": 1.5}),
    "no budget": (best_fit_problem, "best_fit", {}),
}
WEIGHTS = np.array([0, 1, 2, np.inf, 0.5, 1])
LOWER, UPPER = np.array([-1, 0.2, -np.inf, -1, 0.5, -3]), np.array([1, 2, 0, 1, 0.5, np.inf])
SIGNALS = {
    "weights": (False, {"weights": WEIGHTS}),
    "complex groups": (True, {"weights": WEIGHTS, "groups": np.arange(6) // 3}),
    "real": (True, {"real": True, "weights": WEIGHTS}),
    "box": (False, {"bounds": (LOWER, UPPER), "weights": WEIGHTS}),
    "nonneg": (True, {"nonneg": True, "bounds": (None, 1.0)}),
    "joint": (True, {"joint": True, "weights": WEIGHTS}),
    "joint box": (False, {"joint": True, "bounds": (LOWER, UPPER), "groups": np.arange(6) % 4}),
}


def example(misfit, signal, p):
    (_, form, level), (is_complex, options) = MISFITS[misfit], SIGNALS[signal]
    rng, m = np.random.default_rng(0), 2 if misfit == "exact fit" else 9
    A = rng.standard_normal((m, 6)) + (1j * rng.standard_normal((m, 6)) if is_complex else 0)
    y = np.zeros((m, 2) if options.get("joint") else m, A.dtype)
    case = FormCase(form, A, y, {"p": p} | level | options, None)
    case.signal = case.clip(rng.standard_normal(case.shape))
    y += (A @ case.signal).reshape(y.shape)
    y += {"ball": 0.02, "exact fit": 0}.get(misfit, 0.3) * rng.standard_normal(y.shape)
    return case


def assert_states(case, state, exact=True):
    problem, x = state(case.matrix, case.y, exact=exact, **case.options)
    value, answer = problem.solve("CLARABEL"), ask_cvxpy(case)
    assert answer.trusted
    assert value == pytest.approx(answer.value, rel=1e-5)
    assert x.shape == case.shape[: case.y.ndim]
    np.testing.assert_allclose(table(x.value), case.clip(x.value), atol=1e-6)
    reached = case.value(case.norm(x.value), case.residual(x.value))
    assert float(reached) == pytest.approx(value, rel=1e-5)
    return problem


@pytest.mark.parametrize("misfit", MISFITS)
@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(
    "p", [1, pytest.param(2, marks=FULL), 3, pytest.param(math.inf, marks=FULL)]
)
@pytest.mark.sweep
def test_each_misfit_with_each_signal(misfit, signal, p):
    assert_states(example(misfit, signal, p), MISFITS[misfit][0])


@pytest.mark.parametrize("misfit", ["penalty", "budget"])
@pytest.mark.parametrize("signal", ["box", "joint"])
@pytest.mark.parametrize("p", [1.5, math.pi])
@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.sweep
def test_only_an_exact_p_needs_power_cones(misfit, signal, p, exact):
    problem = assert_states(example(misfit, signal, p), MISFITS[misfit][0], exact)
    assert bool(problem.get_problem_data("CLARABEL")[0]["dims"].p3d) == exact


@pytest.mark.parametrize(("p", "x"), [(1 + 1e-12, 3.0), (1e12, 2.0)])
def test_a_lasso_at_the_ends_of_the_range_of_p(p, x):
    problem, variable = lasso_problem([[1.0]], [3.0], penalty=0.5, p=p)
    assert problem.solve("CLARABEL") == pytest.approx(0.5 * x)
    assert variable.value == pytest.approx([x])


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_a_joint_problem_holds_no_kronecker_product(store):
    A = np.random.default_rng(0).standard_normal((4, 7))
    problem, x = lasso_problem(store(A), np.ones((4, 5)), penalty=1.0, joint=True)
    assert x.shape == (7, 5)
    assert [c.shape for c in problem.constants() if c.ndim == 2] == [A.shape]


def test_an_infinite_weight_holds_against_added_constraints():
    problem, x = best_fit_problem(np.eye(2), [1.0, 1.0], weights=[np.inf, 1])
    pushed = cp.Problem(problem.objective, [*problem.constraints, x[0] >= 0.5])
    assert pushed.solve("CLARABEL") == math.inf


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (lasso_problem, {"penalty": -1}, "penalty"),
        (best_fit_problem, {"budget": -1}, "budget"),
        (best_fit_problem, {"budget": 1, "bounds": (1, 2)}, "budget and bounds"),
        (l1_problem, {"bounds": (1, 0)}, "box is empty"),
    ],
)
def test_bad_arguments_are_named(state, options, message):
    with pytest.raises(ValueError, match=message):
        state(np.eye(2), [1.0, 1.0], **options)
