"""Inner products between the columns of a matrix, and the spherical designs that they form."""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from matrices._checks import count
from recovery._arrays.aligning import like_columns
from recovery._arrays.blocks import column_lp_norms, divide_columns, entrywise, gram_blocks
from recovery._arrays.inputs import as_matrix, as_vector
from recovery._arrays.types import Array, Matrix, MatrixLike
from recovery.rip._profile import ROUNDING, Profile
from recovery.theory import sidelnikov_bound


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
    return _potential(*_design(A, weights), count(order, "order"))


def design_embedding(
    A: MatrixLike, order: int = 1, weights: ArrayLike | None = None
) -> tuple[Matrix, float]:
    """Turn columns that are nearly a spherical design into a near-isometry from ℓ2 into ℓ_2t.

    Let t = `order`, P = `frame_potential(A, t, weights)` with its τ and u, and S its least value,
    `sidelnikov_bound`. Row j of B is (τ_j/S)^(1/2t)·u_jᴴ. For every x, complex only if A is,

        (1 − δ)·‖x‖₂^2t ≤ ‖Bx‖_2t^2t ≤ (1 + δ)·‖x‖₂^2t,    δ = √((P − S)·(1 − S))/S.

    This is Theorem 6 of Foucart, "Linearly Embedding Sparse Vectors from ℓ2 to ℓ1 via
    Deterministic Dimension-Reducing Maps", sharpened by the factor √(1 − S).

    Parameters
    ----------
    A : array, sparse array or linear operator, of shape (m, n)
    order : int
    weights : array of shape (n,), optional

    Returns
    -------
    B : ndarray of shape (n, m), or a csc_array if A is sparse
    delta : float
        Proven. It allows for rounding in P, under the root, so an exact design gets about
        10⁻⁶/S and not 0. From 1 on, only the upper bound says anything.

    Examples
    --------
    Three lines in the plane, 60° apart, embed it in ℓ4:

    >>> angles = np.radians([0, 60, 120])
    >>> B, delta = design_embedding([np.cos(angles), np.sin(angles)], 2)
    >>> print(np.linalg.norm(B @ [3, 4], 4).round(9), delta < 1e-5)
    5.0 True
    """
    (unit, tau), order = _design(A, weights), count(order, "order")
    m, n = unit.shape
    least = sidelnikov_bound(m, order, is_complex=np.iscomplexobj(unit))
    if least < 1e-150:
        raise ValueError(f"order = {order} is too large for double precision in dimension {m}")
    potential, root = _potential(unit, tau, order), 1 / (2 * order)
    # An inner product g is off by about m roundings, and so |g|^2t by 2t·|g|^(2t−1) times that.
    # Jensen's inequality bounds the mean of |g|^(2t−1).
    error = ROUNDING + 4 * sys.float_info.epsilon * (order * (m + 4) + n)
    excess = max(potential - least, 0) + error * potential ** (1 - root)
    # The design's tensor differs from the sphere's, D, by √(P − S), at right angles to D. So only
    # the part of x's tensor across D counts, and that has length √(1 − S).
    delta = math.sqrt(excess * (1 - least)) / least
    delta += (1 + delta) * error * math.sqrt(m)  # The entries of B are rounded too.
    B = entrywise(unit, np.conj).T * ((tau / least) ** root)[:, None]
    if sparse.issparse(A):
        return sparse.csc_array(B), delta
    return B.toarray() if sparse.issparse(B) else B, delta


def _design(A: MatrixLike, weights: ArrayLike | None) -> tuple[Matrix, Array]:
    """Return the columns scaled to length 1, and the weights scaled to sum to 1."""
    profile = _directions(A)
    weights = like_columns(A, weights, "weights")
    tau = np.ones(profile.n) if weights is None else as_vector(weights, "weights")
    if len(tau) != profile.n or np.iscomplexobj(tau) or tau.min() < 0 or not tau.any():
        raise ValueError(f"weights must be {profile.n} numbers, at least 0 and not all 0")
    if len(empty := np.flatnonzero((profile.lengths == 0) & (tau > 0))):
        raise ValueError(f"column {empty[0]} of A is zero, so it has no direction")
    tau = tau / tau.max()
    return _unit_columns(profile), tau / tau.sum()


def _potential(unit: Matrix, tau: Array, order: int) -> float:
    blocks, power = gram_blocks(unit, unit), 2 * order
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
