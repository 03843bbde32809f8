"""Bounds L·‖z‖_p ≤ ‖Az‖_q ≤ U·‖z‖_p on K-sparse z that take polynomial time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from recovery._arrays.blocks import column_lp_norms
from recovery._arrays.norms import conjugate_exponent
from recovery._arrays.types import Array, Matrix
from recovery.models import Model
from recovery.rip._profile import ROUNDING, TINY, Profile, profile_for


@dataclass(frozen=True, eq=False)
class Proof:
    """L and U, as numbers or for each order of a profile; 0 and inf where it shows nothing."""

    name: str
    least: Any = 0.0
    most: Any = math.inf


def polynomial_proofs(profile: Profile, p: float, q: float) -> list[Proof]:
    """Return the proofs that apply, with arrays over the profile's orders."""
    size = len(profile.orders)

    def extend(values: Any, filler: float) -> Array:
        table = np.full(size, filler)
        table[: np.size(values)] = values
        return table

    return [
        Proof(proof.name, extend(proof.least, 0.0), extend(proof.most, math.inf))
        for proof in _candidates(profile, p, q)
    ]


def proven_gain(A: Matrix, model: Model, p: float) -> float:
    """Return the best L that these proofs give for the vectors of a model, at q = p."""
    profile, _ = profile_for(A, model.k, model)
    return profile.scale * max(float(proof.least[-1]) for proof in polynomial_proofs(profile, p, p))


def from_euclidean(
    least: Any, most: Any, order: Any, rows: Any, peak: Any, p: float, q: float
) -> tuple[Any, Any]:
    """Turn ℓ2→ℓ2 bounds into ℓp→ℓq bounds, by Hölder's inequality.

    z has at most `order` nonzeros, Az at most `rows`, and ‖Az‖_∞ ≤ peak·‖z‖₂.
    """
    spread, peak = np.maximum(rows, 1) ** (1 / q - 1 / 2), np.maximum(peak, 1e-150)
    if q < 2:
        least, most = least * np.maximum(least / peak, 1) ** (2 / q - 1), spread * most
    elif q > 2:
        least, most = spread * least, most ** (2 / q) * np.minimum(most, peak) ** (1 - 2 / q)
    stretch = order ** (1 / 2 - 1 / p)
    return least * np.minimum(stretch, 1), most * np.maximum(stretch, 1)


def gershgorin(profile: Profile) -> tuple[Array, Array]:
    """Return L and U at p = q = 2: ‖Az‖₂² lies within Σ_j ‖a_j‖₂²·(1 ± crowding_j)·|z_j|²."""
    lengths, crowding = profile.lengths[:, None], profile.correlations
    least = (lengths * np.sqrt(np.maximum(1 - crowding, 0))).min(axis=0)
    return least, (lengths * np.sqrt(1 + crowding)).max(axis=0)


def has_private_rows(profile: Profile) -> bool:
    """Say whether the matrix is sparse enough for overlaps to be worth counting."""
    return bool(profile.degrees.max() < profile.m)


def widen(least: Any, most: Any) -> tuple[Any, Any]:
    """Allow for rounding, and for underflow in scaling the matrix."""
    return least * (1 - ROUNDING) * (least > TINY / ROUNDING**2), most * (1 + ROUNDING)


def _candidates(profile: Profile, p: float, q: float) -> Iterator[Proof]:
    orders, norms = profile.orders, column_lp_norms(profile.A, q)
    row_sums, row_lengths, _ = profile.row_peaks
    yield Proof("column norms", norms.min() if orders[0] == 1 else 0.0, _triangle(norms, orders, p))

    least, most = gershgorin(profile)
    known = orders[: len(least)]
    rows = np.minimum(known * profile.degrees.max(), profile.m)
    yield Proof(
        "coherence", *from_euclidean(least, most, known, rows, row_lengths[: len(known)], p, q)
    )
    if p != q:
        return
    if has_private_rows(profile):
        yield _overlaps(profile, norms, p)
    # Riesz–Thorin, between the exact values at p = 1 and p = ∞.
    widest = column_lp_norms(profile.A, 1).max()
    yield Proof("row and column sums", most=widest ** (1 / p) * row_sums ** (1 - 1 / p))


def _triangle(norms: Array, orders: Array, p: float) -> Array:
    """‖Az‖_q ≤ Σ |z_j|·‖a_j‖_q, and then Hölder's inequality."""
    top, power = norms.max(), conjugate_exponent(p)
    if power == math.inf or top == 0:
        return np.full(len(orders), top)
    return top * np.cumsum((np.sort(norms)[::-1] / top) ** power)[orders - 1] ** (1 / power)


def _overlaps(profile: Profile, norms: Array, p: float) -> Proof:
    """Inequalities (2.1) and (2.2) of Allen-Zhu, Gelashvili and Razenshteyn, for any entries.

    (2.1) keeps only the rows that a column has to itself. (2.2) charges column j the mean of
    c^(p−1) over its rows, where c columns use the row. The mean of c − 1 is at most the crowding,
    so Jensen's inequality bounds the charge for p ≤ 2, and the chord over 1 ≤ c ≤ K for p > 2.
    """
    crowding, norms = profile.overlaps(p), norms[:, None]
    orders = profile.orders[: crowding.shape[1]].astype(float)
    if p == math.inf:
        values = np.abs(profile.A.data if hasattr(profile.A, "nnz") else profile.A[profile.A != 0])
        usable = (crowding.max(axis=0) < 1) & norms.all()
        return Proof("overlaps", least=np.where(usable, values.min(initial=1.0), 0.0))
    least = (norms * np.maximum(1 - crowding, 0) ** (1 / p)).min(axis=0)
    if p <= 2:
        charge = (1 + crowding) ** (p - 1)
    elif (p - 1) * math.log(orders[-1]) < 500:
        charge = 1 + crowding * (orders ** (p - 1) - 1) / np.maximum(orders - 1, 1)
    else:  # The chord's slope would overflow.
        return Proof("overlaps", least)
    return Proof("overlaps", least, (norms * charge ** (1 / p)).max(axis=0))
