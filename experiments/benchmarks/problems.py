"""The benchmark's problems, and its own check of every answer."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import matrices
from recovery import Result

FAMILIES = ("gaussian", "binary", "compressible")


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


def draw(family: str, p: float | None, seed: int, shrink: int = 1) -> Instance:
    """Draw a problem; p=None means no noise and eps = 0. `shrink` divides every size."""
    rng = np.random.default_rng(seed)
    m, n, k = (1000, 5000, 60) if family == "binary" else (256, 1024, 24)
    if family == "compressible":
        k = 70
    m, n, k = m // shrink, n // shrink, max(k // shrink, 1)
    A: Any = (
        matrices.random_binary(m, n, 8, p=2, rng=rng)
        if family == "binary"
        else matrices.gaussian(m, n, rng=rng)
    )
    x = np.zeros(n)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    level = 0.02
    if family == "compressible":
        tail = np.where(x == 0, rng.standard_normal(n), 0.0)
        x += 0.02 * np.linalg.norm(x) / np.linalg.norm(tail) * tail
        level = 0.001
    return _measure(A, x, p, level, rng)


def draw_large(family: str, p: float, seed: int, n: int) -> Instance:
    """Draw a "dct" or a "binary" problem, in the proportions of those with 2²⁰ and 10⁵ columns."""
    rng = np.random.default_rng(seed)
    if family == "dct":
        A, k = matrices.partial_dct(n // 8, n, rng=rng), 8000 * n // 2**20
    else:
        A, k = matrices.random_binary(n // 10, n, 8, p=2, rng=rng), 300 * n // 10**5
    x = np.zeros(n)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    return _measure(A, x, p, 0.02, rng)


def _measure(
    A: Any, x: np.ndarray, p: float | None, level: float, rng: np.random.Generator
) -> Instance:
    clean = A @ x
    if p is None:
        return Instance(A, clean, 2, 0.0)
    noise, eps = rng.standard_normal(len(clean)), level * float(np.linalg.norm(clean, p))
    return Instance(A, clean + eps / np.linalg.norm(noise, p) * noise, p, eps)
