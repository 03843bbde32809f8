"""Unions of blocks, and plain sparsity as the case of blocks of size 1."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import Seed, count
from recovery._arrays.inputs import as_quasi_exponent
from recovery._arrays.norms import largest, lp_norms
from recovery._arrays.types import Array
from recovery.models._protocol import Model, as_indices, as_model, as_signal, restrict


@dataclass(frozen=True)
class Block:
    """The unions of k/b of the n/b runs of b consecutive coordinates.

    k counts coordinates, not blocks. This is Definition 4 of Indyk and Razenshteyn, "On
    Model-Based RIP-1 Matrices".

    Attributes
    ----------
    n, k : int
        The number of coordinates, and the size of each support.
    b : int
        The size of a block.

    Examples
    --------
    >>> model = Block(6, 2, 2)
    >>> print(model.count(), model.project([3, 0, 2, 2, 0, 1]))
    3 [0. 0. 2. 2. 0. 0.]
    """

    n: int
    k: int
    b: int

    def __post_init__(self) -> None:
        n = count(self.n, "n")
        for name in ("n", "k", "b"):
            object.__setattr__(self, name, count(getattr(self, name), name, most=n))
        if self.n % self.b or self.k % self.b:
            raise ValueError(
                f"the block size must divide n and k, which both count coordinates; got {self}"
            )

    def supports(self) -> Iterator[Array]:
        """Yield each support once, in lexicographic order."""
        return map(self._coordinates, combinations(range(self.n // self.b), self.k // self.b))

    def count(self) -> int:
        """Return the number of supports."""
        return math.comb(self.n // self.b, self.k // self.b)

    def contains(self, support: Iterable[int]) -> bool:
        """Say whether some indices lie within one support."""
        return len(np.unique(as_indices(support, self.n) // self.b)) <= self.k // self.b

    def sample(self, rng: Seed = None) -> Array:
        """Return a uniformly random support."""
        chosen = np.random.default_rng(rng).choice(self.n // self.b, self.k // self.b, False)
        return self._coordinates(np.sort(chosen))

    def project(self, x: ArrayLike, p: float = 1) -> Array:
        """Keep the blocks of largest ℓp norm, 0 < p ≤ ∞, and the earlier of equal ones."""
        x, p = as_signal(x, self.n), as_quasi_exponent(p)
        sizes = np.abs(x) if self.b == 1 else lp_norms(x.reshape(-1, self.b), p, axis=1)
        return restrict(x, self._coordinates(largest(sizes, self.k // self.b)))

    def _coordinates(self, blocks: ArrayLike) -> Array:
        starts = np.asarray(blocks, np.intp)
        return starts if self.b == 1 else (self.b * starts[:, None] + np.arange(self.b)).ravel()


@dataclass(frozen=True)
class Sparse(Block):
    """All sets of k of the n coordinates.

    Attributes
    ----------
    n, k : int
        The number of coordinates, and the size of each support.
    b : int
        Always 1: this is a `Block` model with blocks of one coordinate.

    Examples
    --------
    >>> Sparse(4, 2).project([1, -5, 2, 0])
    array([ 0., -5.,  2.,  0.])
    """

    b: int = field(default=1, init=False, repr=False)


def model_for(n: int, k: Any, model: Any) -> Model:
    """Return the model that goes with a sparsity k: the given one, or else plain sparsity."""
    model = Sparse(n, k) if model is None else as_model(model, n)
    if count(k, "k") != model.k:
        raise ValueError(f"k = {k}, but the model has k = {model.k}; both count coordinates")
    return model
