"""The solvers that `compare` calls directly, judged by cvxpy's optimum."""

import importlib.util
import math
import sys

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support.bank import norm
from support.checks import planted

from recovery import studies
from recovery.studies import _compare
from recovery.studies._peers import pdlp
from recovery.studies._peers.named import PEERS, Question
from recovery.studies._peers.spams import Spams


def needs(name):
    return pytest.mark.skipif(bool(PEERS[name].absence()), reason=f"{name} is absent")


def optimum(A, y, p, eps):
    x = cp.Variable(A.shape[1])
    fit = cp.norm(A @ x - y, p) <= eps if eps else A @ x == y
    return cp.Problem(cp.Minimize(cp.norm1(x)), [fit]).solve(solver="CLARABEL")


def peer(name, p, noisy, *marks):
    return pytest.param(name, p, noisy, marks=[needs(name), *marks])


@pytest.mark.parametrize(
    ("name", "p", "noisy"),
    [
        peer("spams", 2, True),
        peer("spams", 3, False),
        peer("celer", 2, True),
        peer("highspy", 1, True),
        peer("highspy", math.inf, True),
        peer("highspy", 2, False),
        peer("pdlp", 1, True, pytest.mark.full),
        peer("pdlp", math.inf, True, pytest.mark.full),
    ],
)
def test_a_peer_finds_the_optimum_in_any_storage_and_units(name, p, noisy):
    A, y, eps = planted(p=p)
    eps *= noisy
    best = optimum(A, y, p, eps)
    for given, unit in ((A, 1.0), (sparse.csc_array(A), 1e-5)):
        question = Question(unit * given, unit * y, p, unit * eps, 1e-6, math.inf)
        assert PEERS[name].takes(question)
        x = PEERS[name].solve(question).x.ravel()
        assert norm(x, 1) == pytest.approx(best, rel=1e-6)
        assert norm(A @ x - y, p) <= eps + 1e-6 * norm(y, p)


def test_each_peer_declines_what_it_cannot_state():
    def takers(A, y, p, eps):
        question = Question(A, y, p, eps, 1e-6, math.inf)
        return {name for name in PEERS if PEERS[name].takes(question)}

    A, y, _ = planted()
    assert takers(A, y, 2, 1) == {"spgl1", "spams", "celer"}
    assert takers(A, y, 1, 1) == takers(A, y, math.inf, 1) == {"highspy", "pdlp"}
    assert takers(A, y, 3, 1) == set()
    assert takers(A, y, 2, 0) == set(PEERS) - {"celer"}
    assert takers(aslinearoperator(A), y, 2, 0) == takers(A, 1j * y, 2, 0) == {"spgl1"}


@pytest.mark.parametrize(
    ("name", "package"), [("spams", "spams-bin"), ("Celer", "celer"), ("pdlp", "ortools")]
)
def test_a_missing_peer_says_what_to_install(name, package, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=f"pip install {package}$"):
        studies.compare([name])


def test_highs_keeps_its_meaning_beside_highspy():
    table = studies.compare(["highspy", "HIGHS", "highs"], n=24, p=[1, 2], trials=1, jobs=0)
    assert table.status.tolist() == ["ok", "optimal", "optimal", *["unsupported"] * 3]
    assert table.solved.tolist() == [True] * 3 + [False] * 3


def test_a_peer_that_is_out_of_time_has_not_solved_the_problem():
    table = studies.compare(["highspy"], n=64, p=1, time_limit=0, trials=1, jobs=0)
    assert (table.status[0], table.solved[0]) == ("limit", False)


def test_each_solver_has_run_before_it_is_timed(monkeypatch):
    calls, quietly = [], _compare._quietly

    def watched(A, y, **options):
        calls.append((A.shape, sparse.issparse(A), options["tol"]))
        return quietly(A, y, **options)

    def own(A, y, p, eps):
        calls.append(A.shape)
        return np.zeros(A.shape[1])

    monkeypatch.setattr(_compare, "_quietly", watched)
    A, y, _ = planted()
    given = {"problems": {"mine": (sparse.csc_array(A), y)}, "p": 2, "trials": 1, "jobs": 0}
    studies.compare(["native"], tol=1e-4, **given)
    assert calls[-3:] == [(A.shape, True, 1e-6), ((4, 8), True, 1e-4), (A.shape, True, 1e-4)]
    for arguments, count in ((given, 1), ({"n": 24, "p": 2, "trials": 1, "jobs": 0}, 2)):
        calls.clear()
        studies.compare({"own": own}, **arguments)
        assert sum(len(call) == 2 for call in calls) == count


@needs("spams")
def test_one_homotopy_of_spams_gives_every_radius():
    A, y, eps = planted()
    radii = np.geomspace(0.95 * norm(y, 2), eps, 6)
    path = Spams().prepare_path(A, y, radii)().x
    assert np.linalg.norm(A @ path - y[:, None], axis=0) == pytest.approx(radii, rel=1e-6)
    best = [optimum(A, y, 2, radius) for radius in radii]
    assert np.abs(path).sum(axis=0) == pytest.approx(best, rel=1e-5)


@pytest.mark.full
@needs("pdlp")
def test_the_process_of_pdlp_never_loads_highspy():
    with pdlp.own_process() as process:
        loaded = process.submit(lambda: set(sys.modules)).result()
    assert "ortools" in loaded
    assert "highspy" not in loaded


@pytest.mark.full
@needs("pdlp")
def test_pdlp_and_highs_share_a_study():
    table = studies.compare(["highspy", "pdlp", "highs"], n=24, p=[1, math.inf], trials=1)
    assert table.solved.tolist() == [True] * 6
