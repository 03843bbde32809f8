"""Ours beside the strongest peer for each job: SPAMS, celer, and HiGHS or PDLP."""

import math
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.checks import Penalised
from benchmarks.problems import Case, case
from benchmarks.race import Job, Setting, Terms
from benchmarks.table import Table
from recovery import Result, lasso, lasso_path
from recovery.solvers._control.process import Process
from recovery.studies._peers.answer import Run
from recovery.studies._peers.celer import Celer
from recovery.studies._peers.highs import METHODS, Highs
from recovery.studies._peers.linear_program import LinearProgram
from recovery.studies._peers.named import PEERS
from recovery.studies._peers.pdlp import Pdlp, own_process
from recovery.studies._peers.spams import Spams

SPAMS_CASES = (
    *("tiny", "gaussian", "compressible", "binary", "dense", "correlated", "blur", "tall"),
    *("path", "blur path", "patches", "camera"),
)
CELER_CASES = ("gaussian", "binary", "dense", "correlated", "tall", "path")
LINEAR_CASES = ("tiny", "gaussian", "binary", "banded")
_LARGE_CAP = 12
"""How many times the usual cap a peer gets on "large binary"."""
_LARGE_HIGHS = [(False, "interior point")]
"""Its simplex methods take longer already at a quarter of that size, and presolve does not help."""


def run_spams(terms: Terms) -> None:
    """Print the table at p = 2."""
    if not _installed("spams"):
        return
    table, has_camera = Table("SPAMS", terms), (terms.data / "camera").is_dir()
    for name in SPAMS_CASES:
        # The camera has no seed, and "dense" takes SPAMS ten seconds a call.
        seeds = 1 if name in ("camera", "dense") else terms.seeds
        if name != "camera" or has_camera:
            table.add(name, 2, partial(_spams_job, name, terms), replace(terms, seeds=seeds))
    table.summarise({'a dense A, "dense" aside': set(SPAMS_CASES) - {"binary", "dense"}})
    if "camera" in terms.cases and not has_camera:
        print(f"\nskipped camera: there is no folder {terms.data / 'camera'}")


def run_celer(terms: Terms) -> None:
    """Print the table for `lasso` and `lasso_path`, at the penalties that match eps."""
    if not _installed("celer"):
        return
    table = Table("celer", terms)
    for name in CELER_CASES:
        table.add(name, 2, partial(_celer_job, name, terms))
    table.summarise({"all": CELER_CASES})


def run_highs(terms: Terms) -> None:
    """Print the table at p = 1 and ∞."""
    if not _installed("highspy"):
        return
    with own_process() if _installed("pdlp") else nullcontext() as process:
        table = Table("HiGHS or PDLP" if process else "HiGHS", terms)
        for name, p in product(LINEAR_CASES, (1, math.inf)):
            table.add(name, p, partial(_linear_job, name, p, process, terms))
        once = replace(terms, seeds=1, cap=_LARGE_CAP * terms.cap)
        table.add("large binary", 1, partial(_linear_job, "large binary", 1, process, terms), once)
    pairs = (("gaussian", "binary"), ("tiny", "banded"))
    table.summarise({" and ".join(pair): pair for pair in pairs})


def _installed(name: str) -> bool:
    if absence := PEERS[name].absence():
        print(f"skipped {name}: {absence}\n")
    return not absence


def _spams_job(name: str, terms: Terms, seed: int) -> Job:
    drawn = case(name, 2, seed, terms.shrink, terms.data)
    m, n = drawn.A.shape
    # It has no tolerance. What hindsight gives it is the least room for nonzeros, to a factor of 2.
    support = max(len(result.support) for result in drawn.solve())
    rooms = [2**power for power in range(30) if support < 2**power < min(m, n)]

    def prepare(peer: Spams, room: int, threads: int, limit: float) -> Run:
        peer = replace(peer, nonzeros=room, threads=threads)
        return (peer.prepare_path if drawn.is_path else peer.prepare)(drawn.A, drawn.y, drawn.eps)

    peers = {"inverse": Spams(), "Cholesky": Spams(cholesky=True)}
    if n < m or drawn.y.ndim == 2:
        peers |= {f"{label}, AᵀA": replace(peer, gram=True) for label, peer in peers.items()}
    settings = [Setting(label, partial(prepare, peers[label]), [*rooms, -1]) for label in peers]
    return Job(drawn.instances(), drawn.solve, settings)


def _celer_job(name: str, terms: Terms, seed: int) -> Job:
    drawn = case(name, 2, seed, terms.shrink)
    A, y, penalties = drawn.A, drawn.y, matching_penalties(drawn)

    def solve(**options: Any) -> list[Result]:
        if len(penalties) > 1:
            return lasso_path(A, y, penalty=penalties, **options)
        return [lasso(A, y, penalty=penalties[0], **options)]

    def prepare(prune: bool, first_set: int, tol: float, threads: int, limit: float) -> Run:
        return Celer(tol, prune, first_set).prepare(A, y, penalties)

    settings = [
        Setting(f"prune={prune}, p0={first}", partial(prepare, prune, first), _decades(3, 12))
        for prune, first in product((True, False), (10, 100))
    ]
    return Job([Penalised(A, y, 2, 0.0, penalty) for penalty in penalties], solve, settings)


def matching_penalties(drawn: Case) -> np.ndarray:
    """Return for each eps the penalty at which the lasso has the same x: ‖Aᵀ(y − Ax)‖_∞."""
    residuals = [drawn.y - drawn.A @ result.x for result in drawn.solve(tol=1e-9, check=False)]
    return np.array([np.abs(drawn.A.T @ residual).max() for residual in residuals])


def _linear_job(name: str, p: float, process: Process | None, terms: Terms, seed: int) -> Job:
    drawn, large = case(name, p, seed, terms.shrink), name == "large binary"
    program = LinearProgram.of(drawn.A, drawn.y, p, drawn.eps)

    def highs(method: str, presolve: bool, tol: float, threads: int, limit: float) -> Run:
        return Highs(tol, method, presolve, threads).prepare(program, limit)

    def pdlp(process: Process, tol: float, threads: int, limit: float) -> Run:
        return Pdlp(tol, threads).prepare(program, limit, process)

    settings = [
        Setting(method + ", presolve" * on, partial(highs, method, on), _decades(4, 10))
        for on, method in (_LARGE_HIGHS if large else product((False, True), METHODS))
    ]
    if process:  # The likely winner goes first, as its time limits the others.
        place = 0 if large else len(settings)
        settings.insert(place, Setting("PDLP", partial(pdlp, process), _decades(4, 10)))
    return Job(drawn.instances(), drawn.solve, settings, patience=1 if large else Job.patience)


def _decades(first: int, last: int) -> list[float]:
    return [10.0**-power for power in range(first, last + 1)]
