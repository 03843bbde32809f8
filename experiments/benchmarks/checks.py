"""The benchmark's own check of every answer."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from recovery import Result

ACCURACY = 1e-6


@dataclass(frozen=True)
class Instance:
    """A problem with columns of unit ℓ2 norm (on average) and entries of x near 1."""

    A: Any
    y: np.ndarray
    p: float
    eps: float

    def objective(self, x: np.ndarray) -> float:
        """Return ‖x‖₁."""
        return float(np.abs(x).sum())

    def excess(self, x: np.ndarray) -> float:
        """Return how far the residual is above eps, as a share of ‖y‖_p."""
        residual = np.linalg.norm((self.A @ x - self.y).ravel(), self.p)
        return float((residual - self.eps) / np.linalg.norm(self.y.ravel(), self.p))

    def lower_bound(self, dual: np.ndarray) -> float:
        """Return the bound on the optimum that any vector proves, once scaled."""
        q = math.inf if self.p == 1 else 1 / (1 - 1 / self.p)
        dual = dual / np.abs(self.A.T @ dual).max()
        return float(self.y @ dual - self.eps * np.linalg.norm(dual, q))

    def error(self, x: np.ndarray | None, bound: float) -> float:
        """Return the larger of the relative gap to a proven bound and the infeasibility."""
        if x is None or not np.isfinite(x).all():
            return math.inf
        return max(abs(self.objective(x) - bound) / bound, self.excess(x))

    def confirm(self, result: Result, accuracy: float) -> float:
        """Return the bound that one of our results proves, or stop if it fails the check.

        A peer's residual may exceed eps by `accuracy`·‖y‖_p. Ours may do so only by rounding.
        """
        bound = self.lower_bound(result.dual)
        if not (self.excess(result.x) <= 1e-12 and self.error(result.x, bound) <= accuracy):
            raise SystemExit(f"our answer fails the check: shape {self.A.shape}, p = {self.p}")
        return bound


@dataclass(frozen=True)
class Penalised(Instance):
    """The lasso: minimise penalty·‖x‖₁ + ‖Ax − y‖₂²/2."""

    penalty: float

    def objective(self, x: np.ndarray) -> float:
        """Return the penalised value."""
        residual = self.A @ x - self.y
        return float(self.penalty * np.abs(x).sum() + residual @ residual / 2)

    def excess(self, x: np.ndarray) -> float:
        """Return 0, as every x is feasible."""
        return 0.0

    def lower_bound(self, dual: np.ndarray) -> float:
        """Return the bound that any vector proves, once ‖Aᵀλ‖_∞ is at most the penalty."""
        dual = dual * min(1, self.penalty / np.abs(self.A.T @ dual).max())
        return float(self.y @ dual - dual @ dual / 2)
