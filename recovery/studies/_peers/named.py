"""The peers by name: what each can take, and its settings in `compare`."""

import importlib.util
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery.studies._peers.answer import Answer, timed
from recovery.studies._peers.celer import Celer
from recovery.studies._peers.highs import Highs
from recovery.studies._peers.linear_program import LinearProgram
from recovery.studies._peers.pdlp import Pdlp, own_process
from recovery.studies._peers.spams import Spams


@dataclass(frozen=True)
class Question:
    """A problem, the accuracy by which its answer is scored, and the seconds allowed."""

    A: Any
    y: Array
    p: float
    eps: float
    tol: float
    limit: float

    @property
    def is_real_matrix(self) -> bool:
        """Whether A has entries to hand over, and they and y are real."""
        explicit = isinstance(self.A, np.ndarray) or sparse.issparse(self.A)
        return explicit and not (np.iscomplexobj(self.A) or np.iscomplexobj(self.y))

    @property
    def is_euclidean(self) -> bool:
        """Whether it can be stated with p = 2."""
        return self.p == 2 or self.eps == 0

    @property
    def is_linear(self) -> bool:
        """Whether it is a linear program."""
        return self.is_real_matrix and (self.p in (1, math.inf) or self.eps == 0)

    def program(self) -> LinearProgram:
        """Return it as a linear program."""
        return LinearProgram.of(self.A, self.y, self.p, self.eps)


@dataclass(frozen=True)
class Peer:
    """A solver that is not cvxpy's."""

    module: str
    package: str
    takes: Callable[[Question], bool]
    solve: Callable[[Question], Answer]
    warms_itself: bool = False
    """Whether each solve has a new process, which makes a first call of its own."""

    def absence(self) -> str:
        """Say what to install, or nothing if it is there."""
        if importlib.util.find_spec(self.module):
            return ""
        return f"{self.module} is not installed; add it with: pip install {self.package}"


def _spgl1(q: Question) -> Answer:
    from spgl1 import spgl1

    # Its tolerances are absolute below 1, and it overruns its own log at 10,000 steps.
    scale, tol = 100 / (lp_norm(q.y, 2) or 1.0), q.tol / 10
    options = {"opt_tol": tol, "bp_tol": tol, "ls_tol": tol / 1e3, "iter_lim": 9999}
    options |= {"sigma": scale * q.eps, "iscomplex": np.iscomplexobj(q.y)}
    # It calls np.isreal(operator).all(), which the newest NumPy and SciPy need help with.
    M = aslinearoperator(q.A)
    M.imag = np.zeros(())
    return timed(lambda: spgl1(M, scale * q.y, **options)[0] / scale)


def _spams(q: Question) -> Answer:
    return Spams().prepare(q.A, q.y, q.eps)()


def _celer(q: Question) -> Answer:
    # Its gap is a share of ‖y‖², but ‖x‖₁ counts in it only times a penalty that falls with eps.
    tol = q.tol / 100 * q.eps / (lp_norm(q.y, 2) or 1.0)
    return Celer(tol).prepare_search(q.A, q.y, q.eps, q.tol / 4, q.limit)()


def _highs(q: Question) -> Answer:
    return Highs(q.tol / 100).prepare(q.program(), q.limit)()


def _pdlp(q: Question) -> Answer:
    with own_process() as process:
        return Pdlp(q.tol / 100).prepare(q.program(), q.limit, process)()


PEERS = {
    "spgl1": Peer("spgl1", "spgl1", lambda q: q.is_euclidean, _spgl1),
    "spams": Peer("spams", "spams-bin", lambda q: q.is_real_matrix and q.is_euclidean, _spams),
    "celer": Peer("celer", "celer", lambda q: q.is_real_matrix and q.p == 2 and q.eps > 0, _celer),
    "highspy": Peer("highspy", "highspy", lambda q: q.is_linear, _highs),
    "pdlp": Peer("ortools", "ortools", lambda q: q.is_linear, _pdlp, warms_itself=True),
}
