"""ℓp norms of cvxpy expressions, for any real p."""

from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.pnorm import PnormApprox
from cvxpy.reductions.dcp2cone.canonicalizers.pnorm_canon import pnorm_approx_canon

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
    if is_complex and p != 2:
        v = cp.norm(cp.reshape(v, (2, v.size // 2), order="C"), 2, axis=0)
    return lp_norm(v, p, exact)


def at_most(norm: Any, radius: Any) -> list[Any]:
    """Return constraints that mean norm ≤ radius.

    The cones of a rational p are spelt out. Left to cvxpy, they bring a warning that p is rounded,
    which is idle here: the certificate judges against the true p.
    """
    if not isinstance(norm, PnormApprox) or norm.p == 2:
        return [norm <= radius]
    sizes, constraints = norm.args[0], []
    if not sizes.is_affine():
        sizes = cp.Variable(sizes.shape)
        constraints.append(norm.args[0] <= sizes)
    bound, cones = pnorm_approx_canon(norm, [sizes])
    return [*constraints, *cones, bound <= radius]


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
    # cvxpy's default denominator of 1024 rounds 1/p to 0 or 1 at the ends of the range.
    denominator = 1024
    while abs(Fraction(1 / p).limit_denominator(denominator) - 1 / p) > _EXPONENT_ERROR:
        denominator *= 2
    return cp.pnorm(v, p, max_denom=denominator)
