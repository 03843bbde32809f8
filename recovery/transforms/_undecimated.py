"""Undecimated wavelets: the algorithm à trous, with circular filters."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from matrices._filters import Bank, filter_pair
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
    def _levels(self) -> list[list[tuple[int, Bank]]]:
        """For each level, the axes that it splits, and their filters."""
        filters = filter_pair(self.wavelet) / math.sqrt(2)
        return [
            [(a, Bank(filters, side, 1, 2**j)) for a, side in enumerate(self.dims) if side > 2**j]
            for j in range(self.level)
        ]

    @property
    def rows(self) -> int:
        return self.size * (1 + sum(2 ** len(banks) - 1 for banks in self._levels))

    def forward(self, x: Array) -> Array:
        coarse = x.reshape(self.dims)
        details: list[Array] = []
        for banks in self._levels:
            bands = [coarse]
            for axis, bank in banks:
                bands = [half for band in bands for half in bank.split(band, axis)]
            coarse, details = bands[0], bands[1:] + details
        return np.stack([coarse, *details]).reshape(-1)

    def adjoint(self, u: Array) -> Array:
        coarse, *details = u.reshape(-1, *self.dims)
        for banks in reversed(self._levels):
            number = 2 ** len(banks) - 1
            bands, details = [coarse, *details[:number]], details[number:]
            for axis, bank in reversed(banks):
                bands = [bank.merge(bands[i], bands[i + 1], axis) for i in range(0, len(bands), 2)]
            [coarse] = bands
        return coarse.reshape(-1) if self.size > 1 else u.copy()

    def entries(self) -> Matrix:
        coarse = sparse.eye_array(self.size, format="csr")
        details: list[Matrix] = []
        for banks in self._levels:
            bands = [coarse]
            for axis, bank in banks:
                halves = [along(half, self.dims, axis) for half in bank.entries()]
                bands = [half @ band for band in bands for half in halves]
            coarse, details = bands[0], bands[1:] + details
        return sparse.vstack([coarse, *details], format="csr")

    @property
    def nonzeros(self) -> int:
        taps, total = filter_pair(self.wavelet).shape[1], 0
        for j, banks in enumerate(self._levels, 1):
            reach = math.prod(min(side, (taps - 1) * (2**j - 1) + 1) for side in self.dims)
            total += (2 ** len(banks) - (j < self.level)) * reach
        return total * self.size
