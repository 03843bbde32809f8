import math

import cvxpy as cp
import numpy as np
import pytest
from support.checks import planted

from recovery import recover
from recovery.formulations import l1_problem


@pytest.mark.filterwarnings("ignore:pnorm with p=")
@pytest.mark.parametrize("p", [1, 1.5, 2, math.pi, math.inf])
@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("phase", [1, 1j])
def test_it_states_the_problem_that_recover_solves(p, exact, phase):
    A, y, eps = planted(p=p)
    options = {"p": p, "eps": eps, "groups": np.arange(30) % 7, "weights": 1 + np.arange(30) / 9}
    problem, x = l1_problem(A, phase * y, exact=exact, **options)
    reference = recover(A, phase * y, **options)
    assert problem.solve("CLARABEL") == pytest.approx(reference.objective, rel=1e-5)
    np.testing.assert_allclose(x.value, reference.x, atol=5e-3)
    cones = problem.get_problem_data("CLARABEL")[0]["dims"]
    assert bool(cones.p3d) == (exact and p in (1.5, math.pi))


def test_added_constraints_are_in_the_users_units():
    problem, x = l1_problem([[10.0, 20.0]], [400.0], p=1, eps=100.0)
    cp.Problem(problem.objective, [*problem.constraints, x[1] <= 5]).solve("CLARABEL")
    np.testing.assert_allclose(x.value, [20, 5], atol=1e-5)
