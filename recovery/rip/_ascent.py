"""Raise or lower ‖Az‖_q/‖z‖_p on fixed supports, many at a time.

W[s, j] is the j-th column of support s, and z[s] holds the coefficients.
"""

import math

import numpy as np

from recovery._arrays.norms import conjugate_exponent, lp_norms
from recovery._arrays.types import Array


def gains(W: Array, z: Array, p: float, q: float) -> Array:
    """Return ‖Az‖_q/‖z‖_p for each support."""
    return lp_norms(_image(W, z), q) / lp_norms(z, p)


def norming(V: Array, p: float) -> Array:
    """Return, along the last axis, a multiple of a subgradient of the ℓp norm."""
    size = np.abs(V)
    if p == math.inf:
        return np.sign(V) * (np.arange(V.shape[-1]) == size.argmax(axis=-1)[..., None])
    return np.sign(V) * _relative(size) ** (p - 1)


def improve(W: Array, z: Array, p: float, q: float, sign: int, steps: int) -> tuple[Array, Array]:
    """Return the best z met and its gain. `sign` is 1 to stretch and −1 to shrink."""
    best, record = z, gains(W, z, p, q)
    for step in range(steps):
        new = _stretch(W, z, p, q) if sign > 0 else _shrink(W, z, p, q, step)
        usable: Array = np.asarray(np.isfinite(new).all(axis=1) & new.any(axis=1))
        z = _relative(np.where(usable[:, None], new, z))
        gain = gains(W, z, p, q)
        better = sign * gain > sign * record
        best, record = np.where(better[:, None], z, best), np.where(better, gain, record)
    return best, record


def _stretch(W: Array, z: Array, p: float, q: float) -> Array:
    """Boyd's power method: the unit z that best follows the gradient. The gain never falls."""
    gradient = (W.conj() @ norming(_image(W, z), q)[:, :, None])[:, :, 0]
    return norming(gradient, conjugate_exponent(p))


def _shrink(W: Array, z: Array, p: float, q: float, step: int) -> Array:
    """Inverse iteration: a reweighted step for ‖Az‖_q on a tangent plane of the ℓp ball.

    The norm is smoothed at first, and less with each step.
    """
    power, k = min(q, 4 * 1.12**step), z.shape[1]
    sizes = np.maximum(_relative(np.abs(_image(W, z))), max(0.1 * 0.6**step, 1e-10))
    H = (W.conj() * sizes[:, None] ** (power - 2)) @ W.swapaxes(1, 2)
    ridge = 1e-14 * np.trace(H, axis1=1, axis2=2).real + 1e-290
    H[:, range(k), range(k)] += ridge[:, None]
    normal = norming(z, p)
    with np.errstate(all="ignore"):  # The caller discards a step that is not finite.
        new = np.linalg.solve(H, normal[:, :, None])[:, :, 0]
        new *= (np.vecdot(normal, z) / np.vecdot(normal, new))[:, None]
        return z + (new - z) / max(power - 1, 1)


def _image(W: Array, z: Array) -> Array:
    return (z[:, None] @ W)[:, 0]


def _relative(V: Array) -> Array:
    top = np.abs(V).max(axis=-1, keepdims=True)
    return V / np.where(top > 0, top, 1)
