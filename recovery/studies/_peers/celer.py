"""celer, which minimises t·‖x‖₁ + ‖Ax − y‖₂²/2 by coordinate descent on a working set."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays.muting import muted
from recovery._arrays.types import Array
from recovery.studies._peers.answer import Answer, Run, timed

_WORKING_SETS = 100
"""Its default of 20 ends some solves short of their tolerance."""
_MOST_PENALTIES = 60
_STEEPEST_FALL = 0.1
"""A penalty far below the last would lose the benefit of the warm start."""


@dataclass(frozen=True)
class Celer:
    """celer with one choice of settings. Its threads are those of SciPy's BLAS."""

    tol: float
    """Its duality gap, as a share of ‖y‖₂²."""
    prune: bool = True
    """Whether a working set may shrink."""
    first_set: int = 10

    def prepare(self, A: Any, y: Array, penalties: Array) -> Run:
        """Take falling penalties. Its x has a column for each."""
        A = _by_columns(A)
        return lambda: timed(lambda: self._path(A, y, penalties))

    def prepare_search(self, A: Any, y: Array, eps: float, accuracy: float, limit: float) -> Run:
        """Take an eps. The search for its penalty is within the time."""
        A = _by_columns(A)

        def run() -> Answer:
            with muted():  # It warns when it stops short, which the score will show.
                answer = timed(lambda: self._search(A, y, eps, accuracy, limit))
            return replace(answer, stopped=answer.seconds > limit)

        return run

    def _search(self, A: Any, y: Array, eps: float, accuracy: float, limit: float) -> Array:
        """Find the t whose residual is eps, by secants inside a bracket.

        On one support ‖r‖² is linear in t², so a secant in those terms is exact.
        """
        end, x = time.perf_counter() + limit, np.zeros(A.shape[1])
        low, high = 0.0, float(np.abs(A.T @ y).max())
        t, size = high, float(np.linalg.norm(y))
        if size <= eps or high == 0:
            return x
        guess = t * eps / size
        for _ in range(_MOST_PENALTIES):
            last_t, last_size = t, size
            t = max(guess if low < guess < high else (low + high) / 2, _STEEPEST_FALL * high)
            x = self._path(A, y, np.array([t]), x)[:, 0]
            size = float(np.linalg.norm(A @ x - y))
            # The least ‖x‖₁ falls with eps at the rate ‖r‖/t.
            allowed = accuracy * min(np.abs(x).sum() * t / (size or eps), np.linalg.norm(y))
            if abs(size - eps) <= allowed or time.perf_counter() > end:
                break
            low, high = (low, t) if size > eps else (t, high)
            slope = (t**2 - last_t**2) / (size**2 - last_size**2 or math.inf)
            guess = math.sqrt(max(t**2 + slope * (eps**2 - size**2), 0)) or t * eps / (size or eps)
        return x

    def _path(self, A: Any, y: Array, penalties: Array, start: Array | None = None) -> Array:
        from celer import celer_path

        options = {"tol": self.tol, "prune": self.prune, "p0": self.first_set}
        alphas = penalties / len(y)
        return celer_path(
            A, y, "lasso", alphas=alphas, coef_init=start, max_iter=_WORKING_SETS, **options
        )[1]


def _by_columns(A: Any) -> Any:
    if not sparse.issparse(A):
        return np.require(A, float, ["F", "W"])
    A = sparse.csc_matrix(A, dtype=float, copy=True)
    A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
    return A
