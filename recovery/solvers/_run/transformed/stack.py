"""Least squares with A and D stacked: by a decomposition, by sparse factors, or by products."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from recovery._arrays.norms import lp_norm
from recovery._arrays.operators import OutOfTime
from recovery._arrays.types import Array, Matrix, Number
from recovery._problem.rounding import U
from recovery._problem.statement import Setup
from recovery.solvers._native.transformed.spectra import Gram

_MOST_FLOPS = 2**29
"""rows·n·min(rows, n) for which a singular value decomposition takes a fraction of a second."""
_MOST_DENSE_FLOPS = 2**33
"""Beyond these, even the normal equations take seconds, and a dense A keeps to its products."""
_DENSE = 10
"""A matrix with one entry in so many would fill in."""
_ABOVE, _BELOW = 1e-6, 1e-12
"""The diagonal of the augmented system. Their product is the lift that dependent columns need."""
_LIFT = 1e-13
"""The same for conjugate gradients, where rounding would otherwise grow along a null vector."""
_ACCURACY = 1e-7


class Effort:
    """What mending may do: factorise, or else take a counted number of steps."""

    def __init__(self, factorise: bool, expired: Callable[[], bool]) -> None:
        self.factorise, self.expired, self.steps = factorise, expired, 0


class Scales(NamedTuple):
    """The matrix G = [of_A·A; diag(of_D)·D; diag(of_x)], on the columns that are `chosen`."""

    of_A: float
    of_D: Array
    of_x: Array | None = None
    chosen: Array | None = None


class Stack:
    """G, whose columns are scaled alike for factorising. A real x feels only Re Gᴴ."""

    def __init__(self, setup: Setup, scales: Scales, effort: Effort) -> None:
        assert setup.transform
        self._setup, self._transform, self._scales = setup, setup.transform, scales
        self._factorise, self._effort = effort.factorise and not setup.is_operator, effort
        if self._factorise and isinstance(setup.A, np.ndarray):
            height, n = 2 * setup.A.shape[0] + len(scales.of_D), setup.A.shape[1]
            self._factorise = height * n * min(height, n) <= _MOST_DENSE_FLOPS
        self._kind = setup.zero_signal().dtype
        self._cuts = np.cumsum([setup.A.shape[0], len(scales.of_D)])

    def fit(self, of_A: Array, of_D: Array) -> Array:
        """Return a short x that brings Ax and Dx nearest to these."""
        scales = self._scales
        b = np.concatenate([scales.of_A * of_A, scales.of_D * of_D])
        if not self._factorise:
            return self._normal_solve(self._adjoint(b))
        matrix, rows, lengths, is_split = self._explicit
        b = np.concatenate([b[rows].real, b[rows].imag]) if is_split else b[rows]
        return self._solve(b.astype(matrix.dtype), False) / lengths

    def spread(self, e: Array) -> list[Array]:
        """Return the least changes a, d and v, in these scales, with Aᴴa + Dᴴd + v = e."""
        scales = self._scales
        if self._factorise:
            _, rows, lengths, is_split = self._explicit
            part = self._solve(e / lengths, True)
            part = part[: len(rows)] + 1j * part[len(rows) :] if is_split else part
            t = np.zeros(self._cuts[-1] + len(e) * (scales.of_x is not None), part.dtype)
            t[rows] = part
        else:
            t = self._apply(self._normal_solve(e))
        a, d, v = np.split(t, self._cuts)
        return [scales.of_A * a, scales.of_D * d, 0 * e if scales.of_x is None else scales.of_x * v]

    @cached_property
    def _explicit(self) -> tuple[Matrix, Array, Array, bool]:
        """G without its zero rows, which they are, its columns' scales, and whether the real
        parts of its rows stand above their imaginary ones."""
        A, D, (of_A, of_D, of_x, chosen) = self._setup.A, self._transform.entries, self._scales
        factors = [np.full(A.shape[0], of_A), of_D, *([] if of_x is None else [of_x])]
        blocks = [sparse.csr_array(A), sparse.csr_array(D), sparse.eye_array(A.shape[1])]
        rows = np.flatnonzero(weights := np.concatenate(factors))
        G = sparse.csr_array(sparse.vstack(blocks[: len(factors)]))[rows]
        G = sparse.diags_array(weights[rows] / (top := np.abs(weights).max())) @ G
        if is_split := self._kind.kind != "c" and (G.dtype.kind == "c" or self._setup.is_complex):
            G = sparse.vstack([G.real, G.imag])
        peak = np.ravel(abs(G).max(axis=0).toarray())
        lengths = np.where((peak > 0) & (True if chosen is None else chosen), peak, np.inf)
        G = sparse.csc_array(G @ sparse.diags_array(1 / lengths), dtype=self._kind)
        return G, rows, lengths * top, is_split

    @cached_property
    def _solve(self) -> Callable[[Array, bool], Array]:
        """The product with the pseudo-inverse of G, or with its adjoint."""
        G = self._explicit[0]
        m, n = G.shape
        if m * n * min(m, n) * (1 + 3 * (G.dtype.kind == "c")) <= _MOST_FLOPS:
            inverse = np.linalg.pinv(G.toarray(), 16 * U * np.sqrt(n))
            return lambda b, adjoint: (inverse.conj().T if adjoint else inverse) @ b
        if self._effort.expired():
            raise OutOfTime
        if _DENSE * G.nnz > m * n:
            return _by_normal_equations(G.toarray())
        from scipy.sparse.linalg import splu

        corners = _ABOVE * sparse.eye_array(m), -_BELOW * sparse.eye_array(n)
        try:
            factors = splu(sparse.block_array([[corners[0], G], [G.conj().T, corners[1]]]).tocsc())
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from error

        def solve(b: Array, adjoint: bool) -> Array:
            if adjoint:
                return factors.solve(np.concatenate([np.zeros(m), b]).astype(G.dtype))[:m]
            return factors.solve(np.concatenate([b, np.zeros(n)]))[m:]

        return solve

    def _apply(self, x: Array) -> Array:
        setup, (of_A, of_D, of_x, _) = self._setup, self._scales
        image = of_A * setup.apply(x) if of_A else np.zeros(self._cuts[0])
        rows = of_D * self._transform.apply(x) if of_D.any() else of_D
        return np.concatenate([image, rows, [] if of_x is None else of_x * x])

    def _adjoint(self, t: Array) -> Array:
        setup, (of_A, of_D, of_x, chosen) = self._setup, self._scales
        a, d, v = np.split(t, self._cuts)
        total: Number = setup.correlate(of_A * a) if of_A else 0.0
        if of_D.any():
            total = total + self._transform.adjoint(of_D * d)
        total = total if of_x is None else total + of_x * v
        total = total.astype(complex) if self._kind.kind == "c" else total.real
        return total if chosen is None else total * chosen

    def _normal_solve(self, e: Array) -> Array:
        """Solve GᴴGx = e by conjugate gradients."""
        from scipy.sparse.linalg import LinearOperator, cg

        diagonal, precondition = self._preconditioner

        def product(x: Array) -> Array:
            self._effort.steps -= 1
            if self._effort.expired():
                raise OutOfTime
            return self._adjoint(self._apply(x)) + _LIFT * diagonal * x

        N, M = (LinearOperator((len(e),) * 2, f, dtype=self._kind) for f in (product, precondition))
        unit = lp_norm(e, 2) or 1.0
        return unit * cg(N, e / unit, rtol=_ACCURACY, maxiter=max(self._effort.steps, 1), M=M)[0]

    @cached_property
    def _preconditioner(self) -> tuple[Array, Callable[[Array], Any]]:
        """The diagonal of GᴴG, and the inverse of a like matrix that a basis makes diagonal."""
        setup, transform, (of_A, of_D, of_x, chosen) = self._setup, self._transform, self._scales
        share = float(np.mean(of_D**2))
        rest = (of_A * setup.column_norms) ** 2 + (0 if of_x is None else of_x**2)
        diagonal = rest + share * transform.column_norms**2
        diagonal = np.maximum(diagonal, U * diagonal.max())
        gram = Gram.of(setup)
        if not gram.terms or chosen is not None or 2 * np.count_nonzero(of_D) < len(of_D):
            return diagonal, lambda r: r / diagonal
        factors = 1 / (share * gram.spectrum + max(rest.mean(), 1e-9 * diagonal.max()))
        return diagonal, lambda r: gram.basis.scaled(r.copy(), factors)


def _by_normal_equations(G: Array) -> Callable[[Array, bool], Array]:
    normal = G.conj().T @ G
    normal[np.diag_indices(len(normal))] += _LIFT * np.abs(normal).max()
    solve = partial(linalg.cho_solve, linalg.cho_factor(normal))
    return lambda b, adjoint: G @ solve(b) if adjoint else solve((b.conj() @ G).conj())
