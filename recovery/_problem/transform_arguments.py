"""Turn `transform`, with the weights and groups of its rows, into an objective."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays import aligning, inputs, tally
from recovery._arrays.foreign import axes_of, is_operator, shape_of
from recovery._arrays.operators import Operator, as_linear
from recovery._arrays.snapshots import Snapshots
from recovery._arrays.types import MatrixLike
from recovery._problem.analysis import Analysis
from recovery._problem.signal_arguments import make_row_objective


def make_analysis(
    A: MatrixLike, given: Any, n: int, count: int, paired: bool, complex_x: bool
) -> Analysis:
    """Return the objective for an x of n rows, each of `count` entries, which D treats alike.

    `given` holds the user's transform, weights and groups.
    """
    transform, weights, groups = given
    dims = axes_of(transform)[1]
    D = _checked(A, transform, n, complex_x)
    if len(dims) > 1 and len(other := axes_of(A)[1]) == len(dims) and other != dims:
        raise ValueError(f"A acts on arrays of shape {other}, but the transform on {dims}")
    if paired and D.dtype.kind == "c":
        raise ValueError(
            "a complex transform needs an A that is linear over the complex numbers, or real=True"
        )
    if is_operator(transform):
        weights, groups = _flat(weights, "weights", transform), _flat(groups, "groups", transform)
    elif hasattr(transform, "columns"):
        with _renaming("(the )?columns of A", "the rows of the transform"):
            weights, groups = aligning.penalty_like_columns(transform.T, weights, groups)
    own = D.groups if hasattr(D, "_terms") else None
    objective, pinned = make_row_objective(weights, groups, own, D.shape[0], count)
    if count > 1:
        base = D._entries() if hasattr(D, "_terms") else D
        D = Snapshots(base, count)
        D = D if isinstance(base, Operator) else D.explicit()
    return Analysis(D, objective, pinned, dims, hasattr(D, "_terms") and groups is None)


def _checked(A: MatrixLike, transform: Any, n: int, complex_x: bool) -> Any:
    if isinstance(transform, str) or (
        isinstance(transform, (list, tuple)) and any(map(is_operator, transform))
    ):
        raise TypeError(
            f"transform must be one matrix or operator, got {transform!r:.60}; recovery.transforms "
            "makes them, as in total_variation(shape) + 0.5 * wavelets(shape)"
        )
    if callable(transform) and not is_operator(transform):
        raise TypeError(
            "transform must be a matrix or an operator, but is a function; call it with the "
            "signal's shape, as in total_variation((256, 256))"
        )
    if not is_operator(transform):
        if not sparse.issparse(transform) and np.ndim(transform) == 2 and hasattr(transform, "T"):
            transform = aligning.rows_like_columns(A, transform.T, "transform").T
        transform = inputs.as_matrix(transform, "transform")
    if (shape := shape_of(transform))[1] != n:
        hint = "; is it transposed?" * (shape[0] == n)
        raise ValueError(
            f"transform must have a column for each of the {n} columns of A, "
            f"but has shape {shape}{hint}"
        )
    if hasattr(transform, "_terms") or not is_operator(transform):
        return transform
    if complex_x and getattr(transform, "clinear", True) is False:
        raise ValueError(
            "the transform is linear only over the reals, but x is complex; add real=True, or "
            "state the problem for stacked real and imaginary parts"
        )
    with tally.paused(), _renaming(r"the operator A\b|^A\b", "the transform"):
        return Operator(as_linear(transform, np.zeros(1, complex if complex_x else float)))


@contextmanager
def _renaming(pattern: str, name: str) -> Iterator[None]:
    """The checks that A shares speak of A."""
    try:
        yield
    except (TypeError, ValueError) as error:
        message = re.sub(pattern, name, str(error)).partition("; recover, lasso")[0]
        raise type(error)(message) from error


def _flat(values: Any, name: str, transform: Any) -> Any:
    """An operator's rows, or its groups, may be laid out as images."""
    try:
        shape, (outputs, dims) = np.shape(values), axes_of(transform)
    except ValueError:  # The check of the argument gives the cause.
        return values
    if sum(side > 1 for side in shape) < 2 or not dims:
        return values
    if shape != outputs and shape[-len(dims) :] != dims:
        raise ValueError(f"{name} must be flat, or images of shape {dims}, but has shape {shape}")
    return np.ravel(values)
