"""Step until a proof seems near, finish both of its halves, and go on if they do not meet."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.transformed.splitting.frame import Frame, Geometry
from recovery.solvers._native.transformed.splitting.guess import Guess
from recovery.solvers._native.transformed.splitting.iteration import Iteration
from recovery.solvers._native.transformed.splitting.landing import Primal, landed
from recovery.solvers._native.transformed.splitting.plane.block import compiled
from recovery.solvers._native.transformed.splitting.polish import Dual, Polish
from recovery.solvers._native.transformed.splitting.vectors import length

_SINGLE_TOL, _SINGLE_RANGE = 5e-5, 1e8
"""Single precision serves down to this tol, if ‖A‖₂ is within this factor of 1."""
_FIRST_EPOCH, _EPOCH_GROWTH, _LONGEST_EPOCH = 5, 1.5, 1000
"""When the step sizes are fitted again."""
_TRIGGER = 0.5
"""A guess at the gap below this share of tol starts an attempt at a proof."""
_STEEPEST = 4
"""The gap seldom falls faster than this power of the steps, so nothing is due before that."""
_TYPICAL, _RETRY = 2.5, 1.04
"""After an attempt, the next waits for that usual power, and for so many times the steps."""
_LAG, _MOST_RELENT = 3.5, 6
"""If polishing costs so many times the guess, the steps shrink, by at most this factor."""
_FINEST = 1e-3
"""If claims with this share of tol are not accepted, finer ones will not be either."""
_HOPEFUL = 0.9
"""Polishing is given up once it has cost this share of the gap that is wanted."""
_INSET = 0.05
"""The share of tol that is spent on aiming inside the ball."""
_PATIENCE, _SINGLE_PATIENCE = 2000, 200
"""Progress has ended if the guess has not fallen in as many steps again, and these."""
_FIRST_RAY, _RAY = 200, 1e3
"""After these steps, a charge for infeasibility of so many norms suggests that no x fits."""
_FIRST_FLAT = 16
"""From these steps on, a slack u earns a claim, which the keeper tries with Dx = 0."""


class Splitting:
    """The back end."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self._setup)

    def claims(
        self, problem: Problem, tol: float, monitor: Monitor, has_paid: Callable[[int], bool]
    ) -> Iterator[Claim]:
        """Yield a claim whenever the gap seems closed, and a last one when progress ends.

        `has_paid` says whether so many steps have cost as much as another method would.
        """
        frame = Frame(problem, self._geometry)
        if frame.is_out_of_reach(tol):
            yield Claim("native")
        else:
            yield from _Run(frame, tol, monitor, has_paid).claims()


