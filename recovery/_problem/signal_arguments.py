"""Turn the keywords that describe x into an objective and a domain, or name the contradiction."""

from typing import Any

import numpy as np

from recovery._arrays import aligning, inputs
from recovery._arrays.types import Array, MatrixLike
from recovery._problem.domain import Box, Domain, Nonnegative
from recovery._problem.objective import Objective

_COLUMNS, _ROWS = "columns of A", "rows of the transform"


def make_objective(weights: Any, groups: Any, n: int, count: int) -> tuple[Objective, Array]:
    """Return the objective on n rows of `count` entries, and which rows must be zero."""
    if weights is None and groups is None and count == 1:
        return Objective(np.ones(n)), np.zeros(n, bool)
    numbers = _group_numbers(groups, n)
    values = _weights(weights, numbers, n)
    pinned = np.isinf(values)
    return _objective(np.where(pinned, 1.0, values), numbers, count), pinned


def make_row_objective(
    weights: Any, groups: Any, own: Array | None, n: int, count: int
) -> tuple[Objective, Array]:
    """Do the same for a transform, which may have its own groups. List the entries to be zero."""
    numbers = own if groups is None else _group_numbers(groups, n, _ROWS)
    values = _weights(weights, numbers, n, _ROWS)
    pinned = np.isinf(values)
    objective = _objective(np.where(pinned, 0.0, values), numbers, count)
    return objective, np.flatnonzero(pinned.repeat(count))


def _objective(values: Array, numbers: Array | None, count: int) -> Objective:
    if count > 1:
        numbers = (np.arange(len(values)) if numbers is None else numbers).repeat(count)
        values = values.repeat(count)
    if numbers is not None and not values.all():
        alone = np.where(values > 0, numbers, len(values) + np.arange(len(values)))
        numbers = _group_numbers(alone, len(values))
    return Objective(values, numbers)


def make_domain(
    A: MatrixLike, nonneg: Any, real: Any, bounds: Any, is_complex: bool, pinned: Array, count: int
) -> Domain:
    """Return the simplest domain that the keywords describe. `count` is 0 unless X is joint."""
    nonneg, real = inputs.as_flag(nonneg, "nonneg"), inputs.as_flag(real, "real")
    if bounds is None:
        return Nonnegative() if nonneg else Domain(is_complex and not real)
    if is_complex and not (real or nonneg):
        raise ValueError(
            "bounds need a real x, but A or y is complex, and so x is; "
            "add real=True if the signal is real"
        )
    lower, upper = _walls(A, bounds, len(pinned), count)
    _refuse(lower > upper, "the box is empty", lower, upper, count)
    _refuse(np.isposinf(lower) | np.isneginf(upper), "the box is empty", lower, upper, count)
    if nonneg:
        _refuse(upper < 0, "nonneg=True contradicts the bounds", lower, upper, count)
        lower = np.maximum(lower, 0)
    outside = pinned[:, None] & ((lower > 0) | (upper < 0))
    _refuse(outside, "an infinite weight asks for 0, against the bounds", lower, upper, count)
    if np.isinf(upper).all() and not lower.any():
        return Nonnegative()
    if np.isinf(upper).all() and np.isinf(lower).all():
        return Domain()
    return Box(lower=lower.ravel(), upper=upper.ravel())


def _walls(A: MatrixLike, bounds: Any, n: int, count: int) -> list[Array]:
    """Return each side as an n×count table."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # SciPy's Bounds.
        bounds = bounds.lb, bounds.ub
    is_table = not isinstance(bounds, tuple)
    if isinstance(bounds, np.ndarray):
        bounds = list(np.atleast_1d(bounds))
    is_sequence = isinstance(bounds, (tuple, list))
    # At n = 2, a pair for each entry would pass for the two sides.
    by_entry = is_sequence and len(bounds) == n and all(_is_pair(item) for item in bounds)
    if not is_sequence or len(bounds) != 2 or (by_entry and is_table):
        hint = "; for a pair for each entry, as in SciPy, pass tuple(zip(*bounds))" * by_entry
        raise ValueError(
            "bounds must be a tuple (lower, upper), each a number, an array or None; "
            f"got {bounds!r:.60}{hint}"
        )
    walls = []
    for index, (side, instead) in enumerate(zip(bounds, (-np.inf, np.inf), strict=True)):
        name = f"bounds[{index}]"
        if isinstance(side, (tuple, list)):
            side = [instead if entry is None else entry for entry in side]
        order = aligning.rows_like_columns if count else aligning.like_columns
        wall = inputs.as_numbers(instead if side is None else order(A, side, name), name)
        if np.iscomplexobj(wall):
            raise TypeError(f"{name} must be real")
        if np.isnan(wall).any():
            raise ValueError(f"{name} holds NaN; use None or inf to leave a side open")
        if wall.size == 1 or wall.shape in ((n,), (n, 1)) or (not count and wall.shape == (1, n)):
            wall = wall.reshape(-1, 1)
        elif wall.shape != (n, count):
            table = f", or the shape {n, count} of X" if count else ""
            raise ValueError(
                f"{name} must be a number or have one entry for each of the {n} columns of "
                f"A{table}, but has shape {wall.shape}"
            )
        walls.append(np.broadcast_to(wall, (n, count or 1)))
    return walls


def _is_pair(item: Any) -> bool:
    return isinstance(item, (tuple, list, np.ndarray)) and np.ndim(item) == 1 and len(item) == 2


def _refuse(wrong: Array, cause: str, lower: Array, upper: Array, count: int) -> None:
    if wrong.any():
        place = tuple(np.argwhere(wrong)[0])
        index = ", ".join(map(str, place if count else place[:1]))
        raise ValueError(f"{cause}: x[{index}] must be from {lower[place]:g} to {upper[place]:g}")


def _group_numbers(groups: Any, n: int, places: str = _COLUMNS) -> Array | None:
    if groups is None:
        return None
    need = f"groups must hold one label for each of the {n} {places}"
    try:
        labels = np.asarray(groups)
    except ValueError as error:
        raise ValueError(f"{need}, not lists of indices") from error
    if labels.shape not in ((n,), (n, 1), (1, n)):
        raise ValueError(f"{need}, but has shape {labels.shape}")
    labels = labels.reshape(-1)
    if labels.dtype.kind in "fc":
        inputs.require_finite(labels, "groups")
    try:
        distinct, numbers = np.unique(labels, return_inverse=True)
    except TypeError as error:
        raise TypeError("groups must hold labels of one kind, such as integers") from error
    return None if len(distinct) == n else numbers


def _weights(weights: Any, groups: Array | None, n: int, places: str = _COLUMNS) -> Array:
    if weights is None:
        return np.ones(n)
    values = inputs.as_vector(weights, "weights", finite=False)
    if np.iscomplexobj(values):
        raise TypeError("weights must be real")
    if not (values >= 0).all():
        j = np.argmin(values >= 0)
        raise ValueError(f"weights must be at least 0, but weights[{j}] is {values[j]:g}")
    if len(values) == n:
        return values
    if groups is not None and len(values) == groups.max() + 1:
        return values[groups]
    choice = "" if groups is None else f" or each of the {groups.max() + 1} groups"
    raise ValueError(
        f"weights must have one entry for each of the {n} {places}{choice}, but has {len(values)}"
    )
