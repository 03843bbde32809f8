"""A matrix that is known only through its products."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from matrices._operator import FastOperator
from matrices._structure import Structure
from recovery._arrays import tally
from recovery._arrays.foreign import Shape, shape_of
from recovery._arrays.probing import Probed, probe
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


class Operator:
    """A user's operator, checked against its adjoint. Its products are in double precision.

    It gets one vector at a time: many hand-written operators mishandle the columns of matmat.
    Once its time has expired, writing out its entries raises `OutOfTime`.
    """

    rough = False
    """Whether its products are seen to be rounded to single precision."""
    dims: Shape = ()
    """The shape of its input, if it names one."""
    structure: Structure | None = None
    """What one of our own operators is made of."""
    norm_bound: float | None = None
    """At least ‖A‖₂, if such an operator knows it."""
    envelope: tuple[Array, float] | None = None
    """As for `FastOperator`."""
    _own: FastOperator | None = None
    _takes_single = False

    def __init__(self, A: MatrixLike) -> None:
        self._operator = probed = probe(A)
        _require_linear(probed, False)
        self._expired, self.shape, self.dtype = probed.expired, probed.shape, probed.image.dtype
        self.single_precision, self.rough = probed.single_precision, probed.rough
        self._takes_single, self.dims = probed.single_precision, probed.dims
        if isinstance(own := probed.given, FastOperator):
            self._own, self.structure, self.norm_bound = own, own._structure, own._norm_bound
            self.envelope = own._envelope

    def matvec(self, x: Array, *, spare: bool = False) -> Array:
        """Return Ax. An operator may overwrite its argument, so x is copied unless it is spare."""
        return self._product(self._operator.matvec, x if spare else x.copy()).copy()

    __matmul__ = matvec

    def rmatvec(self, v: Array, *, borrow: bool = False) -> Array:
        """Return Aᴴv. An operator may reuse its output, so a borrowed one lasts until the next."""
        output = self._product(self._operator.rmatvec, v.copy())
        return output if borrow else output.copy()

    def in_any_precision(self, v: Array, adjoint: bool) -> Array:
        """Return Av or Aᴴv. Single precision is kept, if the operator is known to work in it."""
        if self._own:
            tally.add()
            return (self._own._backward if adjoint else self._own._forward)(v[:, None]).ravel()
        is_single = v.dtype in (np.float32, np.complex64) and v.dtype.kind == self.dtype.kind
        if is_single and self._takes_single:
            product = self._operator.rmatvec if adjoint else self._operator.matvec
            return np.array(product(v.copy())).ravel()
        return self.rmatvec(v) if adjoint else self.matvec(v)

    def column(self, j: int) -> Array:
        """Return one column, for one product."""
        return self.matvec(self._unit(self.shape[1], j))

    @cached_property
    def column_norms(self) -> Array:
        """An estimate of each column's ℓ2 norm, typically within 15%."""
        return estimate_norms(self.rmatvec, self.shape[0], self._operator.coimage)

    @property
    def known_column_norms(self) -> Array | None:
        """About the same for no product, if it follows from what the operator is made of."""
        if self.envelope:
            return self.envelope[0] * self.envelope[1]
        return self.structure.column_norms() if self.structure else None

    @cached_property
    def row_norms(self) -> Array:
        """The same for the rows."""
        return estimate_norms(self.matvec, self.shape[1], self._operator.image)

    def explicit(self) -> Array:
        """Return the entries, from min(m, n) products."""
        m, n = self.shape
        require_small(m, n)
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
        output = product(np.ascontiguousarray(v, self.dtype))
        output = output if self.dtype.kind == "c" else output.real
        return np.ascontiguousarray(output, self.dtype).reshape(-1)


def make_explicit(A: MatrixLike) -> Array:
    """Return the entries of an operator."""
    require_small(*shape_of(A))
    return (A if isinstance(A, Operator) else Operator(A)).explicit()


def as_linear(A: MatrixLike, y: Array) -> Probed:
    """Check an operator for a function that needs it to be a matrix over the numbers of y."""
    probed = probe(A).for_data(y)
    _require_linear(probed, np.iscomplexobj(y))
    return probed


def _require_linear(A: Probed, complex_data: bool) -> None:
    """Refuse an operator that no m×n matrix stands for."""
    if A.real_only and (A.complex_x or A.complex_y or complex_data):
        x, y = ("complex" if side else "real" for side in (A.complex_x, A.complex_y))
        raise ValueError(
            f"the operator A, from a {x} x to a {y} y, is linear only over the reals, but this "
            "needs a matrix, for which A(ix) = iAx; recover, lasso and best_fit take it as it is, "
            "or state it as a real operator on stacked real and imaginary parts"
        )


def require_small(m: int, n: int) -> None:
    """Refuse to write out too many entries."""
    if m * n > MAX_EXPLICIT_ENTRIES:
        raise ValueError(
            f"A is a {m}x{n} operator, but this needs its entries, and operators are made "
            f"explicit only up to {MAX_EXPLICIT_ENTRIES:,} entries"
        )


def estimate_norms(product: Callable[[Array], Array], length: int, probe: Array) -> Array:
    """Use E|⟨a, g⟩|² = ‖a‖₂² for a random g. `probe` holds one such product, or is empty.

    Where sampling alone explains the spread, all get the mean: noise would only do harm.
    """
    if not len(probe):
        probe = product(np.random.default_rng(0).standard_normal(length))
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
    # Where the squares underflow, the first probe alone is rough, but not 0.
    return np.where(squares > 1e-300, unit * np.sqrt(squares / count), np.abs(probe))
