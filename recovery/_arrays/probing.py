"""Find out from a few products what an operator takes and gives, and check its adjoint.

A dtype says too little. It cannot tell a real x from a real y, or show a conjugation, and an
operator that is declared as double may compute in single precision.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from matrices._operator import FastOperator
from recovery._arrays import foreign, tally
from recovery._arrays.muting import muted
from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, MatrixLike

_DOUBLE_MISMATCH, _SINGLE_MISMATCH = 1e-8, 1e-4
"""How far the two sides of the adjoint's identity may differ, relative to ‖Au‖₂ + ‖Aᴴv‖₂."""
_SUSPECT = 1e-11
"""A mismatch that double precision hardly reaches, and single precision hardly stays below."""
_SINGLE_NOISE = 2e-9
"""A tenth of the typical relative error of one rounding to single precision."""
_FACTOR = 0.7316
"""Any number will do that changes all digits of a product, as a power of 2 would not."""
_STRAY_ROUNDINGS = 100
"""An imaginary part of fewer roundings than this is left over from a real result."""


class Product:
    """One direction of an operator. It is handed single precision if it refuses double."""

    def __init__(self, function: Callable[[Array], Array], narrow: bool = False) -> None:
        self._function, self.narrow = function, narrow

    def __call__(self, v: Array) -> Array:
        """Return the output as it comes. The operator may overwrite v."""
        tally.add()
        if self.narrow:
            v = v.astype(np.complex64 if np.iscomplexobj(v) else np.float32)
        return self._function(v)

    def attempt(self, v: Array) -> Array:
        """Return a copy of the output, in the first precision that works."""
        try:
            return np.array(self(v.copy()))
        except Exception:  # Compiled code refuses a dtype with errors of every kind.
            if not self.narrow:
                with suppress(Exception):
                    output, self.narrow = np.array(Product(self._function, True)(v)), True
                    return output
            raise


@dataclass(frozen=True, eq=False)
class Probed:
    """A user's operator, with what its products have shown."""

    given: MatrixLike
    shape: tuple[int, int]
    dimsd: foreign.Shape
    dims: foreign.Shape
    matvec: Product
    rmatvec: Product
    image: Array
    """Au, for a random u with entries of variance 1. It is empty for a trusted operator."""
    coimage: Array
    """The same for the adjoint."""
    complex_x: bool
    complex_y: bool
    real_only: bool
    """Whether it is linear only over the reals. Its adjoint is then that for Re⟨·, ·⟩."""
    single_precision: bool
    """Whether it is declared so, or is rough."""
    rough: bool
    """Whether its products are seen to be rounded to single precision."""
    expired: Callable[[], bool] = bool
    matrix_free: bool = False
    """Whether it is to be solved without writing out its entries first."""

    def for_data(self, y: Array) -> "Probed":
        """Look again at a real operator that is to meet complex data: it may conjugate them.

        If it refuses or drops an imaginary part, it stands for its real matrix.
        """
        is_known = self.complex_x or self.real_only or foreign.is_surely_linear(self.given)
        if is_known or not np.iscomplexobj(y):
            return self
        u = _draw(np.random.default_rng(0), self.shape[1], False)
        with muted(), suppress(Exception):
            turned, least = self.matvec(1j * u), _SINGLE_MISMATCH * lp_norm(self.image, 2)
            if min(lp_norm(turned, 2), lp_norm(turned - 1j * self.image, 2)) > least:
                again = _probe(self.given, foreign.on_vectors(self.given), True, False)
                return replace(again, expired=self.expired, matrix_free=self.matrix_free)
        return self


def probe(A: MatrixLike) -> Probed:
    """Check an operator. An ordinary one costs a product in each direction."""
    if isinstance(A, Probed):
        return A
    operator = foreign.on_vectors(A)
    if not math.prod(shape := foreign.shape_of(operator)):
        raise ValueError(f"A must be a matrix with rows and columns, but has shape {shape}")
    is_complex = np.dtype(operator.dtype).kind == "c"
    try:
        return _probe(A, operator, is_complex, False)
    except ValueError:
        if _is_single(operator.dtype):  # It may have read the bytes of a double as two singles.
            with suppress(Exception):
                return _probe(A, operator, is_complex, True)
        raise


def trusted(A: FastOperator) -> Probed:
    """Take one of our own operators at its word, for no product."""
    is_complex, none = A.dtype.kind == "c", np.zeros(0, A.dtype)
    products = Product(A.matvec), Product(A.rmatvec)
    facts = is_complex, is_complex, False, False, False
    return Probed(A, foreign.shape_of(A), *foreign.axes_of(A), *products, none, none, *facts)


