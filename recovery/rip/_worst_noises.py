"""Search for the noise that costs the decoder most.

While the minimiser keeps its support and signs, the error is a smooth function of the noise. Each
step moves the noise towards the point of the ℓp sphere that best follows the gradient.
"""

import numpy as np

from recovery._arrays.norms import conjugate_exponent, largest, lp_norm
from recovery._arrays.types import Array, Matrix
from recovery.rip._ascent import norming
from recovery.rip._support_search import dense_columns
from recovery.rip._trials import Instance, Trials

_HEAD = 30
"""Each entry of x is this many times the error expected, so that none is shrunk to zero."""
_ENLARGEMENTS = 3
"""If the error is larger than expected, x grows by that factor again, up to this many times."""
_SHARPEST = 12
"""Exponents are capped at this in the search, since 1 and ∞ would move one entry at a time."""


def search_noises(trials: Trials, signs: Array, noise: Array, size: float, steps: int) -> Instance:
    """Ascend from a noise, for the x with these signs. `size` is the error expected at eps = 1."""
    p, x = trials.p, _HEAD * size * signs
    best, length, slope = trials.run(x, noise / lp_norm(noise, p)), 1.0, None
    for _ in range(_ENLARGEMENTS):
        shrunk = np.abs(best.result.x - x).max() > np.abs(x).max() / 2
        if not (shrunk and np.abs(x).max() < 1e300):
            break
        best = trials.run(x := _HEAD * x, best.noise)
    for _ in range(steps):
        if not best.ratio or length < 0.02:
            break
        if slope is None:
            slope = _gradient(trials.A, best, p)
        # The first steps are smoothed, and the short ones follow the true norm.
        q = conjugate_exponent(p)
        target = norming(slope, min(q, _SHARPEST) if length > 0.2 else q)
        noise = (1 - length) * best.noise + length * target / (lp_norm(target, p) or 1.0)
        if not noise.any():
            break
        found = trials.run(x, noise / lp_norm(noise, p))
        if found.ratio > 1.002 * best.ratio:
            best, length, slope = found, min(1.5 * length, 1.0), None
        else:
            length /= 2
    return best


def next_signs(instance: Instance, k: int) -> Array:
    """Return the signs of the k largest errors, which make a head that may be worse."""
    error = instance.x - instance.result.x
    signs, head = np.zeros_like(error), largest(np.abs(error), k)
    signs[head] = np.sign(error[head])
    return signs


def _gradient(A: Matrix, instance: Instance, p: float) -> Array:
    """Differentiate the optimality conditions on the minimiser's support B, which has signs s.

    With the weights W = |residual|^(p−2) and M = A_Bᴴ·W·A_B, a change de of the noise moves x̂ by
    M⁻¹(A_Bᴴ·W·de − κ·s), where κ makes ‖x̂‖₁ change by ⟨λ, de⟩. For complex data this leaves out the
    turning of the signs, and at p = 1 and ∞ the weights are capped: it need only point uphill.
    """
    result, error = instance.result, instance.result.x - instance.x
    used = np.flatnonzero(result.x)
    residual = np.abs(instance.noise - A @ error)
    if not len(used) or not residual.any():
        return -(A @ error)
    weights = np.maximum(residual / residual.max(), 1e-4) ** (min(p, 30) - 2)
    weights = np.maximum(weights / weights.max(), 1e-6)
    columns, signs = dense_columns(A, used), np.sign(result.x[used])
    scale = np.abs(columns).max()
    columns = columns / scale
    sides = np.column_stack([norming(error, min(p, _SHARPEST))[used], signs])
    u, v = np.linalg.lstsq(columns.conj().T * weights @ columns, sides, rcond=1e-13)[0].T
    share = np.vdot(signs, u).real / max(np.vdot(signs, v).real, 1e-300)
    return weights * (columns @ (u - share * v)) + share * scale * result.dual
