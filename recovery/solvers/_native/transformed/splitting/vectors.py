"""Vectors in single or double precision, whose squares are in range."""

import math

import numpy as np
from scipy.linalg import blas

from recovery._arrays.norms import lp_norm
from recovery._arrays.types import Array, Number

_NEGLIGIBLE = 1e-24
"""An eigenvalue below this share of the largest is the square of a rounding."""


class Duals:
    """λ, the u of each block, and what the walls hold. They balance if Aᴴλ = Σ Tᴴu + v."""

    def __init__(self, dual: Array, us: list[Array], v: Array | None) -> None:
        self.dual, self.us, self.v = dual, us, v

    @property
    def parts(self) -> list[Array]:
        """All the vectors."""
        return [self.dual, *self.us, *([] if self.v is None else [self.v])]

    def copy(self, real: type | None = None) -> "Duals":
        """Return a copy, perhaps in another precision."""
        dual, *rest = (in_precision(v, real or v.real.dtype.type, True) for v in self.parts)
        return Duals(dual, rest[: len(self.us)], None if self.v is None else rest[-1])


def go_past(old: Array, new: Array, share: float) -> None:
    """Move `old` to `new`, and then on by this share of the way there."""
    old *= -share
    blas.get_blas_funcs("axpy", [old])(new, old, a=1 + share)  # It needs no array in between.


def in_precision(v: Array, real: type, copy: bool = False) -> Array:
    """Return v with this real type, or with the complex one that has it in each part."""
    return v.astype(np.result_type(real, np.complex64) if v.dtype.kind == "c" else real, copy=copy)


def inner(a: Array, b: Array) -> float:
    """Return Re⟨a, b⟩."""
    return float(np.vdot(a, b).real)


def length(v: Array, p: float = 2) -> float:
    """Return ‖v‖_p."""
    return math.sqrt(inner(v, v)) if p == 2 else lp_norm(v, p)


def inverted(spectrum: Number, real: type) -> Array:
    """Return its reciprocal, with 0 for 0."""
    s: Array = np.asarray(spectrum, real)
    return np.divide(1, s, out=np.zeros_like(s), where=s > _NEGLIGIBLE * s.max())
