"""Put pandas inputs in the order of the rows and columns of A.

An array in the shape of an operator's output or input is flattened, and one in the shape of its
mask gives up its samples. All else passes as it is.
pandas is never imported here: if no one has imported it, no argument can come from it.
"""

import sys
from typing import Any

import numpy as np

from recovery._arrays.foreign import as_output, axes_of, flattened
from recovery._arrays.matching import Axis, match, match_labels


def like_rows(A: Any, y: Any, name: str = "y", owner: str = "A") -> Any:
    """Order a vector, which may be a table of one row or one column, as the rows of A."""
    if not _is_labelled(A) or not _is_labelled(y):
        return as_output(A, y)
    return _ordered(y, _long_axis(y), name, A.index, f"the rows of {owner}")


def rows_like_rows(A: Any, Y: Any, name: str = "Y", owner: str = "A") -> Any:
    """Order the rows of a table as those of A."""
    if not _is_labelled(A) or not _is_labelled(Y):
        return as_output(A, Y, table=True)
    return _ordered(Y, 0, name, A.index, f"the rows of {owner}")


def like_columns(A: Any, x: Any, name: str, owner: str = "A") -> Any:
    """Order a vector as the columns of A."""
    if not _is_labelled(A) or not _is_labelled(x) or A.ndim < 2:
        return flattened(x, axes_of(A)[1])
    return _ordered(x, _long_axis(x), name, A.columns, f"the columns of {owner}")


def rows_like_columns(A: Any, X: Any, name: str) -> Any:
    """Order the rows of a table as the columns of A."""
    if not _is_labelled(A) or not _is_labelled(X) or A.ndim < 2:
        return flattened(X, axes_of(A)[1], table=True)
    return _ordered(X, 0, name, A.columns, "the columns of A")


def penalty_like_columns(A: Any, weights: Any, groups: Any) -> tuple[Any, Any]:
    """Order weights and groups as the columns of A, or a weight for each group as the groups."""
    groups, weights = like_columns(A, groups, "groups"), flattened(weights, axes_of(A)[1])
    if groups is None or not _is_labelled(weights):
        return like_columns(A, weights, "weights"), groups
    try:
        distinct, numbers = np.unique(np.ravel(groups), return_inverse=True)
    except (TypeError, ValueError):  # The check of `groups` gives the cause.
        return weights, groups
    axis = _long_axis(weights)
    given = Axis("the entries of weights", _labels(weights.axes[axis]))
    wanted = Axis("the groups", distinct.tolist())
    if len(given.labels) == len(numbers):
        # With one column in each group, the labels alone can tell which of the two is meant.
        of_columns = _is_labelled(A) and weights.axes[axis].isin(A.axes[-1]).any()
        if of_columns or set(given.labels) != set(wanted.labels):
            return like_columns(A, weights, "weights"), groups
    if given.is_count():
        return weights, groups
    if len(given.labels) != len(distinct):  # Perhaps some columns lack a weight: name them.
        like_columns(A, weights, "weights")
    order = match_labels(wanted, given, _remedy("weights"))
    if order is None:
        return weights, groups
    return weights.take(np.take(order, numbers), axis=axis), groups


def _is_labelled(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    # Another thread may be halfway through importing it.
    return isinstance(value, (getattr(pandas, "Series", ()), getattr(pandas, "DataFrame", ())))


def _long_axis(vector: Any) -> int:
    return int(vector.ndim == 2 and vector.shape[0] == 1 < vector.shape[1])


def _ordered(value: Any, axis: int, name: str, wanted: Any, place: str) -> Any:
    index = value.axes[axis]
    if 1 < index.nlevels == len(set(index.names)) and set(index.names) == set(wanted.names):
        index = index.reorder_levels(wanted.names)
    if index.equals(wanted):
        return value
    part = "entries" if value.ndim == 1 else ("rows", "columns")[axis]
    given = Axis(f"the {part} of {name}", _labels(index), index.name)
    order = match(Axis(place, _labels(wanted), wanted.name), given, _remedy(name))
    return value if order is None else value.take(order, axis=axis)


def _labels(index: Any) -> list[Any]:
    """A missing label becomes None, since NaN equals nothing and NA cannot be compared."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    lists = [level.astype(object).where(level.notna(), None).tolist() for level in levels]
    return lists[0] if len(lists) == 1 else list(zip(*lists, strict=True))


def _remedy(name: str) -> str:
    return f"give both the same labels, or pass {name}.to_numpy() to match by position"
