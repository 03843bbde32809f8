"""The judge of saved answers, on the banks' problems."""

from dataclasses import replace

import numpy as np
import pytest
from support import form_bank, transform_bank

from recovery._call import Call
from recovery._problem.arguments import Signal, with_budget, with_penalty
from recovery._problem.review import review

LOOSE_BUDGETS = [96, 184, 362]


def reviewed(A, y, form, options, result):
    options = dict(options)
    p, level = options.pop("p", 2), [options.pop(k, None) for k in ("eps", "penalty", "budget")]
    call = Call("auto", 1e-6, None, False, None, False, None)
    problem = call.state(A, y, p, Signal(**options), level[0] or 0.0)
    if form != "recover":
        problem = (
            with_penalty(problem, level[1]) if form == "lasso" else with_budget(problem, level[2])
        )
    return review(problem, result.x, result.dual, result.transform_dual, 1e-6)


def assert_tells_them_apart(case, A, options):
    result = case.solve()
    found = reviewed(A, case.y, case.form, options, result)
    assert (not found.fault) == (result.status == "optimal"), found.fault
    if found.fault or result.gap > 1e-6 or not result.x.any():
        return
    assert found.result.objective == pytest.approx(result.objective, rel=1e-9)
    blank = replace(result, dual=0 * result.dual)
    if result.transform_dual is None and "bounds" not in options and result.objective:
        assert "gap" in reviewed(A, case.y, case.form, options, blank).fault
    noise = np.random.default_rng(0).standard_normal(result.x.shape)
    moved = replace(result, x=result.x + noise * np.abs(result.x).max())
    assert reviewed(A, case.y, case.form, options, moved).fault


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(60))
def test_every_form(seed):
    case = form_bank.draw(seed)
    assert_tells_them_apart(case, case.A, case.options)


@pytest.mark.parametrize("seed", LOOSE_BUDGETS)
def test_a_budget_that_is_not_spent(seed):
    case = form_bank.draw(seed)
    assert_tells_them_apart(case, case.A, case.options)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(20, 44))
def test_a_transform(seed):
    case = transform_bank.case(seed)
    A, _, options = case.arguments
    assert_tells_them_apart(case, A, options)
