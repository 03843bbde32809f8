"""Iterative hard thresholding, and hard thresholding pursuit."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, MatrixLike
from recovery.decoders._estimate import Estimate, run
from recovery.decoders._system import System
from recovery.models import Model
from recovery.models._block import model_for
from recovery.models._protocol import whole_support


def iht(
    A: MatrixLike,
    y: ArrayLike,
    k: int,
    *,
    model: Model | None = None,
    eps: float = 0.0,
    max_iterations: int = 1000,
) -> Estimate:
    """Iterative hard thresholding: x ← project(x + μ·Aᴴ(y − Ax)).

    The step μ is exact on the current support, as in the normalised form of Blumensath and Davies,
    and is halved until the residual falls.

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
        Real or complex. The columns' lengths do not affect the choice.
    y : array of shape (m,)
    k : int
        The most nonzeros.
    model : Model, optional
        Keep x within it. It must have the same n and k.
    eps : float
        Stop once ‖Ax − y‖₂ ≤ eps.
    max_iterations : int

    Examples
    --------
    >>> iht([[1, 0, 10], [0, 1, 10]], [2, 0], 1).x
    array([2., 0., 0.])
    """
    system = System(A, y)
    return run(system, _iht_steps(system, model_for(system.n, k, model)), eps, max_iterations)


def htp(
    A: MatrixLike,
    y: ArrayLike,
    k: int,
    *,
    model: Model | None = None,
    eps: float = 0.0,
    max_iterations: int = 200,
) -> Estimate:
    """Foucart's hard thresholding pursuit: fit on the support of project(x + Aᴴ(y − Ax)).

    The arguments are as for `iht`.

    Examples
    --------
    >>> htp([[1, 0, 10], [0, 1, 10]], [2, 0], 1).x
    array([2., 0., 0.])
    """
    system = System(A, y)
    return run(system, htp_steps(system, model_for(system.n, k, model)), eps, max_iterations)


def htp_steps(system: System, model: Model) -> Iterator[tuple[Array, Array]]:
    """Yield each iterate with its residual, until a support comes round again."""
    x, residual, seen = np.zeros(system.n, system.y.dtype), system.y, set()
    while True:
        support = whole_support(model, np.abs(x + system.correlate(residual)), 2)
        if support.tobytes() in seen:
            return
        seen.add(support.tobytes())
        x = system.fit(support, x)
        residual = system.residual(x)
        yield x, residual


def _iht_steps(system: System, model: Model) -> Iterator[tuple[Array, Array]]:
    x, residual = np.zeros(system.n, system.y.dtype), system.y
    while True:
        gradient = system.correlate(residual)
        along = np.where(x != 0, gradient, 0) if x.any() else model.project(gradient, 2)
        curvature = lp_norm(system.apply(along), 2)
        step = (lp_norm(along, 2) / curvature) ** 2 if curvature > 0 else 1.0
        for _ in range(30):
            trial = model.project(x + step * gradient, 2)
            if lp_norm(trial_residual := system.residual(trial), 2) < lp_norm(residual, 2):
                break
            step /= 2
        else:
            return
        x, residual = trial, trial_residual
        yield x, residual
