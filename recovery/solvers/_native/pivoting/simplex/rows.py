"""A working set of rows: how the residual r becomes the variables u of the linear program."""

from functools import lru_cache

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._native.pivoting.simplex.units import Guess

_LINE = 8
"""A tableau is quickest if its height is a multiple of this."""
_MOST_PART = 0.8
"""Above this share of the rows, all of them cost no more."""


@lru_cache(maxsize=8)
def jitter_of(count: int) -> Array:
    """Return fixed numbers in (−1, 1), which break the ties between rows."""
    return np.random.default_rng(0).uniform(-1, 1, count)


def best(ranks: Array, count: int, kept: Array, multiple: int = 1, more: int = 0) -> Array:
    """Return the places of the `count` highest ranks and of those kept, in order.

    The next best are added until their number and `more` make a multiple.
    """
    if count >= len(ranks):
        return np.arange(len(ranks))
    ranks = ranks.copy()
    ranks[np.argpartition(ranks, -count)[-count:]] = ranks[kept] = np.inf
    places = np.flatnonzero(ranks == np.inf)
    count = min(len(places) + -(len(places) + more) % multiple, len(ranks))
    return places if count == len(places) else np.sort(np.argpartition(ranks, -count)[-count:])


class SumRows:
    """At p = 1, u is r in the rows near 0, and then the sum of the others, each times its sign.

    So ‖u‖₁ ≤ ‖r‖₁, and the two are equal while those keep their signs (Portnoy and Koenker, 1997).
    """

    def __init__(self, guess: Guess, count: int, kept: Array) -> None:
        self._m = m = len(guess.residual)
        self._signs: Array | None = None
        if max(count, len(kept)) >= _MOST_PART * m:
            self.places = np.arange(m)
            return
        self.places = best(-np.abs(guess.residual), count, kept, _LINE, 1)
        # Where r is 0 but for rounding, λ has the sign.
        self._signs = np.copysign(1.0, guess.residual + 1e-14 / guess.mu * guess.dual)
        self._signs[self.places] = 0

    def restrict(self, table: Array) -> Array:
        """Map the last axis from r to u."""
        if self._signs is None:
            return table
        return np.concatenate([table.take(self.places, -1), (table @ self._signs)[..., None]], -1)

    def spread(self, dual: Array) -> Array:
        """Apply the adjoint of `restrict`."""
        if self._signs is None:
            return dual
        spread = dual[-1] * self._signs
        spread[self.places] = dual[:-1]
        return spread

    def jitter(self) -> Array:
        """Return a change of u that comes from one of r with a norm below 1."""
        return self.restrict(jitter_of(self._m) / self._m)

    def broken(self, guess: Guess) -> Array:
        """Return the rows that were left out, and have changed their sign."""
        if self._signs is None:
            return self.places[:0]
        return np.flatnonzero(self._signs * guess.residual < -1e-15)


class PeakRows:
    """At p = ∞, u is ±r in the rows where that is largest. Place m + i stands for −r_i."""

    def __init__(self, guess: Guess, count: int, kept: Array) -> None:
        self._m = m = len(guess.residual)
        self.places = best(np.concatenate([guess.residual, -guess.residual]), count, kept, _LINE)
        self._rows, self._signs = self.places % m, np.where(self.places < m, 1.0, -1.0)

    def restrict(self, table: Array) -> Array:
        """Map the last axis from r to u."""
        return table.take(self._rows, -1) * self._signs

    def spread(self, dual: Array) -> Array:
        """Apply the adjoint of `restrict`."""
        return np.bincount(self._rows, dual * self._signs, self._m)

    def jitter(self) -> Array:
        """Return a change of u that is below 1 everywhere."""
        return jitter_of(2 * self._m)[self.places]

    def broken(self, guess: Guess) -> Array:
        """Return the places that were left out, and stick out."""
        is_broken = np.concatenate([guess.residual, -guess.residual]) > guess.peak
        is_broken[self.places] = False
        return np.flatnonzero(is_broken)


Rows = SumRows | PeakRows
