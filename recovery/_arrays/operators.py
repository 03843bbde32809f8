"""A matrix that is known only through its products."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from recovery._arrays import tally
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, MatrixLike

MAX_EXPLICIT_ENTRIES = 2**26
"""The most entries of a dense array made from an operator, for work that needs them: 512 MiB."""
MAX_DENSE_ENTRIES = 2**24
"""The most that a solver makes of its own accord, from an operator or a sparse matrix: 128 MiB."""

_PROBES = 32
_FEW = 4096
"""One probe cannot show that fewer norms than this are equal."""


class OutOfTime(Exception):
    """A long run of products was cut short."""


def is_operator(A: MatrixLike) -> bool:
    """Say whether `A` is known only through its products."""
    return hasattr(A, "matvec") and hasattr(A, "shape")


class Operator:
    """A user's operator, checked against its adjoint. Its products are in double precision.

    It gets one vector at a time: many hand-written operators mishandle the columns of matmat.
    Once `expired` says so, writing out its entries raises `OutOfTime`.
    """

    def __init__(self, A: MatrixLike, expired: Callable[[], bool] = bool) -> None:
        from scipy.sparse.linalg import aslinearoperator

        self._expired = expired
        self._operator = aslinearoperator(A)
        m, n = map(int, self._operator.shape)
        if not m * n:
            raise ValueError(f"A must be a matrix with rows and columns, but has shape {(m, n)}")
        self.shape = m, n
        self._forward_probe, self._backward_probe, self.single_precision = _check_adjoint(
            self._operator
        )
        self.dtype = self._forward_probe.dtype

    def matvec(self, x: Array, *, spare: bool = False) -> Array:
        """Return Ax. An operator may overwrite its argument, so x is copied unless it is spare."""
        return self._product(self._operator.matvec, x if spare else x.copy()).copy()

    __matmul__ = matvec

    def rmatvec(self, v: Array, *, borrow: bool = False) -> Array:
        """Return Aᴴv. An operator may reuse its output, so a borrowed one lasts until the next."""
        output = self._product(self._operator.rmatvec, v.copy())
        return output if borrow else output.copy()

    def column(self, j: int) -> Array:
        """Return one column, for one product."""
        return self.matvec(self._unit(self.shape[1], j))

    @cached_property
    def column_norms(self) -> Array:
        """An estimate of each column's ℓ2 norm, typically within 15%."""
        return _estimate_norms(self.rmatvec, self.shape[0], self._backward_probe)

    @cached_property
    def row_norms(self) -> Array:
        """The same for the rows."""
        return _estimate_norms(self.matvec, self.shape[1], self._forward_probe)

    def explicit(self) -> Array:
        """Return the entries, from min(m, n) products."""
        m, n = self.shape
        _require_small(m, n)
        product = self.rmatvec if m < n else self.matvec
        rows = np.empty(sorted(self.shape), self.dtype)
        for i in range(len(rows)):
            rows[i] = product(self._unit(len(rows), i))
        return rows.conj() if m < n else rows.T

    def _unit(self, length: int, place: int) -> Array:
        if self._expired():
            raise OutOfTime
        return np.eye(1, length, place, self.dtype)[0]

    def _product(self, product: Callable[[Array], Array], v: Array) -> Array:
        if np.iscomplexobj(v) and self.dtype.kind != "c":
            # A real operator may drop an imaginary part.
            return 1j * self._product(product, v.imag) + self._product(product, v.real)
        tally.add()
        output = product(np.ascontiguousarray(v, self.dtype))
        return np.ascontiguousarray(output, self.dtype).reshape(-1)


def make_explicit(A: MatrixLike) -> Array:
    """Return the entries of an operator."""
    _require_small(*map(int, A.shape))
    return (A if isinstance(A, Operator) else Operator(A)).explicit()


def _require_small(m: int, n: int) -> None:
    if m * n > MAX_EXPLICIT_ENTRIES:
        raise ValueError(
            f"A is a {m}x{n} operator, but this needs its entries, and operators are made "
            f"explicit only up to {MAX_EXPLICIT_ENTRIES:,} entries"
        )


def _check_adjoint(operator: Any) -> tuple[Array, Array, bool]:
    """Require ⟨Au, v⟩ = ⟨u, Aᴴv⟩ for a random pair with entries of variance 1.

    Return Au, Aᴴv, and whether the operator computes in single precision.
    """
    m, n = operator.shape
    rng = np.random.default_rng(0)

    def draw(size: int, is_complex: bool) -> Array:
        if is_complex:
            return rng.standard_normal(2 * size).view(complex) / math.sqrt(2)
        return rng.standard_normal(size)

    is_complex = np.dtype(operator.dtype).kind == "c"
    u = draw(n, is_complex)
    forward = np.array(operator.matvec(u.copy()))
    if np.iscomplexobj(forward) and not is_complex:
        is_complex, u = True, draw(n, True)
        forward = np.array(operator.matvec(u.copy()))
        tally.add()
    v = draw(m, is_complex)
    try:
        backward = np.array(operator.rmatvec(v.copy()))
    except (NotImplementedError, TypeError, AttributeError) as error:
        raise TypeError("the operator A has no adjoint; give it an rmatvec method") from error
    except ValueError as error:
        raise ValueError(f"the adjoint (rmatvec) of the operator A failed: {error}") from error
    tally.add(2)
    if not (np.isfinite(forward).all() and np.isfinite(backward).all()):
        raise ValueError("the operator A or its adjoint returns NaN or Inf on a finite vector")
    left, right = np.vdot(v, forward), np.vdot(backward, u)
    dtypes = (operator.dtype, forward.dtype, backward.dtype)
    single = any(dtype in (np.float32, np.complex64) for dtype in dtypes)
    if abs(left - right) > (1e-4 if single else 1e-8) * (
        lp_norm(forward, 2) + lp_norm(backward, 2)
    ):
        raise ValueError(
            "the adjoint (rmatvec) of the operator A does not match its matvec: for random "
            f"u and v, <A u, v> = {left:.9g} but <u, A^H v> = {right:.9g}"
            + ("; a complex operator must be linear over the complex numbers" if is_complex else "")
        )
    return forward.astype(u.dtype), backward, single


def _estimate_norms(product: Callable[[Array], Array], length: int, probe: Array) -> Array:
    """Use E|⟨a, g⟩|² = ‖a‖₂² for a random g. `probe` holds one such product already.

    Where sampling alone explains the spread, all get the mean: noise would only do harm.
    """
    unit = float(np.abs(probe).max()) or 1.0
    squares = (np.abs(probe) / unit) ** 2
    variance = 1 if np.iscomplexobj(probe) else 2
    spread, count = squares.var() / (variance * squares.mean() ** 2 or 1), 1
    if len(probe) < _FEW or abs(spread - 1) > 0.25 or squares.min() < 1e-17 * squares.mean():
        rng, count = np.random.default_rng(1), _PROBES
        for _ in range(count - 1):
            squares += (np.abs(product(rng.choice([-1.0, 1.0], length))) / unit) ** 2
    mean = squares.mean()
    if squares.var() <= 1.5 * 2 / count * mean**2:
        # With many probes, a few outliers are real.
        squares[(count == 1) | ((squares > mean / 16) & (squares < 16 * mean))] = mean
    return unit * np.sqrt(squares / count)
