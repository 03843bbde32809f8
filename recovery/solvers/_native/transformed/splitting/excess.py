"""The proximal step of a misfit, for a real or complex residual in any precision."""

import math

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array
from recovery._problem.misfit import Ball, Misfit, Penalty
from recovery.solvers._native.transformed.splitting.vectors import length


class Excess:
    """Takes v to v less its proximal point. Each misfit only shortens the entries of v."""

    def __init__(self, misfit: Misfit, m: int) -> None:
        self._misfit = misfit
        has_one_share = misfit.p == 2 or (isinstance(misfit, Ball) and not misfit.eps)
        self._step = None if has_one_share else misfit.step(Partition(np.ones(m, np.int8)), 1.0)

    def __call__(self, v: Array, stiffness: float = 1.0) -> Array:
        """This overwrites v."""
        if not self._step:
            v *= self._share(v, stiffness)
            return v
        sizes = np.abs(v)
        # Between 1 and ∞, Newton's method works on logarithms, and needs all the digits.
        given = sizes if self._misfit.p in (1, math.inf) else sizes.astype(float)
        shares = self._step.excess(given, stiffness) / np.maximum(sizes, np.finfo(sizes.dtype).tiny)
        v *= shares.astype(sizes.dtype, copy=False)
        return v

    def _share(self, v: Array, stiffness: float) -> float:
        misfit = self._misfit
        if isinstance(misfit, Penalty):
            return 1 / (1 + stiffness * misfit.threshold)
        size = length(v) or 1.0
        if isinstance(misfit, Ball):
            return max(1 - misfit.eps / size, 0.0)
        return min(1 / (stiffness * size), 1.0)
