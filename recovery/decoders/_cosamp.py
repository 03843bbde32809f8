"""Compressive sampling matching pursuit."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from recovery._arrays.types import Array, MatrixLike
from recovery.decoders._estimate import Estimate, run
from recovery.decoders._system import System
from recovery.models import Model
from recovery.models._block import model_for
from recovery.models._protocol import whole_support


def cosamp(
    A: MatrixLike,
    y: ArrayLike,
    k: int,
    *,
    model: Model | None = None,
    eps: float = 0.0,
    max_iterations: int = 100,
) -> Estimate:
    """CoSaMP, of Needell and Tropp: widen the support by 2k columns, fit, and prune to k.

    With a model, the new columns are two of its supports, and pruning is its projection. It does
    best when m is well above 3k. The arguments are as for `iht`.

    Examples
    --------
    >>> import matrices
    >>> A = matrices.gaussian(30, 90, rng=0)
    >>> np.flatnonzero(cosamp(A, A[:, 5] - A[:, 60], 2).x)
    array([ 5, 60])
    """
    system = System(A, y)
    return run(system, cosamp_steps(system, model_for(system.n, k, model)), eps, max_iterations)


def cosamp_steps(system: System, model: Model) -> Iterator[tuple[Array, Array]]:
    """Yield each iterate with its residual."""
    x, residual = np.zeros(system.n, system.y.dtype), system.y
    while True:
        match, wide = np.abs(system.correlate(residual)), x != 0
        for _ in range(2):
            new = whole_support(model, match, 2)
            match[new], wide[new] = 0, True
        x = model.project(system.fit(np.flatnonzero(wide), x), 2)
        residual = system.residual(x)
        yield x, residual