def _probe(A: MatrixLike, operator: Any, declared_complex: bool, narrow: bool) -> Probed:
    """Require Re⟨Au, v⟩ = Re⟨u, Aᴴv⟩ for a random pair, each from the other's range."""
    m, n = foreign.shape_of(operator)
    rng = np.random.default_rng(0)
    forward, backward = Product(operator.matvec, narrow), Product(operator.rmatvec, narrow)
    u, image, refusal = _first_image(forward, rng, n, declared_complex)
    was_complex = np.iscomplexobj(u) or refusal is not None
    v = _draw(rng, m, _is_complex(image, u))
    coimage = _attempt(backward, v, True)
    if _is_complex(coimage, v) != np.iscomplexobj(u):
        if refusal is not None:
            raise _explained(refusal, False) from refusal
        u = _draw(rng, n, not np.iscomplexobj(u))
        image = _attempt(forward, u, False)
        if _is_complex(image, u) and not np.iscomplexobj(v):
            coimage = _attempt(backward, v := _draw(rng, m, True), True)

    left: Any = np.vdot(v, image)
    right: Any = np.vdot(coimage, u)
    mismatch, size = left - right, lp_norm(image, 2) + lp_norm(coimage, 2)
    rough = forward.narrow or backward.narrow or _is_single(image.dtype, coimage.dtype)
    if not rough and _SUSPECT * size < abs(mismatch.real) <= _SINGLE_MISMATCH * size:
        rough = _is_noisy(forward, u, image) or _is_noisy(backward, v, coimage)
    single = rough or _is_single(operator.dtype)
    allowed = (_SINGLE_MISMATCH if single else _DOUBLE_MISMATCH) * size
    if abs(mismatch.real) > allowed:
        raise ValueError(
            "the adjoint (rmatvec) of the operator A does not match its matvec: for random "
            f"u and v, <A u, v> = {left:.9g} but <u, A^H v> = {right:.9g}"
            + "; even the real parts differ, so look for a missing conjugate, or for a part of A "
            "whose real dtype drops imaginary parts" * np.iscomplexobj(mismatch)
        )
    complex_x, complex_y = np.iscomplexobj(u), _is_complex(image, u)
    is_linear = complex_x == complex_y == was_complex and abs(mismatch.imag) <= allowed
    return Probed(
        A,
        (m, n),
        *foreign.axes_of(A),
        forward,
        backward,
        image=image.astype(complex) if complex_y else image.real.astype(float),
        coimage=coimage if complex_x else coimage.real,
        complex_x=complex_x,
        complex_y=complex_y,
        real_only=not is_linear,
        single_precision=single,
        rough=rough,
    )


def _first_image(
    forward: Product, rng: np.random.Generator, n: int, declared_complex: bool
) -> tuple[Array, Array, Exception | None]:
    """Return u, Au, and the error with which a complex u was refused, if it was."""
    if not declared_complex:
        image = _attempt(forward, u := _draw(rng, n, False), False)
        if not np.iscomplexobj(image):
            return u, image, None
    try:
        image = forward.attempt(u := _draw(rng, n, True))
    except Exception as refusal:
        return (u := _draw(rng, n, False)), _attempt(forward, u, False), refusal
    return u, _finite(image), None


def _attempt(product: Product, v: Array, adjoint: bool) -> Array:
    try:
        output = product.attempt(v)
    except Exception as error:
        if _casting(error) or (adjoint and isinstance(error, _OF_AN_ADJOINT)):
            raise _explained(error, adjoint) from error
        raise
    return _finite(output)


_OF_AN_ADJOINT = (NotImplementedError, TypeError, AttributeError, ValueError)


def _explained(error: Exception, adjoint: bool) -> Exception:
    part = "the adjoint (rmatvec) of the operator A" if adjoint else "the operator A"
    if cause := _casting(error):
        return TypeError(
            f"{part} failed with a casting error: {cause}. A part of A with a real dtype is handed "
            "complex numbers; build that part with dtype=complex, as in "
            "pylops.Restriction(n, rows, dtype=complex)"
        )
    if not adjoint:
        return TypeError(
            f"{part} refuses a complex x ({error}), but its adjoint (rmatvec) returns one; "
            "if x is real, let rmatvec return the real part"
        )
    if isinstance(error, (NotImplementedError, AttributeError)) or "not callable" in str(error):
        return TypeError("the operator A has no adjoint; give it an rmatvec method")
    return (ValueError if isinstance(error, ValueError) else TypeError)(f"{part} failed: {error}")


def _casting(error: BaseException | None) -> str:
    """Return NumPy's complaint about casting complex numbers, however deep it is wrapped."""
    while error is not None:
        if "cast" in (text := str(error).lower()).replace("broadcast", "") and "complex" in text:
            return str(error)
        error = error.__cause__
    return ""


def _finite(output: Array) -> Array:
    if not np.isfinite(output).all():
        raise ValueError("the operator A or its adjoint returns NaN or Inf on a finite vector")
    return output


def _draw(rng: np.random.Generator, size: int, is_complex: bool) -> Array:
    if is_complex:
        return rng.standard_normal(2 * size).view(complex) / math.sqrt(2)
    return rng.standard_normal(size)


def _is_complex(output: Array, given: Array) -> bool:
    """Say whether an output has an imaginary part. One that is all zero is like its input."""
    if not output.any():
        return np.iscomplexobj(given)
    if not np.iscomplexobj(output):
        return False
    stray = _STRAY_ROUNDINGS * float(np.finfo(output.dtype).eps) * float(np.abs(output).max())
    return float(np.abs(output.imag).max()) > stray


def _is_single(*dtypes: Any) -> bool:
    return any(dtype in (np.float32, np.complex64) for dtype in dtypes)


def _is_noisy(product: Product, v: Array, output: Array) -> bool:
    """Tell rounding from an adjoint that is slightly wrong: only rounding breaks A(cv) = c·Av."""
    error = product(_FACTOR * v) - _FACTOR * output
    return lp_norm(error, 2) > _SINGLE_NOISE * lp_norm(output, 2)
