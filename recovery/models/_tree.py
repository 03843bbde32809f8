"""Rooted subtrees of a binary tree."""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import Seed, count
from recovery._arrays.inputs import as_quasi_exponent
from recovery._arrays.types import Array
from recovery.models._protocol import as_indices, as_signal, restrict
from recovery.models._tree_projection import best_subtree


@dataclass(frozen=True)
class Tree:
    """The subtrees of k nodes that hold the root 0, where node i has children 2i + 1 and 2i + 2.

    This is Definition 5 of Indyk and Razenshteyn, "On Model-Based RIP-1 Matrices", except that
    the last level may be incomplete, so n is any positive integer.

    Attributes
    ----------
    n, k : int
        The number of coordinates, and the size of each support.

    Examples
    --------
    >>> model = Tree(7, 3)
    >>> print(model.count(), model.project([1, 0, 2, 9, 0, 0, 3]))
    5 [1. 0. 0. 9. 0. 0. 0.]
    """

    n: int
    k: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", count(self.n, "n"))
        object.__setattr__(self, "k", count(self.k, "k", most=self.n))

    def supports(self) -> Iterator[Array]:
        """Yield each support once."""
        # Each state holds the nodes taken, those that may come next, and how many lie under them.
        stack: list[tuple[tuple[int, ...], tuple[int, ...], int]] = [((), (0,), self.n)]
        while stack:
            taken, frontier, available = stack.pop()
            if len(taken) == self.k:
                yield np.array(taken, np.intp)
            elif len(taken) + available >= self.k:
                node, rest = frontier[0], frontier[1:]
                children = tuple(c for c in (2 * node + 1, 2 * node + 2) if c < self.n)
                stack.append((taken, rest, available - _size_under(node, self.n)))
                stack.append(((*taken, node), rest + children, available - 1))

    def count(self) -> int:
        """Return the number of supports: Catalan(k) if the tree is deep enough, and less if not."""
        return _counts(self.n, self.k)[self.k]

    def contains(self, support: Iterable[int]) -> bool:
        """Say whether some indices lie within one support."""
        return len(tree_cover(support, self.n)) <= self.k

    def sample(self, rng: Seed = None) -> Array:
        """Return a uniformly random support."""
        # The counts outgrow 64 bits, and Python's own generator draws integers of any size.
        draw = random.Random(np.random.default_rng(rng).bytes(16))
        taken, pending = [], [(0, self.k)]
        while pending:
            node, size = pending.pop()
            if size == 0:
                continue
            taken.append(node)
            own, left, right = (
                _counts(_size_under(i, self.n), self.k) for i in (node, 2 * node + 1, 2 * node + 2)
            )
            ticket = draw.randrange(own[size])
            share = max(size - len(right), 0)
            while (ticket := ticket - left[share] * right[size - 1 - share]) >= 0:
                share += 1
            pending += [(2 * node + 1, share), (2 * node + 2, size - 1 - share)]
        return np.sort(np.array(taken, np.intp))

    def project(self, x: ArrayLike, p: float = 1) -> Array:
        """Keep the subtree that leaves the least ℓp norm outside, 0 < p ≤ ∞, in time O(n·k)."""
        x, p = as_signal(x, self.n), as_quasi_exponent(p)
        sizes = np.abs(x)
        if p == math.inf:
            return restrict(x, best_subtree(sizes, self.k, np.maximum))
        unit = sizes.max() or 1.0
        if (sizes[sizes > 0].min(initial=unit) / unit) ** p < 1e-280:
            # The powers span too much. Centre them on the largest entry that must be left out.
            unit = np.delete(sizes, best_subtree(sizes, self.k, np.maximum)).max(initial=0)
            if unit == 0:
                return x.copy()
        with np.errstate(over="ignore"):
            costs = np.minimum((sizes / unit) ** p, 1e280)
        return restrict(x, best_subtree(costs, self.k, np.add))


def tree_cover(nodes: Iterable[int], n: int) -> Array:
    """Return the smallest rooted subtree that holds some of the n nodes: they and their ancestors.

    For s nodes it has fewer than s·(log₂((n + 1)/s) + 3) nodes, because the top log₂ s levels are
    shared. So every sparse vector is tree-sparse, at that cost. This is Lemma 5 of Indyk and
    Razenshteyn, "On Model-Based RIP-1 Matrices".

    Examples
    --------
    >>> tree_cover([4, 13], 15)
    array([ 0,  1,  2,  4,  6, 13])
    """
    nodes = as_indices(nodes, count(n, "n"))
    levels = [nodes]
    while len(nodes := np.unique((nodes[nodes > 0] - 1) // 2)):
        levels.append(nodes)
    return np.unique(np.concatenate(levels))


def _size_under(node: int, n: int) -> int:
    total, width = 0, 1
    while node < n:
        total += min(width, n - node)
        node, width = 2 * node + 1, 2 * width
    return total


@lru_cache(maxsize=512)
def _counts(n: int, k: int) -> tuple[int, ...]:
    """Count the rooted subtrees of each size up to k, in the tree of n nodes."""
    if n == 0:
        return (1,)
    left, right = (np.array(_counts(_size_under(child, n), k), object) for child in (1, 2))
    return (1, *np.convolve(left, right)[:k])
