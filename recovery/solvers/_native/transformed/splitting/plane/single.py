"""The loops in single precision. Importing this module compiles them."""

from typing import Annotated

from numba import types

from recovery._arrays.kernels import Indices, kernel
from recovery._arrays.types import Array
from recovery.solvers._native.transformed.splitting.plane import loops

Singles = Annotated[Array, types.Array(types.float32, 1, "C")]
Image = Annotated[Array, types.Array(types.float32, 2, "C")]


@kernel
def ascend(x: Image, u: Image, new: Image, old: Image, numbers: Singles, form: Indices) -> None:
    loops.ascend(x, u, new, old, numbers, form)


@kernel
def adjoint(u: Image, x: Image) -> None:
    loops.adjoint(u, x)
