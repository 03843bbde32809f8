"""Step until a proof seems near, finish both of its halves, and go on if they do not meet."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from recovery._arrays.types import Array
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball, Fit
from recovery._problem.statement import Problem, Setup
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.transformed.splitting.finishing import Dual, Polish, estimate
from recovery.solvers._native.transformed.splitting.landing import Primal, landed
from recovery.solvers._native.transformed.splitting.frame import Frame, Geometry, length
from recovery.solvers._native.transformed.splitting.iteration import Iteration

_SINGLE_TOL = 5e-5
TRIGGER = 0.5
FIRST_EPOCH, GROWTH = 5, 2.0
_INSET = 0.05
_PATIENCE = 2000
DEBUG = False
WAIT = 0.4
HOPE = 0.9


class Splitting:
    """The back end."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self._setup)

    def claims(
        self, problem: Problem, tol: float, monitor: Monitor, most_steps: float = math.inf
    ) -> Iterator[Claim]:
        """Yield a claim whenever the gap seems closed, and a last one when progress ends."""
        yield from _Run(Frame(problem, self._geometry), tol, monitor, most_steps).claims()


class _Run:
    def __init__(self, frame: Frame, tol: float, monitor: Monitor, most_steps: float) -> None:
        self._frame, self._tol, self._monitor, self._most_steps = frame, tol, monitor, most_steps
        is_single = tol >= _SINGLE_TOL and 1e-8 < frame.geometry.gain < 1e8
        real = np.float32 if is_single else np.float64
        self._iteration = Iteration(frame, real, frame.problem.start)
        self._inside = frame.misfit.slack if isinstance(frame.misfit, Ball) else 0.0
        self._primal: Primal | None = None
        self._dual: Dual | None = None
        self._extra, self._epoch = 0, FIRST_EPOCH
        self._record, self._stalled = (0, math.inf), False

    @property
    def iterations(self) -> int:
        return self._iteration.steps + self._extra

    def claims(self) -> Iterator[Claim]:
        wanted, threshold, earliest = 0.97 * self._tol, TRIGGER * self._tol, 0
        while not (self._monitor.passed() or self._stalled or self.iterations > self._most_steps):
            guess = self._advance()
            if guess <= threshold and self._iteration.steps >= earliest:
                gap = self._finish(wanted)
                if gap <= wanted:
                    yield replace(self._claim(), early=bool(self._inside))
                    wanted, self._primal, self._dual = min(wanted, gap) / 3, None, None
                earliest = self._iteration.steps * min(max((gap / wanted) ** WAIT, 1.1), 1.5)
        self._finish(0.0)
        yield replace(self._claim(), hit_limit=not self._stalled)

    def _advance(self) -> float:
        """Take some steps, and return a guess at the gap."""
        iteration, frame = self._iteration, self._frame
        for _ in range(min(max(iteration.steps // 12, 4), 50)):
            iteration.step()
            if iteration.steps >= self._epoch:
                iteration.rebalance()
                self._epoch = math.ceil(min(GROWTH * self._epoch, self._epoch + 1000))
            if self._monitor.passed():
                break
        self._latest = primal, dual = estimate(frame, iteration)
        guess = abs(primal.objective - dual.bound) / (primal.objective or 1.0)
        if DEBUG: print(f"{iteration.steps:5d} guess {guess:.1e} P {primal.objective*self._scale:.8g} rho {iteration.rhos[0]:.3g} sig {iteration.sigma:.3g} kap {iteration.kappa:.3g}")
        self._aim(primal.objective)
        self._watch(guess)
        self._monitor.report(self)
        return guess

    def _aim(self, objective: float) -> None:
        misfit = self._frame.misfit
        if isinstance(misfit, Ball) and misfit.eps:
            price = length(self._iteration.duals.dual, self._frame.q)
            inset = _INSET * self._tol * objective / price if price else math.inf
            inside = misfit.eps - min(inset, 0.01 * misfit.eps)
            if not 0.7 < (misfit.eps - self._inside) / (misfit.eps - inside or 1.0) < 1.4:
                self._inside = inside
                self._iteration.aim(Ball(misfit.p, inside))

    def _watch(self, guess: float) -> None:
        iteration = self._iteration
        steps, (since, best) = iteration.steps, self._record
        if guess < 0.7 * best:
            self._record = steps, guess
        elif not math.isfinite(guess) or steps > 2 * since + _PATIENCE:
            self._stalled = True
        elif iteration.real == np.float32 and steps > 1.5 * since + 200:
            iteration.refine()

    def _finish(self, wanted: float) -> float:
        frame, iteration = self._frame, self._iteration
        polish, objective = Polish(frame, iteration), self._latest[0].objective or 1.0
        is_landed = False
        while True:
            for _ in range(max(polish.steps // 2, 3) * (not self._monitor.passed())):
                polish.step()
                self._extra += not polish.is_cheap
            hope = 1 - max(polish.hope(), self._dual.bound if self._dual else 0) / objective
            if DEBUG: print("   polish", polish.steps, f"hope {hope:.1e}")
            if hope > HOPE * wanted > 0:
                return hope / HOPE
            if not is_landed:
                primal, is_landed = landed(frame, iteration, self._latest[0].x, self._inside), True
                self._primal = min(filter(None, [self._primal, primal]), key=self._rank)
                objective = self._primal.objective or 1.0
                if DEBUG: print("   landed", self._rank(primal), self._latest[0].objective)
                if self._rank(self._primal)[0] and wanted:
                    return 2 * wanted
            self._dual = max(filter(None, [self._dual, polish.result()]), key=lambda d: d.bound)
            gap = 1 - self._dual.bound / objective
            if DEBUG: print(f"        real {gap:.1e}")
            if gap <= wanted or polish.steps >= (10 + iteration.steps // 4) * (1 + 2 * polish.is_cheap) or self._monitor.passed():
                return max(gap, 1e-3 * wanted)

    def _rank(self, primal: Primal) -> tuple[float, float]:
        misfit = self._frame.misfit
        if not isinstance(misfit, Ball):
            return 0.0, primal.objective
        allowed = misfit.eps or self._tol * self._frame.problem.size / self._frame.unit / 2
        return max(primal.residual - allowed, 0.0), primal.objective

    def _claim(self) -> Claim:
        assert self._primal and self._dual
        return self._frame.claim(self._primal.x, self._dual.duals, self.iterations)

    @property
    def _scale(self) -> float:
        frame = self._frame
        return frame.unit * (frame.geometry.radius if isinstance(frame.misfit, Ball) else 1.0)

    def figures(self) -> tuple[float, float, float]:
        primal, _ = self._latest
        bound = self._dual.bound if self._dual else 0.0
        return primal.objective * self._scale, primal.residual * self._frame.unit, bound * self._scale

    def signal(self) -> Array:
        return self._frame.problem.setup.admit(self._frame.signal(self._latest[0].x))
