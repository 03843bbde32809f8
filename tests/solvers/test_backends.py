"""Fallback, compilation and limits."""

import itertools
import math
import signal
import subprocess
import sys
import time

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from support.checks import BACKENDS, ROOT, assert_bound, assert_optimal, needs_ecos, planted

from recovery import RecoveryError, recover, recover_many
from recovery._problem.evidence import Claim
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._cvxpy import solvers
from recovery.solvers._native.solver import NativeSolver


def test_auto_falls_back_when_the_certificate_fails(monkeypatch, without_numba):
    A, y, eps = planted()
    lie = Claim("native", np.linalg.lstsq(A, y)[0], y)
    monkeypatch.setattr(NativeSolver, "claims", lambda *_: [lie])
    result = recover(A, y, eps=eps)
    assert result.solver == "CLARABEL"
    assert_optimal(result, A, y, 2, eps)
    with pytest.raises(RecoveryError, match=r"inaccurate.*try another solver"):
        recover(A, y, eps=eps, solver="native")


def test_power_cones_come_first_and_the_rational_form_second(monkeypatch):
    A, y, eps = planted(p=5)
    real, seen = SolvingChain.solve_via_data, []

    def fail_on_power_cones(self, problem, data, **options):
        seen.append(bool(data["dims"].p3d))
        if seen[-1]:
            raise cp.SolverError("no progress")
        return real(self, problem, data, **options)

    monkeypatch.setattr(SolvingChain, "solve_via_data", fail_on_power_cones)
    assert_optimal(recover(A, y, p=5, eps=eps, solver="Clarabel"), A, y, 5, eps)
    assert seen == [True, False]


@pytest.mark.parametrize("solver", BACKENDS[1:])
def test_one_compilation_with_only_y_and_eps_as_parameters(monkeypatch, solver):
    A, y, eps = planted(p=1)
    real, compiled = SolvingChain.apply, []

    def spy(self, problem, *rest):
        compiled.append(sorted(parameter.size for parameter in problem.parameters()))
        return real(self, problem, *rest)

    monkeypatch.setattr(SolvingChain, "apply", spy)
    Y = np.outer(y, [1, -2, 3]) + np.eye(12, 3)
    for j, result in enumerate(recover_many(A, Y, p=1, eps=eps, solver=solver)):
        assert_optimal(result, A, Y[:, j], 1, eps)
    assert compiled == [[1, 12]]


@pytest.mark.parametrize(("solver", "tol"), [("scipy", 1e-6), ("osqp", 1e-2)])
def test_other_installed_solvers(solver, tol):
    A, y, eps = planted(p=1)
    result = recover(A, y, p=1, eps=eps, solver=solver, tol=tol, time_limit=60)
    assert_optimal(result, A, y, 1, eps, tol)


@pytest.mark.parametrize("solver", ["auto", *BACKENDS])
def test_no_time_at_all(solver):
    A, y, eps = planted(p=1)
    with pytest.raises(RecoveryError, match="raise time_limit") as caught:
        recover(A, y, p=1, eps=eps, solver=solver, time_limit=0)
    assert caught.value.result.status == "limit"
    assert_bound(caught.value.result, A, y, 1, eps)


@pytest.mark.usefixtures("without_numba")
def test_the_native_solver_keeps_its_best_point_at_the_limit(monkeypatch):
    A, y, eps = planted(60, 200, 8, p=1)
    optimum, gaps = recover(A, y, p=1, eps=eps).objective, []
    for checks in (5, 23):
        clock = itertools.count()
        monkeypatch.setattr(Deadline, "passed", lambda _, c=clock, n=checks: next(c) > n)
        result = recover(A, y, p=1, eps=eps, check=False)
        assert (result.status, result.solver) == ("limit", "native")
        assert_bound(result, A, y, 1, eps)
        assert 0 < result.lower_bound <= optimum
        gaps.append(result.gap)
    assert gaps[1] < min(gaps[0], 0.05)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("clarabel", {"max_iter": 4}),
        ("scs", {"max_iters": 25}),
        ("highs", {"simplex_iteration_limit": 3}),
        pytest.param("ecos", {"max_iters": 4}, marks=needs_ecos),
    ],
)
def test_an_iteration_limit_is_a_limit(monkeypatch, solver, options):
    A, y, eps = planted(p=1)
    monkeypatch.setattr(solvers, "_accuracy", lambda *_: options)
    result = recover(A, y, p=1, eps=eps, solver=solver, check=False)
    assert result.status == "limit"
    assert result.x.any()
    assert_bound(result, A, y, 1, eps)


@pytest.mark.parametrize("solver", BACKENDS[1:])
def test_the_time_left_reaches_the_solver(monkeypatch, solver):
    A, y, eps = planted(100, 400, 20, p=1)
    # The clock never runs out here, so only the solver's own limit can stop it.
    monkeypatch.setattr(Deadline, "remaining", lambda _: 1e-9)
    monkeypatch.setattr("recovery.solvers._run.pipeline.Pipeline._diagnose", lambda *_: [])
    assert recover(A, y, p=1, eps=eps, solver=solver, check=False).status == "limit"


@pytest.mark.usefixtures("without_numba")
def test_a_factorisation_that_is_too_large_leaves_the_first_order_method(monkeypatch):
    monkeypatch.setattr("recovery.solvers._native.algebra.linear.MAX_ORDER", 3)
    A, y, eps = planted(p=math.inf)
    assert_optimal(recover(A, y, p=math.inf, eps=eps, solver="native"), A, y, math.inf, eps)
    monkeypatch.setattr("recovery.solvers._native.first_order.matrix_free.MAX_STEPS", 4)
    with pytest.raises(RecoveryError, match=r"limit.*4 steps.*dense factorisation of order"):
        recover(A, y, p=math.inf, eps=eps, solver="native")


@pytest.mark.parametrize(
    ("flag", "steps", "caught"), [(-4, 3, True), (10, 0, True), (10, 20, False), (0, 0, False)]
)
def test_how_ecos_reports_ctrl_c(flag, steps, caught):
    raw = {"info": {"exitFlag": flag, "iter": steps}}
    assert solvers._caught_interrupt("ECOS", raw) == caught


ENDLESS = """
import os, signal, sys, cvxpy, matrices, recovery
signal.signal(signal.SIGINT, signal.default_int_handler)
m = 60 if sys.argv[1] == "scs" else 400
A, y = matrices.gaussian(m, 4 * m, rng=0), matrices.gaussian(m, 1, rng=1)
try:
    print("ready", flush=True)
    while True:
        p = 3 if m == 60 else 1
        recovery.recover(A, y, p=p, eps=0.1, solver=sys.argv[1], tol=1e-13, check=False)
except KeyboardInterrupt:
    os._exit(42)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "solver",
    [
        "native",
        "scs",
        pytest.param("clarabel", marks=pytest.mark.full),
        pytest.param("ecos", marks=[needs_ecos, pytest.mark.full]),
        pytest.param("highs", marks=pytest.mark.full),
    ],
)
def test_ctrl_c_is_not_swallowed(solver):
    command = [sys.executable, "-c", ENDLESS, solver]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as child:
        try:
            child.stdout.readline()
            time.sleep(1.0)
            child.send_signal(signal.SIGINT)
            assert child.wait(60) == 42
        finally:
            child.kill()
