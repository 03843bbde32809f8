"""One primal-dual interior-point iteration that serves every p and every misfit.

    minimise Σ cost_g·t_g  subject to  ‖x_g‖ ≤ t_g,  Bx + r = y,  ‖r_i‖ ≤ s_i,  ‖s‖_p ≤ eps.

The first and third constraints are symmetric cones. With z the multiplier of s and α = 1/p, the
last one and its optimality condition together say

    s_i = eps·(s_i·z_i / sᵀz)^α.

This holds from α = 0 to α = 1 and is nearly linear in logarithms, so Newton's method handles
p = 1.0001 or 2048 as it does p = 2. It also allows eps = 0, which s approaches along with the gap.

Another misfit lets the radius follow the multipliers: it is eps·(sᵀz)^tilt. The tilt α gives a
penalty on the p-th power, and 1 gives one on the norm. A budget sets the rate of the costs.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays.types import Array, Number
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.linear import Block, Columns
from recovery.solvers._native.algebra.snapshot_columns import SnapshotColumns
from recovery.solvers._native.interior.cones import Cone
from recovery.solvers._native.interior.correctors import corrected, patient_aim
from recovery.solvers._native.interior.linearisation import Direction, Linearisation, dot
from recovery.solvers._native.interior.pair import Pair, Step

_TO_BOUNDARY = 0.99
_MAX_STEPS = 120
_SHORT_STEP, _RECENTRING = 0.2, 0.7
"""After a step this short, a careful iteration aims at this share of μ, to regain the path."""


class Prediction(NamedTuple):
    """Where the pure Newton step points: the best guess at the solution, with exact zeros."""

    x: Array
    dual: Array


class InteriorPoint:
    """The iterate: `signal` holds (t, x) and its dual, `noise` holds (s, r) and (z, −λ)."""

    def __init__(
        self, B: Block, cost: Array, signal: Pair, noise: Cone, y: Array, p: float, eps: Number
    ) -> None:
        self.noise, self.y, self.eps = noise, y, eps
        self.alpha = 1 / p if np.any(eps) else 0.0
        self.tilt, self.rate = 0.0, 1.0
        """The costs count `rate` times."""
        self.budget: float | None = None
        """If given, the rate adapts until Σ cost·t is this."""
        self.stride = _TO_BOUNDARY
        """The share of the way to the boundary that a step takes."""
        self.has_no_floor = False
        """Whether a cost may tend to 0. Its bound t then grows unless both points keep in step."""
        self.careful = False
        """Whether to pay for more accurate linear algebra."""
        self.is_long = False
        """Whether the columns form a long band, which takes the steps of `correctors`."""
        self.origin: Number = 0.0
        """The x from which y is measured: the constraint is B(x − origin) + r = y."""
        self._off_centre = False
        self.use_columns(B, cost, signal)

    def use_columns(self, B: Block, cost: Array, signal: Any) -> None:
        """Continue with other columns."""
        self.block, self.cost, self.signal = B, cost, signal

    @property
    def x(self) -> Array:
        """x on the columns in use."""
        return self.signal.split_primal(self.signal.primal)[1]

    @property
    def dual(self) -> Array:
        """λ."""
        return -self.noise.split_dual(self.noise.dual)[1]

    @property
    def gap(self) -> Number:
        """The total complementarity."""
        return np.add(self.signal.gap(), self.noise.gap())

    @property
    def mu(self) -> Number:
        """The mean complementarity."""
        return self.gap / (self.signal.degree + self.noise.degree)

    @property
    def scale(self) -> Number:
        """The value that is minimised, up to a factor near 1."""
        spent = 0.0
        if self.budget is None:
            spent = self.rate * dot(self.cost, self.signal.split_primal(self.signal.primal)[0])
        if not self.tilt:
            return spent
        s, z = (
            self.noise.split_primal(self.noise.primal)[0],
            self.noise.split_dual(self.noise.dual)[0],
        )
        return spent + self.tilt * dot(s, z)

    @property
    def relative_gap(self) -> Number:
        """The total complementarity as a share of that value."""
        return self.gap / self.scale

    def path(self, deadline: Deadline) -> Iterator[Prediction]:
        """Take steps until time, precision or progress runs out."""
        short_steps = 0
        for _ in range(_MAX_STEPS * (1 + self.is_long)):
            if deadline.passed():
                return
            if isinstance(self.block, Columns | SnapshotColumns):
                self.block.require_time(deadline, self.careful)
            try:
                guess, length = self.advance()
            except np.linalg.LinAlgError:
                return
            yield guess
            short_steps = short_steps + 1 if length < 0.02 else 0
            # With columns of length at most 1, such a λ has lost every digit of Bᵀλ.
            diverged = not self.careful and np.abs(self.dual).max() > 1e16
            if diverged or short_steps > 5 or not self.relative_gap > 1e-16:
                return

    def advance(self) -> tuple[Prediction, Number]:
        """Take one predictor-corrector step. Also return the share of it that fitted."""
        signal, noise = self.signal, self.noise
        newton = Linearisation(self)

        dx, dr, _ = newton.direction(-signal.primal, -noise.primal, 1.0)
        guess = signal.predict(dx)
        dual_guess = self.dual - noise.split_dual(dr.dual)[1]

        primal, dual = self._lengths(dx, dr, 1.0)
        reached = signal.gap(dx, primal, dual) + noise.gap(dr, primal, dual)
        sigma = np.minimum(reached / self.gap, 1) ** 3
        if self._off_centre:  # Mehrotra's term misleads there.
            sigma = np.maximum(sigma, _RECENTRING)
            dx, dr = (Step(0 * step.primal, 0 * step.dual) for step in (dx, dr))
        if self.is_long:
            # If the radius shrank along with μ, it would pass the level of the noise when μ is
            # already small, and each change of the support would then shorten a step. But above
            # p = 2, a working set may not yet have the columns to meet it, and a cost of 0 met too
            # soon would leave t unbounded.
            progress = 1.0 if self.alpha >= 0.5 and not self.has_no_floor else 1 - sigma
            step = self._long_step(newton, sigma, progress, (dx, dr))
        else:
            mu, progress = sigma * self.mu, 1 - sigma
            step = newton.direction(signal.aim(mu, dx), noise.aim(mu, dr), progress)
        dx, dr, rise = newton.refined(step, progress) if self.has_no_floor else step

        primal, dual = self._lengths(dx, dr, self.stride)
        if not np.isfinite(signal.gap(dx, primal, dual) + noise.gap(dr, primal, dual)):
            raise np.linalg.LinAlgError("the Newton step is not finite")
        signal.move(dx, primal, dual)
        noise.move(dr, primal, dual)
        if self.budget is not None:
            self.rate += dual * rise
        self._off_centre = self.careful and min(primal, dual) < _SHORT_STEP
        return Prediction(guess, dual_guess), np.minimum(primal, dual)

    def _long_step(
        self, newton: Linearisation, sigma: Number, progress: Number, predictor: tuple[Step, Step]
    ) -> Direction:
        pairs, mu = (self.signal, self.noise), self.mu
        return corrected(
            pairs,
            [patient_aim(pair, sigma, mu, d) for pair, d in zip(pairs, predictor, strict=True)],
            sigma * mu,
            lambda hx, hr: newton.direction(hx, hr, progress),
            lambda step: self._lengths(step.signal, step.noise, self.stride),
        )

    def _lengths(self, dx: Step, dr: Step, share: float) -> tuple[Number, Number]:
        (px, dx_), (pr, dr_) = self.signal.reach(dx), self.noise.reach(dr)
        primal, dual = np.minimum(share * np.minimum((px, dx_), (pr, dr_)), 1.0)
        # Only at p = 1 and ∞ is the ball's equation free of terms that mix s and z.
        if self.alpha in (0, 1) and not self.has_no_floor:
            return primal, dual
        return (np.minimum(primal, dual),) * 2
