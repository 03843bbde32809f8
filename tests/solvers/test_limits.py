"""The time and the threads that the solvers take."""

import os
import threading
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import psutil
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from scipy import sparse
from support.checks import BACKENDS, assert_optimal, needs_ecos, planted

from recovery import recover, recover_model
from recovery._arrays import timings
from recovery.models import Block
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._cvxpy import solvers
from recovery.solvers._cvxpy.cost import blind_seconds
from recovery.solvers._native.interior import linearisation


def scattered(m):
    """A small matrix whose factors fill in, so that the first takes a general solver long."""
    rng = np.random.default_rng(0)
    places = rng.integers(m, size=12 * m), np.arange(12 * m) // 6
    return sparse.csc_array((rng.standard_normal(12 * m), places), shape=(m, 2 * m))


def workers():
    return {p.pid for p in psutil.Process().children() if "popen_loky" in " ".join(p.cmdline())}


def slowly(*cases):
    return [pytest.param(case, marks=pytest.mark.full) for case in cases]


@pytest.mark.parametrize(
    "solver",
    [
        "clarabel",
        *slowly("scs", "osqp"),
        pytest.param("ecos", marks=[needs_ecos, pytest.mark.full]),
    ],
)
def test_a_long_factorisation_is_ended_at_the_limit(solver):
    A, before = scattered(20_000), workers()
    x = cp.Variable(A.shape[1])
    problem = cp.Problem(cp.Minimize(cp.norm1(x)), [A @ x == A @ np.ones(x.size)])
    outcome = solvers.find_solver(solver).run(problem, 1e-6, Deadline(2))
    assert (outcome.hit_limit, outcome.solution) == (True, None)
    assert workers() == before


def array_of_sensors(snapshots):
    """Three sources before 16 sensors, as one problem with a group for each of 360 angles."""
    rng, angles = np.random.default_rng(0), np.linspace(-1.5, 1.5, 360)
    A = np.exp(1j * np.pi * np.outer(np.arange(16), np.sin(angles)))
    sources, noise = ([1, 1j] @ rng.standard_normal((k, 2, snapshots)) for k in (3, 16))
    y = (A[:, [100, 170, 250]] @ sources + 0.1 * noise).ravel()
    stacked = sparse.kron(sparse.csc_array(A), sparse.eye_array(snapshots), format="csc")
    groups = np.arange(360 * snapshots) // snapshots
    return stacked, y, {"eps": 0.1 * np.linalg.norm(noise), "groups": groups}


@pytest.mark.parametrize("limit", [1, *slowly(5)])
def test_many_snapshots_come_back_with_a_bound(limit):
    A, y, options = array_of_sensors(100)
    result = recover(A, y, time_limit=limit, check=False, **options)
    assert result.status in ("limit", "optimal")
    assert result.lower_bound > 0
    assert result.seconds < 50  # Not a target: one dense step on these columns takes minutes.


@pytest.mark.parametrize("limit", [None, 1])
def test_no_factorisation_is_begun_that_would_overrun_the_limit(monkeypatch, limit):
    real, begun = linearisation.newton_system, []
    monkeypatch.setattr(linearisation, "newton_system", lambda *a: begun.append(1) or real(*a))
    for estimate in ("newton_seconds", "decomposition_seconds"):
        monkeypatch.setattr(timings, estimate, lambda *_: 60.0)
    A, y, options = array_of_sensors(2)
    result = recover(A, y, time_limit=limit, check=False, **options)
    assert bool(begun) == (limit is None)
    assert result.lower_bound > 0


def test_a_band_is_known_to_factorise_quickly():
    band = sparse.diags_array([1.0, 3.0, 1.0], offsets=[-1, 0, 1], shape=(5000, 5000)).tocsc()
    band = band[np.random.default_rng(0).permutation(5000)]
    quick, slow = (
        blind_seconds(cp.Problem(cp.Minimize(0), [A @ cp.Variable(A.shape[1]) == 1]))
        for A in (band, scattered(5000))
    )
    assert quick < 0.1 < 10 < slow


