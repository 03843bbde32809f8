"""Low-rank recovery from rank-one measurements."""

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from recovery._arrays import aligning, inputs
from recovery._arrays.types import MatrixLike
from recovery.formulations._norms import lp_norm


def nuclear_norm_problem(
    left: MatrixLike,
    right: MatrixLike,
    y: ArrayLike,
    *,
    p: float = 2,
    eps: float = 0.0,
    exact: bool = True,
) -> tuple[cp.Problem, cp.Variable]:
    """State nuclear-norm recovery of a matrix X from the measurements y_i ≈ b_iᴴ·X·a_i.

        minimise ‖X‖_*  subject to  ‖(b_iᴴ·X·a_i − y_i)_i‖_p ≤ eps

    The rows of `left` are the b_i, and those of `right` the a_i. With Gaussian vectors, an n×n
    matrix of rank r needs a number of order n·r. See Section 6 of Foucart, "Linearly Embedding
    Sparse Vectors from ℓ2 to ℓ1 via Deterministic Dimension-Reducing Maps". The solver needs
    semidefinite cones, as Clarabel and SCS have. `exact` is as for `l1_problem`.

    Examples
    --------
    >>> left, right = np.random.default_rng(0).standard_normal((2, 14, 4))
    >>> problem, X = nuclear_norm_problem(left, right, left.sum(axis=1) * right.sum(axis=1))
    >>> _ = problem.solve("CLARABEL")
    >>> np.allclose(X.value, 1, atol=1e-4)
    True
    """
    right = aligning.rows_like_rows(left, right, "right", "left")
    y = aligning.like_rows(left, aligning.like_rows(right, y, owner="right"), owner="left")
    b, a = inputs.as_matrix(left, "left"), inputs.as_matrix(right, "right")
    y, p, eps = inputs.as_vector(y, "y"), inputs.as_exponent(p), inputs.as_radius(eps)
    if not b.shape[0] == a.shape[0] == len(y):
        raise ValueError(
            "left and right need one row for each entry of y, but the shapes are "
            f"{b.shape}, {a.shape} and {y.shape}"
        )
    is_complex = any(map(np.iscomplexobj, (a, b, y)))
    X = cp.Variable((b.shape[1], a.shape[1]), name="X", complex=is_complex)
    residual = cp.sum(cp.multiply(b.conj() @ X, a), axis=1) - y
    sizes = cp.abs(residual) if is_complex else residual
    fits = lp_norm(sizes, p, exact) <= eps if eps > 0 else residual == 0
    return cp.Problem(cp.Minimize(cp.normNuc(X)), [fits]), X
