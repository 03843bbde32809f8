"""The cvxpy back ends on the other forms: cases solved by hand, and a part of the bank."""

import math
from collections import Counter

import numpy as np
import pytest
from support.checks import needs_ecos
from support.form_bank import assert_truthful, draw

from recovery import best_fit, lasso, lasso_path, recover

ECOS = pytest.param("ecos", marks=needs_ecos)
CONIC = ["clarabel", ECOS, "scs"]


def is_linear(case):
    is_real = not (np.iscomplexobj(case.A) or np.iscomplexobj(case.y))
    return is_real and case.p in (1, math.inf) and not case.options.keys() & {"groups", "joint"}


def settled_share(solver, seeds):
    counts = Counter()
    for case in map(draw, seeds):
        if solver == "highs" and not is_linear(case):
            continue
        result = case.solve(solver=solver, time_limit=1)
        try:
            assert_truthful(case, result)
        except AssertionError as error:
            error.add_note(case.name)
            raise
        counts[str(result.status)] += 1
    return (counts["optimal"] + counts["infeasible"]) / counts.total(), dict(counts)


@pytest.mark.parametrize(("solver", "count"), [("clarabel", 10), ("highs", 42)])
def test_a_few_of_the_bank(solver, count):
    assert settled_share(solver, range(300, 300 + count))[0] >= 0.8


@pytest.mark.full
@pytest.mark.parametrize("solver", [*CONIC, "highs"])
def test_a_part_of_the_bank(solver, capsys):
    share, counts = settled_share(solver, range(630 if solver == "highs" else 210))
    with capsys.disabled():
        print(f"\nall forms on {solver}: {counts}")
    assert share >= {"clarabel": 0.9, "highs": 0.9, "ecos": 0.8, "scs": 0.6}[solver]


@pytest.mark.parametrize("solver", CONIC)
@pytest.mark.parametrize("p", [1.5, 2, 3])
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_a_path_of_soft_thresholds(solver, p, unit):
    y, levels = unit * np.array([3.0, -2.0, 0.5]), unit * np.array([2.5, 1.0, 0.1])
    path = lasso_path(np.eye(3), y, penalty=levels ** (p - 1), p=p, solver=solver)
    for result, level in zip(path, levels, strict=True):
        assert result.solver == solver.upper()
        np.testing.assert_allclose(result.x, y - y.clip(-level, level), atol=2e-3 * unit)


@pytest.mark.parametrize("solver", [*CONIC, "highs"])
@pytest.mark.parametrize(("budget", "x"), [(None, 5), (100, 5), (3, 3), (0, 0)])
def test_a_midrange_within_a_budget(solver, budget, x):
    result = best_fit(np.ones((3, 1)), [1.0, 2.0, 9.0], p=math.inf, budget=budget, solver=solver)
    assert result.objective == pytest.approx(9 - x)


@pytest.mark.parametrize("solver", [*CONIC, "highs"])
def test_a_y_of_zero_in_a_box_without_zero(solver):
    A, options = np.array([[1.0, -2.0]]), {"p": 1, "bounds": ([1e-9, 0], None), "solver": solver}
    assert recover(A, [0.0], **options).x * 1e9 == pytest.approx([1, 0.5], rel=1e-5)
    assert lasso(A, [0.0], penalty=1, **options).objective * 1e9 == pytest.approx(1.5)


@pytest.mark.parametrize("solver", [*CONIC, "highs"])
def test_a_large_offset_on_a_free_column(solver):
    A, y = np.column_stack([np.ones(3), [-1, 0, 1]]), 1e7 + np.array([-2.0, 0, 2])
    result = recover(A, y, p=math.inf, eps=0.5, weights=[0, 1], solver=solver)
    assert result.x - [1e7, 0] == pytest.approx([0, 1.5], abs=1e-5)


def test_highs_takes_groups_that_make_no_difference():
    A, y, options = np.eye(2), [1.0, 3.0], {"p": 1, "groups": [0, 0], "solver": "highs"}
    assert best_fit(A, y, bounds=(0, 2), **options).objective == pytest.approx(1)
    with pytest.raises(ValueError, match="only linear programs"):
        best_fit(A, y, budget=1, **options)
