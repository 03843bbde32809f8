"""Run the decoder on an instance, and measure the constant that it attains."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Matrix
from recovery._recover import recover
from recovery._result import Result
from recovery.theory import tail_norm

_RESOLVED, _MISSED = 1e-5, 1e-2
"""An error below the first share of ‖x‖_p may be the solver's tolerance. To call a constant
infinite takes the second, which rounding does not reach where a proof is possible."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """A signal and noise on which ℓ1 minimisation does badly.

    Attributes
    ----------
    ratio : float
        The error ‖x − x̂‖_p, over k^(1/p−1)·σ_k(x)₁ for c1 or over eps for c2. It is measured, to
        the solver's tolerance. It is inf if a k-sparse x is missed without any noise.
    x : ndarray of shape (n,)
    noise : ndarray of shape (m,)
        y = Ax + noise, and eps is its ℓp norm. For c1 it is zero, and for c2, x is k-sparse.
    result : Result
        What `recover` returned, with its certificate; x̂ is `result.x`.
    """

    ratio: float
    x: Array = field(repr=False)
    noise: Array = field(repr=False)
    result: Result = field(repr=False)


def measurements(A: Matrix, x: Array, noise: Array) -> Array:
    """Return Ax + noise, or zero if only rounding is left, which a decoder would take for data."""
    y = A @ x + noise
    return y * (np.abs(y) > 1e-13 * (abs(A) @ np.abs(x))).any()


class Trials:
    """The worst instance so far. Only a certified solve counts."""

    def __init__(self, A: Matrix, k: int, p: float, bar: Any, one_to_one: bool) -> None:
        self.A, self.k, self.p, self.bar, self._one_to_one = A, k, p, bar, one_to_one
        self.worst: Instance | None = None

    @property
    def unbounded(self) -> bool:
        """Whether nothing worse can be found."""
        return self.worst is not None and self.worst.ratio == math.inf

    def run(self, x: Array, noise: Array | None = None) -> Instance:
        """Decode a signal with a tail and no noise, or a k-sparse one with noise."""
        A, k, p = self.A, self.k, self.p
        noise = np.zeros(A.shape[0]) if noise is None else noise
        eps, y = lp_norm(noise, p), measurements(A, x, noise)
        # Where the native solver fails, cvxpy's would take long, and rarely do better.
        result = recover(
            A, y, p=p, eps=eps, solver="native", check=False, progress=False, workers=1
        )
        error, size = lp_norm(x - result.x, p), eps or k ** (1 / p - 1) * tail_norm(x, k, 1)
        ratio = 0.0
        counts = result.status == "optimal" and (eps > 0 or not self._one_to_one)
        if counts and error > (_RESOLVED if size > 0 else _MISSED) * lp_norm(x, p):
            ratio = error / size if size > 0 else math.inf
        found = Instance(ratio=ratio, x=x, noise=noise, result=result)
        if self.worst is None or ratio > self.worst.ratio:
            self.worst = found
        self.bar.set_description_str(f"worst found: {self.worst.ratio:.4g}", refresh=False)
        self.bar.update()
        return found