class _Run:
    """One problem. It is also the snapshot that a monitor sees."""

    def __init__(
        self, frame: Frame, tol: float, monitor: Monitor, has_paid: Callable[[int], bool]
    ) -> None:
        self._frame, self._tol, self._monitor, self._has_paid = frame, tol, monitor, has_paid
        is_single = tol >= _SINGLE_TOL and 1 / _SINGLE_RANGE < frame.geometry.gain < _SINGLE_RANGE
        real = np.float32 if is_single else np.float64
        if not frame.problem.setup.domain.is_complex:
            frame.blocks = [compiled(block, real, monitor) for block in frame.blocks]
        self._iteration = Iteration(frame, real, frame.problem.start)
        self._inside = frame.misfit.eps if isinstance(frame.misfit, Ball) else 0.0
        self._is_ball = isinstance(frame.misfit, Ball)
        self._primal: Primal | None = None
        self._dual: Dual | None = None
        self._polishes, self._epoch, self._hope = 0, _FIRST_EPOCH, 0.0
        self._record, self._stalled = (0, math.inf), False

    @property
    def iterations(self) -> int:
        """The steps that took products with A."""
        return self._iteration.steps + self._polishes

    def claims(self) -> Iterator[Claim]:
        """A claim that is not accepted makes the next one wait for a smaller gap."""
        wanted, due, flat = 0.97 * self._tol, 4.0, _FIRST_FLAT
        while not (self._stalled or self._monitor.passed() or self._has_paid(self.iterations)):
            guess = self._advance(due)
            growth = (guess.gap / (_TRIGGER * self._tol)) ** (1 / _STEEPEST)
            if growth > 1:
                if self._iteration.steps >= flat and self._iteration.is_slack:
                    flat = 2 * self._iteration.steps
                    self._finish(guess, math.inf)
                    yield self._claim()
            elif (gap := self._finish(guess, wanted)) > wanted:
                growth = min(_RETRY * (gap / wanted) ** (1 / _TYPICAL), 1.5)
                self._wait_for_duals(guess)
            else:
                yield replace(self._claim(), early=bool(self._inside))
                wanted, growth, self._primal, self._dual = wanted / 2, _RETRY, None, None
                self._stalled |= wanted < _FINEST * self._tol
            steps = self._iteration.steps
            due = max(steps * min(growth, 2), 1.05 * steps + 2)
        self._finish(Guess.of(self._frame, self._iteration), 0.0)
        yield replace(self._claim(), hit_limit=not self._stalled)

    def figures(self) -> tuple[float, float, float]:
        """Return the objective, the residual and the lower bound, in the user's units."""
        frame, shown = self._frame, Guess.of(self._frame, self._iteration)
        self._shown, objective = shown.x, frame.misfit.value(shown.norm, shown.residual)
        unit = frame.unit * (frame.geometry.radius if isinstance(frame.misfit, Ball) else 1.0)
        return unit * objective, frame.unit * shown.residual, unit * self._bound

    def signal(self) -> Array:
        """Return x in the user's units."""
        return self._frame.problem.setup.admit(self._frame.signal(self._shown))

    @property
    def _bound(self) -> float:
        return max(self._dual.bound, 0.0) if self._dual else 0.0

    def _advance(self, due: float) -> Guess:
        iteration, monitor, start = self._iteration, self._monitor, self._iteration.steps
        while iteration.steps < min(due, start + _LONGEST_EPOCH) and not monitor.passed():
            iteration.step()
            if iteration.steps >= self._epoch:
                iteration.rebalance()
                self._epoch += min(math.ceil((_EPOCH_GROWTH - 1) * self._epoch), _LONGEST_EPOCH)
            if iteration.steps % 8 == 0 and monitor.is_followed():
                monitor.report(self)
        guess = Guess.of(self._frame, iteration)
        self._aim_inside(guess.objective)
        self._watch_progress(guess.gap)
        is_settled = iteration.steps >= _FIRST_RAY and not iteration.is_slack
        self._stalled |= is_settled and self._is_ball and guess.objective > _RAY * guess.norm
        return guess

    def _wait_for_duals(self, guess: Guess) -> None:
        lag = (1 - self._hope / (guess.objective or 1.0)) / (guess.gap or 1e-30)
        if lag > _LAG and self._iteration.level and not self._iteration.is_slack:
            self._iteration.relent(min(math.sqrt(lag), _MOST_RELENT))
            self._record = self._record[0], max(self._record[1], lag * guess.gap)

    def _aim_inside(self, objective: float) -> None:
        frame, misfit = self._frame, self._frame.misfit
        if isinstance(misfit, Ball) and misfit.eps:
            price = length(self._iteration.duals.dual, frame.q)
            inset = _INSET * self._tol * objective / price if price else math.inf
            inset = max(min(inset, (misfit.eps - frame.least_residual) / 100), 0.0)
            if not inset / 1.5 <= misfit.eps - self._inside <= 1.5 * inset:
                self._inside = misfit.eps - inset
                self._iteration.aim(Ball(misfit.p, self._inside))

    def _watch_progress(self, gap: float) -> None:
        iteration, (since, best) = self._iteration, self._record
        if gap < 0.7 * best:
            self._record = iteration.steps, gap
        elif not math.isfinite(gap) or iteration.steps > 2 * since + _PATIENCE:
            self._stalled = True
        elif iteration.real == np.float32 and iteration.steps > 2 * since + _SINGLE_PATIENCE:
            iteration.refine()

    def _finish(self, guess: Guess, wanted: float) -> float:
        """Polish the duals and land x, for as long as they may meet. Return about their gap."""
        polish, objective, is_landed = self._new_polish(), guess.objective or 1.0, False
        while True:
            for _ in range(max(polish.steps // 2, 3) * (not self._monitor.passed())):
                polish.step()
                self._polishes += 1
            self._hope = polish.hope()
            if (lost := 1 - max(self._hope, self._bound) / objective) > _HOPEFUL * wanted > 0:
                return lost / _HOPEFUL
            if not is_landed:
                primal, is_landed = landed(self._frame, self._iteration, guess, self._inside), True
                self._primal = min(filter(None, [self._primal, primal]), key=self._rank)
                objective = self._primal.objective or 1.0
                if 0 < wanted < 1 and self._rank(self._primal)[0]:
                    return 2 * wanted
            dual = polish.result(objective * (1 - wanted))
            self._dual = max(filter(None, [dual, self._dual]), key=lambda each: each.bound)
            is_spent = polish.steps >= 10 + self._iteration.steps // 4 or self._monitor.passed()
            if (gap := 1 - self._bound / objective) <= wanted or is_spent:
                return gap

    def _new_polish(self) -> Polish:
        iteration = self._iteration
        duals = iteration.duals.copy()
        if iteration.level != 1:
            for part in duals.parts:
                part /= max(iteration.level, 1e-12)
        return Polish(self._frame, duals, iteration.strides, iteration.real)

    def _rank(self, primal: Primal) -> tuple[float, float]:
        """Points in the ball come first. At eps = 0, the keeper mends one that is near enough."""
        frame, misfit = self._frame, self._frame.misfit
        if not isinstance(misfit, Ball):
            return 0.0, primal.objective
        allowed = misfit.eps or self._tol * frame.problem.size / frame.unit / 2
        return max(primal.residual - allowed - frame.rounding, 0.0), primal.objective

    def _claim(self) -> Claim:
        assert self._primal
        assert self._dual
        return self._frame.claim(self._primal.x, self._dual.duals, self.iterations)
