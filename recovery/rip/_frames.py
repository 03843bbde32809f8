"""Inner products between the columns of a matrix."""

import numpy as np
from numpy.typing import ArrayLike

from matrices._checks import count
from recovery._aligning import like_columns
from recovery._blocks import column_lp_norms, divide_columns, entrywise, gram_blocks
from recovery._inputs import as_matrix, as_vector
from recovery._types import Matrix, MatrixLike
from recovery.rip._profile import Profile


def coherence(A: MatrixLike) -> float:
    """Return the largest |⟨a_i, a_j⟩|/(‖a_i‖₂·‖a_j‖₂) over distinct columns that are not zero.

    No m×n matrix without zero columns has less than `welch_bound(m, n)`.

    Examples
    --------
    >>> round(coherence([[1, 0, 3], [0, 1, 4]]), 12)
    0.8
    """
    unit = _unit_columns(_directions(A))
    return min(max(float(G.max()) for _, G in gram_blocks(unit, unit)), 1.0)


def frame_potential(A: MatrixLike, order: int = 1, weights: ArrayLike | None = None) -> float:
    """Return Σ_ij τ_i·τ_j·|⟨u_i, u_j⟩|^(2·order), where u_j is column j scaled to length 1.

    τ is `weights` scaled to sum to 1, and uniform by default. The value is at least
    `sidelnikov_bound(m, order)`, with equality just when the weighted columns form a spherical
    design, and so the rows of an isometry from ℓ2 into ℓ_(2·order). This is Theorem 5 of Foucart,
    "Linearly Embedding Sparse Vectors from ℓ2 to ℓ1 via Deterministic Dimension-Reducing Maps".

    Examples
    --------
    >>> frame_potential(np.eye(4))
    0.25
    """
    profile, power = _directions(A), 2 * count(order, "order")
    weights = like_columns(A, weights, "weights")
    tau = np.ones(profile.n) if weights is None else as_vector(weights, "weights")
    if len(tau) != profile.n or np.iscomplexobj(tau) or tau.min() < 0 or not tau.any():
        raise ValueError(f"weights must be {profile.n} numbers, at least 0 and not all 0")
    if len(empty := np.flatnonzero((profile.lengths == 0) & (tau > 0))):
        raise ValueError(f"column {empty[0]} of A is zero, so it has no direction")
    tau = tau / tau.max()
    tau, unit = tau / tau.sum(), _unit_columns(profile)
    blocks = gram_blocks(unit, unit)
    return float(
        tau @ tau + sum(tau[rows] @ (entrywise(G, lambda g: g**power) @ tau) for rows, G in blocks)
    )


def _directions(A: MatrixLike) -> Profile:
    """Scale each column by itself, so that a short one does not underflow beside a long one."""
    matrix = as_matrix(A)
    exponents = np.frexp(column_lp_norms(matrix, np.inf))[1]
    return Profile(divide_columns(matrix, np.ldexp(1.0, exponents.clip(-1020, 1023))), 1)


def _unit_columns(profile: Profile) -> Matrix:
    return divide_columns(profile.A, profile.lengths)
