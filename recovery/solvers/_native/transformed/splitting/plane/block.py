"""The block that calls those kernels. This module does not load Numba."""

from types import ModuleType

import numpy as np

from recovery._arrays.types import Array
from recovery.solvers._control.loading import load
from recovery.solvers._control.monitor import Monitor
from recovery.solvers._native.transformed.splitting.blocks import Block, OfTerm
from recovery.transforms._total_variation import Gradient

_MODULES: dict[type, str] = {
    np.float32: f"{__package__}.single",
    np.float64: f"{__package__}.double",
}
_FEWEST_PIXELS = 2**16
"""A smaller image is solved in less time than Numba takes to load."""


class _Plane(OfTerm):
    """The same block, with kernels for vectors of one precision."""

    def __init__(self, block: OfTerm, kernels: ModuleType, real: type) -> None:
        vars(self).update(vars(block))
        self._kernels, self._real, self._width = kernels, real, self.term.dims[1]
        self._form = np.array([self.term.isotropic, self.term.periodic], np.int64)

    def adjoint(self, u: Array) -> Array:
        if u.dtype != self._real:
            return super().adjoint(u)
        x = np.empty(self.term.dims, u.dtype)
        self._kernels.adjoint(u.reshape(-1, self._width), x)
        return x.reshape(-1)

    def advance(self, u: Array, rho: float, x: Array, old: Array, share: float) -> Array:
        if not u.dtype == x.dtype == self._real:
            return super().advance(u, rho, x, old, share)
        new, numbers = np.empty_like(u), np.array([rho, self.radius, share], u.dtype)
        tables = (v.reshape(-1, self._width) for v in (np.ascontiguousarray(x), u, new, old))
        self._kernels.ascend(*tables, numbers, self._form)
        return new


def compiled(block: Block, real: type, monitor: Monitor) -> Block:
    """Return the block of a real x with kernels, if it has any and they can be loaded."""
    if not (isinstance(block, OfTerm) and isinstance(term := block.term, Gradient)):
        return block
    suits = len(term.dims) == 2 and term.size >= _FEWEST_PIXELS and np.ndim(block.radius) == 0
    kernels = load(_MODULES[real], monitor) if suits else None
    return _Plane(block, kernels, real) if kernels else block
