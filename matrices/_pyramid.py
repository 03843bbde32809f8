"""The orthogonal wavelet transform of an array of any shape."""

import math
from collections.abc import Iterable
from functools import partial, reduce
from itertools import product
from operator import getitem
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from matrices._circular import Circular


class Pyramid:
    """The transform of each column, one level at a time. It keeps single precision.

    A level leaves its coarse and fine coefficients at the even and odd places of each axis. So the
    last sample of an odd line, which passes unchanged, falls to the coarse band.
    """

    def __init__(self, sides: tuple[int, ...], filters: NDArray[Any], level: int) -> None:
        self._sides, self._taps = sides, filters.shape[1]
        self._levels: list[_Level] = []
        for _ in range(level):
            self._levels.append(_Level(sides, filters))
            sides = self._levels[-1].coarse_sides
        self._coarsest = sides

    def analyse(self, X: NDArray[Any]) -> NDArray[Any]:
        C = np.empty(X.shape, X.dtype)
        coarse = X.reshape(*self._sides, X.shape[1])
        for level in self._levels:
            for step in level.steps:
                coarse = step.forward(coarse)
            for places, rows in level.details:
                band = coarse[places]
                C[rows].reshape(band.shape)[...] = band
            coarse = coarse[level.coarse]
        C[: math.prod(self._coarsest)].reshape(coarse.shape)[...] = coarse
        return C

    def synthesise(self, C: NDArray[Any]) -> NDArray[Any]:
        coarse = C[: math.prod(self._coarsest)].reshape(*self._coarsest, C.shape[1])
        for level in reversed(self._levels):
            mixed = np.empty((*level.sides, C.shape[1]), C.dtype)
            mixed[level.coarse] = coarse
            for places, rows in level.details:
                band = mixed[places]
                band[...] = C[rows].reshape(band.shape)
            coarse = mixed
            for step in level.steps:
                coarse = step.adjoint(coarse)
        return np.ascontiguousarray(coarse).reshape(C.shape)

    def entries(self) -> Any:
        """Return the analysis as a sparse array. Each band is a Kronecker product."""
        lines = [sparse.eye_array(side, format="csr") for side in self._sides]
        details: list[Any] = []
        for level in self._levels:
            for step in level.steps:
                lines[step.axis] = step.entries() @ lines[step.axis]
            details = [_kron(map(getitem, lines, places)) for places, _ in level.details] + details
            lines = list(map(getitem, lines, level.coarse))
        return sparse.vstack([_kron(lines), *details], format="csr")

    def nonzeros(self) -> int:
        """Return at least the number of entries of the analysis."""
        total = 0
        for j, level in enumerate(self._levels, 1):
            # A filter that wraps round leaps over the samples that odd lines have passed on.
            span = (self._taps - 1) * (2**j - 1) + 1
            reach = math.prod(min(side, span + 2**j * (side % 2**j > 0)) for side in self._sides)
            passed_on = math.prod(level.coarse_sides) * (j < len(self._levels))
            total += (math.prod(level.sides) - passed_on) * reach
        return total


class _Level:
    """The filters of one level, and where its bands lie in their output and in the result."""

    def __init__(self, sides: tuple[int, ...], filters: NDArray[Any]) -> None:
        self.sides, self.coarse_sides = sides, tuple((side + 1) // 2 for side in sides)
        self.steps = [Circular(filters, axis, side) for axis, side in enumerate(sides) if side > 1]
        halves = slice(0, None, 2), slice(1, None, 2)
        self.coarse, *finer = product(*(halves[:side] for side in sides))
        self.details, start = [], math.prod(self.coarse_sides)
        for places in finer:
            stop = start + np.broadcast_to(0, sides)[places].size
            self.details.append((places, slice(start, stop)))
            start = stop


def _kron(lines: Iterable[Any]) -> Any:
    return reduce(partial(sparse.kron, format="csr"), lines)
