"""The judge must reject every kind of false claim."""

import decimal

import numpy as np
import pytest
from support import precise

from recovery._problem.arguments import Signal, make_problem
from recovery._problem.certificate import certify
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Fit, Penalty
from recovery._problem.rounding import accurate_residual


def judge(x, dual, A=((1.0, 2.0),), y=(5.0,), eps=1.0, nonneg=False, **claim):
    # By default the optimum is x = (0, 2), with λ = 1/2.
    problem = make_problem(A, y, 2, eps, Signal(nonneg=nonneg))
    return certify(problem, Claim("test", np.array(x), np.array(dual), **claim), 1e-6)


def test_a_true_claim():
    result = judge([0.0, 2.0], [0.5])
    assert (result.status, result.objective, result.residual) == ("optimal", 2, 1)
    assert result.lower_bound == pytest.approx(2, rel=1e-14)


@pytest.mark.parametrize(
    ("x", "dual"),
    [
        pytest.param([4.0, 0.0], [0.5], id="feasible but not least"),
        pytest.param([4.0, 0.0], [1.0], id="a dual that breaks its constraint"),
        pytest.param([0.0, 1.0], [0.25], id="no gap but infeasible"),
        pytest.param([0.0, 2.0], [0.4999], id="a loose bound"),
        pytest.param([0.0, 2.0], [-0.5], id="the wrong sign"),
        pytest.param([np.nan, 2.0], [0.5], id="NaN in x"),
        pytest.param([0.0, 2.0], [np.inf], id="Inf in the dual"),
        pytest.param([0.0, 0.0], [0.0], id="nothing"),
    ],
)
def test_false_claims(x, dual):
    result = judge(x, dual)
    assert result.status == "inaccurate"
    assert 0 <= result.lower_bound <= 2
    assert judge(x, dual, hit_limit=True).status == "limit"


def test_a_wrong_x_and_a_weak_bound_cannot_meet_beside_a_large_y():
    data = {"A": np.diag([1e8, 1.0]), "y": [1e8, 5.0], "eps": 1.0}
    result = judge([1.0, 0.0], [1e-8, 0.0], **data)
    assert result.gap < 1e-6
    assert (result.status, result.feasibility) == ("inaccurate", None)


@pytest.mark.parametrize(("excess", "feasibility"), [(4e-15, "within_eps"), (1e-13, None)])
def test_only_rounding_may_exceed_eps(excess, feasibility):
    # Here 16·u·(|A||x| + |y|) is 1.6e-14.
    result = judge([0.0, 2 - excess / 2], [0.5])
    assert result.residual > 1
    assert result.feasibility == feasibility
    assert (result.status == "optimal") == bool(feasibility)


def test_the_accurate_residual_keeps_what_cancels():
    rng = np.random.default_rng(0)
    M, x = rng.standard_normal((20, 6)) * 10.0 ** np.arange(6), rng.standard_normal(6)
    for A in (M, M + 1j * M[::-1]):
        with decimal.localcontext(prec=120):
            exact = precise.moduli_of_product(A, x, A @ x)[0].astype(float)
        np.testing.assert_allclose(np.abs(accurate_residual(A, x, A @ x)), exact, rtol=1e-9)


def test_negative_entries_do_not_pass_as_nonneg():
    assert judge([0.0, -2.0], [-0.5], y=[-5.0]).status == "optimal"
    assert judge([0.0, -2.0], [-0.5], y=[-5.0], nonneg=True).status == "infeasible"


def test_infeasibility_needs_an_orthogonal_dual_with_a_positive_value():
    data = {"A": [[1e-20], [1e-20]], "y": [1.0, -1.0]}
    assert judge([0.0], [1.0, -1.0], **data).status == "infeasible"
    assert judge([0.0], [1.0, -0.999], **data).status == "inaccurate"
    assert judge([0.0], [-1.0, 1.0], **data).status == "inaccurate"


def test_rounding_cannot_forge_a_bound():
    # In floating point Aᴴλ comes out as 0 or 1, which hides an error as large as the bound.
    result = judge([1.0], [1e17, 1.0, -1e17], A=[[1.0], [3.0], [1.0]], y=[1, 3, 1], eps=0)
    assert result.lower_bound <= 1
    assert result.status == "inaccurate"


@pytest.mark.parametrize("misfit", [Fit(2.0), Penalty(2.0, 0.0)])
def test_with_no_objective_the_dual_must_be_orthogonal(misfit):
    problem = make_problem(np.eye(2), [1.0, 1.0], 2).with_misfit(misfit)
    result = certify(problem, Claim("test", np.zeros(2), np.ones(2)), 1e-6)
    assert (result.status, result.lower_bound) == ("inaccurate", 0)


def test_free_columns_cannot_hide_a_residual_in_their_rounding():
    A = [[1, 1, 1, 0], [1, 1, 0, 1], [1, 1, 0, 0]]
    problem = make_problem(A, [3, -2, 0], 2, 0.1, Signal(weights=[0, 0, 1, 1]))
    result = certify(problem, Claim("test", np.array([1e16, -1e16, 0, 0])), 1e-6)
    assert (result.status, result.feasibility) == ("inaccurate", None)
