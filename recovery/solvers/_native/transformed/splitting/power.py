"""Estimate the largest eigenvalue of TᴴT, which limits the step size."""

from collections.abc import Callable

import numpy as np

from recovery._arrays.types import Array, Number

Product = Callable[[Array], Array]

_STEPS, _MARGIN = 20, 1.1
"""From a random start, the power method is seldom short by more than this after so many steps."""
_UNEVEN = 3
"""Columns whose lengths differ by less share one step size."""


def diagonal_bound(forward: Product, adjoint: Product, lengths: Array, is_complex: bool) -> Number:
    """Return s with TᴴT ≲ diag(s), in proportion to the squared lengths of the columns."""
    top = float(lengths.max())
    if not top:
        return 0.0
    shape: Number = top
    if _UNEVEN * lengths[lengths > 0].min() < top:
        shape = np.where(lengths > 0, lengths, top)
    rng, n, value = np.random.default_rng(0), len(lengths), 0.0
    x = rng.standard_normal(2 * n).view(complex) if is_complex else rng.standard_normal(n)
    for _ in range(_STEPS):
        x = adjoint(forward(x / ((float(np.linalg.norm(x)) or 1.0) * shape))) / shape
        value = float(np.linalg.norm(x))
    return _MARGIN * value * (shape * (lengths > 0) if np.ndim(shape) else shape) ** 2
