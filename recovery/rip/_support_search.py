"""Search for the evidence on one support S with signs s; T is the other columns.

Both searches work on a matrix Q whose rows span those of A: an orthonormal basis, or for a large A,
A itself. What they return is checked elsewhere.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator

from recovery._arrays.norms import lp_norm, lp_norms
from recovery._arrays.types import Array, Matrix
from recovery._recover import recover
from recovery._result import Progress

_OPERATOR_STEPS = 2000
_REWEIGHTING_WORK, _MOST_REWEIGHTINGS = 5e9, 20
_REWEIGHTING_POWER = 1.4
"""A larger power converges sooner, but at 2 the weights can cycle."""


class Separation(NamedTuple):
    """The two sides of min θ = ‖Q_Tᴴλ‖_∞ over Q_Sᴴλ = s, which is max Re⟨s, h_S⟩/‖h_T‖₁."""

    dual: Array
    null: Array | None
    """A null vector h, to the solver's tolerance, unless there is none that touches S."""


def dense_columns(Q: Matrix, support: Array) -> Array:
    """Return Q_S as an array."""
    return Q[:, support].toarray() if sparse.issparse(Q) else Q[:, support]


def separate(Q: Matrix, support: Array, signs: Array, *, orthonormal: bool) -> Separation:
    """Solve for θ by one ℓ1 minimisation, from which S is eliminated. Q_S has full rank."""
    k, rest = len(support), np.delete(np.arange(Q.shape[1]), support)
    basis, R = np.linalg.qr(dense_columns(Q, support), "complete" if orthonormal else "reduced")
    span, R, tail = basis[:, :k], R[:k], Q[:, rest]
    first = span @ linalg.solve_triangular(R, signs, trans="C")
    row = first.conj() @ tail
    if (length := lp_norm(row, 2)) <= 1e-12:
        return Separation(first, None)
    options: dict[str, Any] = {"check": False, "progress": False, "workers": 1}
    if orthonormal:  # Then so are the rows of the system.
        free = basis[:, k:]
        system = np.vstack([free.conj().T @ tail, row / length])
        options["solver"] = "native"
    else:
        system = _projected(tail, span, row / length)
        options |= {"solver": "matrix_free", "callback": _long_enough}
    found = recover(system, np.eye(1, system.shape[0], system.shape[0] - 1)[0], **options)
    duals, null = [first], None
    if abs(found.dual[-1]) > 0:
        shift = found.dual[:-1] * (length / found.dual[-1])
        duals.append(first + (free @ shift if orthonormal else _off(span, shift)))
    if found.x.any():
        null = np.zeros(Q.shape[1], np.result_type(found.x, span))
        null[rest] = -found.x
        null[support] = linalg.solve_triangular(R, span.conj().T @ (tail @ found.x))
    return Separation(min(duals, key=lambda dual: np.abs(dual.conj() @ tail).max()), null)


def left_inverse(Q: Array, support: Array, p: float, bar: Any) -> Array:
    """Return Lᴴ, where L·Q_S = I and the largest ‖L·q_j‖_p over T is small. Q is orthonormal.

    Lawson's method: minimise Σ w_j·‖L·q_j‖₂², and move the weight to the columns that stick out.
    """
    rank, n = Q.shape
    inside, tail = Q[:, support], np.delete(Q, support, axis=1)
    best = adjoint = np.linalg.pinv(inside).conj().T
    weights, record = np.ones(tail.shape[1]), np.inf
    for left in range(int(min(_REWEIGHTING_WORK / (rank * rank * n), _MOST_REWEIGHTINGS)), -1, -1):
        norms = lp_norms(adjoint.conj().T @ tail, min(p, 16), axis=0)
        if (top := norms.max(initial=0.0)) < record:
            best, record = adjoint, top
        if not left or top < 1e-9 or len(support) == rank:
            break
        weights *= (norms / top) ** _REWEIGHTING_POWER
        weights = np.maximum(weights / weights.max(), 1e-4)
        scaled = tail * np.sqrt(weights)
        # The columns of S add a constant to the objective, and make its matrix definite.
        solved = np.linalg.solve(scaled @ scaled.conj().T + inside @ inside.conj().T, inside)
        adjoint = solved @ np.linalg.pinv(inside.conj().T @ solved)
        bar.update()
    return best


def _projected(tail: Matrix, span: Array, row: Array) -> LinearOperator:
    def forward(u: Array) -> Array:
        return np.append(_off(span, tail @ u.ravel()), row @ u.ravel())

    def adjoint(v: Array) -> Array:
        v = v.ravel().conj()
        return (_off(span.conj(), v[:-1]) @ tail + v[-1] * row).conj()

    shape = tail.shape[0] + 1, tail.shape[1]
    return LinearOperator(shape, forward, adjoint, dtype=np.result_type(row, span))


def _off(span: Array, v: Array) -> Array:
    return v - span @ (span.conj().T @ v)


def _long_enough(progress: Progress) -> bool:
    return progress.iterations >= _OPERATOR_STEPS
