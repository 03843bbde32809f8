"""Turn an iterate into the two halves of a proof: a feasible x, and duals that balance."""

import math
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.misfit import Ball
from recovery.solvers._native.transformed.null_space import flat_fit
from recovery.solvers._native.transformed.splitting.frame import (
    Duals,
    Frame,
    in_precision,
    inner,
    length,
)
from recovery.solvers._native.transformed.splitting.iteration import Excess, Iteration
from recovery.solvers._native.transformed.splitting.landing import Primal

SLACK = 1.5
STIFF, STIFF_P = 30.0, 1.0


class Dual(NamedTuple):
    """Duals that nearly balance, and about what they prove."""

    duals: Duals
    bound: float


def estimate(frame: Frame, iteration: Iteration) -> tuple[Primal, Dual]:
    """Return the objective with a charge for what is infeasible, and the Lagrangian."""
    duals, level, misfit = iteration.duals, iteration.level, frame.misfit
    x = frame.basis.synthesise(iteration.c.copy())
    r = in_precision(frame.y, iteration.real) - frame.sensing.image(iteration.c, x)
    product, price = frame.line(duals)
    product += inner(duals.dual, r) - inner(in_precision(duals.dual, np.float64), frame.y)
    norm = 0.0
    for block, u in zip(frame.blocks, duals.us, strict=True):
        product += inner(u, z := block.forward(x))
        norm += block.value(z)
    residual = length(r, frame.p)
    objective = misfit.value(norm, residual) + level * max(norm - misfit.budget, 0.0)
    if isinstance(misfit, Ball):
        objective += price * max(residual - misfit.eps, 0.0)
    if frame.box and duals.v is not None:
        product += inner(duals.v, x)
        objective += misfit.value(inner(duals.v, x - frame.box.clip(x)), 0.0)
    scale = level or 1e-30
    return Primal(x, objective, residual), Dual(duals, misfit.bound(product / scale, price / scale)[0])


class Polish:
    """Accelerated projections between the sets of the duals and the equation that ties them.

    The iterates miss that equation a little everywhere, and much in a few places. Scaling them by
    the worst miss would cost the bound ten times what these few steps leave.
    """

    def __init__(self, frame: Frame, iteration: Iteration) -> None:
        self._frame, self._rhos, self._kappa = frame, iteration.rhos, iteration.kappa
        stiffness = STIFF if frame.sensing.is_diagonal else STIFF_P
        self._sigma = stiffness * max(self._rhos) / frame.geometry.gain**2
        self._fixed, self.steps = None, 0
        has_slack = sum(map(len, iteration.duals.us)) > SLACK * frame.n
        if has_slack and frame.geometry.gram.is_exact and not frame.sensing.is_diagonal and not (frame.geometry.samples or frame.box):
            self._sigma = 0.0
        self._inverse = iteration.metric(self._sigma)
        self._duals = iteration.duals.copy()
        if iteration.level != 1:
            for part in self._duals.parts:
                part /= max(iteration.level, 1e-12)
        if not self._sigma:
            dual = flat_fit(frame.problem.setup, frame.geometry.gram, self._duals.dual)[1]
            self._duals.dual = in_precision(dual, iteration.real)
        self._ahead, self._excess = self._duals.copy(), 1.0
        v, dual = self._duals.v, self._duals.dual
        self._outside = None
        if frame.p in (1, math.inf) and frame.misfit.slack and dual.any():
            self._outside = Excess(Ball(frame.q, length(dual, frame.q)), len(dual))
        self._signs = None if v is None else np.sign(v)

    def step(self) -> None:
        """Project onto the equation and onto the sets, and go on in that direction."""
        frame, new = self._frame, self._ahead
        c = self._miss(new)
        c *= self._inverse
        image = frame.sensing.image(c) if frame.sensing.is_diagonal else None
        x = frame.basis.synthesise(c)
        if self._sigma:
            new.dual += self._sigma * (frame.sensing.image(c, x) if image is None else image)
        if self._sigma and self._outside:
            new.dual -= self._outside(new.dual.copy(), 1.0)
        for block, rho, u in zip(frame.blocks, self._rhos, new.us, strict=True):
            u -= block.forward(rho * x)
        if not frame.geometry.gram.is_exact:
            self._excess = max(map(lambda b, u: b.excess(u), frame.blocks, new.us))
        for block, u in zip(frame.blocks, new.us, strict=True):
            block.project(u)
        if new.v is not None:
            new.v = np.maximum((new.v - self._kappa * x) * self._signs, 0) * self._signs
        self.steps += 1
        self._ahead, self._duals = self._duals, new
        for old, part in zip(self._ahead.parts, new.parts, strict=True):
            old -= part
            old *= -self.steps / (self.steps + 3)
            old += part

    def _miss(self, duals: Duals) -> Array:
        frame = self._frame
        if self._sigma:
            return frame.sensing.gradient(frame.pull(duals), duals.dual)
        if self._fixed is None:
            self._fixed = frame.sensing.gradient(None, duals.dual)
        return frame.basis.analyse(frame.pull(duals)) + self._fixed

    @property
    def is_cheap(self) -> bool:
        return not self._sigma

    def hope(self) -> float:
        """Return the bound as if the duals balanced."""
        return self._frame.misfit.bound(*self._frame.line(self._duals))[0]

    def result(self) -> Dual:
        """Let u make up the rest of the equation, if DᴴD has a quick inverse."""
        frame, duals, excess = self._frame, self._duals.copy(), self._excess
        if frame.geometry.gram.is_exact:
            pull = self._miss(duals)
            x = frame.geometry.gram.inverse(frame.basis.synthesise(pull))
            for block, u in zip(frame.blocks, duals.us, strict=True):
                u -= block.forward(block.gain**2 * x)
            excess = max(map(lambda b, u: b.excess(u), frame.blocks, duals.us))
        product, price = frame.line(duals)
        excess = max(excess, 1.0)
        return Dual(duals, frame.misfit.bound(product / excess, price / excess)[0])
