"""One primal-dual interior-point iteration that serves every p and every misfit.

    minimise Σ cost_g·t_g  subject to  ‖x_g‖ ≤ t_g,  Bx + r = y,  ‖r_i‖ ≤ s_i,  ‖s‖_p ≤ eps.

The first and third constraints are symmetric cones. With z the multiplier of s and α = 1/p, the
last one and its optimality condition together say

    s_i = eps·(s_i·z_i / sᵀz)^α.

This holds from α = 0 to α = 1 and is nearly linear in logarithms, so Newton's method handles
p = 1.0001 or 2048 as it does p = 2. It also allows eps = 0, which s approaches along with the gap.

Another misfit lets the radius follow the multipliers: it is eps·(sᵀz)^tilt. The tilt α gives a
penalty on the p-th power, and 1 gives one on the norm. A budget sets the rate of the costs.

The same code advances a stack of problems, whose vectors are rows and whose numbers are columns.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from recovery._arrays.partition import Blocks
from recovery._arrays.types import Array, Number
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.algebra.linear import Block, Columns
from recovery.solvers._native.interior.cones import Cone
from recovery.solvers._native.interior.newton import newton_system
from recovery.solvers._native.interior.pair import Pair, Step

_TO_BOUNDARY = 0.99
_MAX_STEPS = 120
_SHORT_STEP, _RECENTRING = 0.2, 0.7
"""After a step this short, a careful iteration aims at this share of μ, to regain the path."""


class Prediction(NamedTuple):
    """Where the pure Newton step points: the best guess at the solution, with exact zeros."""

    x: Array
    dual: Array


class Level(NamedTuple):
    """A misfit, as the radius eps·(sᵀz)^tilt."""

    eps: float
    tilt: float = 0.0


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
        self.careful = False
        """Whether to pay for more accurate linear algebra."""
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
            spent = self.rate * _dot(self.cost, self.signal.split_primal(self.signal.primal)[0])
        if not self.tilt:
            return spent
        s, z = (
            self.noise.split_primal(self.noise.primal)[0],
            self.noise.split_dual(self.noise.dual)[0],
        )
        return spent + self.tilt * _dot(s, z)

    @property
    def relative_gap(self) -> Number:
        """The total complementarity as a share of that value."""
        return self.gap / self.scale

    def path(self, deadline: Deadline) -> Iterator[Prediction]:
        """Take steps until time, precision or progress runs out."""
        short_steps = 0
        for _ in range(_MAX_STEPS):
            if deadline.passed():
                return
            if isinstance(self.block, Columns):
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
        newton = _Linearisation(self)

        dx, dr, _ = newton.direction(-signal.primal, -noise.primal, 1.0)
        guess = signal.predict(dx)
        dual_guess = self.dual - noise.split_dual(dr.dual)[1]

        primal, dual = self._lengths(dx, dr, 1.0)
        reached = signal.gap(dx, primal, dual) + noise.gap(dr, primal, dual)
        sigma = np.minimum(reached / self.gap, 1) ** 3
        if self._off_centre:  # Mehrotra's term misleads there.
            sigma = np.maximum(sigma, _RECENTRING)
            dx, dr = (Step(0 * step.primal, 0 * step.dual) for step in (dx, dr))
        mu = sigma * self.mu
        dx, dr, rise = newton.direction(signal.aim(mu, dx), noise.aim(mu, dr), 1 - sigma)

        primal, dual = self._lengths(dx, dr, _TO_BOUNDARY)
        # In a stack, NaN spoils only its own row.
        if guess.ndim == 1 and not np.isfinite(
            signal.gap(dx, primal, dual) + noise.gap(dr, primal, dual)
        ):
            raise np.linalg.LinAlgError("the Newton step is not finite")
        signal.move(dx, primal, dual)
        noise.move(dr, primal, dual)
        if self.budget is not None:
            self.rate += dual * rise
        self._off_centre = self.careful and min(primal, dual) < _SHORT_STEP
        return Prediction(guess, dual_guess), np.minimum(primal, dual)

    def _lengths(self, dx: Step, dr: Step, share: float) -> tuple[Number, Number]:
        (px, dx_), (pr, dr_) = self.signal.reach(dx), self.noise.reach(dr)
        primal, dual = np.minimum(share * np.minimum((px, dx_), (pr, dr_)), 1.0)
        # Only at p = 1 and ∞ is the ball's equation free of terms that mix s and z.
        if self.alpha in (0, 1):
            return primal, dual
        return (np.minimum(primal, dual),) * 2


class _Linearisation:
    """The Newton equations at one iterate, with s and z eliminated.

    The ball's equation becomes β·ds − γ·dz = −(E + F), with β = (1 − α)/s and γ = α/z. Here F is
    each row's own error in logarithms, and the scalar E is fixed by the change of the radius.
    """

    def __init__(self, point: InteriorPoint) -> None:
        self._point = point
        signal, noise, alpha = point.signal, point.noise, point.alpha
        rows = noise.parts
        x = point.x
        (s, r), (z, minus_dual) = noise.split_primal(noise.primal), noise.split_dual(noise.dual)
        self._primal_error = point.y - point.block.B @ (x - point.origin) - r
        self._cost_error, self._dual_error = signal.dual_errors(
            point.rate * point.cost, point.block.Bt @ minus_dual
        )

        self._total = _dot(s, z)
        share = s * z / self._total
        log_radii = np.log(s) - alpha * np.log(share)
        log_radius = _dot(share, log_radii)
        self._row_error = log_radii - log_radius
        self._radius_error = 1 - point.eps * np.exp(-log_radius)
        if point.tilt:  # Whether s or z is too large, a full step must not take all of it.
            error = log_radius - np.log(point.eps) - point.tilt * np.log(self._total)
            self._radius_error = np.copysign(np.expm1(-abs(error)), error)

        signal_scaling = signal.linearise()
        a, self._b, C, det = noise.linearise()
        self._beta, gamma = (1 - alpha) / s, alpha / z
        self._kappa = self._beta * a + gamma
        self._lever = z * a - s
        stiffness = self._beta * det + gamma * a
        R = Blocks(rows, stiffness / self._kappa, C.across, C.direction)
        self._system = newton_system(point.block, signal_scaling.C, R, point.careful)

        # E moves λ along `ray`, a rank-one term. Splitting that off by hand leaves a pivot that
        # is a sum of positive terms, where Sherman–Morrison would cancel all its digits.
        self._g = self._b / rows.spread(self._kappa)
        self._pivot = _dot(z, det / stiffness)
        self._lean = alpha - point.tilt
        if self._lean:
            if point.tilt:
                self._pivot += point.tilt * (_dot(s, a / stiffness) - self._pivot)
            ray = self._b / rows.spread(stiffness)
            du, change = self._system.solve(
                np.zeros_like(x), -(point.block.Bt @ ray), np.zeros_like(r)
            )
            self._pivot -= self._lean * _dot(self._g, change)
            self._response = du, change + ray
        if point.budget is not None:
            self._per_rate = self._solve(0 * signal.primal, 0 * noise.primal, 0.0, point.cost, 0.0)

    def direction(self, hx: Array, hr: Array, progress: Number) -> tuple[Step, Step, float]:
        """Solve for the step with the given aims that removes a share of the infeasibility.

        Also return the change of the rate.
        """
        point = self._point
        dx, dr = self._solve(hx, hr, progress, progress * self._cost_error, self._row_error)
        if point.budget is None:
            return dx, dr, 0.0
        now, change, response = (
            point.cost @ point.signal.split_primal(primal)[0]
            for primal in (point.signal.primal, dx.primal, self._per_rate[0].primal)
        )
        rise = (progress * (point.budget - now) - change) / response
        dx, dr = (
            Step(step.primal + rise * more.primal, step.dual + rise * more.dual)
            for step, more in zip((dx, dr), self._per_rate, strict=True)
        )
        return dx, dr, rise

    def _solve(
        self, hx: Array, hr: Array, progress: Number, cost_change: Array, F: Number
    ) -> tuple[Step, Step]:
        signal, noise, lean = self._point.signal, self._point.noise, self._lean
        rows, g = noise.parts, signal.drift(hx, cost_change)
        hs, hv = noise.split_primal(hr)
        shrink = progress * self._radius_error
        if not lean:
            F = F + shrink
        pull = self._beta * hs + F
        f = progress * self._primal_error - hv + self._g * rows.spread(pull)
        du, change = self._system.solve(g, progress * self._dual_error, f)
        if lean:
            drive = _dot(self._g, change) + _dot(hs - F * self._lever, 1 / self._kappa)
            E = (lean * drive + shrink * self._total) / self._pivot
            du, change = du + E * self._response[0], change + E * self._response[1]
            pull = pull + E
        dz = (pull + self._beta * rows.sum(self._b * change)) / self._kappa
        dx, dr = signal.complete(hx, cost_change, du), noise.complete(hr, dz, -change)
        if self._point.careful:
            # A large residual is so loosely tied to λ that only Bx + r = y gives its step well.
            image = self._point.block.B @ signal.split_primal(dx.primal)[1]
            dr = noise.with_tail(dr, hr, progress * self._primal_error - image)
        return dx, dr


def _dot(a: Array, b: Array) -> Number:
    return a @ b if a.ndim == 1 else np.vecdot(a, b)[:, None]
