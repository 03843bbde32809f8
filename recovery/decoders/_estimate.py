"""What a decoder returns, and when it stops."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from matrices._checks import count
from recovery._arrays.inputs import as_radius
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery.decoders._system import System

_PATIENCE = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A decoder's answer. Nothing here says that it is the best one, or that it is your signal.

    Attributes
    ----------
    x : ndarray of shape (n,)
    residual : float
        ‖Ax − y‖₂.
    iterations : int
    stopped : str
        "fit" if the residual reached eps, or rounding error; "stalled" if it stopped falling;
        "limit" at the most iterations allowed; "finished" if the method had no more steps.
    seconds : float
    """

    x: Array = field(repr=False)
    residual: float
    iterations: int
    stopped: str
    seconds: float


def run(
    system: System,
    steps: Iterator[tuple[Array, Array]],
    eps: Any,
    max_iterations: Any,
    p: float = 2,
    patience: float = _PATIENCE,
) -> Estimate:
    """Follow a method's iterates and their residuals, and return the one of least ℓp residual."""
    goal = max(as_radius(eps) / system.unit, 1e-13)
    limit = count(max_iterations, "max_iterations")
    best, residual = np.zeros(system.n, system.y.dtype), system.y
    size, iterations, idle, stopped = lp_norm(residual, p), 0, 0, "finished"
    if lp_norm(residual, 2) > goal:
        for x, r in islice(steps, limit):
            iterations, new = iterations + 1, lp_norm(r, p)
            idle = 0 if new < size * (1 - 1e-8) else idle + 1
            if new < size:
                best, residual, size = x, r, new
            if lp_norm(residual, 2) <= goal or idle >= patience:
                break
    if lp_norm(residual, 2) <= goal:
        stopped = "fit"
    elif idle >= patience:
        stopped = "stalled"
    elif iterations == limit:
        stopped = "limit"
    return finish(system, best, iterations, stopped)


def finish(system: System, x: Array, iterations: int, stopped: str) -> Estimate:
    """Report a vector in the user's units."""
    return Estimate(
        x=x / system.lengths * system.unit,
        residual=lp_norm(system.residual(x), 2) * system.unit,
        iterations=iterations,
        stopped=stopped,
        seconds=time.perf_counter() - system.started,
    )
