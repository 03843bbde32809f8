"""Undecimated wavelets: the algorithm à trous, with circular filters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from matrices._circular import Circular
from matrices._filters import polished
from recovery._arrays.types import Array, Matrix
from recovery.transforms._grid import along
from recovery.transforms._term import TightFrame


@dataclass(frozen=True)
class Undecimated(TightFrame):
    """Level j spreads the taps 2^j apart. As |low|² + |high|² = 2 at every frequency, each split
    over √2 keeps the energy, whatever the length."""

    dims: tuple[int, ...]
    wavelet: str
    level: int

    def __repr__(self) -> str:
        return f"wavelets({self.dims}, {self.wavelet!r}, level={self.level}, undecimated=True)"

    @cached_property
    def _filters(self) -> Array:
        return polished(self.wavelet) / math.sqrt(2)

    @cached_property
    def _levels(self) -> list[list[tuple[Circular, Circular]]]:
        """For each level, the two filters of each axis that it splits."""
        low, high = self._filters[:, None]
        return [
            [
                (Circular(low, axis, side, gap), Circular(high, axis, side, gap))
                for axis, side in enumerate(self.dims)
                if side > gap
            ]
            for gap in (2**j for j in range(self.level))
        ]

    @property
    def rows(self) -> int:
        return self.size * (1 + sum(2 ** len(pairs) - 1 for pairs in self._levels))

    def forward(self, x: Array) -> Array:
        out = np.empty((self.rows // self.size, *self.dims), x.dtype)
        coarse, stop = x.reshape(self.dims), len(out)
        for pairs in self._levels:
            bands = _split(coarse, pairs)
            coarse, start = next(bands), stop - 2 ** len(pairs) + 1
            for place, band in enumerate(bands, start):
                out[place] = band
            stop = start
        out[0] = coarse
        return out.reshape(-1)

    def adjoint(self, u: Array) -> Array:
        bands = iter(u.reshape(-1, *self.dims))
        coarse = next(bands)
        for pairs in reversed(self._levels):
            coarse = _merged(chain([coarse], bands), pairs)
        return coarse.flatten()

    def entries(self) -> Matrix:
        coarse = sparse.eye_array(self.size, format="csr")
        details: list[Matrix] = []
        for pairs in self._levels:
            bands = [coarse]
            for pair in pairs:
                halves = [along(half.entries(), self.dims, half.axis) for half in pair]
                bands = [half @ band for band in bands for half in halves]
            coarse, details = bands[0], bands[1:] + details
        return sparse.vstack([coarse, *details], format="csr")

    @property
    def nonzeros(self) -> int:
        taps, total = self._filters.shape[1], 0
        for j, pairs in enumerate(self._levels, 1):
            reach = math.prod(min(side, (taps - 1) * (2**j - 1) + 1) for side in self.dims)
            total += (2 ** len(pairs) - (j < self.level)) * reach
        return total * self.size


def _split(X: Array, pairs: list[tuple[Circular, Circular]]) -> Iterator[Array]:
    """Yield the bands of one level, one at a time, so that few are held."""
    if not pairs:
        yield X
        return
    for half in pairs[0]:
        yield from _split(half.forward(X), pairs[1:])


def _merged(bands: Iterator[Array], pairs: list[tuple[Circular, Circular]]) -> Array:
    """Apply the adjoint of `_split` to the next bands."""
    if not pairs:
        return next(bands)
    low, high = (half.adjoint(_merged(bands, pairs[1:])) for half in pairs[0])
    return np.add(low, high, out=low)
