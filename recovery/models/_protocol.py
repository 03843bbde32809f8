"""What a model must offer."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import Seed
from recovery._arrays import inputs
from recovery._arrays.types import Array


@runtime_checkable
class Model(Protocol):
    """A family of supports, each a set of exactly k of the n coordinates.

    Any object with these members will do; it need not inherit from this class. A vector is in the
    model if its nonzeros lie within one support. These are Definitions 3 and 6 of Indyk and
    Razenshteyn, "On Model-Based RIP-1 Matrices".
    """

    @property
    def n(self) -> int:
        """The number of coordinates."""

    @property
    def k(self) -> int:
        """The size of each support."""

    def supports(self) -> Iterator[Array]:
        """Yield each support once, as a sorted array of indices."""

    def count(self) -> int:
        """Return the number of supports."""

    def contains(self, support: Iterable[int]) -> bool:
        """Say whether some indices lie within one support."""

    def sample(self, rng: Seed = None) -> Array:
        """Return a uniformly random support."""

    def project(self, x: ArrayLike, p: float = 1) -> Array:
        """Return a vector of the model that is nearest to x in ℓp."""


def as_model(model: Any, n: int) -> Model:
    """Check that a user's object is a model for n coordinates."""
    members = ("n", "k", "supports", "count", "contains", "sample", "project")
    if missing := [name for name in members if not hasattr(model, name)]:
        raise TypeError(f"model must be like Sparse, Block or Tree, but lacks {', '.join(missing)}")
    if model.n != n:
        raise ValueError(f"the model has n = {model.n}, but A has {n} columns")
    return model


def whole_support(model: Model, scores: Array, p: float = 1) -> Array:
    """Return all k coordinates of the support that holds the most of some nonnegative scores."""
    support = np.flatnonzero(model.project(scores / (scores.max() or 1.0) + 1e-12, p))
    if len(support) != model.k:
        raise ValueError(f"the model's projection kept {len(support)} entries, not k = {model.k}")
    return support


def batches(supports: Iterable[Any], size: int) -> Iterator[Array]:
    """Stack supports of one length into tables of at most `size` rows."""
    remaining = iter(supports)
    while batch := list(islice(remaining, max(size, 1))):
        yield np.array(batch, np.intp)


def as_indices(support: Iterable[int], n: int) -> Array:
    """Return distinct indices in increasing order."""
    indices = np.array(list(support))
    if indices.size == 0:
        return np.zeros(0, np.intp)
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise TypeError("a support must list integer indices; for a vector x, use x.nonzero()[0]")
    if not 0 <= indices.min() <= indices.max() < n:
        raise ValueError(f"the indices of a support must lie from 0 to {n - 1}")
    return np.unique(indices).astype(np.intp)


def as_signal(x: ArrayLike, n: int) -> Array:
    """Return a vector of length n."""
    vector = inputs.as_vector(x, "x")
    if len(vector) != n:
        raise ValueError(f"x must have n = {n} entries, but has {len(vector)}")
    return vector


def restrict(x: Array, support: Array) -> Array:
    """Return x with zeros off the support."""
    kept = np.zeros_like(x)
    kept[support] = x[support]
    return kept
