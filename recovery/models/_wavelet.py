"""Trees in the order of PyWavelets' one-dimensional coefficients.

With `mode="periodization"` and a length 2^J, the concatenated output of `pywt.wavedec` is a heap:
the children of coefficient c ≥ 1 are 2c and 2c + 1. So coefficient c is node c − 1 of a `Tree`, and
coefficient 0, the first approximation coefficient, stands above its root. If the decomposition
stops early, the other approximation coefficients make up the top of the tree, though not by
position in the signal; so a complete decomposition suits the model best.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import Seed, count
from recovery._arrays.inputs import as_vector
from recovery._arrays.types import Array
from recovery.models._protocol import as_indices, as_signal
from recovery.models._tree import Tree


def wavelet_to_tree(coefficients: Sequence[ArrayLike]) -> tuple[complex, Array]:
    """Split the output of `pywt.wavedec` into its first coefficient and the nodes of a `Tree`.

    The signal's length must be a power of 2, and the mode "periodization".

    Examples
    --------
    >>> wavelet_to_tree([[9], [1], [2, 3]])
    (9.0, array([1., 2., 3.]))
    """
    bands = [as_vector(band, f"coefficients[{i}]") for i, band in enumerate(coefficients)]
    lengths = [len(band) for band in bands]
    if len(bands) < 2 or lengths != _band_lengths(sum(lengths), len(bands) - 1):
        raise ValueError(
            "the bands must come from pywt.wavedec with mode='periodization', on a signal whose "
            f"length is a power of 2; got the lengths {lengths}"
        )
    flat = np.concatenate(bands)
    return flat[0].item(), flat[1:]


def tree_to_wavelet(first: complex, nodes: ArrayLike, level: int | None = None) -> list[Array]:
    """Undo `wavelet_to_tree`, for `pywt.waverec`. By default the decomposition is complete.

    Examples
    --------
    >>> tree_to_wavelet(9, [1, 2, 3], level=1)
    [array([9., 1.]), array([2., 3.])]
    """
    flat = np.concatenate([as_vector(first, "first"), as_vector(nodes, "nodes")])
    depth = _depth(len(flat), "the number of nodes plus 1")
    level = depth if level is None else count(level, "level", most=depth)
    return np.split(flat, np.cumsum(_band_lengths(len(flat), level))[:-1])


@dataclass(frozen=True)
class WaveletTree:
    """The tree model on n = 2^J wavelet coefficients, as `matrices.wavelet_basis` orders them.

    Each support holds coefficient 0 and a rooted subtree of k − 1 more.

    Attributes
    ----------
    n, k : int
        The number of coordinates, and the size of each support.

    Examples
    --------
    >>> WaveletTree(8, 4).project([1, 1, 0, 0, 0, 0, 9, 2])
    array([1., 1., 0., 0., 0., 0., 9., 0.])
    """

    n: int
    k: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", 2 ** _depth(count(self.n, "n"), "n"))
        object.__setattr__(self, "k", count(self.k, "k", least=2, most=self.n))

    @cached_property
    def _tree(self) -> Tree:
        return Tree(self.n - 1, self.k - 1)

    def supports(self) -> Iterator[Array]:
        """Yield each support once."""
        return (np.append(0, nodes + 1) for nodes in self._tree.supports())

    def count(self) -> int:
        """Return the number of supports."""
        return self._tree.count()

    def contains(self, support: Iterable[int]) -> bool:
        """Say whether some indices lie within one support."""
        indices = as_indices(support, self.n)
        return self._tree.contains(indices[indices > 0] - 1)

    def sample(self, rng: Seed = None) -> Array:
        """Return a uniformly random support."""
        return np.append(0, self._tree.sample(rng) + 1)

    def project(self, x: ArrayLike, p: float = 1) -> Array:
        """Return a vector of the model that is nearest to x in ℓp, 0 < p ≤ ∞."""
        x = as_signal(x, self.n)
        return np.append(x[0], self._tree.project(x[1:], p))


def _depth(n: int, name: str) -> int:
    if n < 2 or n & (n - 1):
        raise ValueError(f"{name} must be a power of 2, and at least 2; got {n}")
    return n.bit_length() - 1


def _band_lengths(n: int, level: int) -> list[int]:
    whole = 1 << max(n.bit_length() - 1, 0)
    return [whole >> level, *(whole >> depth for depth in range(level, 0, -1))]
