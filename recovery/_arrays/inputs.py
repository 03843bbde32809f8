"""Turn what users pass into double-precision arrays and numbers, or say what is wrong."""

import math
import numbers
from typing import Any

import numpy as np
from scipy import sparse

from matrices._checks import real
from recovery._arrays.foreign import is_operator
from recovery._arrays.operators import make_explicit
from recovery._arrays.types import Array, Matrix, MatrixLike

_PLAIN_NUMBERS = (float, int, np.float64)
_DOUBLE = np.dtype(float)
_FEW_ENTRIES = 2**13


def is_clean(array: Any, ndim: int) -> bool:
    """Say, in a microsecond or two, that a small array needs no conversion and is finite."""
    return (
        type(array) is np.ndarray
        and array.dtype is _DOUBLE
        and array.ndim == ndim
        and 0 < array.size <= _FEW_ENTRIES
        and array.flags.forc
        and math.isfinite(np.vdot(array, array))
    )


def as_matrix(A: MatrixLike, name: str = "A") -> Matrix:
    """Return a finite dense or CSC array. It may share memory with `A`, so never write to it."""
    if sparse.issparse(A):
        _require_matrix_shape(A.shape, name)
        matrix = _as_csc(A)
    else:
        matrix = as_numbers(make_explicit(A) if is_operator(A) else A, name)
        _require_matrix_shape(matrix.shape, name)
        if not (matrix.flags.c_contiguous or matrix.flags.f_contiguous):
            matrix = np.ascontiguousarray(matrix)
    require_finite(matrix, name)
    return matrix


def as_vector(value: Any, name: str, hint: str = "", finite: bool = True) -> Array:
    """Return a 1-D array from a list, a row, a column or a single number."""
    array = as_numbers(value, name)
    if sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}{hint}")
    vector = array.reshape(-1)
    if finite:
        require_finite(vector, name)
    return vector


def as_numbers(value: Any, name: str) -> Array:
    """Return a float64 or complex128 array of any shape."""
    if sparse.issparse(value):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them first")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype.kind == "O" and all(isinstance(v, numbers.Number) for v in array.flat):
        array = array.astype(complex)
        array = array if array.imag.any() else array.real
    if array.dtype.kind not in "biufc":
        found = type(value).__name__ if array.ndim == 0 else f"entries of type {array.dtype}"
        raise TypeError(f"{name} must hold numbers, got {found}")
    return array.astype(_double(array.dtype), copy=False)


def require_finite(array: Matrix, name: str) -> None:
    """Raise an error that gives the position of the first NaN or Inf."""
    if np.isfinite(array.data if sparse.issparse(array) else array).all():
        return
    if sparse.issparse(array):
        entries = array.tocoo()
        first = np.argmin(np.isfinite(entries.data))
        position = (entries.row[first], entries.col[first])
    else:
        position = tuple(np.argwhere(~np.isfinite(array))[0])
    index = ", ".join(map(str, position))
    raise ValueError(f"{name} must be finite, but {name}[{index}] is {array[position]}")


def require_fit(shape: tuple[int, int], y: Array, name: str = "y") -> None:
    """Require one measurement for each row of A."""
    m, n = shape
    if len(y) != m:
        hint = ""
        if len(y) == n:
            hint = "; is A transposed?"
        elif y.ndim == 2 and y.shape[1] == m:
            hint = f"; is {name} transposed?"
        raise ValueError(
            f"A has shape {shape} but {name} has shape {y.shape}: "
            f"{name} needs one {'entry' if y.ndim == 1 else 'row'} for each row of A{hint}"
        )


def as_real(value: Any, name: str) -> float:
    """Return one real number, which may be infinite but not NaN."""
    if type(value) in _PLAIN_NUMBERS and value == value:
        return float(value)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return real(value, name)


def as_exponent(p: Any, name: str = "p") -> float:
    """Return an exponent in [1, ∞]; the text "inf" stands for ∞."""
    if isinstance(p, str) and p.lower() in ("inf", "infinity"):
        return math.inf
    exponent = as_real(p, name)
    if exponent < 1:
        raise ValueError(f"{name} must be at least 1, got {exponent:g}")
    return exponent


def as_quasi_exponent(p: Any, name: str = "p") -> float:
    """Return an exponent in (0, ∞]."""
    exponent = as_exponent(p, name) if isinstance(p, str) else as_real(p, name)
    if exponent <= 0:
        raise ValueError(f"{name} must be positive, got {exponent:g}")
    return exponent


def as_radius(value: Any, name: str = "eps") -> float:
    """Return a finite number that is at least zero."""
    radius = as_real(value, name)
    if not 0 <= radius < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, got {radius:g}")
    return radius


def as_radii(values: Any, name: str = "eps") -> list[float]:
    """Return several of them."""
    radii = as_vector(values, name)
    if radii.dtype == _DOUBLE and (radii >= 0).all():
        return radii.tolist()
    return [as_radius(value, f"{name}[{j}]") for j, value in enumerate(radii)]


def as_tolerance(value: Any) -> float:
    """Return a relative tolerance."""
    tol = as_real(value, "tol")
    if not 0 < tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, got {tol:g}")
    return tol


def as_flag(value: Any, name: str) -> bool:
    """Return a bool, refusing values such as "no" whose truth would mislead."""
    if value is True or value is False:
        return value
    if isinstance(value, (bool, np.bool_, numbers.Integral)) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False, got {value!r:.60}")


def _double(dtype: np.dtype) -> type:
    return np.complex128 if dtype.kind == "c" else np.float64


def _require_matrix_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) != 2 or 0 in shape:
        raise ValueError(f"{name} must be a matrix with rows and columns, but has shape {shape}")


def _as_csc(A: Matrix) -> Matrix:
    if A.format == "coo":
        # Widen before duplicates are summed, which could overflow a small integer type.
        A = sparse.coo_array((A.data.astype(_double(A.dtype)), (A.row, A.col)), shape=A.shape)
    matrix = sparse.csc_array(A, dtype=_double(A.dtype))
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix
