"""The built-in models as choices of units, which exact methods can branch on or constrain."""

from typing import Any, NamedTuple

import numpy as np

from recovery._arrays.types import Array
from recovery.models._block import Block, Sparse
from recovery.models._tree import Tree
from recovery.models._wavelet import WaveletTree


class Structure(NamedTuple):
    """A support is the first `fixed` coordinates and `quota` of the `units` runs that follow."""

    units: int
    size: int
    quota: int
    is_tree: bool
    """Whether unit i > 0 may be chosen only together with unit (i − 1) // 2."""
    fixed: int = 0

    def coordinates(self, chosen: Array) -> Array:
        """Return a row of coordinates for each row of chosen units."""
        runs = self.fixed + self.size * chosen[:, :, None] + np.arange(self.size)
        head = np.broadcast_to(np.arange(self.fixed), (len(chosen), self.fixed))
        return np.hstack([head, runs.reshape(len(chosen), -1)])


def structure_of(model: Any) -> Structure | None:
    """Describe a built-in model. A user's own, even a subclass, may have any supports at all."""
    if type(model) in (Block, Sparse):
        return Structure(model.n // model.b, model.b, model.k // model.b, False)
    if type(model) in (Tree, WaveletTree):
        fixed = int(type(model) is WaveletTree)
        quota = model.k - fixed
        # A subtree of `quota` nodes cannot reach below that depth.
        return Structure(min(model.n - fixed, 2 ** min(quota, 62) - 1), 1, quota, True, fixed)
    return None
