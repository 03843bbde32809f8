"""First-order steps for any objective, domain and misfit, from the pieces' own proximal steps.

It estimates its error from the products that it has anyway. When that is small it makes a claim,
and if the judge is not yet content, it goes on to a smaller one.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from recovery._arrays.types import Array, Number
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball, Fit
from recovery._problem.statement import Start
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.first_order import matrix_free, screening
from recovery.solvers._native.first_order.aim import Errors
from recovery.solvers._native.first_order.primal_dual import PrimalDual
from recovery.solvers._native.first_order.screening import Sketch
from recovery.solvers._native.first_order.separation import separate
from recovery.solvers._native.first_order.span import Span, State
from recovery.solvers._native.first_order.spectral import Spectral
from recovery.solvers._native.first_order.stopping import RUNAWAY, Progress, has_diverged
from recovery.solvers._native.first_order.widening import working_set_size
from recovery.solvers._native.form import Form
from recovery.solvers._native.standing import Standing

_FIRST_CLAIM, _NEXT_CLAIM = 3.0, 0.3
"""The first claim comes at this multiple of tol. The next waits for this share of the error."""
_LATEST_CLAIM = 500
"""Whatever the estimate says, there is a claim after so many steps, and at each doubling."""
_INSET, _DEEPEST = 0.4, 0.01
"""The share of tol that is spent on aiming inside a ball, and the most as a share of eps."""
_LEAST_RATE = 1e-30
"""Stands in for the multiplier 0 of a budget that is not used up."""


class _Priced(Span):
    """All columns, with their costs and their domain. A budget sets the rate of the costs."""

    def __init__(self, form: Form, budget: float = math.inf) -> None:
        super().__init__(form.B)
        self._domain, self._budget = form.domain, budget
        self.cost = form.B.cost * (not form.misfit.ignores_objective)
        self.rate = 1.0

    def norm(self, x: Array) -> float:
        return float(self.cost @ self.parts.norms(x))

    def shrink(self, v: Array, amount: Number) -> Array:
        amount = amount * self.cost
        if self._budget == math.inf:
            return self._domain.shrink(self.parts, v, amount)
        from scipy.optimize import brentq

        def spare(rate: float) -> float:
            return self._budget - self.norm(
                self._domain.shrink(self.parts, v.copy(), rate * amount)
            )

        # The rate changes little from step to step, so a bracket is near.
        low, high, width = self.rate, self.rate, 1.05
        while spare(high) < 0 and high < 1 / _LEAST_RATE:
            low, high, width = high, high * width, width * width
        while low > _LEAST_RATE and spare(low) >= 0:
            low, high, width = max(low / width, _LEAST_RATE), low, width * width
        is_bracketed = spare(low) < 0 <= spare(high)
        self.rate = brentq(spare, low, high, xtol=1e-14 * low, disp=False) if is_bracketed else low
        return self._domain.shrink(self.parts, v, self.rate * amount)


def sketch_for(form: Form, start: Start | None, deadline: Deadline) -> Sketch:
    """Screen, from the user's start unless that fits worse than the least x."""
    B, span = form.B, _Priced(form)
    x = form.domain.clip(np.zeros(B.columns.length))
    if start is not None:
        given = form.domain.clip(form.adopt_signal(start.x))
        x = min(x, given, key=lambda each: form.norm(form.y - B.apply(each)))

    def steer(threshold: float, x: Array, r: Array, correlation: Array) -> float:
        top = float(form.scores(x, correlation).max())
        have, wanted = form.misfit.steering(span.norm(x), B.rows.norms(r), threshold or top)
        return screening.next_threshold(threshold or top, wanted, have, top)

    return screening.screen(form, screening.STEPS, deadline, x, (span, steer))


