"""Trend filtering and total variation of a long series, beside cvxpy with Clarabel."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from benchmarks.checks import Penalised
from benchmarks.race import Job, Setting, Terms
from benchmarks.table import Table
from recovery import Result, lasso
from recovery.studies._peers.answer import Answer, Run, timed
from recovery.transforms import differences

SERIES = {"trend filtering": (2, 20.0, 5000.0), "1-D total variation": (1, 0.1, 0.5)}
"""The order of the differences, the noise's standard deviation, and the penalty."""
_LENGTH = 100_000
_CHANGES = 0.01
"""The chance at each sample that the level or the slope is drawn afresh."""
_CAP = 6
"""How many times the usual cap Clarabel gets."""
_WAYS = ("the dual, over a box", "Dx in the norm", "Dx as a variable")


@dataclass(frozen=True)
class Series(Penalised):
    """Minimise penalty·‖Dx‖₁ + ‖x − y‖₂²/2, where D takes differences of some order."""

    order: int

    def objective(self, x: np.ndarray) -> float:
        """Return the penalised value."""
        residual = x - self.y
        return float(self.penalty * abs(np.diff(x, self.order)).sum() + residual @ residual / 2)

    def lower_bound(self, dual: np.ndarray) -> float:
        """Return the bound of the u that running sums find from Dᵀu = λ, once it is clipped."""
        for _ in range(self.order):
            dual = -np.cumsum(dual - dual.mean())[:-1]
        dual = dual.clip(-self.penalty, self.penalty)
        for _ in range(self.order):
            dual = -np.diff(dual, prepend=0, append=0)
        return float(self.y @ dual - dual @ dual / 2)

    def solve(self, **options: Any) -> list[Result]:
        """Make our call."""
        D = differences(len(self.y), self.order)
        return [lasso(self.A, self.y, penalty=self.penalty, transform=D, **options)]


def run(terms: Terms) -> None:
    """Print the table, on one seed and one thread."""
    terms = replace(terms, seeds=1, cores=1, cap=_CAP * terms.cap, cases=SERIES)
    table = Table("Clarabel", terms)
    for name in SERIES:
        table.add(name, 2, partial(_job, name, terms))


def draw(name: str, seed: int = 0, shrink: int = 1) -> Series:
    """Draw a level, or a slope, that now and then jumps to a new value between −0.5 and 0.5."""
    (order, noise, penalty), n, rng = SERIES[name], _LENGTH // shrink, np.random.default_rng(seed)
    pieces = rng.uniform(-0.5, 0.5, n + 1)[np.cumsum(rng.random(n) < _CHANGES)]
    y = (np.cumsum(pieces) if order == 2 else pieces) + noise * rng.standard_normal(n)
    return Series(sparse.eye_array(n, format="csc"), y, 2, 0.0, penalty, order)


def _job(name: str, terms: Terms, seed: int) -> Job:
    series = draw(name, seed, terms.shrink)

    def prepare(way: str, tol: float, threads: int, limit: float) -> Run:
        options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tol)
        return partial(_clarabel, series, way, options | {"max_threads": threads}, limit)

    ladder = [10.0**-power for power in range(5, 11)]
    settings = [Setting(way, partial(prepare, way), ladder) for way in _WAYS]
    return Job([series], series.solve, settings, patience=1)


def _clarabel(series: Series, way: str, options: dict[str, float], limit: float) -> Answer:
    """Time the problem as a user of cvxpy would write it, from its statement on."""

    def solve() -> Any:
        problem, x = _state(series, way)
        problem.solve(solver="CLARABEL", time_limit=limit, **options)
        return x.value

    with warnings.catch_warnings(action="ignore"):  # The benchmark judges the accuracy itself.
        answer = timed(solve)
    return replace(answer, stopped=answer.seconds > limit)


def _state(series: Series, way: str) -> tuple[Any, Any]:
    """Return cvxpy's problem, and the expression for x."""
    n, taps = len(series.y), np.diff(np.eye(series.order + 1), series.order).ravel()
    D = sparse.diags_array(list(taps), offsets=range(len(taps)), shape=(n - series.order, n))
    if way == "the dual, over a box":
        u = cp.Variable(D.shape[0], bounds=[-series.penalty, series.penalty])
        x = series.y - D.T @ u
        return cp.Problem(cp.Minimize(cp.sum_squares(x) / 2)), x
    x = cp.Variable(D.shape[1])
    z = D @ x if way == "Dx in the norm" else cp.Variable(D.shape[0])
    objective = cp.sum_squares(x - series.y) / 2 + series.penalty * cp.norm1(z)
    return cp.Problem(cp.Minimize(objective), [z == D @ x] * (way == "Dx as a variable")), x
