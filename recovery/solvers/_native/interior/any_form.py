"""The interior-point method for any objective, domain and misfit.

Each run starts far inside all the cones. It takes a working set if that is much cheaper, and
starts again with a larger one if columns outside it break their constraint.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from recovery._arrays.partition import Partition
from recovery._arrays.types import Array
from recovery._problem.domain import Box
from recovery._problem.evidence import Claim
from recovery._problem.misfit import Ball, Fit, Level
from recovery.solvers._control.deadline import Deadline
from recovery.solvers._native.form import Form
from recovery.solvers._native.interior.cones import Cone, cone_for
from recovery.solvers._native.interior.iteration import InteriorPoint, Prediction
from recovery.solvers._native.interior.pair import Pair
from recovery.solvers._native.interior.walls import Walled
from recovery.solvers._native.standing import Standing

_FINEST_GAP = 1e-15
_EXACT = 1e-9
"""A residual below this share of ‖y‖_p is left to the repairs, which fit it exactly."""
_THINNEST = 1e-14
"""The slack, as a share of a column's reach, that stands in for none in a box of no width."""
_CAREFUL_STRIDE = 0.9
"""Shorter steps keep nearer to the central path, where the misfit's equation is nearly linear."""
_TIGHT = 1e-3
"""A smaller budget starts as this one does, at a rate above any that columns of length 1 need."""
_MOST_LIFT = 1e12
"""The most by which μ starts higher, so that a large residual can have the λ that it implies."""
_SETTLED_GAP = 1e-2
"""From this gap on, λ is good enough to tell which columns are missing."""
_NEAR = 0.8
"""Columns with such a score join the working set along with those that break their constraint."""
_MOST_ROUNDS, _LEAST_GROWTH = 4, 20


def interior_claims(
    form: Form, groups: Array, reach: float, careful: bool, best: Standing, deadline: Deadline
) -> Iterator[Claim]:
    """Yield a claim at each late step. `reach` is how many times y each column may first add."""
    for _ in range(_MOST_ROUNDS):
        missing = yield from _follow(_Run(form, groups, reach, careful), best, deadline)
        if not len(missing):
            return
        groups = np.union1d(groups, missing)
    everything = np.arange(form.B.columns.count)
    yield from _follow(_Run(form, everything, reach, careful), best, deadline)


def closest_in_box(form: Form, best: Standing, deadline: Deadline) -> Claim:
    """Return the closest fit, or one well inside eps, and the λ that bounds its residual."""
    fit = replace(form, misfit=Fit(form.p))
    run = _Run(fit, np.arange(form.B.columns.count), 1.0, True)
    point, least, most = run.point, math.inf, -math.inf
    for guess in point.path(deadline):
        for x in (point.x, guess.x):
            if (distance := run.residual(x := fit.domain.clip(x))) < least:
                least = distance
                best.offer_point(slice(None), x)
        if (sharpness := point.scale / point.gap) > most:
            most = sharpness
            best.offer_dual(point.dual)
        has_room = least * (2 - min(1 / sharpness, 1.0)) + least / sharpness < form.eps
        if has_room or sharpness > 1 / _FINEST_GAP or least < _FINEST_GAP * form.size:
            break
    return replace(best.claim(early=True), trim=False, closest=True)


def _follow(run: "_Run", best: Standing, deadline: Deadline) -> Generator[Claim, None, Array]:
    """Follow the central path. Return the groups that are missing, if there are any."""
    point, form = run.point, run.form
    kept: tuple[float, Array, Array] | None = None
    for guess in point.path(deadline):
        best.iterations += 1
        gap = point.relative_gap
        if gap < _SETTLED_GAP and len(missing := run.missing()):
            return missing
        best.offer_point(run.coordinates, point.x)
        best.offer_dual(run.dual())
        best.report()
        if kept is None or max(gap, best.target) <= max(kept[0], best.target):
            kept = gap, best.x, best.dual
        if isinstance(form.misfit, Ball):
            point.eps = best.aim(form.dual_norm(best.dual) / (run.norm(point.x) or 1e-300))
        if gap <= best.target or run.reaches_zero(guess):
            best.offer_point(run.coordinates, guess.x)
            yield best.claim(early=True)
        if gap <= _FINEST_GAP:
            break
    if not deadline.passed() and len(missing := run.missing()):
        return missing
    if kept:
        _, best.x, best.dual = kept
        yield best.claim(early=not point.careful)
    return np.zeros(0, int)


