"""Turn `transform`, with the weights and groups of its rows, into an objective."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from recovery._arrays import aligning, inputs, tally
from recovery._arrays.foreign import axes_of, is_operator, shape_of
from recovery._arrays.operators import Operator
from recovery._arrays.snapshots import Snapshots
from recovery._arrays.types import MatrixLike
from recovery._problem.analysis import Analysis
from recovery._problem.signal_arguments import make_row_objective


def make_analysis(
    A: MatrixLike, transform: Any, weights: Any, groups: Any, n: int, count: int, paired: bool
) -> Analysis:
    """Return the objective for an x of n rows, each of `count` entries, which D treats alike."""
    dims = axes_of(transform)[1]
    D = _checked(A, transform, n)
    if len(dims) > 1 and len(other := axes_of(A)[1]) == len(dims) and other != dims:
        raise ValueError(f"A acts on arrays of shape {other}, but the transform on {dims}")
    if paired and D.dtype.kind == "c":
        raise ValueError(
            "a complex transform needs an A that is linear over the complex numbers, or real=True"
        )
    if is_operator(transform):
        weights, groups = _flat(weights), _flat(groups)
    own = D.groups if hasattr(D, "_terms") else None
    objective, pinned = make_row_objective(weights, groups, own, D.shape[0], count)
    if count > 1:
        base = D._entries() if hasattr(D, "_terms") else D
        D = Snapshots(base, count)
        D = D if isinstance(base, Operator) else D.explicit()
    return Analysis(D, objective, pinned, dims, hasattr(D, "_terms") and groups is None)


def _checked(A: MatrixLike, transform: Any, n: int) -> Any:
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
    try:
        with tally.paused():
            return Operator(transform)
    except (TypeError, ValueError) as error:
        message = re.sub(r"the operator A\b|^A\b", "the transform", str(error))
        raise type(error)(message.partition("; recover, lasso")[0]) from error


def _flat(values: Any) -> Any:
    """An operator's rows, or its groups, may be laid out as images."""
    return values.ravel() if type(values) is np.ndarray else values
