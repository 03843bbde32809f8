"""The primal-dual steps of Chambolle and Pock, in the metric M = σ·AᴴA + Σ ρ·TᴴT + κ.

Each part of M is replaced by a bound that the basis makes diagonal. Where all those bounds are
exact, this is ADMM. Where the basis is the identity, it needs nothing but products.
"""

import math

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array, Number
from recovery._problem.misfit import Ball, Fit, Misfit, Penalty
from recovery._problem.statement import Start
from recovery.solvers._native.transformed.splitting.frame import (
    Duals,
    Frame,
    in_precision,
    inner,
    length,
)

RELAXATION = 1.8
"""Any number below 2 converges."""
FIRST = 1.0
HALPERN = False
SIGMA0, SIGMA0_P = 10.0, 1.0
SMOOTH = 0.5
BIAS, BIAS_A = 1.0, 1.0
MOST_CHANGE = 4.0
MOST_SIGMA = 1e3


class Excess:
    """v less its proximal point under a misfit, for real or complex v, in v's precision."""

    def __init__(self, misfit: Misfit, m: int) -> None:
        self._misfit = misfit
        is_quick = misfit.p == 2 or (isinstance(misfit, Ball) and not misfit.eps)
        self._step = None if is_quick else misfit.step(Partition(np.ones(m, np.int8)), 1.0)

    def __call__(self, v: Array, stiffness: float) -> Array:
        """This may overwrite v."""
        if self._step:
            sizes = np.abs(v)
            is_plain = self._misfit.p in (1, math.inf)
            excess = self._step.excess(sizes if is_plain else sizes.astype(float), stiffness)
            v *= (excess / np.maximum(sizes, 1e-30)).astype(sizes.dtype, copy=False)
        else:
            v *= self._share(v, stiffness)
        return v

    def _share(self, v: Array, stiffness: float) -> float:
        misfit = self._misfit
        if isinstance(misfit, Penalty):
            return 1 / (1 + stiffness * misfit.threshold)
        size = length(v) or 1.0
        if isinstance(misfit, Ball):
            return max(1 - misfit.eps / size, 0.0)
        return min(1 / (stiffness * size), 1.0)


