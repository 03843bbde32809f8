"""The bank of all forms: a quick part, and all of it in `make bank`."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from support.form_bank import FormCase, assert_truthful, draw
from support.form_oracle import confirms
from support.form_truth import assert_not_beaten

SETTLED = ("optimal", "infeasible")


def agrees_with_clarabel(case, result):
    """Where the plain statement is too inaccurate, use our rescaled one, and recheck its answer."""
    other = case.solve(solver="clarabel", time_limit=2)
    assert_truthful(case, other)
    if not (result.status == other.status == "optimal" and other.solver == "CLARABEL"):
        return False
    assert_not_beaten(case, result, other.x)
    assert_not_beaten(case, other, result.x)
    return True


def survey(cases, with_cvxpy=True, twice=False, **options):
    """Check each result. Return the counts, and the problems that the native solver left."""
    counts, left = Counter(), []
    for case in cases:
        try:
            result = case.solve(**options)
            assert_truthful(case, result)
            confirmed = with_cvxpy and confirms(case, result)
        except Exception as error:
            error.add_note(case.name)
            raise
        if twice and not confirmed:
            counts["rescued"] += agrees_with_clarabel(case, result)
        is_native = result.status in SETTLED and result.solver == "native"
        counts.update({str(result.status): 1, "native": is_native, "confirmed": confirmed})
        if not is_native:
            left.append(f"{case.name}: {result.status} by {result.solver}")
    return counts, left


def test_the_quick_part():
    counts, left = survey(map(draw, range(28)))
    assert len(left) <= 1, left
    assert counts["confirmed"] >= 10


@pytest.mark.full
def test_the_whole_bank(capsys):
    count = 1260
    counts, left = survey(map(draw, range(count)), twice=True)
    statuses = {name: counts[name] for name in (*SETTLED, "inaccurate", "limit")}
    with capsys.disabled():
        print(
            f"\nall forms: {statuses}; native alone, {counts['native']} of {count};"
            f"\na plain statement in cvxpy confirmed {counts['confirmed']}, and Clarabel on our "
            f"rescaled one {counts['rescued']} more. Not native:",
            *left,
            sep="\n",
        )
    assert counts["native"] >= 0.98 * count
    assert counts["confirmed"] >= 0.5 * count
    assert counts["confirmed"] + counts["rescued"] >= 0.8 * count


def small(form, **options):
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((12, 8)), np.array([3.0, 1, -1, 0, 0, 0, 0.5, 0])
    options |= {"p": 1.5, "weights": np.array([0, 1, 2, 1, 1, np.inf, 1, 1])}
    return FormCase(form, A, A @ x + 0.05 * rng.standard_normal(12), options, x)


@pytest.mark.parametrize(
    "misfit", [("recover", "eps", 1.0), ("lasso", "penalty", 0.5), ("best_fit", "budget", 2.0)]
)
@pytest.mark.parametrize("signal", [{}, {"bounds": (-1.0, 3.0), "groups": np.arange(8) // 2}])
def test_the_oracle_sees_through_false_results(misfit, signal):
    form, keyword, number = misfit
    case = small(form, **{keyword: number}, **signal)
    true = case.solve()
    assert_truthful(case, true)
    assert confirms(case, true)
    # Consistent in itself, but the solution of another problem.
    other = replace(
        case.but("", **{keyword: number * 1.05}).solve(), eps=true.eps, penalty=true.penalty
    )
    tilted = true.dual + 1e-3 * np.abs(true.dual).max() * case.A[:, 0]
    for false in (
        other,
        replace(true, x=true.x * (1 - 1e-6)),
        replace(true, x=true.x + 1e-20 * np.eye(8)[5]),
        replace(true, dual=true.dual * 1.01),
        replace(true, dual=tilted),
        replace(true, lower_bound=true.lower_bound * (1 + 2e-6)),
        replace(true, lower_bound=true.objective * (1 - 1e-4), gap=1e-4),
        replace(true, objective=true.objective * (1 - 1e-9)),
        replace(true, status="infeasible"),
    ):
        with pytest.raises(AssertionError):
            assert_truthful(case, false)
    with pytest.raises(AssertionError):
        confirms(case, replace(true, objective=true.objective * (1 + 1e-4)))
