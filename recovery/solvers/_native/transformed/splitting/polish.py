"""Make the duals of an iterate balance, at little cost to their bound.

They miss their equation a little everywhere, and much in a few places. Scaling them by the worst
miss would cost the bound ten times what a few accelerated projections leave.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from recovery._arrays.types import Array, Number
from recovery._problem.misfit import Ball
from recovery.solvers._native.transformed.null_space import flat_fit, off_null
from recovery.solvers._native.transformed.splitting.excess import Excess
from recovery.solvers._native.transformed.splitting.frame import Frame
from recovery.solvers._native.transformed.splitting.strides import Strides
from recovery.solvers._native.transformed.splitting.vectors import (
    Duals,
    go_past,
    in_precision,
    length,
)

_EXACT_STIFFNESS, _LOOSE_STIFFNESS = 100.0, 4.0
"""Where the basis shows what A sees, λ takes nearly all of that part of the miss."""
_STIFFER = 30.0
"""But σ grows by no more than this, or a short λ would be lost in what it takes."""
_SPARE_ROWS = 1.5
"""With so many rows for each column, u has room to meet the equation by itself."""
_CHEAP_STEPS = 3
"""Steps without A that go with each step that needs its products."""


class Dual(NamedTuple):
    """Duals that nearly balance, and about what they prove."""

    duals: Duals
    bound: float


class Polish:
    """Projections between the equation and the sets of the duals, with momentum."""

    def __init__(self, frame: Frame, duals: Duals, strides: Strides, real: type) -> None:
        self._frame, self._real, self.steps = frame, real, 0
        stiffness = _EXACT_STIFFNESS if frame.sensing.is_diagonal else _LOOSE_STIFFNESS
        sigma = min(strides.with_stiffness(frame, stiffness).sigma, _STIFFER * strides.sigma)
        self._strides = strides._replace(sigma=sigma)
        self._inverse = self._strides.inverse(frame, real)
        self._duals, self._ahead = duals, duals.copy()
        self._signs = 0.0 if duals.v is None else np.sign(duals.v).astype(np.int8)
        self._outside, self._excess = None, 1.0
        if frame.p in (1, math.inf) and frame.misfit.slack and duals.dual.any():
            # Here ‖λ‖_q has kinks, across which a small change costs much.
            self._outside = Excess(Ball(frame.q, length(duals.dual, frame.q)), len(duals.dual))

    def step(self) -> None:
        """Project onto the equation and onto the sets, and go on in that direction."""
        frame, new, (sigma, rhos, kappa) = self._frame, self._ahead, self._strides
        c = frame.sensing.gradient(frame.pull(new), new.dual)
        c *= self._inverse
        x, image = frame.sensing.signal_and_image(c)
        new.dual += sigma * image
        if self._outside:
            new.dual -= self._outside(new.dual.copy())
        if not frame.geometry.gram.is_exact:
            self._excess = self._largest(self._moved(new.us, rhos, x))
        self.steps += 1
        old, share = self._duals, _momentum(self.steps)
        fours = zip(frame.blocks, new.us, rhos, old.us, strict=True)
        new.us = [block.advance(u, -rho, x, last, share) for block, u, rho, last in fours]
        if new.v is not None and old.v is not None:
            new.v = np.maximum((new.v - kappa * x) * self._signs, 0) * self._signs
            if (Z := frame.geometry.gram.null_basis) is not None and Z.size:
                # Few walls may hold anything, and the metric would take long to balance them.
                dual, new.v = off_null(frame.problem.setup, Z, new.dual, new.v)
                new.dual = in_precision(dual, self._real)
            go_past(old.v, new.v, share)
        go_past(old.dual, new.dual, share)
        self._ahead, self._duals = old, new

    def hope(self) -> float:
        """Return the bound as if the duals balanced."""
        return self._frame.misfit.bound(*self._frame.line(self._duals))[0]

    def result(self, needed: float) -> Dual:
        """Return the duals, with what is missing put into u if DᴴD has a quick inverse."""
        frame, own = self._frame, self._duals
        if not frame.geometry.gram.is_exact:
            return Dual(own.copy(), self._bound(frame.line(own), self._excess))
        duals = Duals(own.dual.copy(), own.us, None if own.v is None else own.v.copy())
        if not (frame.box or frame.sensing.is_diagonal):
            dual = flat_fit(frame.problem.setup, frame.geometry.gram, duals.dual)[1]
            duals.dual = in_precision(dual, self._real)
        return self._settled(duals, partial(self._bound, frame.line(duals)), needed)

    def _settled(self, duals: Duals, bound: Callable[[float], float], needed: float) -> Dual:
        """Keep λ. Where products with A are the dear part, go on with projections in u alone."""
        frame, blocks = self._frame, self._frame.blocks
        pull, shares = frame.sensing.adjoint(duals.dual), [block.factor**2 for block in blocks]
        has_room = sum(map(len, duals.us)) > _SPARE_ROWS * frame.n and not frame.geometry.samples
        ahead, last, best = duals.us, [u.copy() for u in duals.us if has_room], None
        for count in range(1, 2 + has_room * _CHEAP_STEPS * self.steps):
            x = frame.geometry.gram.inverse(frame.pull(Duals(duals.dual, ahead, duals.v)) - pull)
            us = self._moved(ahead, shares, x)
            value = bound(self._largest(us))
            if not best or value > best.bound:
                best = Dual(Duals(duals.dual, us, duals.v), value)
            if value >= needed or not has_room:
                break
            ahead, last = last, [b.project(u.copy()) for b, u in zip(blocks, us, strict=True)]
            for old, new in zip(ahead, last, strict=True):
                go_past(old, new, _momentum(count))
        assert best
        return best

    def _moved(self, us: list[Array], shares: list[Number], x: Array) -> list[Array]:
        trios = zip(self._frame.blocks, us, shares, strict=True)
        return [in_precision(u - share * block.forward(x), self._real) for block, u, share in trios]

    def _largest(self, us: list[Array]) -> float:
        return max(block.excess(u) for block, u in zip(self._frame.blocks, us, strict=True))

    def _bound(self, line: tuple[float, float], excess: float) -> float:
        return self._frame.misfit.bound(line[0] / max(excess, 1), line[1] / max(excess, 1))[0]


def _momentum(steps: int) -> float:
    return steps / (steps + 3)