class Splitting:
    """A search that can be paused."""

    def __init__(self, form: Form, sketch: Sketch, best: Standing, deadline: Deadline) -> None:
        self._form, self._sketch, self._best, self._deadline = form, sketch, best, deadline
        misfit = form.misfit
        self._span = _Priced(form, misfit.budget)
        self._threshold = misfit.threshold or sketch.threshold or 1.0
        if isinstance(misfit, Fit):  # Its λ has length 1.
            self._threshold = form.dual_norm(sketch.residual) or 1.0
        dual, correlation = sketch.residual / self._threshold, sketch.correlation / self._threshold
        self._latest = State(sketch.x, form.y - sketch.residual, dual, correlation)
        self.progress, self.remark = Progress(form, best), ""
        self._errors, self._runs_away = self._steps(), False
        self._wanted, self._due = _FIRST_CLAIM * best.limit, _LATEST_CLAIM
        self._offer()

    def claims(self, worthwhile: Callable[[], bool]) -> Iterator[Claim]:
        """Take steps for as long as that is worthwhile, and yield a claim now and then."""
        progress = self.progress
        while not (self.remark or self._deadline.passed()) and worthwhile():
            error = next(self._errors, math.inf)
            progress.note(Errors(0.0, error))
            progress.record()
            self._offer()
            self._best.report()
            self.remark = self.remark or progress.stall()
            if error <= self._wanted or progress.steps >= self._due:
                self._wanted = min(self._wanted, _NEXT_CLAIM * error)
                self._due = max(self._due, 2 * progress.steps)
                yield from self._evidence_of_infeasibility() if self._runs_away else ()
                yield self._best.claim(early=error > _NEXT_CLAIM * self._best.limit)
                if not error > 0:
                    self.remark = "its steps have come to rest"

    def width(self) -> int:
        """Return the number of columns that a factorising method would start on."""
        return int(self._span.parts.sizes[self.working_set()].sum())

    def working_set(self) -> Array:
        """Return the groups in use or without a cost, and those next in line."""
        form, state, parts = self._form, self._latest, self._span.parts
        needed = (parts.norms(state.x) > 0) | (self._span.cost == 0)
        rank = np.where(needed, np.inf, form.scores(state.x, state.correlation))
        return np.sort(np.argsort(-rank)[: working_set_size(needed)])

    def _steps(self) -> Iterator[float]:
        """Yield the error after each round of steps."""
        form, span, curvature = self._form, self._span, max(self._sketch.curvature, 1.0)
        if form.misfit.threshold:
            yield from self._by_spectral_steps()
        stride = matrix_free.FIRST_STRIDE / math.sqrt(curvature)
        balance = matrix_free.FIRST_BALANCE * self._threshold
        method = PrimalDual(form, span, self._latest, balance, stride)
        while self.progress.steps < matrix_free.MAX_STEPS:
            for _ in range(2 * matrix_free.round_length(self.progress.steps)):
                self._latest = method.step()
                self.progress.count(span)
            if has_diverged(self._latest):
                self.remark = f"the dual vector diverged after {self.progress.steps:,} steps"
                return
            error, inset = self._estimate(method.balance)
            if isinstance(form.misfit, Ball):
                method.aim_at(form.eps - min(inset, _DEEPEST * form.eps))
            yield error
        self.remark = f"it took {matrix_free.MAX_STEPS:,} steps"

    def _by_spectral_steps(self) -> Iterator[float]:
        """These solve the lasso at p = 2 as it stands, for as long as they are quick."""
        method = Spectral(self._span, self._latest, self._threshold, self._sketch.curvature, 1.0)
        least, since, keep = math.inf, 0, self._latest
        while since < matrix_free.SPECTRAL_PATIENCE:
            self._latest, since = method.step(), since + 1
            self.progress.count(self._span)
            yield (error := self._estimate(self._threshold)[0])
            if error < matrix_free.SPECTRAL_FALL * least:
                least, since, keep = error, 0, self._latest
        self._latest = keep

    def _estimate(self, step: float) -> tuple[float, float]:
        """Return an estimate of the gap, and the change of the radius that `_INSET` pays for."""
        form, span, state = self._form, self._span, self._latest
        r, norm, rate = form.y - state.image, span.norm(state.x), span.rate
        residual, price = form.norm(r), form.dual_norm(state.dual) / rate
        value = form.misfit.value(norm, residual)
        # If x minimised the Lagrangian, λ would prove this bound, and a step would not move x.
        bound = form.misfit.bound(norm + float(state.dual @ r) / rate, price)[0]
        move = (span.advance(state.x, state.correlation, step) - state.x) * span.wide_metric / step
        span.rate = rate
        # A column with no cost can only be measured by the cosine between it and λ.
        lengths = span.parts.norms(form.B.lengths) * float(np.linalg.norm(state.dual)) + 1e-300
        units = np.where(span.cost * (rate > _LEAST_RATE) > 0, rate, lengths)
        error = max(
            float((span.parts.norms(move) / units).max()), abs(value - bound) / (value or 1)
        )
        if not isinstance(form.misfit, Ball):
            is_fit = not form.misfit.value(norm, 0.0)
            return min(error, residual / form.size if is_fit else math.inf), 0.0
        worth = max(price / norm if norm else 0.0, 1 / form.size)
        self._runs_away = residual > form.eps and bound > RUNAWAY * norm
        excess = max(residual - form.eps, 0.0) * worth
        return max(error if norm else 0.0, excess), _INSET * self._best.limit / worth

    def _offer(self) -> None:
        if not has_diverged(self._latest):
            self._best.offer_point(slice(None), self._latest.x)
            self._best.offer_dual(self._latest.dual / self._span.rate)

    def _evidence_of_infeasibility(self) -> Iterator[Claim]:
        """In a box the judge makes what it can of λ itself. On a cone it needs Bᵀλ ≈ 0."""
        form, state = self._form, self._latest
        if not form.domain.is_cone:
            yield replace(self._best.claim(), closest=True)
        elif found := separate(form, state.x, state.dual, self.progress.steps, self._deadline):
            pair = form.restore_signal(found[0]), form.restore_dual(found[1])
            yield Claim("native", *pair, self.progress.steps, closest=True)
