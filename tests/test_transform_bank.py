"""The bank of problems with a transform: a quick part, and all of it in `make bank`."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.transform_bank import COUNT, Case, case, survey
from support.transform_truth import optimum


def assert_mostly_certified(lines, share):
    assert not lines["false"], lines["false"]
    assert not lines["raised"], lines["raised"]
    left = lines["not certified"]
    assert len(lines["certified"]) >= share * (len(lines["certified"]) + len(left)), left


@pytest.mark.parametrize(("solver", "seeds"), [("auto", range(10)), ("CLARABEL", range(14, 20))])
def test_the_quick_part(solver, seeds):
    assert_mostly_certified(survey(seeds, solver=solver), 1)


@pytest.mark.parametrize("seed", [6, 160, 335])
def test_a_budget_that_admits_only_zero_gives_exactly_zero(seed):
    result = case(seed).solve(solver="CLARABEL")
    assert result.status == "optimal"
    assert not result.x.any()


@pytest.mark.full
@pytest.mark.parametrize(
    ("solver", "count", "tol", "share"),
    [
        ("auto", COUNT, 1e-6, 0.98),
        ("native", COUNT, 1e-6, 0.98),
        ("CLARABEL", COUNT, 1e-6, 0.97),
        ("matrix_free", 75, 1e-4, 0.8),
    ],
)
def test_the_whole_bank(solver, count, tol, share, capsys):
    lines = survey(range(count), tol, solver=solver)
    with capsys.disabled():
        certified, false = len(lines["certified"]), len(lines["false"])
        summary = f"\ntransforms, {solver}: {certified} of {count} certified, {false} false. Left:"
        print(summary, *lines["not certified"], sep="\n")
    assert_mostly_certified(lines, share)


@pytest.mark.full
def test_the_bank_has_its_hard_cases():
    cases = [case(seed) for seed in range(COUNT)]

    def rank(M):
        return np.linalg.matrix_rank(M, 1e-9)

    plain = [c.twin or c for c in cases]
    assert sum(rank(c.D) < min(c.D.shape) for c in plain) >= 100
    assert sum(rank(np.vstack([c.A, c.D])) < c.shape[0] for c in plain) >= 80
    for tag in ("joint", "pinned", "dropped", "offset", "columns", "apart", "flat", "exact"):
        assert sum(tag in c.tags for c in cases) >= 20, tag
    assert all((c.truth.value == math.inf) == ("apart" in c.tags) for c in cases)


def step(form, **options):
    """Two samples, 0 and 4, and their one difference."""
    return Case(form, np.eye(2), np.array([[-1.0, 1]]), np.array([0.0, 4]), options, None)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (step("recover", p=2, eps=1.0), 4 - math.sqrt(2)),
        (step("recover", p=math.inf, eps=1.0, weights=[3.0], bounds=(None, 0.5)), math.inf),
        (step("recover", p=math.inf, eps=1.0, weights=[3.0], bounds=(None, [0.5, 9])), 7.5),
        (step("lasso", p=2, penalty=1.0), 3),
        (step("lasso", p=3, penalty=1.0, weights=[math.inf]), 16 / 3),
        (step("best_fit", p=1, budget=3.99), 0.01),
    ],
)
def test_the_oracle_on_problems_solved_by_hand(problem, value):
    found = optimum(problem)
    assert found.value == pytest.approx(value, abs=found.accuracy, rel=0)
    assert found.accuracy < 1e-5


def small(form, **options):
    rng = np.random.default_rng(0)
    A, x = rng.standard_normal((12, 8)), np.array([3.0, 3, -1, -1, -1, 0.5, 0.5, 0.5])
    options |= {"p": 1.5, "weights": np.array([1, 1, 0, np.inf, 2, 1, 1])}
    y = A @ x + 0.05 * rng.standard_normal(12)
    return Case(form, A, np.diff(np.eye(8), axis=0), y, options, x)


@pytest.mark.parametrize(
    "misfit", [("recover", "eps", 1.0), ("lasso", "penalty", 0.5), ("best_fit", "budget", 2.0)]
)
@pytest.mark.parametrize("signal", [{}, {"bounds": (-1.0, 3.0), "groups": np.arange(7) // 2}])
@pytest.mark.sweep
def test_the_oracle_sees_through_false_results(misfit, signal):
    form, keyword, number = misfit
    problem = small(form, **{keyword: number}, **signal)
    problem.assert_truthful(true := problem.solve())
    assert true.status == "optimal"
    u, nudge = true.transform_dual, 1e-4 * np.eye(7)
    for false in (
        problem.but("", **{keyword: number * 1.05}).solve(),
        replace(true, x=true.x * (1 - 1e-6)),
        replace(true, dual=true.dual * 1.01, transform_dual=u * 1.01),
        replace(true, transform_dual=u + nudge[2]),
        replace(true, transform_dual=u + nudge[3]),
        replace(true, lower_bound=true.lower_bound * (1 + 2e-6)),
        replace(true, lower_bound=true.objective * (1 - 1e-4)),
        replace(true, objective=true.objective * (1 - 1e-9)),
        replace(true, status="infeasible"),
    ):
        with pytest.raises(AssertionError):
            problem.assert_truthful(false)
