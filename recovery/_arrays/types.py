"""Type aliases."""

from typing import Any, TypeAlias

from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]

# SciPy's sparse classes and other libraries' operators share no base class with arrays.
Matrix: TypeAlias = Any
"""A dense array or a sparse array."""
MatrixLike: TypeAlias = Any
"""A dense array, a sparse array or matrix, or anything that `aslinearoperator` takes."""
Bounds: TypeAlias = tuple[ArrayLike | None, ArrayLike | None]
"""The lower and the upper wall of a box."""
Number: TypeAlias = Any
"""A float, or an array that holds one for each coordinate."""