@pytest.mark.parametrize("solver", ["clarabel", *slowly("scs", "highs")])
def test_a_solver_in_a_process_gives_a_certified_answer(monkeypatch, solver):
    monkeypatch.setattr(solvers, "_LONG_SECONDS", 0)
    monkeypatch.setattr(SolvingChain, "solve_via_data", None)  # Not in this one.
    A, y, eps = planted(p=1)
    assert_optimal(recover(A, y, p=1, eps=eps, solver=solver), A, y, 1, eps)


def test_a_mixed_integer_bound_comes_back_from_a_process(monkeypatch):
    A, y, _ = planted(12, 8, 2, p=1)
    here = recover_model(A, y, Block(8, 2, 2), p=1, method="milp")
    monkeypatch.setattr(solvers, "_LONG_SECONDS", 0)
    apart = recover_model(A, y, Block(8, 2, 2), p=1, method="milp")
    assert (apart.status, apart.lower_bound) == ("optimal", pytest.approx(here.lower_bound))


@pytest.mark.full
def test_a_solver_whose_process_dies_is_a_failed_attempt(monkeypatch):
    monkeypatch.setattr(solvers, "_LONG_SECONDS", 0)
    monkeypatch.setattr(solvers.Solver, "_run_apart", staticmethod(lambda *_: os._exit(1)))
    problem = cp.Problem(cp.Minimize(cp.abs(cp.Variable())))
    outcome = solvers.find_solver("clarabel").run(problem, 1e-6, Deadline(None))
    assert (outcome.solution, outcome.hit_limit) == (None, False)
    assert "process died" in outcome.remark


def test_the_caller_leaves_a_solver_that_ignores_its_limit(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(SolvingChain, "solve_via_data", lambda *_, **__: release.wait(60))
    monkeypatch.setattr(solvers, "_GRACE_SECONDS", 0.1)
    A, y, eps = planted(p=1)
    try:
        result = recover(A, y, p=1, eps=eps, solver="clarabel", time_limit=0.2, check=False)
    finally:
        release.set()
    assert result.status == "limit"


@pytest.mark.parametrize(
    ("blind", "left", "runs"), [(0.01, 9, [None]), (1, 0, [1]), (1, 9, [1, 8]), (1, 2, [1])]
)
def test_ecos_is_timed_only_in_doubt_and_rerun_only_with_time_left(monkeypatch, blind, left, runs):
    clock, seen = SimpleNamespace(perf_counter=iter([0.0, 2.0]).__next__), []
    monkeypatch.setattr(solvers, "time", clock)
    solvers._without_a_clock(lambda o: seen.append(o.get("max_iters")), lambda: left, blind)
    assert seen == runs


@pytest.mark.parametrize(("solver", "option"), [("clarabel", "max_threads"), ("highs", "threads")])
def test_workers_reach_the_solver(monkeypatch, solver, option):
    real, seen = SolvingChain.solve_via_data, []

    def spy(self, problem, data, solver_opts):
        seen.append(solver_opts[option])
        return real(self, problem, data, solver_opts=solver_opts)

    monkeypatch.setattr(SolvingChain, "solve_via_data", spy)
    A, y, eps = planted(p=1)
    for count in (1, 3, 1):  # HiGHS refuses a change unless it is on a new thread.
        assert_optimal(recover(A, y, p=1, eps=eps, solver=solver, workers=count), A, y, 1, eps)
    assert seen == [1, 3, 1]


@pytest.mark.parametrize("solver", BACKENDS[1:])
def test_the_installed_solvers_are_listed_once(monkeypatch, solver):
    solvers.installed_solvers()
    monkeypatch.setattr(cp, "installed_solvers", None)
    assert solvers.find_solver(solver).name == solver.upper()
