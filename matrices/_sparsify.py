"""The sparsification of an RIP-1 matrix."""

from bisect import bisect_left
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from matrices._checks import count


def sparsify(A: Any, k: int, model: Any = None) -> tuple[sparse.csc_array, NDArray[Any]]:
    """Thin a matrix that nearly preserves the ℓ1 norm of k-sparse, or model-sparse, vectors.

    The columns are split into groups: runs of k, or sets that each lie within a support of the
    model. In each group, every row keeps only its largest entry. Of N columns in G groups, one is
    then dropped if it has over 3m·G/N nonzeros, or lost over three times the mean ℓ1 mass. At
    least N/3 remain.

    If A keeps the ℓ1 norm of those vectors within 1 ± δ, then B keeps it within 1 ± 11.3·δ, for
    those of them that use only the remaining columns. In particular, B is RIP-1 of order l if the
    model holds every set of l coordinates. These are Theorems 1 and 2 of Indyk and Razenshteyn,
    "On Model-Based RIP-1 Matrices".

    Parameters
    ----------
    A : array or sparse array, of shape (m, n)
    k : int
    model : recovery.models.Model, optional
        It must have the same n and k. A column that lies in none of its supports is dropped. The
        mean group, N/G, has about k columns without a model or with blocks, and about
        (k − log₂ n)/2 or more with a tree.

    Returns
    -------
    B : csc_array
    columns : ndarray
        The columns of A that those of B come from.

    Examples
    --------
    >>> B, columns = sparsify([[0.9, 0.1], [0.1, 0.9]], 2)
    >>> print(B.toarray().tolist(), columns)
    [[0.9, 0.0], [0.0, 0.9]] [0 1]
    """
    given = A if sparse.issparse(A) else np.asarray(A)
    if given.ndim != 2 or given.dtype.kind not in "biufc":
        raise TypeError("A must be a dense or sparse matrix of numbers")
    entries = sparse.coo_array(given.astype(np.result_type(given.dtype, float)))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all():
        raise ValueError("A must be finite")
    m, n = entries.shape
    k = count(k, "k", most=n)
    group = np.arange(n) // k if model is None else _groups(_checked(model, n, k))
    size = np.abs(entries.data)
    cell = group[entries.col] * m + entries.row
    order = np.lexsort((entries.col, -size, cell))
    largest = np.ones(len(order), bool)
    largest[1:] = np.diff(cell[order]) != 0
    kept, lost = order[largest], order[~largest]

    grouped = group >= 0
    nonzeros = np.bincount(entries.col[kept], minlength=n)
    moved = np.bincount(entries.col[lost], size[lost], minlength=n)
    thin = nonzeros <= 3 * m * (group.max() + 1) / grouped.sum()
    columns = np.flatnonzero(grouped & thin & (moved <= 3 * moved[grouped].mean()))
    B = sparse.csc_array((entries.data[kept], (entries.row[kept], entries.col[kept])), (m, n))
    return B[:, columns], columns


def _checked(model: Any, n: int, k: int) -> Any:
    if missing := [name for name in ("n", "k", "contains", "project") if not hasattr(model, name)]:
        raise TypeError(f"model must be like Sparse, Block or Tree, but lacks {', '.join(missing)}")
    if model.n != n:
        raise ValueError(f"the model has n = {model.n}, but A has {n} columns")
    if model.k != k:
        raise ValueError(f"k = {k}, but the model has k = {model.k}; both count coordinates")
    return model


def _groups(model: Any) -> NDArray[Any]:
    """Number disjoint sets that each lie within a support. A column in no support gets −1.

    Runs of neighbours are quick to find, and long for blocks and trees. Where one is short, the
    model's projection finds the support with the most free columns, for as long as that does well.
    """
    group, free, number = np.full(model.n, -1), np.arange(model.n), 0
    short, projecting = max(model.k // 4, 1), True
    while len(free):
        length = _longest_run(model, free[: model.k])
        chosen, rest = free[:length], free[max(length, 1) :]
        if projecting and length <= short:
            indicator = np.zeros(model.n)
            indicator[free] = 1
            best = np.flatnonzero(model.project(indicator))
            if projecting := len(best) > short:
                chosen, rest = best, np.setdiff1d(free, best, assume_unique=True)
        group[chosen], free = number, rest
        number += len(chosen) > 0
    if not number:
        raise ValueError("the model contains none of the columns")
    return group


def _longest_run(model: Any, columns: NDArray[Any]) -> int:
    """Count the leading columns that lie within one support."""
    lengths = range(1, len(columns) + 1)
    return bisect_left(lengths, True, key=lambda length: not model.contains(columns[:length]))
