"""The cvxpy back end with a transform: its own claims, before any mending, and its limits."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support import transform_bank

from recovery import lasso, recover
from recovery._problem.arguments import Signal, make_problem, with_budget, with_penalty
from recovery.formulations import lasso_problem
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._cvxpy.backend import CvxpySolver, fallback_names
from recovery.solvers._cvxpy.cost import blind_seconds
from recovery.solvers._cvxpy.fill import can_factorise
from recovery.transforms import differences, total_variation, wavelets

STEPS = np.diff(np.eye(12), axis=0)
WEIGHTS = np.array([1, 0, 2, np.inf, 1, 1, 0.5, 1, np.inf, 1, 3])


def staircase(is_complex=False):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((8, 12)) + (1j * rng.standard_normal((8, 12)) if is_complex else 0)
    return A, A @ np.repeat([1.0, -2.0], 6) + 0.01 * rng.standard_normal(8)


@pytest.mark.parametrize("form", ["ball", "penalty", "budget"])
@pytest.mark.parametrize("kind", ["real", "complex A", "complex D"])
@pytest.mark.sweep
def test_the_first_claim_has_both_multipliers_in_raw_units(form, kind):
    (A, y), columns = staircase(kind == "complex A"), 10.0 ** np.linspace(-3, 3, 12)
    phases = np.exp(1j * np.arange(11))[:, None] if kind == "complex D" else 1
    A, D, y = 1e6 * A * columns, 1e-6 * phases * STEPS * columns, 1e6 * y
    problem = make_problem(A, y, 2, 1e5, Signal(WEIGHTS, transform=D))
    problem = {"penalty": with_penalty(problem, 1e17), "budget": with_budget(problem, 1e-6)}.get(
        form, problem
    )
    claim = next(CvxpySolver(problem.setup, "CLARABEL").claims(problem, 1e-6, Deadline(None)))
    u, push = claim.transform_dual, A.conj().T @ claim.dual / columns
    left = push - D.conj().T @ u / columns
    assert np.abs(left.real if kind == "complex D" else left).max() <= 1e-6 * np.abs(push).max()
    assert u[1] == 0
    assert np.abs(u[WEIGHTS > 0] / WEIGHTS[WEIGHTS > 0]).max() == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.sweep
def test_an_offset_that_the_transform_hides_costs_no_digits(p):
    A, y = staircase()
    options = {"p": p, "penalty": 0.1, "transform": STEPS, "solver": "CLARABEL"}
    shifted = lasso(A, y + 1e6 * A.sum(axis=1), **options)
    assert shifted.objective == pytest.approx(lasso(A, y, **options).objective, rel=1e-5)


@pytest.mark.parametrize("seed", [112, 413, 478])
@pytest.mark.sweep
def test_dependent_equations(seed):
    case = transform_bank.case(seed)
    case.assert_truthful(result := case.solve(solver="CLARABEL"))
    assert result.status == "optimal"


@pytest.mark.parametrize(
    ("D", "is_linear"),
    [(STEPS, True), (1j * STEPS, False), (total_variation((3, 4)), False),
     (total_variation((3, 4), isotropic=False), True)],
)  # fmt: skip
def test_highs_takes_only_a_linear_program(D, is_linear):
    A, y = staircase()
    setup = make_problem(A, y, math.inf, 0.1, Signal(transform=D)).setup
    assert ("HIGHS" in fallback_names(setup)) == is_linear
    options = {"p": math.inf, "eps": 0.1, "transform": D}
    if is_linear:
        expected = recover(A, y, solver="CLARABEL", **options).objective
        assert recover(A, y, solver="HIGHS", **options).objective == pytest.approx(expected, 2e-6)
    else:
        with pytest.raises(ValueError, match="only linear programs"):
            recover(A, y, solver="HIGHS", **options)


def shuffled_band(n):
    band = sparse.csc_array(sparse.eye_array(n) + sparse.eye_array(n, k=1))
    return band[:, np.random.default_rng(0).permutation(n)]


def test_the_fill_counts_the_transform():
    n = 160**2
    eye, few = sparse.eye_array(n), np.ones((2, n))

    def can(A, D):
        return can_factorise(make_problem(A, np.ones(A.shape[0]), 2, 0, Signal(transform=D)).setup)

    assert can(eye, differences(n))
    assert can(few, differences(n))
    assert can(shuffled_band(n), eye)
    assert not can(shuffled_band(n), differences(n))
    assert not can(few, aslinearoperator(eye))
    assert not can(few, wavelets((160, 160), undecimated=True))


def test_the_blind_time_counts_the_fill_between_the_two_matrices():
    n = 5000
    local, crossed = (
        blind_seconds(lasso_problem(A, np.ones(n), penalty=1.0, transform=differences(n))[0])
        for A in (sparse.eye_array(n), shuffled_band(n))
    )
    assert local < 1 < 10 < crossed
