"""The primal-dual steps of Chambolle and Pock, in the metric M = σ·AᴴA + Σ ρ·TᴴT + κ.

Each part of M is replaced by a bound that the basis makes diagonal. Where all those bounds are
exact, this is ADMM. Where the basis is the identity, it needs nothing but products.
"""

import math

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.misfit import Fit, Misfit
from recovery._problem.statement import Start
from recovery.solvers._native.transformed.splitting.excess import Excess
from recovery.solvers._native.transformed.splitting.frame import Frame
from recovery.solvers._native.transformed.splitting.strides import Strides
from recovery.solvers._native.transformed.splitting.vectors import (
    Duals,
    go_past,
    in_precision,
    inverted,
)

_OVERSHOOT = 0.75
"""Each step goes so much further than its end. Any share below 1 converges."""
_SLACK = 0.99
_REGROWTH = 1.25
"""A ceiling on the step sizes rises so much each time that they are fitted."""
_FURTHEST = 100
"""A start that is so many times as long as the back-projection is a poor one."""
_FAINTEST = 0.1
"""The first x is the back-projection, deblurred only where A keeps this share of its gain."""


class Iteration:
    """`c` holds the coefficients of the latest x, and `duals` the latest duals in their sets."""

    strides: Strides
    inverse: Array
    _c: Array
    _state: Duals
    _mark: tuple[Array, Duals]
    _walls: tuple[Array, Array]

    def __init__(self, frame: Frame, real: type, start: Start | None) -> None:
        self._frame, self.real, self.steps = frame, real, 0
        self.level = 1.0
        """The price of a budget, by which the sets of u grow or shrink."""
        self.is_slack = False
        """Whether no group of u is at its radius, as where the optimum has Dx = 0."""
        self._ceiling = math.inf
        self.aim(frame.misfit)
        self.y = in_precision(frame.y, real)
        self._begin(start)

    def aim(self, misfit: Misfit) -> None:
        """Head for the solution with this misfit."""
        self._excess = Excess(misfit, len(self._frame.y))

    def step(self) -> None:
        """Descend in x, ascend in the duals at the reflected x, and overshoot in both."""
        frame, state = self._frame, self._state
        change = frame.sensing.gradient(frame.pull(state), state.dual)
        change *= self.inverse
        self.c = self._c - change
        x, image = frame.sensing.signal_and_image(self.c - change)
        change *= 1 + _OVERSHOOT
        self._c -= change
        self.duals = Duals(self._ascend_dual(image), self._ascend_us(x), self._ascend_v(x))
        self.steps += 1

    def rebalance(self) -> None:
        """Fit the step sizes to the way that has been come since the last time."""
        c, duals = self._mark
        moves = (new - old for old, new in zip(duals.parts, self.duals.parts, strict=True))
        pairs = zip(self._frame.blocks, self.duals.us, strict=True)
        self.is_slack = all(block.excess(u) < _SLACK * self.level for block, u in pairs)
        self.strides = self.strides.fitted(self._frame, self.c - c, moves, self.is_slack)
        self._ceiling *= _REGROWTH
        if not self.is_slack:
            self.strides = self.strides.below(self._frame, self._ceiling)
        self._restart(self.c, self.duals)

    def relent(self, factor: float) -> None:
        """Shorten the duals' steps, and keep them so. Then they balance sooner, and x waits."""
        self._ceiling = max(self.strides.rhos) / factor
        self.strides = self.strides.below(self._frame, self._ceiling)
        self._restart(self.c, self.duals)

    def refine(self) -> None:
        """Go on in double precision."""
        self.real, self.y = np.float64, self._frame.y
        self._restart(in_precision(self.c, np.float64), self.duals.copy(np.float64))

    def _ascend_dual(self, image: Array) -> Array:
        sigma, v = self.strides.sigma, np.subtract(self.y, image, out=image)
        v += self._state.dual * (1 / sigma)
        excess = self._excess(v, sigma)
        excess *= sigma
        go_past(self._state.dual, excess, _OVERSHOOT)
        return excess

    def _ascend_us(self, x: Array) -> list[Array]:
        trios = zip(self._frame.blocks, self._state.us, self.strides.rhos, strict=True)
        if not isinstance(self._frame.misfit, Fit):
            return [block.advance(u, rho, x, u, _OVERSHOOT) for block, u, rho in trios]
        us = [u + block.forward(rho * x) for block, u, rho in trios]
        self.level = self._level_for_budget(us)
        for block, old, u in zip(self._frame.blocks, self._state.us, us, strict=True):
            go_past(old, block.project(u, self.level), _OVERSHOOT)
        return us

    def _ascend_v(self, x: Array) -> Array | None:
        if (v := self._state.v) is None:
            return None
        pushed = x + v * (1 / self.strides.kappa)
        pushed -= pushed.clip(*self._walls)
        pushed *= self.strides.kappa
        go_past(v, pushed, _OVERSHOOT)
        return pushed

    def _level_for_budget(self, us: list[Array]) -> float:
        """Find the level at which what sticks out of the sets has the budget as its norm."""
        blocks, level, before = self._frame.blocks, 0.0, -1.0
        sizes = [block.sizes(u) for block, u in zip(blocks, us, strict=True)]
        while level > before:  # Newton's method, on a convex and piecewise linear function.
            total = slope = 0.0
            for block, rho, size in zip(blocks, self.strides.rhos, sizes, strict=True):
                costs = (size > level * block.cost) * block.cost
                total += float((costs * size).sum()) / rho
                slope += float((costs * costs).sum()) / rho
            before, level = level, max((total - self._frame.misfit.budget) / (slope or 1.0), level)
        return level

    def _restart(self, c: Array, duals: Duals) -> None:
        self.c, self.duals, self._mark = c, duals, (c, duals)
        self._c, self._state = c.copy(), duals.copy()
        self.inverse = self.strides.inverse(self._frame, self.real)
        if box := self._frame.box:
            self._walls = in_precision(box.lower, self.real), in_precision(box.upper, self.real)

    def _begin(self, start: Start | None) -> None:
        frame, sensing = self._frame, self._frame.sensing
        floor = 0.0 if sensing.is_diagonal else _FAINTEST * frame.geometry.gain**2
        c = sensing.gradient(None, self.y)
        c *= -inverted(np.maximum(sensing.spectrum, floor), self.real)
        x = frame.basis.synthesise(c.copy())
        rows = [block.forward(x) for block in frame.blocks]
        self.strides = Strides.first(frame, rows)
        duals = Duals(0 * self.y, [0 * z for z in rows], 0 * x if frame.box else None)
        x, known = frame.adopt(start) if start else (x, None)
        if start and np.abs(x).max() < _FURTHEST * math.sqrt(len(x)):
            c = frame.basis.analyse(in_precision(x, self.real))
            if known and not isinstance(frame.misfit, Fit):
                for part, value in zip(duals.parts, known.parts, strict=False):
                    part[:] = value if part.dtype.kind == "c" else value.real
        self._restart(c, duals)
