"""Error constants on a support S with signs s, from a dual vector λ and a left inverse L of A_S.

Let z = x̂ − x, T be the other columns, A_Sᴴλ = s and θ = ‖A_Tᴴλ‖_∞ < 1. From ‖x̂‖₁ ≤ ‖x‖₁,

    ‖z_T‖₁ ≤ τ = 2(‖x_T‖₁ + eps·‖λ‖_q)/(1 − θ).

With ρ_p the largest ‖L·a_j‖_p over T, z_S = L(Az − A_T·z_T) gives ‖z_S‖_p ≤ ρ_p·τ + 2·eps·‖L‖_p.
An H as in the proof for all signals adds ‖z‖_∞ ≤ μ·‖z‖₁ + 2β₁·eps, so z_T is spread out, and its
ℓp norm is below τ.

λ and L meet their equations only to rounding. Exact ones lie nearby, and the bounds are for those.
"""

import math
from typing import NamedTuple

import numpy as np

from recovery._arrays.blocks import BLOCK_ENTRIES
from recovery._arrays.norms import conjugate_exponent, lp_norm, lp_norms
from recovery._arrays.types import Array, Matrix
from recovery.rip._operator_norm import operator_norm
from recovery.rip._profile import ROUNDING, TINY
from recovery.rip._support_search import dense_columns


class Measures(NamedTuple):
    """Upper bounds on θ, ρ₁, ρ_p, ‖λ‖_q and ‖L‖_p."""

    theta: float
    rho_1: float
    rho: float
    dual: float
    inverse: float


def measure(A: Matrix, support: Array, signs: Array, dual: Array, L: Array, p: float) -> Measures:
    """Check the evidence. Every bound is inf if L is no left inverse."""
    (m, n), k, both = A.shape, len(support), np.vstack([L, dual.conj()])
    failed, unit = Measures(*[math.inf] * 5), (m + 4) * math.ulp(1.0)
    widened = 1 + ROUNDING + (m + k) * math.ulp(1.0)
    if not np.isfinite(both).all():
        return failed

    def moduli(columns: Matrix, less: Array | float) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            rounding = unit * (np.abs(both) @ abs(columns) + np.abs(less) + TINY)
            return np.nan_to_num(np.abs(both @ columns - less) + rounding, nan=math.inf)

    misses = moduli(dense_columns(A, support), np.vstack([np.eye(k), signs.conj()])) * widened
    # This bounds every operator norm of I − L·A_S, and (L·A_S)⁻¹L is an exact left inverse.
    defect = float(max(misses[:k].sum(axis=0).max(), misses[:k].sum(axis=1).max()))
    if not defect < 0.5:
        return failed
    theta = rho_1 = rho = 0.0
    rest, step = np.delete(np.arange(n), support), max(BLOCK_ENTRIES // max(k, min(m, 256)), 1)
    for start in range(0, len(rest), step):
        sizes = moduli(A[:, rest[start : start + step]], 0.0)
        if not sizes.max() < 1e300:
            return failed
        theta = max(theta, float(sizes[k].max()))
        rho_1 = max(rho_1, float(sizes[:k].sum(axis=0).max()))
        rho = max(rho, float(lp_norms(sizes[:k], p, axis=0).max()))
    rho_1, rho, inverse = (v * widened / (1 - defect) for v in (rho_1, rho, operator_norm(L, p)))
    # The exact λ adds Lᴴ times what A_Sᴴλ lacks of s.
    lack, q = misses[k], conjugate_exponent(p)
    theta = (theta + float(lack.max()) * rho_1) * widened
    return Measures(
        theta, rho_1, rho, (lp_norm(dual, q) + lp_norm(lack, q) * inverse) * widened, inverse
    )


def constants(
    found: Measures, k: int, p: float, mu: float = math.inf, beta: float = 0.0
) -> tuple[float, float]:
    """Return c1 and c2, for θ < 1. `mu` and `beta` are μ and β₁ of an H, if there is one."""
    t, spread, extra = 1 - 1 / p, 1.0, 0.0
    if (nu := mu * (1 + found.rho_1)) < 1:
        # ‖z_T‖_∞ ≤ ν·τ + 2·eps·(μ·k^t·‖L‖_p + β₁). Interpolate, and use the weighted means.
        spread, extra = nu**t, t * nu ** (t - 1) * (mu * k**t * found.inverse + beta)
    slope = 2 * lp_norm(np.array([found.rho, spread]), p) / (1 - found.theta)
    c2 = slope * found.dual + 2 * lp_norm(np.array([found.inverse, extra]), p)
    return k**t * slope * (1 + ROUNDING), c2 * (1 + ROUNDING)