class Iteration:
    """`c` holds the coefficients of the latest x, and `duals` what the latest step made of them."""

    def __init__(self, frame: Frame, real: type, start: Start | None) -> None:
        self._frame, self.real, self.steps, self.level = frame, real, 0, 1.0
        self.aim(frame.misfit)
        self._y = in_precision(frame.y, real)
        self._begin(start)

    def aim(self, misfit: Misfit) -> None:
        """Head for the solution with this misfit."""
        self._excess = Excess(misfit, len(self._frame.y))

    def step(self) -> None:
        """Descend in x, then ascend in the duals at the reflected x, and go further than that."""
        frame, state = self._frame, self._state
        change = frame.sensing.gradient(frame.pull(state), state.dual)
        change *= self.inverse
        self.c = self._c - change
        reflected = self.c - change
        if HALPERN:
            self._k += 1
            w = 1 / (self._k + 1)
            self._c = (1 - w) * reflected + w * self._mark[0]
        else:
            change *= RELAXATION
            self._c -= change
        image = frame.sensing.image(reflected) if frame.sensing.is_diagonal else None
        x = frame.basis.synthesise(reflected)
        image = frame.sensing.image(reflected, x) if image is None else image
        self.duals = Duals(self._ascend_dual(image), self._ascend_us(x), self._ascend_v(x))
        for old, new, first in zip(state.parts, self.duals.parts, self._mark[1].parts, strict=True):
            if HALPERN:
                old[:] = (1 - w) * (2 * new - old) + w * first
                continue
            old -= new
            old *= 1 - RELAXATION
            old += new
        self.steps += 1

    def _ascend_dual(self, image: Array) -> Array:
        v = self._y - image
        v += self._state.dual * (1 / self.sigma)
        excess = self._excess(v, self.sigma)
        excess *= self.sigma
        return excess

    def _ascend_us(self, x: Array) -> list[Array]:
        blocks, us = self._frame.blocks, []
        for block, rho, u in zip(blocks, self.rhos, self._state.us, strict=True):
            us.append(block.forward(rho * x))
            us[-1] += u
        if isinstance(self._frame.misfit, Fit):
            self.level = self._level_for_budget(us)
        return [block.project(u, self.level) for block, u in zip(blocks, us, strict=True)]

    def _ascend_v(self, x: Array) -> Array | None:
        if (v := self._state.v) is None:
            return None
        pushed = x + v * (1 / self.kappa)
        pushed -= pushed.clip(*self._walls)
        pushed *= self.kappa
        return pushed

    def _level_for_budget(self, us: list[Array]) -> float:
        """Find the budget's price: what sticks out of the sets at that level has its norm."""
        blocks, level, before = self._frame.blocks, 0.0, -1.0
        sizes = [block.sizes(block.drop(u)) for block, u in zip(blocks, us, strict=True)]
        while level > before:  # Newton's method, on a convex and piecewise linear function.
            total = slope = 0.0
            for block, rho, size in zip(blocks, self.rhos, sizes, strict=True):
                costs = (size > level * block.cost) * block.cost
                total += float((costs * size).sum()) / rho
                slope += float((costs * costs).sum()) / rho
            before, level = level, max((total - self._frame.misfit.budget) / (slope or 1.0), level)
        return level

    def rebalance(self) -> None:
        """Move each step size towards the ratio of how far its dual and x have lately come."""
        frame, (c, duals) = self._frame, self._mark
        squares = np.abs(self.c - c) ** 2 * frame.basis.multiplicity
        spectra = [frame.sensing.spectrum, *(block.spectrum for block in frame.blocks), 1.0]
        sizes = []
        for size, spectrum, old, new in zip(
            [self.sigma, *self.rhos, self.kappa], spectra, duals.parts, self.duals.parts, strict=False
        ):
            moved, come = math.sqrt((squares * spectrum).sum()), length(new - old)
            ratio = (BIAS if sizes else BIAS_A) * come / (size * moved) if moved and come else 1.0
            sizes.append(size * min(max(ratio**SMOOTH, 1 / MOST_CHANGE), MOST_CHANGE))
        self.rhos = sizes[1 : 1 + len(self.rhos)]
        self.kappa = sizes[-1] if frame.box else 0.0
        self.sigma = min(sizes[0], MOST_SIGMA * max(self.rhos) / frame.geometry.gain**2)
        self._restart(self.c, self.duals)

    def refine(self) -> None:
        """Go on in double precision."""
        self.real, self._y = np.float64, self._frame.y
        self._restart(in_precision(self.c, np.float64), self.duals.copy(np.float64))

    def metric(self, sigma: float) -> Number:
        """Return the inverse of M for this σ, with 0 where neither A nor D sees x."""
        frame = self._frame
        total = sigma * frame.sensing.spectrum + self.kappa
        for block, rho in zip(frame.blocks, self.rhos, strict=True):
            total = total + rho * block.spectrum
        total = np.asarray(total)
        return np.divide(1, total, out=np.zeros(total.shape), where=total > 1e-30).astype(self.real)

    def _restart(self, c: Array, duals: Duals) -> None:
        self._k = 0
        self.c, self.duals, self._mark = c, duals, (c, duals)
        self._c, self._state, self.inverse = c.copy(), duals.copy(), self.metric(self.sigma)
        if box := self._frame.box:
            self._walls = box.lower.astype(self.real), box.upper.astype(self.real)

    def _begin(self, start: Start | None) -> None:
        """Start from the back-projection, with steps that would take u to its radius at once."""
        frame, sensing = self._frame, self._frame.sensing
        c = -sensing.gradient(None, self._y)
        spectrum = np.asarray(sensing.spectrum)
        floor = 1e-30 if sensing.is_diagonal else 0.1 * spectrum.max()
        c *= (1 / np.maximum(spectrum, floor or 1.0)).astype(self.real)
        x = frame.basis.synthesise(c.copy())
        rows = [block.forward(x) for block in frame.blocks]
        self.rhos = []
        for block, z in zip(frame.blocks, rows, strict=True):
            sizes = block.sizes(block.drop(z))
            cost = float(np.mean(block.cost)) or 1.0
            self.rhos.append(FIRST * cost / max(math.sqrt(inner(sizes, sizes) / len(sizes)), 1e-3))
        self.sigma = (SIGMA0 if sensing.is_diagonal else SIGMA0_P) * max(self.rhos) / frame.geometry.gain**2
        self.kappa = max(self.rhos) / 2 if frame.box else 0.0
        duals = Duals(0 * self._y, [0 * z for z in rows], 0 * x if frame.box else None)
        if start:
            x, known = frame.adopt(start)
            c = frame.basis.analyse(in_precision(x, self.real))
            if known and not isinstance(frame.misfit, Fit):
                for part, value in zip(duals.parts, known.parts, strict=False):
                    part[:] = value if part.dtype.kind == "c" else value.real
        self._restart(c, duals)
