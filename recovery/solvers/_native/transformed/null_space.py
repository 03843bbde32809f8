"""The part of y that costs nothing to fit, where the null space of D is known."""

import numpy as np

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array
from recovery._problem.rounding import ROUNDINGS, U
from recovery._problem.statement import Setup
from recovery.solvers._native.transformed.spectra import Gram

_ROUNDS = 2
"""Once takes out an offset, and twice the rounding of that subtraction."""


def null_images(setup: Setup, Z: Array) -> Array:
    """Return AZ for the null basis, with 0 for what is only the rounding in that product."""
    if (known := setup.memo.get("null images")) is None:
        known = np.column_stack([setup.apply(z) for z in Z.T])
        noise = ROUNDINGS * U * lp_norm(setup.column_norms, 2) * np.abs(Z).max()
        if known.shape[1] > 1 or lp_norm(known[:, 0], 2) <= noise:
            left, values, right = np.linalg.svd(known, full_matrices=False)
            if not (values > noise).all():
                known = left * np.where(values > noise, values, 0) @ right
        setup.memo["null images"] = known
    return known


def flat_fit(setup: Setup, gram: Gram, y: Array) -> tuple[Array, Array]:
    """Return the x in that null space that fits y best in least squares, and about its residual."""
    Z = gram.null_basis
    if Z is None or not Z.size:
        return setup.zero_signal(), y
    M, c = null_images(setup, Z), np.zeros(Z.shape[1], setup.zero_signal().dtype)
    normal = M.conj().T @ M
    inverse = np.linalg.pinv(normal if setup.domain.is_complex else normal.real, hermitian=True)
    for _ in range(_ROUNDS):
        pull = np.array([np.vdot(column, y) for column in M.T])
        c += (change := inverse @ (pull if setup.domain.is_complex else pull.real))
        y = y - np.dot(M, change)
    return np.dot(Z, c), y


def off_null(setup: Setup, Z: Array, dual: Array, v: Array) -> tuple[Array, Array]:
    """Change λ, and each nonzero of v in proportion, until Aᴴλ − v has no part that Dᴴu lacks."""
    M, held = null_images(setup, Z), np.flatnonzero(v)
    rows, values, weight = Z[held], v[held], lp_norm(dual, 2) ** 2 / len(dual)
    normal = weight * (M.conj().T @ M) + (rows.T * values**2) @ rows
    miss = np.array([np.vdot(column, dual) for column in M.T]) - values @ rows
    if not setup.domain.is_complex:
        normal, miss = normal.real, miss.real
    c, moved = np.linalg.lstsq(normal, miss)[0], np.zeros_like(v)
    moved[held] = values * np.maximum(1 + values * (rows @ c).real, 0)
    return dual - weight * np.dot(M, c), moved
