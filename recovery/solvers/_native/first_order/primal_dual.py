"""The primal-dual hybrid gradient method, with reflection, Halpern's anchor and restarts.

It seeks a saddle point of ‖x‖₁ + ⟨λ, y − Bx⟩ − eps·‖λ‖_q. One step T is

    x⁺ = shrink(x + τ·Bᵀλ),   λ⁺ = σ·(v − its projection on the ball),   v = λ/σ + y − B(2x⁺ − x),

and the k-th iterate after a restart at z₀ is z ← (k + 1)/(k + 2)·(2·Tz − z) + z₀/(k + 2). That
converges for any p, and linearly for a linear program: see Lu and Yang, "Restarted Halpern PDHG for
Linear Programming". The steps follow the part of B that the iterates use, not its whole norm.
Another objective, domain or misfit brings its own proximal step, and changes nothing else.
"""

import math

import numpy as np
from scipy.linalg import blas

from recovery._arrays.types import Array
from recovery._problem.projection import Projection
from recovery.solvers._native.first_order.span import NOISE, Span, State
from recovery.solvers._native.form import Form

_SHORTENING, _OVERSHOOT = 0.9, 1.1
"""A failed stride is cut to this share of itself, or of this multiple of one that would hold."""
_FIRST_GROWTH = 0.1
"""The stride grows by this share at each restart, to probe for a longer one."""
_FREE_PROBES = 20
"""After so many steps, a stride that fails wastes real progress, so later ones grow more slowly."""
_LEAST_AGE = 8
"""The steps between two restarts, at the least, so that the distances covered mean something."""
_SUFFICIENT, _NECESSARY = 0.2, 0.8
"""Restart when the move falls to this share of the first, or to this one and then grows again."""
_LONGEST_RUN = 0.36
"""Restart too after this share of all steps, so that a poor balance is corrected in any case."""
_MOST_IMBALANCE = 1e2
"""The largest change that the distances may ask of the balance. It gets the root of that."""


class PrimalDual:
    """The iteration, with τ = stride·balance and σ = stride/balance."""

    _anchor: State
    _point: State
    _age: int
    _last_move: float

    def __init__(self, form: Form, span: Span, state: State, balance: float, stride: float) -> None:
        self._form, self.span = form, span
        self.balance, self._stride = balance, stride
        rows, weight = form.B.rows, form.B.row_weight
        self._weight = rows.spread(weight) if isinstance(weight, np.ndarray) else weight
        self._misfit = form.misfit.step(rows, weight)
        self.latest = state
        self._growth = _FIRST_GROWTH
        self.bias = 1.0
        """Above 1 it favours dual feasibility, and below 1 primal."""
        self._steps, self._first_move = 0, math.inf
        self._restart(state)

    def step(self) -> State:
        """Advance, and return Tz, whose x has exact zeros."""
        new, energy, coupling = self._try_step()
        self._steps += 1
        if self._stride * abs(coupling) > energy:  # T has stopped being a contraction.
            self._shorten(energy, coupling)
            self._restart(self.latest)
            return self.latest
        self.latest = new
        move = math.sqrt(energy + self._stride * coupling)
        if self._age == 0:
            self._first_move = move
        if self._restart_is_due(move):
            self._rebalance(new)
            self._stride *= 1 + self._growth
            self._restart(new)
        else:
            self._reflect(new, move)
        return new

    def _try_step(self) -> tuple[State, float, float]:
        """Return Tz, and two terms: ‖Tz − z‖² in T's own metric is energy + stride·coupling."""
        form, span, point = self._form, self.span, self._point
        x = span.advance(point.x, point.correlation, self._stride * self.balance)
        image = span.apply(x)
        change = image - point.image
        sigma = self._weight * (self._stride / self.balance)
        v = point.dual / sigma
        v += form.y
        v -= image
        v -= change
        dual = sigma * self._misfit.excess(v, self._stride / self.balance)
        new = State(x, image, dual, span.correlate(dual))

        dx, dy = x - point.x, dual - point.dual
        energy = (span.energy(dx) + NOISE) / self.balance + self._energy(dy) * self.balance
        return new, energy, 2 * float(dy @ change)

    def _shorten(self, energy: float, coupling: float) -> None:
        self._stride = _SHORTENING * min(self._stride, _OVERSHOOT * energy / abs(coupling))
        if self._steps > _FREE_PROBES:
            self._growth /= 2

    def _restart_is_due(self, move: float) -> bool:
        share = move / (self._first_move or 1.0)
        stalled = share < _NECESSARY and move > self._last_move
        overdue = self._age > _LONGEST_RUN * self._steps
        return self._age >= _LEAST_AGE and (share < _SUFFICIENT or stalled or overdue)

    def _reflect(self, new: State, move: float) -> None:
        """Go on to 2·Tz − z, pulled towards the anchor."""
        pull = 1 / (self._age + 2)
        self._point = State(*map(_blend, new, self._point, self._anchor, [pull] * 4))
        self._age, self._last_move = self._age + 1, move

    def aim_at(self, radius: float) -> None:
        """Change the radius of the ball."""
        assert isinstance(self._misfit, Projection)
        self._misfit.eps = radius

    def in_use(self) -> Array:
        """Say for each group of the span whether some iterate is not zero there."""
        used = (self._anchor.x != 0) | (self._point.x != 0) | (self.latest.x != 0)
        return self.span.parts.sum(used) > 0

    def move_to(self, span: Span) -> None:
        """Continue on a span that holds all the groups in use."""
        self._anchor, self._point, self.latest = (
            self.span.carry(state, span) for state in (self._anchor, self._point, self.latest)
        )
        self.span = span

    def _energy(self, dual: Array) -> float:
        return float(dual @ (dual / self._weight if np.ndim(self._weight) else dual))

    def _restart(self, state: State) -> None:
        self._anchor, self._point = state, State(*(part.copy() for part in state))
        self._age, self._last_move = 0, math.inf

    def _rebalance(self, new: State) -> None:
        """Move the ratio of the steps towards that of the distances covered since the restart."""
        primal = self.span.energy(new.x - self._anchor.x)
        dual = self._energy(new.dual - self._anchor.dual)
        # Where one side has stood still, the other is the one that needs a longer step.
        wanted = self.bias * math.sqrt((primal + 1e-300) / (dual + 1e-300)) / self.balance
        self.balance *= math.sqrt(min(max(wanted, 1 / _MOST_IMBALANCE), _MOST_IMBALANCE))


def _blend(new: Array, old: Array, anchor: Array, pull: float) -> Array:
    """Overwrite `old` with (1 − pull)·(2·new − old) + pull·anchor."""
    old *= pull - 1
    return blas.daxpy(anchor, blas.daxpy(new, old, a=2 - 2 * pull), a=pull)
