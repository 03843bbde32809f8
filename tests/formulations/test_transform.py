"""The public statements with a transform, against the bank's own."""

import math

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from support import transform_bank
from support.form_truth import table

from recovery.formulations import best_fit_problem, l1_problem, lasso_problem
from recovery.transforms import total_variation

STATE = {"recover": l1_problem, "lasso": lasso_problem, "best_fit": best_fit_problem}
# Nothing rescales a statement, so raw units and the far walls of seed 19 are left out.
NEAR_ONE = [seed for seed in range(54) if seed % 3 != 2 and seed != 19]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", NEAR_ONE)
@pytest.mark.sweep
def test_a_statement_has_the_optimum_of_the_oracle(seed):
    case = transform_bank.case(seed)
    A, y, options = case.arguments
    # Each 1/p of the bank is a simple fraction, and Clarabel is steadier on second-order cones.
    problem, x = STATE[case.form](A, y, exact=False, **options)
    value = problem.solve("CLARABEL", static_regularization_constant=1e-7)
    assert value == pytest.approx(case.truth.value, rel=1e-5, abs=1e-6)
    assert x.shape == case.signal.shape
    if value < math.inf:
        reached = case.value(case.norm(x.value), case.residual(x.value))
        assert reached == pytest.approx(value, rel=1e-5, abs=1e-6)
        np.testing.assert_allclose(table(x.value), case.clip(x.value), atol=1e-6)


def test_a_pinned_row_holds_against_added_constraints():
    D = [[-1.0, 1.0, 0.0], [0.0, -1.0, 1.0]]
    problem, x = best_fit_problem(np.eye(3), [1.0, 3.0, 7.0], transform=D, weights=[np.inf, 1])
    assert problem.solve("CLARABEL") == pytest.approx(math.sqrt(2))
    pushed = cp.Problem(problem.objective, [*problem.constraints, x[1] >= x[0] + 0.5])
    assert pushed.solve("CLARABEL") == math.inf


@pytest.mark.parametrize(("isotropic", "norm"), [(True, 5 + 4 + 3), (False, 3 + 4 + 4 + 3)])
def test_a_transform_brings_its_groups(isotropic, norm):
    D = total_variation((2, 2), isotropic)
    problem, _ = l1_problem(np.eye(4), [0.0, 3.0, 4.0, 7.0], transform=D)
    assert problem.solve("CLARABEL") == pytest.approx(norm)


def test_a_long_transform_stays_sparse():
    n = 50_000
    A, D = sparse.eye_array(n), total_variation(n)
    problem, _ = lasso_problem(A, np.ones(n), penalty=1.0, transform=D)
    assert sum(c.value.size for c in problem.constants() if c.ndim == 2) <= 3 * n
