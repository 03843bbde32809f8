"""A cheap guess at the gap, which says when a proof is worth trying."""

from typing import NamedTuple

from recovery._arrays.types import Array
from recovery._problem.misfit import Ball
from recovery.solvers._native.transformed.splitting.frame import Frame
from recovery.solvers._native.transformed.splitting.iteration import Iteration
from recovery.solvers._native.transformed.splitting.vectors import inner, length


class Guess(NamedTuple):
    """The latest x, measured. Neither number is a bound."""

    x: Array
    norm: float
    residual: float
    objective: float
    """With a charge, at the duals' prices, for what is infeasible."""
    gap: float
    """To the Lagrangian, which is what the duals would prove if x minimised it."""

    @classmethod
    def of(cls, frame: Frame, iteration: Iteration) -> "Guess":
        """Measure an iterate."""
        duals, level, misfit = iteration.duals, iteration.level, frame.misfit
        x, image = frame.sensing.signal_and_image(iteration.c.copy())
        r, norm = iteration.y - image, 0.0
        product, price = inner(duals.dual, r), length(duals.dual, frame.q)
        for block, u in zip(frame.blocks, duals.us, strict=True):
            product += inner(u, z := block.forward(x))
            norm += block.value(z)
        residual = length(r, frame.p)
        objective = misfit.value(norm, residual) + level * max(norm - misfit.budget, 0.0)
        if isinstance(misfit, Ball):
            objective += price * max(residual - misfit.eps, 0.0)
        if frame.box and duals.v is not None:
            product += inner(duals.v, x) - frame.toll(duals.v)
            objective += misfit.value(inner(duals.v, x - frame.box.clip(x)), 0.0)
        value = misfit.bound(product / (level or 1e-30), price / (level or 1e-30))[0]
        return cls(x, norm, residual, objective, abs(objective - value) / (abs(objective) or 1.0))
