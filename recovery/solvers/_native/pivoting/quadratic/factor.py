"""The Cholesky factor of a support's Gram matrix, as columns join and leave.

With G = A_SᵀA_S = RᵀR and the signed weights σ, the rows of `face` hold z = R⁻ᵀA_Sᵀy and u = R⁻ᵀσ.
At a threshold t the best x on the support is R⁻¹(z − t·u), and its squared residual is
distance² + t²·‖u‖², where distance² = ‖y‖² − ‖z‖² is that of least squares.
"""

import math

from recovery._arrays.kernels import Indices, Table, Vector, add_multiple, dot, part

X, SIGN, Z, U, WORK, SPARE = range(6)
FACE_ROWS = 6


@part
def solve_lower(R: Table, v: Vector, k: int) -> None:
    """Replace v by R⁻ᵀv."""
    for i in range(k):
        if v[i]:  # Sparse columns leave most of them zero.
            v[i] /= R[i, i]
            add_multiple(v[i + 1 :], -v[i], R[i, i + 1 :], k - i - 1)


@part
def solve_upper(R: Table, v: Vector, k: int) -> None:
    """Replace v by R⁻¹v."""
    for i in range(k - 1, -1, -1):
        v[i] = (v[i] - dot(R[i, i + 1 :], v[i + 1 :], k - i - 1)) * (1 / R[i, i])


@part
def drop(R: Table, face: Table, support: Indices, k: int, place: int) -> float:
    """Take one of k columns out, by Givens rotations. Return what distance² gains."""
    for i in range(place + 1):
        row = R[i, place:]
        for j in range(k - place - 1):
            row[j] = row[j + 1]
    for i in range(place, k - 1):
        upper, lower = R[i, i:], R[i + 1, i:]
        length = math.sqrt(upper[0] * upper[0] + lower[1] * lower[1])
        cosine, sine = upper[0] / length, lower[1] / length
        for j in range(k - i - 1):
            a, b = upper[j], lower[j + 1]
            upper[j], lower[j] = cosine * a + sine * b, cosine * b - sine * a
        for line in range(Z, U + 1):
            a, b = face[line, i], face[line, i + 1]
            face[line, i], face[line, i + 1] = cosine * a + sine * b, cosine * b - sine * a
        support[i] = support[i + 1]
        face[X, i], face[SIGN, i] = face[X, i + 1], face[SIGN, i + 1]
    return face[Z, k - 1] * face[Z, k - 1]
