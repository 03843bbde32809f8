"""The orthogonal wavelet transform of an array of any shape."""

import math
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from matrices._filters import Bank, filter_pair


class Pyramid:
    """The transform of each column, one level at a time. It keeps single precision."""

    def __init__(self, sides: tuple[int, ...], wavelet: str, level: int) -> None:
        filters = filter_pair(wavelet)
        self._sides, self._taps = sides, filters.shape[1]
        self._levels: list[tuple[tuple[int, ...], dict[int, Bank]]] = []
        for _ in range(level):
            banks = {axis: Bank(filters, side, 2, 1) for axis, side in enumerate(sides) if side > 1}
            self._levels.append((sides, banks))
            sides = tuple((side + 1) // 2 for side in sides)

    def analyse(self, X: NDArray[Any]) -> NDArray[Any]:
        coarse = X.reshape(*self._sides, X.shape[1])
        details: list[NDArray[Any]] = []
        for _, banks in self._levels:
            bands = [coarse]
            for axis, bank in banks.items():
                bands = [half for band in bands for half in bank.split(band, axis)]
            coarse, details = bands[0], bands[1:] + details
        return np.concatenate([band.reshape(-1, X.shape[1]) for band in (coarse, *details)])

    def synthesise(self, C: NDArray[Any]) -> NDArray[Any]:
        coarse: Any = None
        for sides, banks in reversed(self._levels):
            bands, start = [], 0
            for shape in _band_shapes(sides):
                stop = start + math.prod(shape)
                bands.append(C[start:stop].reshape(*shape, C.shape[1]))
                start = stop
            bands[0] = bands[0].copy() if coarse is None else coarse
            for axis, bank in reversed(banks.items()):
                bands = [bank.merge(bands[i], bands[i + 1], axis) for i in range(0, len(bands), 2)]
            [coarse] = bands
        return coarse.reshape(C.shape)

    def entries(self) -> Any:
        """Return the analysis as a sparse array. Each band is a Kronecker product."""
        coarse = [sparse.eye_array(side, format="csr") for side in self._sides]
        details: list[Any] = []
        for _, banks in self._levels:
            choices = [
                [half @ line for half in banks[axis].entries()] if axis in banks else [line]
                for axis, line in enumerate(coarse)
            ]
            coarse, *finer = map(list, product(*choices))
            details = finer + details
        blocks = [reduce(lambda a, b: sparse.kron(a, b, "csr"), b) for b in (coarse, *details)]
        return sparse.vstack(blocks, format="csr")

    def nonzeros(self) -> int:
        """Return at least the number of entries of the analysis."""
        total = 0
        for j, (sides, _) in enumerate(self._levels, 1):
            # A line that wraps round skips the carried samples, so it spans no more than others.
            reach = math.prod(min(side, (self._taps - 1) * (2**j - 1) + 1) for side in self._sides)
            passed_on = math.prod(_band_shapes(sides)[0]) * (j < len(self._levels))
            total += (math.prod(sides) - passed_on) * reach
        return total


def _band_shapes(sides: tuple[int, ...]) -> list[tuple[int, ...]]:
    return list(product(*(((side + 1) // 2, side // 2) if side > 1 else (1,) for side in sides)))
