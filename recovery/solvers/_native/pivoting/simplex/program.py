"""The linear program on a working set of columns and rows.

At p = 1, z is x and h = ‖u‖₁. At p = ∞, z ends with a bound e on the residual, each u is ±r_i − e,
and h = e + κ·Σ max(u, 0). That is ‖r‖_∞ at the optimum once κ·‖λ‖₁ exceeds every |λ_i|. A κ just
large enough lets steps pass through rows, and so they are longer.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from recovery._arrays.types import Array
from recovery.solvers._native.pivoting.simplex import tableau
from recovery.solvers._native.pivoting.simplex.rows import Rows
from recovery.solvers._native.pivoting.simplex.tableau import (
    AIM,
    CEILING,
    EDGE,
    F_ABOVE,
    F_BELOW,
    H_ABOVE,
    H_BELOW,
    LOW,
    MU,
    NAME,
    SIDE,
    STEPS,
    VALUE,
)
from recovery.solvers._native.pivoting.simplex.units import Columns, Guess, aligned

_FORBIDDEN = 1e100
"""The cost of a negative entry under `nonneg`."""
_FIRMNESS = 2.0
"""κ is so many times the least that the guess needs, and grows by the square of this."""
_DUST = 2e-15
"""An entry below this share of the largest is the rounding of a 0."""


def _exchange(T: Array, S: Array, R: Array) -> None:
    """Pivot on the block T[S, R]."""
    N, Q = np.delete(np.arange(len(T)), S), np.delete(np.arange(T.shape[1]), R)
    entering, others = T[S], T[N]
    factors, order, info = lapack.dgetrf(entering.take(R, 1).T, overwrite_a=True)
    if info:
        raise np.linalg.LinAlgError("the basis is singular")
    inverse = lapack.dgetri(factors, order, lwork=32 * len(S), overwrite_lu=True)[0].T
    entering[:, Q] = solved = inverse @ entering.take(Q, 1)
    entering[:, R], reach = inverse, others.take(R, 1)
    others[:, Q] -= reach @ solved
    others[:, R] = -reach @ inverse
    T[S], T[N] = entering, others


class Basis(NamedTuple):
    """The columns that are basic, and as many rows that are not, with their values."""

    columns: Array
    rows: Array
    values: Array


class Program:
    """A tableau, for y moved by at most `blur` in the p-norm."""

    def __init__(
        self, columns: Columns, y: Array, blur: float, chosen: Array, rows: Rows, guess: Guess
    ) -> None:
        self.chosen, self.rows, self.blur = chosen, rows, blur
        self._columns, self._y, self._block = columns, y, columns.take(chosen)
        self._M, self._b = rows.restrict(self._block), rows.restrict(y)
        self._blurred, count, height = self._b + blur * rows.jitter(), len(chosen), len(self._b)
        self._width = width = count + (not columns.is_sum)
        self._slots = slots = np.zeros((tableau.SLOT_ROWS, width + height))
        slots[NAME], slots[VALUE, :count] = np.arange(width + height), guess.x[chosen]
        slots[F_ABOVE : F_BELOW + 1, :count] = columns.costs[chosen]
        if columns.nonneg:
            slots[F_BELOW, :count] = _FORBIDDEN
        if columns.is_sum:
            slots[H_ABOVE : H_BELOW + 1, width:] = self._kappa = 1.0
        else:
            self._M = np.concatenate([self._M, np.ones((1, height))])
            needed = np.abs(guess.dual).max() / guess.mu
            slots[H_ABOVE, width:] = self._kappa = min(_FIRMNESS * needed, 1.0) or 1.0
            slots[H_ABOVE : H_BELOW + 1, count], slots[VALUE, count] = 1.0, guess.peak
        slots[VALUE, width:] = self._blurred - slots[VALUE, :width] @ self._M
        np.sign(slots[VALUE, :width], out=slots[SIDE, :width])
        np.copysign(1.0, slots[VALUE, width:], out=slots[SIDE, width:])
        table = aligned(width + tableau.SPARE_ROWS, height)
        self._T, self._spare = np.negative(self._M, out=table[:width]), table[width:]
        self._state = np.zeros(tableau.TURNS + 1)
        self._state[MU], self.shape = guess.mu, (width, height)

    @property
    def mu(self) -> float:
        """The price of a unit of residual."""
        return float(self._state[MU])

    def basis(self) -> Basis | None:
        """Return the basis, if it can serve another set. The column of e comes after all others."""
        width, names = self._width, self._slots[NAME].astype(int)
        basic, is_row = names[width:], names[:width] >= width
        rows = names[:width][is_row] - width
        if not len(rows) or rows.max() == len(self.rows.places):  # That one is a sum of rows.
            return None
        columns = np.append(self.chosen, len(self._columns.costs))[basic[basic < width]]
        return Basis(columns, self.rows.places[rows], self._slots[VALUE, :width][is_row])

    def adopt(self, basis: Basis) -> None:
        """Make all the exchanges that lead to another program's basis, in one block."""
        T, slots, width = self._T, self._slots, self._width
        S, R = self.chosen.searchsorted(basis.columns), self.rows.places.searchsorted(basis.rows)
        _exchange(T, S, R)
        slots[:, S], slots[:, width + R] = slots[:, width + R], slots[:, S]
        slots[VALUE, width:] += (basis.values - slots[VALUE, S]) @ T[S]
        slots[VALUE, S], slots[SIDE, S] = basis.values, np.sign(basis.values)
        is_above = (slots[VALUE, width:] >= 0) | (slots[F_BELOW, width:] == _FORBIDDEN)
        slots[SIDE, width:] = np.where(is_above, 1.0, -1.0)

    def head_for(self, aim: float, mu: float, ceiling: float) -> None:
        """Seek h = aim from this μ, and stop if μ must pass the ceiling. An aim < 0 fixes μ."""
        state = self._state
        state[MU], state[AIM], state[CEILING], state[EDGE] = mu, aim, ceiling, -1
        state[LOW:] = 0, np.inf, 0, 0

    def pivot(self, most: int) -> tuple[int, int]:
        """Take at most so many steps. Return the reason to stop, and their number."""
        self._state[STEPS] = 0
        outcome = tableau.pivot(self._T, self._slots, self._spare, self._state, most)
        return outcome, int(self._state[STEPS])

    def stiffen(self) -> bool:
        """Raise κ if a row sticks out, and say whether it did."""
        is_row = self._slots[NAME] >= self._width
        if self._kappa == 1 or not (self._slots[SIDE, is_row] > 0).any():
            return False
        self._slots[H_ABOVE, is_row] = self._kappa = min(_FIRMNESS**2 * self._kappa, 1.0)
        return True

    def read(self, aim: float, is_blurred: bool) -> Guess:
        """Return the solution for the true y, with h = aim if there was an aim; or as it stands."""
        columns, count, mu = self._columns, len(self.chosen), self.mu
        v, dual = np.empty(self._slots.shape[1]), np.empty(len(self._b))
        b, edge = (self._blurred, -1) if is_blurred else (self._b, int(self._state[EDGE]))
        tableau.read(self._M, b, self._T, self._slots, self._spare, mu, edge, aim, v, dual)
        z, x = v[:count], np.zeros(len(columns.costs))
        sizes = z if columns.nonneg else np.abs(z)
        z[sizes <= _DUST * sizes.max()] = 0
        x[self.chosen] = z
        residual, spread = self._y - z @ self._block, self.rows.spread(dual)
        return Guess(x, residual, spread, columns.scores(spread), mu, float(v[count]))
