"""The loops in double precision. Importing this module compiles them."""

from recovery._arrays.kernels import Indices, Table, Vector, kernel
from recovery.solvers._native.transformed.splitting.plane import loops


@kernel
def ascend(x: Table, u: Table, new: Table, old: Table, numbers: Vector, form: Indices) -> None:
    loops.ascend(x, u, new, old, numbers, form)


@kernel
def adjoint(u: Table, x: Table) -> None:
    loops.adjoint(u, x)