class _Run:
    """An iterate on some groups. Its costs are scaled so that it starts at μ = 1."""

    def __init__(self, form: Form, groups: Array, reach: float, careful: bool) -> None:
        B, misfit = form.B, form.misfit
        self.form, self._groups, self.coordinates = form, groups, B.columns.coordinates(groups)
        self._parts, block = Partition(B.columns.sizes[groups]), B.block(self.coordinates)
        self._block, self._cost = block.B, B.cost[groups] * (not misfit.ignores_objective)
        has_budget = misfit.budget < math.inf and bool(self._cost.any())
        signal = self._first_signal(reach, has_budget)
        t, x = signal.split_primal(signal.primal)
        r = form.y - self._block @ x
        # The least μ at which every group with a cost is centred at that cost or above.
        mu = float((t * self._cost).max()) or 1.0
        level, room, mu = self._first_level(float(B.rows.norms(r).max()) or 1.0, mu)
        noise = cone_for(B.rows).centred(B.rows, np.full(B.rows.count, 1 / room), 0 * r, 1.0)
        noise.add_primal(r)
        self.point = point = InteriorPoint(
            block, self._cost, signal, noise, form.y, form.p, level.eps
        )
        point.tilt, point.rate = level.tilt, 1 / mu
        point.is_long = B.is_long_band and not careful
        point.has_no_floor = has_budget or not self._cost.all()
        if careful:
            point.careful, point.stride = True, _CAREFUL_STRIDE
        if has_budget:  # Loose bounds t must use it up, and far larger ones would swamp x.
            point.budget = min(misfit.budget, float(self._cost @ t))

    def dual(self) -> Array:
        """Return λ, scaled to meet its constraint at 1."""
        return self.point.dual / max(self.point.rate, 1e-100)

    def norm(self, x: Array) -> float:
        """Return the objective's own value at x."""
        return float(self._cost @ self._parts.norms(x))

    def residual(self, x: Array) -> float:
        """Return ‖y − Bx‖_p."""
        return self.form.norm(self.form.y - self._block @ x)

    def reaches_zero(self, guess: Prediction) -> bool:
        """Say whether the guess has the value 0, which a relative gap would never show."""
        misfit = self.form.misfit
        if misfit.value(self.norm(guess.x), 0.0):
            return False
        radius = misfit.eps if isinstance(misfit, Ball) else 0.0
        return self.residual(guess.x) <= radius + _EXACT * self.form.size

    def missing(self) -> Array:
        """Return groups to add, if one outside the set breaks its constraint."""
        B = self.form.B
        if len(self._groups) == B.columns.count:
            return np.zeros(0, int)
        scores = self.form.scores(np.zeros(B.columns.length), B.correlate(self.dual()))
        scores[self._groups] = 0
        if scores.max() <= 1:
            return np.zeros(0, int)
        best = np.argsort(-scores)[: max(len(self._groups), _LEAST_GROWTH)]
        return best[~(scores[best] <= _NEAR)]

    def _first_signal(self, reach: float, has_budget: bool) -> Pair:
        """Start at μ = 1, with bounds t that let each group add `reach` times y to Bx."""
        form, parts, count = self.form, self._parts, self._parts.length
        lengths = parts.norms(form.B.lengths[self.coordinates])
        loose = reach / np.where(lengths > 0, lengths, 1.0)
        if has_budget:  # Its rate must not start far too low.
            loose = np.where(self._cost > 0, loose.clip(max=max(form.misfit.budget, _TIGHT)), loose)
        box = form.domain.part(self.coordinates) if isinstance(form.domain, Box) else None
        # The cone for x ≥ 0 has t = x, and so no slack for a budget.
        if form.B.nonneg and (has_budget or not parts.scalar):
            box = Box(lower=np.zeros(count), upper=np.full(count, np.inf))
        if box is None:
            return cone_for(parts, form.B.nonneg).centred(parts, 1 / loose, np.zeros(count), 1.0)
        widest = parts.norms(np.maximum(np.abs(box.lower), np.abs(box.upper)))
        loose = np.where(widest > 0, np.minimum(loose, widest), loose)
        margin = np.minimum(parts.spread(loose), (box.upper - box.lower) / 2)
        x = np.zeros(count).clip(box.lower + margin, box.upper - margin)
        loose = np.maximum(loose, parts.norms(x))
        cone: Cone = cone_for(parts).centred(parts, 1 / loose, np.zeros(count), 1.0)
        cone.add_primal(x)
        return Walled(cone, box, _THINNEST * parts.spread(loose), 1.0)

    def _first_level(self, room: float, mu: float) -> tuple[Level, float, float]:
        """Return the misfit's level, and a bound s and a μ that meet it or lie above it."""
        (eps, tilt), m, alpha = self.form.misfit.level, self.form.B.rows.count, 1 / self.form.p
        # At the start sᵀz is about m, and ‖s‖_p about room·m^α.
        if tilt and not eps:
            return Level(room * m ** (alpha - tilt), tilt), room, mu
        met = eps * mu**tilt * m ** (tilt - alpha)
        shortfall = math.log(room) - math.log(max(met, 1e-300))
        lift = math.exp(min(max(shortfall, 0) / tilt, math.log(_MOST_LIFT))) if tilt else 1.0
        return Level(eps * (mu * lift) ** tilt, tilt), max(room, met), mu * lift
