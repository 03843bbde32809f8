"""ℓp norms of cvxpy expressions, for any real p."""

from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.pnorm import PnormApprox
from cvxpy.reductions.dcp2cone.canonicalizers.pnorm_canon import pnorm_approx_canon
from cvxpy.reductions.dcp2cone.canonicalizers.power_canon import power_approx_canon

from recovery._arrays.types import Array

_EXPONENT_ERROR = 1e-9
"""How far a rational 1/p may stray. It changes a norm on m entries by at most a factor m^1e-9."""


def stack(v: Array) -> Array:
    """Put the real parts above the imaginary ones."""
    return np.concatenate([v.real, v.imag])


def unstack(v: Array) -> Array:
    """Undo `stack`."""
    real, imaginary = np.split(v, 2)
    return real + 1j * imaginary


def stacked_norm(v: Any, is_complex: bool, p: float, exact: bool) -> Any:
    """Return the ℓp norm of a real vector, or of the complex one that it stacks."""
    return lp_norm(stacked_moduli(v, is_complex, p), p, exact)


def stacked_moduli(v: Any, is_complex: bool, p: float) -> Any:
    """Return a real vector with the same ℓp norm as the one that v stacks."""
    if is_complex and p != 2:
        return cp.norm(cp.reshape(v, (2, v.size // 2), order="C"), 2, axis=0)
    return v


def at_most(norm: Any, radius: Any) -> list[Any]:
    """Return constraints that mean norm ≤ radius."""
    bound, cones = spelt_out(norm)
    return [*cones, bound <= radius]


def spelt_out(norm: Any) -> tuple[Any, list[Any]]:
    """Return an expression that is at least the norm and can equal it, and its constraints.

    The cones of a rational p are spelt out. Left to cvxpy, they bring a warning that p is rounded,
    which is idle here: the certificate judges against the true p.
    """
    if not isinstance(norm, PnormApprox) or norm.p == 2:
        return norm, []
    sizes, constraints = norm.args[0], []
    if not sizes.is_affine():
        sizes = cp.Variable(sizes.shape)
        constraints.append(norm.args[0] <= sizes)
    bound, cones = pnorm_approx_canon(norm, [sizes])
    return bound, [*constraints, *cones]


def power_sum(v: Any, p: float, exact: bool) -> tuple[Any, list[Any]]:
    """Return Σ|v_i|^p for a real vector and a finite p, in the manner of `spelt_out`."""
    if p == 2:
        return cp.sum_squares(v), []
    if 1 / p < _EXPONENT_ERROR:  # Such a power is a wall at 1.
        return cp.Constant(0.0), [cp.norm_inf(v) <= 1]
    if 1 - 1 / p < _EXPONENT_ERROR:
        return cp.norm1(v), []
    moduli = cp.abs(v) if v.is_affine() else v
    if exact:
        return cp.sum(cp.power(moduli, p, approx=False)), []
    sizes = cp.Variable(v.shape)
    powers, cones = power_approx_canon(cp.power(sizes, p, _denominator(p)), [sizes])
    return cp.sum(powers), [moduli <= sizes, *cones]


def lp_norm(v: Any, p: float, exact: bool) -> Any:
    """Return ‖v‖_p for a real vector, on power cones if `exact` and second-order cones if not."""
    if p == 2:
        return cp.norm(v, 2)
    if 1 / p < _EXPONENT_ERROR:
        return cp.norm_inf(v)
    if 1 - 1 / p < _EXPONENT_ERROR:
        return cp.norm1(v)
    if exact:
        return cp.pnorm(v, p, approx=False)
    return cp.pnorm(v, p, max_denom=_denominator(p))


def _denominator(p: float) -> int:
    """cvxpy's default of 1024 rounds 1/p to 0 or 1 at the ends of the range."""
    denominator = 1024
    while abs(Fraction(1 / p).limit_denominator(denominator) - 1 / p) > _EXPONENT_ERROR:
        denominator *= 2
    return denominator


def sum_of_lengths(parts: list[Any], groups: Array) -> Any:
    """Return the sum of the ℓ2 norms of the groups, each taken over all the parts."""
    sizes = np.bincount(groups)[groups]
    # Sort once and then slice: cvxpy keeps n numbers for each list of indices.
    order = np.lexsort((groups, sizes))
    ordered = [part[order] for part in parts]
    total = 0
    # One atom for all groups of a size compiles far faster than one for each group.
    kinds = np.unique(sizes[order], return_index=True, return_counts=True)
    for size, first, entries in np.transpose(kinds).tolist():
        members, shape = slice(first, first + entries), (size, entries // size)
        table = cp.vstack([cp.reshape(part[members], shape, order="F") for part in ordered])
        total += cp.sum(cp.norm(table, 2, axis=0))
    return total
