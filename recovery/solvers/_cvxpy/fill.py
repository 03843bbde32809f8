"""Decide whether a general solver could factorise a problem without running out of memory."""

import numpy as np
from scipy import sparse

from recovery._arrays.types import Array, Matrix
from recovery._problem.statement import Setup

_MAX_FILL = 2**24


def can_factorise(setup: Setup) -> bool:
    """Say whether A is small, or so sparse and local that its factors would be, as in a band."""
    if not setup.is_large:
        return True
    if not sparse.issparse(setup.A) or setup.A.nnz > _MAX_FILL:
        return False
    return int(envelope(setup.A).sum()) <= _MAX_FILL


def envelope(A: Matrix) -> Array:
    """Bound the fill in each row of the factor of [[D, A], [Aᵀ, D]], for sparse A and diagonal D.

    The order is reverse Cuthill–McKee. Elimination fills each row from its first entry to the
    diagonal, at most.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph = sparse.block_array([[None, A], [A.T, None]], format="csr")
    place = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
    filled = np.flatnonzero(np.diff(graph.indptr))
    first = np.minimum.reduceat(place[graph.indices], graph.indptr[filled])
    return np.maximum(place[filled] - first, 0)
